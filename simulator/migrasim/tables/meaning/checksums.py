"""Holding a table's totals against the rows that are kept."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.tables.cells import Cells, Column, group_numbers, splitting
from migrasim.tables.columns.counts import looks_numeric
from migrasim.tables.kinds import TIMES
from migrasim.tables.meaning.overlaps import (
    both_sexes,
    broad_ages,
    check_levels,
    summing_groups,
    summing_labels,
)
from migrasim.tables.reading import Reading, counted, quoted
from migrasim.tables.values.labels import OF_WHICH
from migrasim.tables.values.names import ROLES, names_any, tier

_TOLERANCE = 0.02
_GROUPS = ("nationality", "cohort", "place")
_MOST_UNUSED_LABELS = 500


@dataclass(frozen=True)
class Totals:
    """Rows that sum over the same columns. `groups` joins each with the rows that it sums.

    Totals are split by columns that are not used, such as sex, as their parts are. `wholes` joins
    the totals that belong together.
    """

    rows: Bools
    groups: Ints
    wholes: Ints

    def against(self, sizes: Floats, kept: Bools) -> tuple[Ints, Any, Any]:
        """The first row, the size and the sum of the parts of each total that has them."""
        first = np.flatnonzero(self.rows)[np.unique(self.wholes[self.rows], return_index=True)[1]]
        stated = np.bincount(self.wholes, sizes * self.rows)[self.wholes[first]]
        parts = np.bincount(self.groups, sizes * kept)[self.groups[first]]
        known = (stated > 0) & (np.bincount(self.groups, kept)[self.groups[first]] > 0)
        return first[known], stated[known], parts[known]


def unmarked_subtotals(
    keys: Sequence[Column],
    others: Sequence[Column],
    sizes: Floats,
    kept: Bools,
    totals: Sequence[Totals],
    cells: Cells,
    reading: Reading,
) -> Bools:
    """The rows among `kept` that sum others. The columns `others` are not used."""
    before = kept
    for column in _searched(keys, others) if reading.mapping.subtotals == "find" else ():
        groups = group_numbers([key.codes for key in keys if key is not column], len(sizes))
        rows = kept & _subtotals_in(column, groups, sizes, kept, totals, reading)
        if rows.any():
            labels = column.take(rows).distinct()
            reading.notice(
                f"Left out {counted(len(labels), 'label')} of {quoted(column.header)} whose people "
                f"other rows count too: {quoted(*labels)}. If they are different people, "
                f"{reading.option('subtotals: keep')}."
            )
        kept = kept & ~rows
        if column.role in _GROUPS:
            check_levels(column, sizes * kept, reading)
    _compare(totals, sizes, kept, cells, reading)
    return before & ~kept


def _searched(keys: Sequence[Column], others: Sequence[Column]) -> list[Column]:
    """The keys, and the unused columns that split their rows."""
    searched = [key for key in keys if key.role not in (*TIMES, "flow") and len(key.texts) > 1]
    few = [column for column in others if 1 < len(column.texts) <= _MOST_UNUSED_LABELS]
    if few:
        groups = group_numbers([key.codes for key in keys], len(few[0].codes))
        labels = [each for each in few if names_any(each.header, ROLES) or not looks_numeric(each)]
        searched += [
            each for each in splitting(groups, labels) if not names_any(each.header, TIMES)
        ]
    return searched


def _subtotals_in(
    column: Column,
    groups: Ints,
    sizes: Floats,
    kept: Bools,
    totals: Sequence[Totals],
    reading: Reading,
) -> Bools:
    if column.role == "sex" or tier(column.header, "sex") is not None:
        return both_sexes(column, sizes * kept)
    rows = column.matching(OF_WHICH)
    if column.role == "cohort" or tier(column.header, "cohort") is not None:
        rows = rows | broad_ages(column, groups, sizes * (kept & ~rows), reading)
    kept = kept & ~rows

    def settles(dropped: Bools) -> bool:
        sums = [each.against(sizes, kept & ~dropped) for each in totals]
        return all((stated == parts).all() for _, stated, parts in sums)

    has_excess = _excess(totals, sizes, kept) is not None
    exact = summing_labels(column, groups, sizes * kept, settles if has_excess else None)
    return rows | (exact if exact.any() else summing_groups(column, sizes * kept))


def _excess(
    totals: Sequence[Totals], sizes: Floats, kept: Bools
) -> tuple[int, float, float] | None:
    """The total that its parts exceed most, if they do by more than rounding explains."""
    for each in totals:
        first, stated, parts = each.against(sizes, kept)
        rounding = 15 * (not (sizes % 5).any()) + 1500 * (not (sizes % 1000).any())
        if parts.sum() > (1 + _TOLERANCE) * stated.sum() + rounding:
            at = (parts - stated).argmax()
            return first[at], stated[at], parts[at]
    return None


def _compare(
    totals: Sequence[Totals], sizes: Floats, kept: Bools, cells: Cells, reading: Reading
) -> None:
    if reading.mapping.subtotals == "find" and (excess := _excess(totals, sizes, kept)):
        position, total, people = excess
        raise reading.refusal(
            f"The total is {total:,.10g}, but its parts add up to {people:,.10g}, so some people "
            "would count twice: the table has subtotals, or groups that overlap.",
            f"To leave those out, {reading.option('where: {COLUMN: {not: [LABEL, ...]}}')}; if "
            "the total is wrong, say `subtotals: keep`. Show a pivot table in tabular form.",
            cells.rows[position],
        )
    for each in totals:
        first, stated, parts = each.against(sizes, kept)
        gaps = np.abs(parts - stated) * (np.abs(parts - stated) > _TOLERANCE * stated)
        if gaps.any():
            at = gaps.argmax()
            cause = "some are withheld or left out" if parts[at] < stated[at] else "they overlap"
            reading.notice(
                f"A total in row {cells.rows[first[at]]} is {stated[at]:,.10g}, but its parts add "
                f"up to {parts[at]:,.10g}: {cause}, or are rounded."
            )
            return


def without_of_which(column: Column, is_total: Bools) -> Column:
    """Under a total, "of which: Syria" is just Syria. Elsewhere it repeats the row above."""
    marked = column.matching(OF_WHICH)
    if not marked.any():
        return column
    changes = np.flatnonzero(np.diff(column.codes, prepend=-1))
    heads = changes[~marked[changes]]
    above = heads[np.maximum(np.searchsorted(heads, changes) - 1, 0)] if len(heads) else changes
    opens = marked[changes] & (is_total[above] | (above >= changes))
    freed = set(column.codes[changes[opens]].tolist())
    texts = [
        re.sub(OF_WHICH, "", text, flags=re.IGNORECASE) if code in freed else text
        for code, text in enumerate(column.distinct())
    ]
    return column.relabelled(texts)
