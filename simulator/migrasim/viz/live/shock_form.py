"""The card that applies a shock mid-run, and offers the changed scenario for download."""

import datetime as dt
import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import solara
from mesa.visualization.utils import force_update

from migrasim.errors import InputError
from migrasim.scenario.loading import Scenario
from migrasim.viz.geography import geography_of
from migrasim.viz.live import downloads
from migrasim.viz.live.watched import WatchedModel
from migrasim.viz.live.widgets import Field, GroupChoices, Search, choice, toggle, use_part
from migrasim.viz.numbers import day

_KINDS = {"multiply": "Multiply", "add": "Add people"}
_AMOUNTS = {"multiply": ("Factor", "5"), "add": ("People in all", "1000")}


@dataclass(frozen=True)
class Draft:
    """A shock as typed so far. `where` is a key of places, "=" and a label; empty for all."""

    flow: str
    kind: str
    amount: str
    days: str = "90"
    where: str = ""

    def keys(self, tomorrow: dt.date) -> dict[str, Any]:
        """The shock as a scenario writes it. The scenario's own checks judge the amount."""
        if not self.amount.strip():
            raise InputError(f"Fill in '{_AMOUNTS[self.kind][0]}'.")
        shock: dict[str, Any] = {"flow": self.flow, self.kind: self.amount.strip()}
        if days := self.days.strip():
            if not re.fullmatch("0*[1-9][0-9]{0,4}", days):
                raise InputError("Give the days as a whole number, or none to last to the end.")
            shock["end"] = tomorrow + dt.timedelta(int(days) - 1)
        key, _, label = self.where.partition("=")
        return shock | ({key: [label]} if key else {})


@solara.component
def ShockForm(model: WatchedModel, original: Scenario) -> None:
    labels = original.resolved.labels
    flows = list(original.resolved.processes) or ["arrivals"]
    # Handlers read `typed.value`: while a frame is drawn, `draft` lags behind the visitor.
    typed = solara.use_reactive(Draft(flows[0], "multiply", _AMOUNTS["multiply"][1]))
    draft = typed.value
    part = use_part(labels.dimensions)
    problem, set_problem = solara.use_state("")
    _, set_source = solara.use_state(model.source)
    places = solara.use_memo(lambda: _place_choices(original), [])
    solara.use_effect(lambda: set_problem(""), [model])

    def edit(key: str, value: Any) -> None:
        amount = {"amount": _AMOUNTS[value][1]} if key == "kind" else {}
        typed.value = replace(typed.value, **{key: str(value or "")} | amount)

    def apply() -> None:
        try:
            with model.lock:
                keys = typed.value.keys(model.date + dt.timedelta(1))
                model.add_shock(**keys | {key: each for key, each in part.value.items() if each})
        except InputError as error:
            set_problem(str(error))
        else:
            set_problem("")
            set_source(model.source)
            force_update()

    with solara.Card("Shock", classes=["shock"]):
        with solara.Div(classes=["fields"]):
            flow_names = {flow: flow.capitalize() for flow in ("arrivals", "exits", "moves")}
            if len(labels.places) < 2:
                del flow_names["moves"]
            choice("Flow", flow_names, draft.flow, partial(edit, "flow"))
            toggle(_KINDS, draft.kind, partial(edit, "kind"))
            Field(_AMOUNTS[draft.kind][0], draft.amount, partial(edit, "amount"), draft.kind)
            Field("Days it lasts", draft.days, partial(edit, "days"), blank="To the end")
            GroupChoices(labels.dimensions, part)
            if len(labels.places) > 1:
                Search("Where", places, draft.where, partial(edit, "where"), "Everywhere")
        solara.Button("Apply from tomorrow", on_click=apply, color="primary", block=True)
        if problem:
            solara.Error(problem, dense=True, icon=False, classes=["mt-3 mb-0"])
        for shock in model.source.inputs.settings.shocks:
            solara.Text(describe(shock, model.source), classes=["applied"])
        for notice in model.source.notices:
            if "shock" in notice and notice not in original.notices:
                solara.Text(f"Note: {notice}", classes=["applied"])
        Downloads(original, model.source)


@solara.component
def Downloads(original: Scenario, changed: Scenario) -> None:
    # A download is dropped when its function changes, so each is made once for a scenario.
    as_yaml = solara.use_memo(
        lambda: partial(downloads.scenario_yaml, original, changed), [changed]
    )
    as_zip = solara.use_memo(lambda: partial(downloads.scenario_zip, changed), [changed])
    has_files = solara.use_memo(lambda: downloads.has_files(original), [])
    stem = re.sub(r"[^\w-]+", "-", original.name)[:60].strip("-") or "scenario"
    offers = [("YAML", as_yaml, "yaml")] * has_files + [("With tables", as_zip, "zip")]
    with solara.Div(classes=["downloads"]):
        solara.Text("Scenario:")
        for label, content, suffix in offers:
            with solara.FileDownload(content, f"{stem}-changed.{suffix}"):
                solara.Button(label, icon_name="mdi-download", text=True, small=True)


def describe(shock: Any, scenario: Scenario) -> str:
    """Such as "war: arrivals × 5, Ukraine, 1 March 2023 to 31 August 2023"."""
    size = "as a series"
    if shock.multiply is not None:
        size = f"× {shock.multiply:g}"
    elif shock.add is not None:
        size = f"+ {shock.add:,.0f}"
    names = geography_of(scenario).names
    whom = [
        names.get(label, label) if key == "place" else label
        for key, chosen in (shock.model_extra or {}).items()
        for label in chosen
    ]
    dates = f"{day(shock.start or scenario.start)} to {day(shock.end or scenario.end)}"
    text = ", ".join([f"{shock.flow} {size}", *whom, dates])
    return f"{shock.name}: {text}" if shock.name else text


def _place_choices(scenario: Scenario) -> dict[str, str]:
    labels, names = scenario.resolved.labels, geography_of(scenario).names
    regions = {
        f"{key}={label}": f"{label} ({key})"
        for key in labels.place_keys
        if key not in ("place", "name")
        for label in labels.of(key)
        if label
    }
    return regions | {f"place={place}": name for place, name in names.items()}
