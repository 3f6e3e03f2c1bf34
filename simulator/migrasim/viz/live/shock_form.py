"""The card that applies a shock mid-run, and offers the changed scenario for download."""

import datetime as dt
import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import solara
from mesa.visualization.utils import force_update

from migrasim.exceptions import InputError
from migrasim.scenario.loading import Scenario
from migrasim.viz.live import downloads
from migrasim.viz.live.choices import chosen_groups, chosen_places, group_choices, place_choices
from migrasim.viz.live.shocks import describe, in_form_words, shockable
from migrasim.viz.live.watched import WatchedModel
from migrasim.viz.live.widgets import Field, GroupChoices, Search, choice, toggle, use_part

_KINDS = {"multiply": "Multiply", "add": "Add people"}
_AMOUNTS = {"multiply": ("Factor", "5"), "add": ("People in all", "1000")}
_FIELDS = {"multiply": "Factor", "add": "People in all", "flow": "Flow", "end": "Days it lasts"}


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
            raise InputError(f"Fill in '{self.kind}'.")
        shock: dict[str, Any] = {"flow": self.flow, self.kind: self.amount.strip()}
        if days := self.days.strip():
            if not re.fullmatch("0*[1-9][0-9]{0,4}", days):
                raise InputError(
                    "Give 'end' as a whole number, or leave it empty for all the rest."
                )
            shock["end"] = tomorrow + dt.timedelta(int(days) - 1)
        return shock | chosen_places(self.where)


@solara.component
def ShockForm(model: WatchedModel, original: Scenario) -> None:
    labels = original.resolved.labels
    flows = [each for each in shockable(original) if each in original.resolved.processes]
    # Handlers read `typed.value`: while a frame is drawn, `draft` lags behind the visitor.
    typed = solara.use_reactive(Draft([*flows, "arrivals"][0], "multiply", _AMOUNTS["multiply"][1]))
    draft = typed.value
    groups = solara.use_memo(lambda: group_choices(original), [])
    part = use_part(groups)
    problem, set_problem = solara.use_state("")
    _, set_source = solara.use_state(model.source)
    places = solara.use_memo(lambda: place_choices(original, by_size=True), [])
    solara.use_effect(lambda: set_problem(""), [model])

    def edit(key: str, value: Any) -> None:
        amount = {"amount": _AMOUNTS[value][1]} if key == "kind" else {}
        typed.value = replace(typed.value, **{key: str(value or "")} | amount)

    def apply() -> None:
        try:
            with model.lock:
                keys = typed.value.keys(model.date + dt.timedelta(1))
                model.add_shock(**keys | chosen_groups(part.value, groups))
        except InputError as error:
            set_problem(in_form_words(error, _FIELDS))
        else:
            set_problem("")
            set_source(model.source)
            force_update()

    with solara.Card("Shock", classes=["shock"]):
        with solara.Div(classes=["fields"]):
            choice("Flow", shockable(original), draft.flow, partial(edit, "flow"))
            toggle(_KINDS, draft.kind, partial(edit, "kind"))
            Field(_AMOUNTS[draft.kind][0], draft.amount, partial(edit, "amount"), draft.kind)
            Field("Days it lasts", draft.days, partial(edit, "days"), blank="To the end")
            GroupChoices(groups, part)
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
