"""The page: Mesa's controls and the shock on the left, the run on the right."""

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

from migrasim.scenario.loading import Scenario
from migrasim.viz.live import panels
from migrasim.viz.live.choices import chosen_groups, chosen_places, group_choices, place_choices
from migrasim.viz.live.shock_form import ShockForm
from migrasim.viz.live.watched import WatchedModel
from migrasim.viz.live.widgets import GroupChoices, Search, use_part

_STYLE = Path(__file__).with_name("dashboard.css").read_text("utf-8")
_STEP_LENGTHS = [1, 7, 30, 91, 365]
_MOST_STEPS = 120


@solara.component
def Dashboard(scenario: Scenario) -> None:
    days = next((each for each in _STEP_LENGTHS if scenario.days / each <= _MOST_STEPS), 365)
    # Made inside the page, so that each visitor has their own.
    model: solara.Reactive[WatchedModel] = solara.use_memo(
        lambda: solara.reactive(WatchedModel(scenario, 0, days)), []
    )
    parameters = solara.use_memo(lambda: _parameters(scenario, days), [])
    model.value.before_step = partial(_keep_pace, get_render_context(), get_current_context())
    solara.use_effect(_free_old_models, [model.value])
    solara.Title(f"{scenario.name} · migrasim")
    solara.Style(_STYLE)
    # Mesa's own grid gives all charts one size and numbers its tabs, so the charts stand beside it.
    SolaraViz(model, model_params=parameters, name=scenario.name, play_interval=10)
    with solara.Sidebar():
        ShockForm(model.value, scenario)
    Run(model.value, scenario)


@solara.component
def Run(model: WatchedModel, scenario: Scenario) -> None:
    groups = solara.use_memo(lambda: group_choices(scenario), [])
    part = use_part(groups)
    places = solara.use_memo(lambda: place_choices(scenario, by_size=True), [])
    where, set_where = solara.use_state("")
    chosen = chosen_groups(part.value, groups) | chosen_places(where or "")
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
        panels.Totals(model, chosen)
        with solara.Div(classes=["bar"]):
            with v.Tabs(v_model=names.index(shown), on_v_model=set_tab, height=40):
                for name in names:
                    v.Tab(children=[name])
            with solara.Div(classes=["filters"]):
                if len(scenario.resolved.labels.places) > 1:
                    Search("Place", places, where, set_where, "All")
                GroupChoices(groups, part)
        if shown in pages:
            pages[shown](model, chosen)
        else:
            panels.About(model)


def _parameters(scenario: Scenario, days: int) -> dict[str, Any]:
    """What Mesa makes a new model from, on Reset."""

    def select(label: str, value: int, values: list[int]) -> dict[str, Any]:
        return {"type": "Select", "label": f"{label}, on Reset", "value": value, "values": values}

    return {
        "source": scenario,
        "days_per_step": select("Days per step", days, _STEP_LENGTHS),
        "replicate": select("Replicate", 0, list(range(min(scenario.replicates, 100)))),
    }


def _keep_pace(page: Any, visit: Any) -> None:
    """Mesa's player steps on regardless: of a closed tab, and of a frame that is being drawn."""
    if PageStatus.CONNECTED not in visit.page_status.values():
        raise solara.util.CancelledError
    # Else the thread that hears clicks is kept redrawing for ever, and misses Pause.
    while page.thread_lock.locked():
        time.sleep(0.005)


def _free_old_models() -> None:
    # A Mesa model refers to itself, so its arrays would otherwise outlive many Resets.
    gc.collect()
