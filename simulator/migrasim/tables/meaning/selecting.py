"""`where`: choosing rows by what they hold."""

import fnmatch
from collections.abc import Sequence

import numpy as np

from migrasim.arrays import Bools, Floats
from migrasim.exceptions import suggest
from migrasim.tables.cells import Cells, Column, text_array
from migrasim.tables.columns.periods import bounds
from migrasim.tables.meaning.roles import no_such_column, position_of
from migrasim.tables.questions import Answer
from migrasim.tables.reading import Reading, counted, quoted
from migrasim.tables.source import Selection
from migrasim.tables.values import dates
from migrasim.tables.values.labels import folded
from migrasim.tables.values.names import ROLES, tier


def column_meant(key: str, cells: Cells, reading: Reading) -> Column | None:
    """The column that `where` means: by its header, by our name for it, or by a synonym."""
    if key in reading.mapping.columns and (column := cells.get(key)):
        return column
    if (position := position_of(key, cells.columns, reading)) is not None:
        return cells.columns[position]
    roles = [key, *(role for role in ROLES if tier(key, role) is not None)]
    if found := cells.having(roles):
        return found[0]
    for role in roles:
        if found := [each for each in cells.columns if tier(each.header, role) is not None]:
            return found[0]
    if "year" in roles and (found := cells.having(["date", "start", "quarter", "month", "week"])):
        return found[0]
    return None


def selected(cells: Cells, keys: Sequence[str], reading: Reading) -> Cells:
    """The rows that the entries of `where` with these keys keep."""
    if not keys:
        return cells
    kept = np.ones(len(cells), bool)
    for key in keys:
        if not (column := column_meant(key, cells, reading)):
            raise no_such_column(key, cells, reading)
        choice = reading.mapping.where[key]
        if choice.first or choice.last:
            kept &= _within(column, choice, cells, reading)
        if tier(key, "year") is not None and not _names_cells(choice, column):
            column = _years(column, cells, reading)
        kept &= chosen(column.distinct(), choice, quoted(column.header), reading)[column.codes]
    if not kept.any():
        raise reading.refusal("No row meets all of `where`.", "Loosen one of its conditions.")
    if not kept.all():
        noun = "cell" if any(column.from_headers for column in cells.columns) else "row"
        reading.notice(
            f"`where` kept {kept.sum():,} of {counted(len(cells), noun)}, and left out "
            f"{(~kept).sum():,}."
        )
    return cells.without(~kept)


def chosen(texts: Sequence[str], choice: Selection, among_what: str, reading: Reading) -> Bools:
    """Which texts a choice keeps. A value that matches none is a slip, and is refused."""
    positions: dict[str, list[int]] = {}
    for position, text in enumerate(texts):
        positions.setdefault(folded(text), []).append(position)

    def matching(values: Sequence[str]) -> Bools:
        found = np.zeros(len(texts), bool)
        for value in values:
            key = folded(value)
            hits = [key] if key in positions else fnmatch.filter(positions, key.replace("[", "[[]"))
            if not hits:
                problem = f"The table mapping names {quoted(value)}, which is not in {among_what}."
                raise reading.refusal(problem, _nearest(value, texts))
            found[[position for hit in hits for position in positions[hit]]] = True
        return found

    kept = np.ones(len(texts), bool) if choice.among is None else matching(choice.among)
    return kept & ~matching(choice.without)


def _nearest(value: str, texts: Sequence[str]) -> str:
    if value.isdigit() and len(value) == 4 and all(len(text) == 4 for text in texts):
        return f"It holds {min(texts)} to {max(texts)}."
    return suggest(value, texts[:20_000])


def _names_cells(choice: Selection, column: Column) -> bool:
    """Whether a choice of years is spelt as the cells are, which may be whole dates."""
    values = [*(choice.among or []), *choice.without]
    return (
        not all(map(str.isdigit, values))
        or set(values) <= set(column.distinct())
        or (column.role in ("", "year") and bool(column.matching(r"^\d{4}$").any()))
    )


def _years(column: Column, cells: Cells, reading: Reading) -> Column:
    ((start, end),) = bounds([_only_dates(column)], cells, reading, years_only=True)
    # The middle day, because an ISO week can start in the year before its own.
    middle = start + (end - start) // 2
    years, codes = np.unique(middle.astype("datetime64[Y]"), return_inverse=True)
    return Column(column.header, codes, text_array([str(year) for year in years]))


def _only_dates(column: Column) -> Column:
    """The column with cells such as "Total" emptied."""
    texts = [text if any(map(str.isdigit, text)) else "" for text in column.distinct()]
    return column.respelt(text_array(texts))


def _within(column: Column, choice: Selection, cells: Cells, reading: Reading) -> Bools:
    first = dates.span(choice.first or str(dates.FIRST_YEAR))
    last = dates.span(choice.last or str(dates.LAST_YEAR))
    if not first or not last:
        mend = "Write them as 2023 or 2023-01-31, and choose other values by a list."
        raise reading.refusal("`from` and `to` in `where` take dates or years.", mend)
    ((start, end),) = bounds([_only_dates(column)], cells, reading)
    return (start >= np.datetime64(first[0])) & (end <= np.datetime64(last[1]))


def is_chosen(column: Column, cells: Cells, reading: Reading) -> bool:
    """Whether `where` names the column, or the one that holds its codes or its labels."""
    meant = filter(None, (column_meant(key, cells, reading) for key in reading.mapping.where))
    return any(
        each.header == column.header
        or (not column.role and len(column.texts) > 1 and each.is_alias_of(column))
        for each in meant
    )


def leaving_out(column: Column, labels: list[str], sizes: Floats) -> Answer:
    people = float(sizes[~column.passing(set(labels).__contains__)].sum())
    return Answer(f"all but {quoted(*labels)}", people, {"where": {column.header: {"not": labels}}})
