"""Total rows and columns, which would count people twice."""

import re
from collections.abc import Sequence

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.errors import InputError
from migrasim.tables.cells import Cells, Column, group_numbers
from migrasim.tables.names import tier
from migrasim.tables.reading import Reading, counted, quoted, rows_named

_WORDS = (
    r"(grand |sub-? ?)?totals?|totale|totaal|totalt|sum|summe|gesamtsumme|zwischensumme|insgesamt|"
    r"gesamt|zusammen|ensemble|ogółem|razem|celkem|összesen|yhteensä|i alt|всего|итого|σύνολο"
)
_GROUPS = (
    r"ages?|age groups|cohorts|persons|people|residents|usual residents|sexes|categories|countries|"
    r"nationalities|citizenships|registrations|areas|places|regions|districts|municipalities|years"
)
_GRAND = rf"^({_WORDS}|all ({_GROUPS})(:.*)?|both sexes|_t)[:*.]?$"
_PARTIAL = (
    r"^((grand |sub-? ?)?total|summe|insgesamt)[ :,(]|"
    r"[ :,(]((sub)?total|insgesamt|gesamt|zusammen)\)?$"
)
# "all" is also our own label for a table without cohorts or places.
_ALL = r"^(all|alle)$"
_MOST_PATTERNS = 200


def total_rows(
    cells: Cells,
    keys: Sequence[Column],
    others: Sequence[Column],
    sizes: Floats | None,
    reading: Reading,
) -> Bools:
    """Which rows are totals of other rows, or hold neither a label nor people.

    `keys` tell the rows apart, `others` are not used, and `sizes` are the values, if they add up.
    """
    marks = [_total_marks(column) for column in keys]
    unused = [(column, mark) for column in others if (mark := _total_marks(column)).any()]
    for column, mark in unused:
        for position, key in enumerate(keys):
            if _one_to_one(column, key):
                marks[position] = marks[position] | mark
    blanks = [column.empty() for column in keys]
    summing = [*(mark | blank for mark, blank in zip(marks, blanks, strict=True))]
    summing += [mark for _, mark in unused]
    if not any(mark.any() for mark in summing):
        return np.zeros(len(cells), bool)
    named = list(zip(keys, marks, strict=True)) + unused
    is_named = np.any([mark for _, mark in named], axis=0)
    covered, parts = _coverage(np.array(summing).T, keys, sizes, reading)
    totals = covered & is_named
    _check_uncovered(is_named & ~covered, named, keys, cells, reading)
    _give_account(totals, named, cells, reading)
    if sizes is not None:
        _compare(totals, named, sizes, parts, cells, reading)
    unlabelled = ~totals & np.any([np.zeros(len(cells), bool), *blanks], axis=0)
    return totals | _unlabelled(unlabelled, sizes, parts, cells, reading)


def names_a_total(label: str) -> bool:
    return bool(re.search(f"{_GRAND}|{_PARTIAL}", label, re.IGNORECASE))


def _total_marks(column: Column) -> Bools:
    """The cells that name a total. A column that holds nothing else has none."""
    is_sex = tier(column.header, "sex") is not None or column.role == "sex"
    marks = column.matching(f"{_GRAND}|{_PARTIAL}|{_ALL}" + ("|^(t|both)$" if is_sex else ""))
    if marks.any() and (marks | column.empty()).all():
        grand = column.matching(_GRAND)
        return grand if (marks & ~grand).any() else marks & False
    return marks


def _one_to_one(column: Column, key: Column) -> bool:
    """Whether a column only names a key, as a place's name does its code."""
    if len(column.texts) != len(key.texts) or tier(column.header, "sex") is not None:
        return False
    return bool(
        group_numbers([column.codes, key.codes], len(key.codes)).max() + 1 == len(key.texts)
    )


def _coverage(
    summing: Bools, keys: Sequence[Column], sizes: Floats | None, reading: Reading
) -> tuple[Bools, Floats]:
    """For each row that sums over some columns: whether finer rows exist, and their sum."""
    count = len(summing)
    covered, parts = np.zeros(count, bool), np.zeros(count)
    kinds = group_numbers(summing.T, count)
    patterns = summing[np.unique(kinds, return_index=True)[1]]
    if len(patterns) > _MOST_PATTERNS:
        problem = "The table has too many kinds of total to sort out."
        raise reading.refusal(problem, "Leave the totals out with `where`.")
    finest = ~summing.any(axis=1)
    for number, pattern in enumerate(patterns):
        if not pattern.any():
            continue
        rows = kinds == number
        finer = ~(patterns & ~pattern).any(axis=1)[kinds] & ~rows
        shared = [key.codes for key, summed in zip(keys, pattern, strict=False) if not summed]
        groups: Ints = group_numbers(shared, count)
        covered[rows] = np.bincount(groups, finer)[groups[rows]] > 0
        if sizes is not None:
            parts[rows] = np.bincount(groups, sizes * finest)[groups[rows]]
    return covered, parts


