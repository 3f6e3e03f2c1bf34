"""A file that was dropped on the page: what it holds, and how it is read."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from migrasim import tables
from migrasim.errors import Fault, InputError
from migrasim.scenario.text.yaml_text import parse_yaml
from migrasim.tables import Question, Table
from migrasim.tables.questions import setting_text
from migrasim.workflow.start.guessing import Outcome, likeliest_kind

KINDS = {
    "population": "Residents, counted in several years",
    "components": "Births, deaths and migration",
    "flows": "Arrivals and exits",
    "arrivals": "Arrivals only",
    "exits": "Exits only",
    "register": "A register of stays",
    "stock": "Residents to start flows from",
    "places": "Names and locations of places",
    "totals": "Future totals to meet",
}
"""By the arguments of `fit`."""
REPEATABLE = ("components", "flows", "arrivals", "exits")
_ROLES = {"cohort": "age", "count": "number of people", "flow": "kind of event", "": "not used"}
_LONGEST_NAME = 100
_WHICH_KIND = {
    "text": "The table does not say whom it counts. Are they …",
    "choices": [
        {"label": "residents on each date", "kind": "population"},
        {"label": "people who arrived", "kind": "arrivals"},
        {"label": "people who left", "kind": "exits"},
    ],
}


def safe_name(name: str) -> str:
    """A name that stays inside its folder, and that no command takes for an option."""
    name = re.sub(r"[^\w .()+-]", "_", re.split(r"[/\\]", name)[-1])
    return name.encode()[-_LONGEST_NAME:].decode(errors="ignore").strip(" .-") or "table"


@dataclass
class Upload:
    path: Path
    kind: str = ""
    """Empty until it is known."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The table mapping, but for its `file`."""
    outcome: Outcome | None = None

    def read(self, kind: str, settings: str = "") -> None:
        if kind not in KINDS:
            raise InputError("Choose from the list what the file holds.")
        self.settings, self.kind = _parsed(settings), kind
        self.outcome = self._as(kind)

    def guess(self, others: Collection[str]) -> None:
        read = cache(self._as)
        if kind := likeliest_kind(self.path.name, read, others):
            self.kind, self.outcome = kind, read(kind)

    @property
    def table(self) -> Table | None:
        return self.outcome if isinstance(self.outcome, Table) else None

    def _as(self, kind: str) -> Outcome:
        source, base = self.settings | {"file": self.path.name}, self.path.parent
        try:
            if kind == "register":
                return tables.read_register(source, base=base)
            return tables.read(source, "population" if kind == "totals" else kind, base=base)
        except InputError as error:
            return error.with_traceback(None)

    def shown(self) -> dict[str, Any]:
        shown = {"name": self.path.name, "kind": self.kind, "settings": setting_text(self.settings)}
        if (table := self.outcome) is None:
            return shown | {"faults": [_WHICH_KIND]}
        if isinstance(table, InputError):
            return shown | {"faults": list(map(self._fault, table.faults))}
        columns: dict[str, list[str]] = {}
        for header, role in sorted(table.roles.items(), key=lambda pair: not pair[1]):
            columns.setdefault(_ROLES.get(role, role.replace("_", " ")), []).append(header)
        lines = [line.strip() for line in table.summary.splitlines()[1:]]
        notices = [table.reading, *table.notices]
        return shown | {
            "columns": list(columns.items()),
            "sums": [line for line in lines if not line.startswith("Not used")],
            "notices": [each.removeprefix(f"{self.path.name}: ") for each in notices if each],
        }

    def _fault(self, fault: Fault) -> dict[str, Any]:
        if not (isinstance(fault, Question) and fault.choices):
            return {"text": str(fault), "choices": []}
        choices = [
            {"label": each.label, "sum": each.sum, "settings": setting_text(applied)}
            for each in fault.choices
            for applied in [each.applied_to(self.settings)]
        ]
        return {"text": fault.problem, "choices": choices}


def _parsed(text: str) -> dict[str, Any]:
    text = text.strip().strip("`")
    settings = parse_yaml(text if text.startswith("{") else "{" + text + "}", "Settings")
    if not isinstance(settings, dict):
        raise InputError("Write the settings as in sheet: 2, decimal: comma.")
    if "file" in settings:
        raise InputError("The settings cannot name a file. Drop it on the page.")
    return settings
