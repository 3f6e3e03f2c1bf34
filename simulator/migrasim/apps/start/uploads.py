"""A file that was dropped on the page: what it holds, and how it is read."""

import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from migrasim import tables
from migrasim.apps.start.requests import KINDS
from migrasim.exceptions import Fault, InputError
from migrasim.forecast.population.assumptions.quantities import VITAL
from migrasim.forecast.population.assumptions.reading import assumption_table
from migrasim.forecast.population.housing.reading import read_dwellings
from migrasim.scenario.text.yaml_text import parse_yaml
from migrasim.tables import MissingColumn, Question, Table
from migrasim.tables.exact import headers_of
from migrasim.tables.rates import read_rates
from migrasim.tables.reading import Answer, setting_text
from migrasim.tables.source import TableSource

_ROLES = {"cohort": "age", "count": "number of people", "flow": "kind of event", "": "not used"}
_DOCUMENTS = {
    **dict.fromkeys([".doc", ".docx", ".odt", ".rtf"], "a text document"),
    **dict.fromkeys([".ppt", ".pptx", ".odp"], "a presentation"),
    **dict.fromkeys([".png", ".jpg", ".jpeg", ".gif"], "a picture"),
}
_LONGEST_NAME = 100
_MOST_LABELS = 4
_GAP = re.compile(r": (?:[A-Z]+|\.\.\.)\}*$")  # as in `scale: FACTOR`
TableOrError = Table | InputError
_BESIDE_A_POPULATION = {
    "components": "births, deaths or migration",
    "totals": "future residents, for the forecast to meet",
    "households": "households",
    "dwellings": "dwellings, past or planned",
}
_COUNTS = ("totals", "households")
_PLAN_READERS: dict[str, Callable[[Any], Table]] = {
    "assumptions": assumption_table,
    "dwellings": lambda source: read_dwellings([source]).tables[0],
    "needs": read_rates,
}
_HEADERS = {"dwellings": {"added"}, "needs": {"rate"}, "assumptions": {"variant", *VITAL}}
_NAME_HINTS = {"households": "household|haushalt", "dwellings": "dwelling|wohnung"}
_ALONE = {
    "population": "residents, in several years",
    "stock": "residents, on one date",
    "arrivals": "people who arrived",
    "exits": "people who left",
}


def safe_name(name: str) -> str:
    """Return a file name that stays inside its folder, and that no command takes for an option."""
    name = re.sub(r"[^\w .()+-]", "_", re.split(r"[/\\]", name)[-1])
    return name.encode()[-_LONGEST_NAME:].decode(errors="ignore").strip(" .-") or "table"


@dataclass
class Upload:
    path: Path
    kind: str = ""
    """Empty until it is known."""
    settings: dict[str, Any] = field(default_factory=dict)
    """The table mapping, but for its `file`."""
    outcome: TableOrError | None = None
    is_guessed: bool = True
    namesake: str = ""
    """The earlier file whose name this one came with."""

    def read(self, kind: str, settings: str = "") -> None:
        if kind not in KINDS:
            raise InputError("Choose from the list what the file holds.")
        self.settings = _parsed(settings, self.path.name)
        self.kind, self.is_guessed, self.outcome = kind, False, None
        self.outcome = self._as(kind)

    def guess(self, others: Collection[str]) -> None:
        read = cache(self._as)
        self.kind = self._kind_by_headers(read) or likeliest_kind(self.path.name, read, others)
        self.outcome = read(self.kind) if self.kind else None

    def _kind_by_headers(self, read: Callable[[str], TableOrError]) -> str:
        """Return the kind that the table's headers tell, or "". It spares reading large files."""
        with suppress(InputError):
            headers = headers_of(self.settings | {"file": str(self.path)})
            for kind, own in _HEADERS.items():
                if headers & own and isinstance(read(kind), Table):
                    return kind
        return ""

    @property
    def table(self) -> Table | None:
        return self.outcome if isinstance(self.outcome, Table) else None

    def _as(self, kind: str) -> TableOrError:
        source, base = self.settings | {"file": self.path.name}, self.path.parent
        try:
            if kind == "register":
                return tables.read_register(source, base=base)
            if reader := _PLAN_READERS.get(kind):
                return reader(self.settings | {"file": str(self.path)})
            return tables.read(source, "population" if kind in _COUNTS else kind, base=base)
        except InputError as error:
            return error.with_traceback(None)

    def shown(self, others: Collection[str]) -> dict[str, Any]:
        shown = {"name": self.path.name, "kind": self.kind, "settings": setting_text(self.settings)}
        if (table := self.outcome) is None:
            kinds = [{"label": text, "kind": kind} for kind, text in possible_kinds(others).items()]
            return shown | {"faults": [{"text": "Whom does this table count?", "choices": kinds}]}
        if isinstance(table, InputError):
            return shown | {"faults": list(map(self._fault, table.faults))}
        columns: dict[str, list[str]] = {}
        # A table that is read row by row has its roles as its headers.
        roles = table.roles or {str(name): str(name) for name in table.frame}
        titles = _ROLES | ({"count": self.kind} if self.kind in _NAME_HINTS else {})
        for header, role in sorted(roles.items(), key=lambda pair: not pair[1]):
            columns.setdefault(role, []).append(header)
        lines = [line.strip() for line in table.summary.splitlines()[1:]]
        lines = [] if self.kind in ("assumptions", "needs") else lines  # rates have no sums
        notices = [table.reading, *table.notices]
        return shown | {
            "columns": [
                (titles.get(role, role.replace("_", " ")), headers, _labels(table, role))
                for role, headers in columns.items()
            ],
            "sums": [line for line in lines if not line.startswith("Not used")],
            "notices": [each.rpartition(f"{self.path.name}: ")[2] for each in notices if each],
        }

    def offers(self, texts: Iterable[str]) -> dict[str, str]:
        """Map each setting that these messages suggest to the file's settings with it applied."""
        offers = {}
        for text in re.findall(r"`(\w+: [^`]+)`", " ".join(texts)):
            with suppress(InputError):
                setting = _parsed(text, self.path.name)
                if setting.keys() <= TableSource.model_fields.keys() and not _GAP.search(text):
                    offers[text] = setting_text(Answer("", None, setting).applied_to(self.settings))
        return offers

    def _fault(self, fault: Fault) -> dict[str, Any]:
        if not (isinstance(fault, Question) and fault.choices):
            return {"text": str(fault), "choices": []}
        choices = [
            {"label": each.label, "sum": each.sum, "settings": setting_text(applied)}
            for each in fault.choices
            for applied in [each.applied_to(self.settings)]
        ]
        return {"text": fault.problem, "choices": choices}


