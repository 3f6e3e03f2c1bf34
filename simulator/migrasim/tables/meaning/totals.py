"""Total rows and columns, which would count people twice."""

from collections.abc import Sequence

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.errors import InputError
from migrasim.tables.cells import Cells, Column, group_numbers
from migrasim.tables.meaning.checksums import Totals, unmarked_subtotals
from migrasim.tables.reading import Reading, counted, quoted, rows_named
from migrasim.tables.values.labels import ALL, GRAND, PARTIAL
from migrasim.tables.values.names import tier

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
    marks = [total_marks(column) for column in keys]
    unused = [(column, mark) for column in others if (mark := total_marks(column)).any()]
    for column, mark in unused:
        for position, key in enumerate(keys):
            if tier(column.header, "sex") is None and column.goes_with(key):
                marks[position] = marks[position] | mark
    named = list(zip(keys, marks, strict=True)) + unused
    blanks = [column.empty() for column in keys]
    summing = [mark | blank for mark, blank in zip(marks, blanks, strict=True)]
    summing += [mark for _, mark in unused]
    dropped = np.zeros(len(cells), bool)
    totals: list[Totals] = []
    if any(mark.any() for mark in summing):
        is_named = np.any([mark for _, mark in named], axis=0)
        covered, totals = _coverage(np.array(summing).T, keys, named, reading)
        dropped = covered & is_named
        _check_uncovered(is_named & ~covered, named, keys, cells, reading)
        _give_account(dropped, named, cells, reading)
        if sizes is not None and keys:
            dropped |= _unlabelled(
                ~dropped & np.any(blanks, axis=0), keys, ~dropped, sizes, cells, reading
            )
    if sizes is None:
        return dropped
    return dropped | unmarked_subtotals(keys, others, sizes, ~dropped, totals, cells, reading)


def total_marks(column: Column) -> Bools:
    """The cells that name a total. A column that holds nothing else has none."""
    is_sex = tier(column.header, "sex") is not None or column.role == "sex"
    both = "|^(t|mf|both|persons|all persons)$" if is_sex else ""
    marks = column.matching(f"{GRAND}|{PARTIAL}|{ALL}{both}")
    if marks.any() and (marks | column.empty()).all():
        grand = column.matching(GRAND)
        return grand if (marks & ~grand).any() else marks & False
    return marks


def _coverage(
    summing: Bools, keys: Sequence[Column], named: list[tuple[Column, Bools]], reading: Reading
) -> tuple[Bools, list[Totals]]:
    """Which rows sum over some columns while finer rows exist, and the grand totals among them."""
    count = len(summing)
    covered, totals = np.zeros(count, bool), []
    kinds = group_numbers(summing.T, count)
    patterns = summing[np.unique(kinds, return_index=True)[1]]
    if len(patterns) > _MOST_PATTERNS:
        problem = "The table has too many kinds of total to sort out."
        raise reading.refusal(problem, "Leave the totals out with `where`.")
    is_grand = np.any([mark for _, mark in named], axis=0)
    for column, mark in named:
        is_grand &= ~(mark & column.matching(PARTIAL) & ~column.matching(GRAND))
    for number, pattern in enumerate(patterns):
        if not pattern.any():
            continue
        rows = kinds == number
        finer = ~(patterns & ~pattern).any(axis=1)[kinds] & ~rows
        shared = [key.codes for key, summed in zip(keys, pattern, strict=False) if not summed]
        groups: Ints = group_numbers(shared, count)
        covered[rows] = np.bincount(groups, finer)[groups[rows]] > 0
        summed = [each.codes for (each, _), sums in zip(named, pattern, strict=True) if sums]
        if (rows := rows & covered & is_grand).any():
            totals.append(Totals(rows, groups, group_numbers([groups, *summed], count)))
    return covered, totals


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
        if (lone := rows & mark & ~column.matching(ALL)).any():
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
        f"To leave it out, {reading.option(setting)}; to keep it, rename it with `labels`; to read "
        f"only such totals, say `where: {{{column.header}: {quoted(text)}}}`.",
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


def _unlabelled(
    rows: Bools, keys: Sequence[Column], kept: Bools, sizes: Floats, cells: Cells, reading: Reading
) -> Bools:
    """Of the rows that lack a label, those that hold nobody, or exactly the sum of the others."""
    nobody = rows & (sizes == 0)
    parts = np.zeros(len(rows))
    blanks = np.array([key.empty() for key in keys]).T
    for pattern in np.unique(blanks[rows & ~nobody], axis=0):
        shared = [key.codes for key, is_blank in zip(keys, pattern, strict=True) if not is_blank]
        groups, alike = group_numbers(shared, len(rows)), (blanks == pattern).all(axis=1)
        parts[alike] = np.bincount(groups, sizes * (kept & ~rows))[groups[alike]]
    sums = rows & ~nobody & np.isclose(sizes, parts, rtol=1e-9, atol=0)
    if (rows & ~nobody & ~sums).any():
        sums &= False
    if nobody.any():
        reading.notice(f"Left out {rows_named(cells.rows[nobody])} with no label and no people.")
    if sums.any():
        reading.notice(f"Left out {rows_named(cells.rows[sums])} of totals that have no label.")
    return nobody | sums
