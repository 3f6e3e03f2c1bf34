"""One reading of one table: what is expected of it, its account, and its questions."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from migrasim.exceptions import Fault, InputError, listed
from migrasim.tables.source import Source, TableSource, as_mapping

TIMES = ("start", "end", "date", "year", "quarter", "month", "week", "day")
REFERENCE_TIMES = ("date", "year", "quarter", "month", "week")
DIRECTIONS = ("arrivals", "exits")
HEAD_COUNTS = ("count", "population", "arrivals", "exits", "moves")
TABLE_NUMBER = "table_no"  # numbers the tables of a sheet in which the header comes again
FRAME_NAME = "the DataFrame"


@dataclass(frozen=True)
class Kind:
    """The roles that columns can have. `keys` and `times` together tell the rows apart."""

    keys: tuple[str, ...]
    numbers: tuple[str, ...] = ()
    times: tuple[str, ...] = REFERENCE_TIMES
    others: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    has_attributes: bool = False
    signed: bool = False
    counts_residents: bool = False

    @property
    def roles(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.keys + self.numbers + self.others + self.times))

    @property
    def is_demographic(self) -> bool:
        """Whether it is a table of residents or of their change, which has few kinds of key."""
        return self.counts_residents or self.signed

    @property
    def label_suffices(self) -> bool:
        """Whether a row with one cell can be data, as in a list of places."""
        return self.has_attributes and len(self.required) == 1


@dataclass(frozen=True)
class Answer:
    """`settings` are keys of the table mapping. `sum` is the last total that they lead to."""

    label: str
    sum: float | None
    settings: Mapping[str, Any]

    def __hash__(self) -> int:
        return hash(self.label)

    def applied_to(self, mapping: Mapping[str, Any]) -> dict[str, Any]:
        """The table mapping with this answer. Its other conditions and columns stay."""
        joined = {k: {**mapping.get(k, {}), **v} for k, v in self.settings.items() if k in _JOINED}
        return {**mapping, **self.settings, **joined}

    def then(self, later: "Answer") -> "Answer":
        """This answer and the one to the next question, as one."""
        label = ", ".join(filter(None, (self.label, later.label)))
        return Answer(label, None, later.applied_to(self.settings))


def offer(label: str, **settings: Any) -> Answer:
    """An answer that has not been tried yet."""
    return Answer(label, None, settings)


_JOINED = ("where", "columns", "fixed", "labels")
ALL_DIFFERENT = offer("all rows, if they are different people", subtotals="keep")


@dataclass(frozen=True)
class Question(Fault):
    """The table can be read in several ways. The first of a proposal's is taken if all agree."""

    choices: tuple[Answer, ...] = ()
    is_proposal: bool = False


def setting_text(settings: Mapping[str, Any]) -> str:
    """Keys of the table mapping as YAML that can be pasted."""
    return ", ".join(f"{_yaml(key)}: {_yaml(value)}" for key, value in settings.items())


def _yaml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + setting_text(value) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_yaml, value)) + "]"
    text = str(value).lower() if isinstance(value, bool) else str(value)
    is_plain = re.fullmatch(r"\w([\w ./+-]*[\w+])?", text) and text.lower() != "null"
    return text if is_plain else "'" + text.replace("'", "''") + "'"


class MissingColumn(InputError):
    """The table lacks a column that it needs. `role` is our name for the (first) such column."""

    def __init__(self, *faults: Fault | str, role: str = "") -> None:
        super().__init__(*faults)
        self.role = role


