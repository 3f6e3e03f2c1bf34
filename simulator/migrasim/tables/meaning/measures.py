"""Which of a table's measures counts residents, and which columns may be summed over."""

import re

from migrasim.tables.cells import Cells, Column
from migrasim.tables.columns.counts import looks_numeric
from migrasim.tables.meaning.selecting import is_chosen
from migrasim.tables.reading import Reading, quoted
from migrasim.tables.values.components import COMPONENTS, DERIVED, component_of
from migrasim.tables.values.names import NO_PEOPLE, RESIDENTS, names_any, words

_NO_HEAD_COUNT = re.compile(
    r"(?i)densit|dicht|growth|rate\b|ratio|increase|\bper\b|averag|mean|base"
)


def counts_residents(label: str) -> bool:
    """Whether a label says so, and speaks of no rate, share or event."""
    is_named = RESIDENTS.search(" ".join(words(label))) or names_any(label, ["population"])
    return (
        bool(is_named) and not _is_no_head_count(label) and component_of(label) in (None, DERIVED)
    )


def _is_no_head_count(label: str) -> bool:
    return bool(NO_PEOPLE.search(label) or _NO_HEAD_COUNT.search(label))


def are_residents_and_others(labels: list[str]) -> bool:
    """Whether one label counts residents, and most of the others count events or rates."""
    others = [each for each in labels if not counts_residents(each)]
    known = [each for each in others if component_of(each) or _is_no_head_count(each)]
    return len(others) == len(labels) - 1 and 2 * len(known) >= len(others)


def with_one_measure(cells: Cells, reading: Reading) -> Cells:
    """Where one label counts residents and others count events or rates, only its rows."""
    for column in _measure_columns(cells, reading):
        if are_residents_and_others(labels := column.distinct()):
            residents = next(filter(counts_residents, labels))
            others = quoted(*(each for each in labels if each != residents))
            reading.notice(f"Read {quoted(residents)} as residents, and not {others}.")
            return with_one_measure(cells.take(column.passing(residents.__eq__)), reading)
    texts = [*reading.remarks[:30], *(each.header for each in cells.having(["count"]))]
    texts += [each.at(0) for each in cells.columns if len(each.texts) == 1]
    events = [text for text in texts if component_of(text) in COMPONENTS[:2]]
    if events and not any(map(counts_residents, texts)) and "count" not in reading.mapping.columns:
        mend = "Give it as `components=`. If it counts residents, name their column in `columns`."
        raise reading.refusal(
            f"The table counts events ({quoted(events[0])}), not residents.", mend
        )
    return cells


def _measure_columns(cells: Cells, reading: Reading) -> list[Column]:
    unused = [each for each in cells.unused if 1 < len(each.texts) <= 100]
    return [e for e in unused if not (looks_numeric(e) or is_chosen(e, cells, reading))]