def refuse_documents(path: Path, name: str) -> None:
    """Refuse a text document or a picture, for which the readers' advice would be no help."""
    with path.open("rb") as file:
        is_pdf = file.read(5) == b"%PDF-"
    if kind := "a PDF" if is_pdf else _DOCUMENTS.get(Path(name).suffix.lower()):
        mend = "Look for the same figures as CSV or Excel, or copy them into a spreadsheet."
        raise InputError(Fault(f"This is no table, but {kind}.", name, mend=mend))


def _labels(table: Table, role: str) -> str:
    """Summarise the labels or dates that the columns of this role hold."""
    if role not in table.frame or (column := table.frame[role].dropna()).empty:
        return ""
    if column.dtype.kind == "M":
        return f"{column.min():%Y-%m-%d} to {column.max():%Y-%m-%d}"
    if column.dtype.kind in "iuf":
        return ""
    labels = [str(each)[:30] for each in column.unique()]
    if len(labels) <= _MOST_LABELS:
        return ", ".join(labels)
    return f"{labels[0]} … {labels[-1]} ({len(labels):,})"


def _parsed(text: str, name: str) -> dict[str, Any]:
    text = text.strip().strip("`")
    settings = parse_yaml(text if text.startswith("{") else "{" + text + "}", "Settings")
    if not isinstance(settings, dict):
        raise InputError("Write the settings as in sheet: 2, decimal: comma.")
    if settings.pop("file", name) != name:
        raise InputError("The settings cannot name another file. Drop it on the page.")
    return settings


def possible_kinds(others: Collection[str]) -> dict[str, str]:
    """Return what a table of bare counts may hold, given the kinds of the other files."""
    return _BESIDE_A_POPULATION if "population" in others else _ALONE


def likeliest_kind(name: str, read: Callable[[str], TableOrError], others: Collection[str]) -> str:
    """Guess what a file holds, given the kinds of the `others`. Return "" if it cannot be told."""

    def holds(kind: str, test: Callable[[Table], object] = bool) -> bool:
        return isinstance(table := read(kind), Table) and bool(test(table))

    def may_hold(kind: str) -> bool:
        found = read(kind)
        return isinstance(found, Table) or any(isinstance(each, Question) for each in found.faults)

    if holds("register"):
        return "register"
    if holds("components", lambda table: {"births", "deaths"} & {*table.frame["flow"].unique()}):
        return "components"
    if holds("flows"):
        return "components" if "population" in others else "flows"
    if holds("places", lambda table: {"lat", "name"} & {*table.frame}) and not holds("population"):
        return "places"
    for kind, hint in _NAME_HINTS.items():
        if "population" in others and re.search(hint, name, re.IGNORECASE) and holds(kind):
            return kind
    possible = [kind for kind in possible_kinds(others) if kind != "exits" and may_hold(kind)]
    if "population" in possible and holds("population", lambda at: at.frame["date"].nunique() < 2):
        possible.remove("population")
    if "population" in possible and (
        "arrivals" not in possible
        or "components" in others
        or re.search("population|resident", name, re.IGNORECASE)
    ):
        return "population"
    if possible == ["totals"]:
        return ""  # it may as well be a newer file of residents
    if len(possible) > 1 or (possible == ["stock"] and not (others and holds("stock"))):
        return ""
    # The kind that gets furthest has the most helpful message.
    kinds = [*possible_kinds(others), "register"]
    nearly = [kind for kind in kinds if not isinstance(read(kind), MissingColumn)]
    return [*possible, *nearly, *kinds][0]