@dataclass
class Reading:
    mapping: TableSource
    name: str
    notices: list[str] = field(default_factory=list)
    facts: list[str] = field(default_factory=list)
    separator: str = ""
    remarks: list[str] = field(default_factory=list)
    """Titles and units, which may say that the numbers are thousands."""
    roles: dict[str, str] = field(default_factory=dict)
    """What each header was taken for, and "" if it is not used."""
    additive: set[str] = field(default_factory=set)
    """The headers of columns whose labels a total shows to be different people."""
    alternatives: list[Answer] = field(default_factory=list)
    """Other readings, to try if this one does not meet `expect`."""
    cache: dict[Any, Any] = field(default_factory=dict)

    @property
    def has_scale(self) -> bool:
        return "scale" in self.mapping.model_fields_set

    def notice(self, sentence: str) -> None:
        if (text := f"{self.name}: {sentence}") not in self.notices:
            self.notices.append(text)

    def refusal(self, problem: str, mend: str = "", row: object = None) -> InputError:
        return InputError(Fault(problem, self.name, "" if row is None else f"row {row}", mend))

    def question(
        self, problem: str, answers: Iterable[Answer], row: object = None, *, proposal: bool = False
    ) -> InputError:
        """A refusal with answers to try. A `proposal` is asked only if their totals differ."""
        choices = tuple(map(self._with_earlier, answers))
        where = "" if row is None else f"row {row}"
        return InputError(Question(problem, self.name, where, "", choices, proposal))

    def ask_or_warn(self, problem: str, answers: list[Answer], is_standard: bool) -> None:
        """A table under our own headers is taken at its word, with a notice."""
        if not is_standard:
            raise self.question(problem, answers)
        self.notice(f"{problem} If it does, {self.option(setting_text(answers[0].settings))}.")

    def once(self, key: Any, load: Callable[[], Any]) -> Any:
        """What `load` gives, with its facts and notices. Later trials do not load it again."""
        if key not in self.cache:
            facts, notices = len(self.facts), len(self.notices)
            self.cache[key] = load(), self.facts[facts:], self.notices[notices:], self.separator
            del self.facts[facts:], self.notices[notices:]
        value, more_facts, more_notices, self.separator = self.cache[key]
        self.facts += more_facts
        self.notices += more_notices
        return value

    def _with_earlier(self, answer: Answer) -> Answer:
        """The labels that are left out already stay so, or one question would undo another."""
        where = dict(answer.settings.get("where", {}))
        for key, choice in where.items():
            earlier = self.mapping.where.get(key)
            if earlier and isinstance(choice, dict) and "not" in choice:
                kept = {"in": earlier.among} if earlier.among else {}
                where[key] = kept | {"not": [*earlier.without, *choice["not"]]}
        return replace(answer, settings={**answer.settings, "where": where}) if where else answer

    def option(self, setting: str) -> str:
        """How to give a setting, in words that hold for a scenario and for a command."""
        if self.mapping.model_fields_set == {"file"} and isinstance(self.mapping.file, str):
            return f"give `{{file: {self.name}, {setting}}}` in place of the file's name"
        return f"add `{setting}` to the table mapping"


def reading_for(source: Source) -> Reading:
    mapping = as_mapping(source)
    return Reading(mapping, FRAME_NAME if isinstance(mapping.file, pd.DataFrame) else mapping.file)


@contextmanager
def reading_of(source: Source) -> Iterator[Reading]:
    reading = reading_for(source)
    try:
        yield reading
    except MemoryError:
        problem = "The table does not fit in this machine's memory."
        raise reading.refusal(problem, "Leave out rows or columns that are not needed.") from None


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(*texts: str) -> str:
    """Cells as messages show them: a few, cut short, and free of control characters."""
    return listed((_shown(text) for text in texts), most=6)


def _shown(text: str) -> str:
    short = text if len(text) <= 60 else text[:57] + "..."
    return "'" + "".join(letter if letter.isprintable() else " " for letter in short) + "'"


def rows_named(rows: Iterable[int]) -> str:
    """Such as "2 rows (7, 9)"."""
    distinct = pd.unique(pd.Series(rows))
    more = ", ..." if len(distinct) > 3 else ""
    return f"{counted(len(distinct), 'row')} ({listed(distinct[:3])}{more})"
