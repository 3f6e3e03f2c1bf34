"""The card that applies a shock mid-run, and offers the changed scenario for download."""

import datetime as dt
import io
import re
import tempfile
import zipfile
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import solara
from mesa.visualization.utils import force_update

from migrasim.apps.dashboard.model import DashboardModel
from migrasim.apps.dashboard.widgets import (
    GroupChoices,
    Search,
    TextInput,
    choice,
    toggle,
    use_selection,
)
from migrasim.apps.forms import (
    chosen_groups,
    chosen_places,
    describe,
    field_titles,
    group_choices,
    in_form_words,
    place_choices,
    shockable,
)
from migrasim.exceptions import InputError
from migrasim.paths import user_path
from migrasim.scenario.loading import Scenario
from migrasim.scenario.text.document import Document, Key, as_text, value_at
from migrasim.scenario.text.yaml_text import yaml_text
from migrasim.viz.live.shocks import written_shocks

_KINDS = {"multiply": "Multiply", "add": "Add people"}
_AMOUNTS = {"multiply": ("Factor", "5"), "add": ("People in all", "1000")}
_FIELDS = {"multiply": "Factor", "add": "People in all", "flow": "Flow", "end": "Days it lasts"}


@dataclass(frozen=True)
class ShockDraft:
    """A shock as typed so far. `where` is a key of `place_choices`, or empty for everywhere."""

    flow: str
    kind: str
    amount: str
    days: str = "90"
    where: str = ""

    def keys(self, tomorrow: dt.date) -> dict[str, Any]:
        """Return the shock as a scenario writes it. The scenario's own checks judge the amount."""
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
def ShockForm(model: DashboardModel, original: Scenario) -> None:
    labels = original.resolved.labels
    flows = [each for each in shockable(original) if each in original.resolved.processes]
    # Handlers read `typed.value`: while a frame is drawn, `draft` lags behind the visitor.
    typed = solara.use_reactive(
        ShockDraft([*flows, "arrivals"][0], "multiply", _AMOUNTS["multiply"][1])
    )
    draft = typed.value
    groups = solara.use_memo(lambda: group_choices(original), [])
    selection = use_selection(groups)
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
                model.add_new_shock(keys | chosen_groups(selection.value, groups))
        except InputError as error:
            set_problem(in_form_words(error, _FIELDS))
        else:
            set_problem("")
            set_source(model.source)
            force_update()

    titles = field_titles(draft.flow)
    with solara.Card("Shock", classes=["shock"]):
        with solara.Div(classes=["fields"]):
            choice("Flow", shockable(original), draft.flow, partial(edit, "flow"))
            toggle(_KINDS, draft.kind, partial(edit, "kind"))
            TextInput(_AMOUNTS[draft.kind][0], draft.amount, partial(edit, "amount"), draft.kind)
            TextInput("Days it lasts", draft.days, partial(edit, "days"), blank="To the end")
            GroupChoices(groups, selection, titles)
            if len(labels.places) > 1:
                where = titles.get("place", "Where")
                Search(where, places, draft.where, partial(edit, "where"), "Everywhere")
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
    as_yaml = solara.use_memo(lambda: partial(scenario_yaml, original, changed), [changed])
    as_zip = solara.use_memo(lambda: partial(scenario_zip, changed), [changed])
    is_on_disk = solara.use_memo(lambda: has_files(original), [])
    stem = re.sub(r"[^\w-]+", "-", original.name)[:60].strip("-") or "scenario"
    offers = [("YAML", as_yaml, "yaml")] * is_on_disk + [("With tables", as_zip, "zip")]
    with solara.Div(classes=["downloads"]):
        solara.Text("Scenario:")
        for label, content, suffix in offers:
            with solara.FileDownload(content, f"{stem}-changed.{suffix}"):
                solara.Button(label, icon_name="mdi-download", text=True, small=True)


def has_files(scenario: Scenario) -> bool:
    """Whether all its tables are files on disk, so that a YAML file alone can name them."""
    return None not in _files(scenario).values()


def scenario_yaml(original: Scenario, changed: Scenario) -> str:
    """Return the original's YAML with the added shocks, and absolute paths to its tables."""
    data = {"name": original.name} | as_text(original.inputs.document.data)
    if shocks := written_shocks(data):
        data["shocks"] = shocks
    for key, path in _files(original).items():
        value_at(data, key[:-1])[key[-1]] = str(path)
    if added := written_shocks(changed.inputs.document.data)[len(shocks) :]:
        data["shocks"] = shocks + added
    return yaml_text(data)


def scenario_zip(scenario: Scenario) -> bytes:
    """Return a zip of `scenario.yaml` and clean copies of its tables, to run on any machine."""
    content = io.BytesIO()
    with (
        tempfile.TemporaryDirectory() as folder,
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for path in sorted(scenario.save(folder).parent.iterdir()):
            archive.write(path, path.name)
    return content.getvalue()


def _files(scenario: Scenario) -> dict[Key, Path | None]:
    """Map each key that names a table to its file, or to None if it is not on disk."""
    inputs = scenario.inputs
    data = inputs.document.data
    if isinstance(data.get("shocks"), dict):
        data = data | {"shocks": written_shocks(data)}
    files = {}
    for key in [*inputs.tables, *([("boundaries",)] if inputs.settings.boundaries else [])]:
        key = (*key, "file") if isinstance(value_at(data, key), dict) else key
        files[key] = _on_disk(value_at(data, key), key, inputs.document)
    return files


def _on_disk(name: Any, key: Key, document: Document) -> Path | None:
    if not isinstance(name, str):
        return None
    candidates = [user_path(name)] if document.was_changed(key) else []
    if document.folder is not None:
        candidates += [document.folder / name, document.folder / name.replace("\\", "/")]
    return next((path.resolve() for path in candidates if path.is_file()), None)
