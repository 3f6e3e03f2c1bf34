"""The page that Solara serves: the controls and the shock on the left, the run on the right."""

import gc
import time
from functools import partial
from pathlib import Path
from typing import Any

import solara
from mesa.visualization import SolaraViz
from reacton.core import get_render_context
from solara import v
from solara.server.kernel_context import PageStatus, get_current_context

from migrasim.apps.dashboard import panels
from migrasim.apps.dashboard.model import DashboardModel
from migrasim.apps.dashboard.shock_form import ShockForm
from migrasim.apps.dashboard.widgets import GroupChoices, Search, use_selection
from migrasim.apps.forms import chosen_groups, chosen_places, group_choices, place_choices
from migrasim.scenario.loading import Scenario
from migrasim.viz.live.model import MigrationModel

_STYLE = Path(__file__).with_name("page.css").read_text("utf-8")
_STEP_LENGTHS = [1, 7, 30, 91, 365]
_MOST_STEPS = 120
_served: list[Scenario] = []


@solara.component
def Dashboard(scenario: Scenario) -> None:
    days = next((each for each in _STEP_LENGTHS if scenario.days / each <= _MOST_STEPS), 365)
    # Made inside the page, so that each visitor has their own.
    model: solara.Reactive[DashboardModel] = solara.use_memo(
        lambda: solara.reactive(DashboardModel(scenario, 0, days)), []
    )
    parameters = solara.use_memo(lambda: _parameters(scenario, days), [])
    model.value.before_step = partial(_wait_for_page, get_render_context(), get_current_context())
    solara.use_effect(_free_old_models, [model.value])
    solara.Title(f"{scenario.name} · migrasim")
    solara.Style(_STYLE)
    # Mesa's own grid gives all charts one size and numbers its tabs, so the charts stand beside it.
    SolaraViz(model, model_params=parameters, name=scenario.name, play_interval=10)
    with solara.Sidebar():
        ShockForm(model.value, scenario)
    RunPanel(model.value, scenario)


@solara.component
def RunPanel(model: DashboardModel, scenario: Scenario) -> None:
    groups = solara.use_memo(lambda: group_choices(scenario), [])
    selection = use_selection(groups)
    places = solara.use_memo(lambda: place_choices(scenario, by_size=True), [])
    where, set_where = solara.use_state("")
    chosen = chosen_groups(selection.value, groups) | chosen_places(where or "")
    tab, set_tab = solara.use_state(0)
    pages = {"Overview": panels.Overview, "Motifs": panels.Motifs, "One agent": panels.OneAgent}
    if not model.source.resolved.model.has_moves:
        del pages["Motifs"]
    names = [*pages, "About"]
    shown = names[min(tab, len(names) - 1)]
    with solara.Div(classes=["run"]):
        if scenario.synthetic:
            with solara.Div(classes=["synthetic"]):
                v.Html(tag="strong", children=["Synthetic data. "])
                solara.Text(scenario.synthetic)
        panels.TotalsPanel(model, chosen)
        with solara.Div(classes=["bar"]):
            with v.Tabs(v_model=names.index(shown), on_v_model=set_tab, height=40):
                for name in names:
                    v.Tab(children=[name])
            with solara.Div(classes=["filters"]):
                if len(scenario.resolved.labels.places) > 1:
                    Search("Place", places, where, set_where, "All")
                GroupChoices(groups, selection, {})
        if shown in pages:
            pages[shown](model, chosen)
        else:
            panels.AboutPanel(model)


def _parameters(scenario: Scenario, days: int) -> dict[str, Any]:
    """Return the arguments from which Mesa makes a new model on Reset."""

    def select(label: str, value: int, values: list[int]) -> dict[str, Any]:
        return {"type": "Select", "label": f"{label}, on Reset", "value": value, "values": values}

    return {
        "source": scenario,
        "days_per_step": select("Days per step", days, _STEP_LENGTHS),
        "replicate": select("Replicate", 0, list(range(min(scenario.replicates, 100)))),
    }


def _wait_for_page(page: Any, visit: Any) -> None:
    """Hold Mesa's player back while a frame is drawn, and stop it once the tab is closed."""
    if PageStatus.CONNECTED not in visit.page_status.values():
        raise solara.util.CancelledError
    # Else the thread that hears clicks is kept redrawing for ever, and misses Pause.
    while page.thread_lock.locked():
        time.sleep(0.005)


def _free_old_models() -> None:
    # A Mesa model refers to itself, so its arrays would otherwise outlive many Resets.
    gc.collect()


def prepare(scenario: Scenario) -> None:
    """Make `Page` show this scenario to every visitor."""
    from solara.server import patch  # it can be imported only after Solara's server

    # One step compiles the loop, and meets any fault while it can still be shown in the terminal.
    MigrationModel(scenario).step()
    # Solara gives each visitor their own rcParams, which slows every plot, and ours read no state.
    undo = patch.patch_matplotlib()
    undo()
    gc.freeze()  # spares each collection the libraries' million objects
    _served[:] = [scenario]


@solara.component
def Page() -> None:
    Dashboard(_served[0])