def _check_uncovered(
    rows: Bools,
    named: list[tuple[Column, Bools]],
    keys: Sequence[Column],
    cells: Cells,
    reading: Reading,
) -> None:
    """A total without parts stands for them, unless it lacks a label or another total does too."""
    if not rows.any():
        return
    for column, mark in named[: len(keys)]:
        if (lone := rows & mark & ~column.matching(_ALL)).any():
            raise _lone_total(column, int(lone.argmax()), cells, reading)
    groups = group_numbers([key.codes for key in keys], len(cells))[rows]
    kinds = group_numbers([groups, *(mark[rows] for _, mark in named)], len(groups))
    if kinds.max() + 1 > len(np.unique(groups)):
        headers = [column.header for column, mark in named if mark[rows].any()]
        raise reading.refusal(
            f"The same people are split once by each of {quoted(*headers)}.",
            f"To keep one split, {reading.option(f'where: {{{headers[-1]}: Total}}')}.",
        )


def _lone_total(column: Column, position: int, cells: Cells, reading: Reading) -> InputError:
    text = column.at(position)
    setting = f"where: {{{column.header}: {{not: {quoted(text)}}}}}"
    return reading.refusal(
        f"{quoted(text)} in {quoted(column.header)} is a total, but no rows hold its parts.",
        f"To leave it out, {reading.option(setting)}; to keep it, rename it with `labels`.",
        cells.rows[position],
    )


def _give_account(
    totals: Bools, named: list[tuple[Column, Bools]], cells: Cells, reading: Reading
) -> None:
    for column, mark in sorted(named, key=lambda pair: not pair[0].from_headers):
        if (rows := totals & mark).any():
            labels = column.take(rows).distinct()
            what = (
                counted(len(labels), "column")
                if column.from_headers
                else rows_named(cells.rows[rows])
            )
            reading.notice(f"Left out {what} of totals, not to count twice: {quoted(*labels)}.")
            totals = totals & ~mark


def _compare(
    totals: Bools,
    named: list[tuple[Column, Bools]],
    sizes: Floats,
    parts: Floats,
    cells: Cells,
    reading: Reading,
) -> None:
    """A total that its parts miss points to missing rows, or to subtotals that are not named so."""
    for column, mark in named:
        totals = totals & ~(mark & ~column.matching(f"{_GRAND}|{_ALL}|^t$"))
    gaps = np.where(totals & (sizes > 0), np.abs(parts - sizes), 0)
    if (gaps > 0.02 * sizes).any():
        at = np.where(gaps > 0.02 * sizes, gaps, 0).argmax()
        cause = (
            "some may be subtotals" if parts[at] > sizes[at] else "some are withheld or left out"
        )
        reading.notice(
            f"A total in row {cells.rows[at]} is {sizes[at]:,.10g}, but its parts add up to "
            f"{parts[at]:,.10g}: {cause}."
        )


def _unlabelled(
    rows: Bools, sizes: Floats | None, parts: Floats, cells: Cells, reading: Reading
) -> Bools:
    """Of the rows that lack a label, those that hold nobody, or exactly the sum of the others."""
    if sizes is None:
        return rows & False
    nobody = rows & (sizes == 0)
    sums = rows & ~nobody & np.isclose(sizes, parts, rtol=1e-9, atol=0)
    if (rows & ~nobody & ~sums).any():
        sums &= False
    if nobody.any():
        reading.notice(f"Left out {rows_named(cells.rows[nobody])} with no label and no people.")
    if sums.any():
        reading.notice(f"Left out {rows_named(cells.rows[sums])} of totals that have no label.")
    return nobody | sums


def notice_hidden_totals(keys: Sequence[Column], sizes: Floats, reading: Reading) -> None:
    """A label as large as all the others together, such as a country among its towns."""
    for column in keys:
        sums = np.bincount(column.codes, sizes)
        largest = int(sums.argmax())
        if (sums > 0).sum() > 3 and abs(2 * sums[largest] - sums.sum()) <= 1e-4 * sums[largest]:
            label = quoted(column.texts[largest].as_py())
            setting = f"where: {{{column.role or column.header}: {{not: {label}}}}}"
            reading.notice(
                f"{label} in {quoted(column.header)} holds as many as all the others together. "
                f"If it is their total, {reading.option(setting)}."
            )
