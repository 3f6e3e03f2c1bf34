"""One reading of one table: its mapping, and the account of what was done."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import pandas as pd

from migrasim.exceptions import Fault, InputError, listed
from migrasim.tables.questions import Answer, Question, setting_text
from migrasim.tables.source import Source, TableSource, as_mapping

FRAME_NAME = "the DataFrame"
_MOST_OFFERS = 5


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

    def notice(self, sentence: str) -> None:
        if (text := f"{self.name}: {sentence}") not in self.notices:
            self.notices.append(text)

    def refusal(self, problem: str, mend: str = "", row: object = None) -> InputError:
        return InputError(Fault(problem, self.name, "" if row is None else f"row {row}", mend))

    def question(self, problem: str, answers: Sequence[Answer], row: object = None) -> InputError:
        """A refusal that spells out the setting of its first answers, and carries them all."""
        offers = []
        answers = [self._with_earlier(answer) for answer in answers]
        for number, answer in enumerate(answers[:_MOST_OFFERS]):
            setting = setting_text(answer.settings)
            people = "" if answer.sum is None else f" ({answer.sum:,.10g} in all)"
            how = f"say `{setting}`" if number else self.option(setting)
            offers.append(f"For {answer.label}{people}, {how}.")
        if (more := len(answers) - len(offers)) > 0:
            offers.append(f"Likewise for {more:,} more.")
        where = "" if row is None else f"row {row}"
        return InputError(Question(problem, self.name, where, " ".join(offers), tuple(answers)))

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


@contextmanager
def reading_of(source: Source) -> Iterator[Reading]:
    mapping = as_mapping(source)
    name = FRAME_NAME if isinstance(mapping.file, pd.DataFrame) else str(mapping.file)
    reading = Reading(mapping, name)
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
