"""A stated total is a checksum: its parts may not exceed it, and what they lack is a remainder."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.tables.cells import Cells, Column, Columns, group_numbers
from migrasim.tables.columns.counts import cells_named
from migrasim.tables.meaning.selecting import is_chosen
from migrasim.tables.reading import TIMES, Reading, offer, quoted
from migrasim.tables.values.labels import REMAINDER, names_a_total
from migrasim.tables.values.sexes import sex_of

TOLERANCE, _FINE_TOLERANCE = 0.02, 0.002
_WITH_REMAINDERS = ("count", "arrivals", "exits")


@dataclass(frozen=True)
class TotalRows:
    """Rows that sum over the columns `summed`. `groups` joins each with the rows that it sums.

    Totals are split by columns that are not used, such as sex, as their parts are. `wholes` joins
    the totals that belong together. `parts` marks the rows that are split at least as finely. A
    total that is not `grand` sums only some of them: all those marked, if it `has_members`.
    """

    rows: Bools
    groups: Ints
    wholes: Ints
    summed: tuple[Column, ...]
    parts: Bools
    grand: bool = True
    has_members: bool = False

    def against(self, sizes: Floats, kept: Bools) -> tuple[Ints, Any, Any, Any]:
        """For each group's total: its first row, its size, and the sum and number of its parts.

        Of several totals it is the largest, unless a lesser one is just what the parts add up to.
        """
        rows = np.flatnonzero(self.rows)
        _, first, whole = np.unique(self.wholes[rows], return_index=True, return_inverse=True)
        first, stated = rows[first], np.bincount(whole, sizes[rows])
        groups = self.groups[first]
        kept = kept & self.parts if self.has_members else kept
        parts = np.bincount(self.groups, np.where(kept, np.nan_to_num(sizes), 0))[groups]
        # A total may stand twice, or beside lesser ones of the same name. Round ones agree anyway.
        largest = np.zeros(len(first))
        np.fmax.at(largest, whole, sizes[rows])
        if (parts <= largest).all() and (stated > largest).any() and largest.sum() > 100:
            once: Any = [e for e in (parts, largest) for n in (2, 3) if (stated == n * e).all()]
            stated = next((each for each in once if (each % 10).any()), stated)
        differs = self.grand | (np.abs(parts - stated) > _FINE_TOLERANCE * stated)
        order = np.lexsort((-stated, differs))
        best = order[np.unique(groups[order], return_index=True)[1]]
        return first[best], stated[best], parts[best], np.bincount(self.groups, kept)[groups[best]]

    def setting(self, position: int) -> dict[str, str]:
        """The `where` that keeps these totals. Of a code and its label, one is enough."""
        summed = self.summed
        first = [e for at, e in enumerate(summed) if not any(map(e.is_alias_of, summed[:at]))]
        return {column.header: column.at(position) for column in first}

    def covers(self, column: Column) -> bool:
        return self.grand and any(column.is_alias_of(each) for each in self.summed)


Totals = list[TotalRows]


def rounding_unit(sizes: Floats) -> int:
    """To what the numbers may have been rounded."""
    return next((unit for unit in (1000, 100, 10, 5) if not (sizes % unit).any()), 2)


def excess(totals: Totals, sizes: Floats, kept: Bools) -> tuple[int, float, float] | None:
    """The total that its parts exceed most, if they do by more than rounding explains."""
    for each in totals:
        if not each.grand:
            continue
        first, stated, parts, count = each.against(sizes, kept & each.parts)
        known = (stated > 0) & (count > 0)
        over, whole = np.maximum(parts - stated, 0)[known].sum(), stated[known].sum()
        if over <= _FINE_TOLERANCE * whole:
            continue
        unit = rounding_unit(sizes)
        coarse = TOLERANCE * whole + 15 * (unit > 2) + 1500 * (unit == 1000)
        if over > unit * np.sqrt(count[known]).sum() or (parts - stated)[known].sum() > coarse:
            at = ((parts - stated) * known).argmax()
            return first[at], stated[at], parts[at]
    return None


def shortfall(totals: Totals, sizes: Floats, kept: Bools) -> float:
    sums = [each.against(sizes, kept & each.parts) for each in totals if each.grand]
    return sum(np.abs(stated - parts)[count > 0].sum() for _, stated, parts, count in sums)


def allows_remainder(totals: TotalRows, kept: Bools, cells: Cells, reading: Reading) -> bool:
    """Not over time, where it would have no date, nor where the mapping has left parts out."""
    mapping = reading.mapping
    if mapping.subtotals == "keep" or not cells.having(_WITH_REMAINDERS) or cells.get("origin"):
        return False
    if any(column.role in (*TIMES, "flow") for column in totals.summed):
        return False
    if mapping.wide and mapping.wide.columns and any(each.from_headers for each in totals.summed):
        return False
    labels = [each for each in cells.columns if mapping.where and each.role not in TIMES]
    chosen = (each for each in labels if is_chosen(each, cells, reading))
    return all(np.isin(each.codes[totals.rows], each.codes[kept]).any() for each in chosen)


def with_remainders(
    cells: Cells, totals: Totals, kept: Bools, keys: Columns, reading: Reading
) -> Cells:
    """The rows that are kept. A total whose parts fall short stays too, as their remainder."""
    columns = cells.having(_WITH_REMAINDERS)
    if not totals or not columns:
        return cells.without(~kept)
    values = [column.floats().copy() for column in columns]
    sizes, parts, kept = cells.sizes(_WITH_REMAINDERS), kept, kept.copy()
    relabelled = {key.role: np.zeros(len(cells), bool) for key in keys}
    filled: list[tuple[set[str], Bools]] = []

    def over(each: TotalRows) -> set[str]:
        return {column.role for column in each.summed} & {*relabelled}

    def finest_first(each: TotalRows) -> tuple[int, bool, bool, float]:
        _, stated, held, _ = each.against(sizes, parts)
        return len(over(each)), not each.has_members, not each.grand, -(stated - held).sum()

    for each in sorted(totals, key=finest_first):
        if not allows_remainder(each, parts, cells, reading):
            _notice_gap(each, sizes, parts, cells.rows, reading)
            continue
        free = np.ones(len(cells), bool)
        for roles, rows in filled:
            # A row's total and a column's total lack the same people.
            if not roles <= over(each):
                shared = [key.codes for key in keys if key.role not in roles | over(each)]
                groups = group_numbers(shared, len(cells))
                free &= np.bincount(groups, rows)[groups] == 0
        lasting = [key.codes for key in keys if key.role not in (*TIMES, *over(each))]
        series = group_numbers(lasting, len(cells))
        found = [_gaps(each, numbers, parts, kept, free) for numbers in values]
        rows = np.any([gaps != 0 for _, gaps in found], axis=0)
        if not rows.any():
            continue
        filled.append((over(each), rows))
        labels = [f"{e} '{_remainder_label(cells[e].take(parts))}'" for e in sorted(over(each))]
        people = sum(np.nansum(gaps) for _, gaps in found)
        short = f"The parts of {quoted(each.summed[0].at(rows.argmax()))} fall short of it"
        rest = f"{people:,.10g} people" + f" as the {' and '.join(labels)}" * bool(labels)
        reading.notice(f"{short}, first in row {cells.row_of(rows)}. Kept the other {rest}.")
        # A period without a remainder has none, and is not unreported.
        rows = rows | (found[0][0] & free & (np.bincount(series, rows)[series] > 0))
        for numbers, (_, gaps) in zip(values, found, strict=True):
            numbers[rows] = gaps[rows]
        kept |= rows
        for role in over(each):
            relabelled[role] |= rows
    if filled:
        _check_widest(totals, np.nansum(values, axis=0), sizes, kept, cells, reading)
    for column, numbers in zip(columns, values, strict=True):
        if (settled := parts & np.isnan(column.floats()) & ~np.isnan(numbers)).any():
            withheld = cells_named(settled, "withheld", column, cells)
            reading.notice(f"{withheld}: their people are kept, as the stated totals hold them.")
        cells = cells.with_column(column, column.with_values(numbers))
    for role, rows in relabelled.items():
        if rows.any():
            label = _remainder_label(cells[role].take(parts))
            cells = cells.with_column(cells[role], cells[role].with_label(rows, label))
    return cells.without(~kept)


def _check_widest(
    totals: Totals, now: Floats, before: Floats, kept: Bools, cells: Cells, reading: Reading
) -> None:
    """With all remainders, the total that sums over most must still hold."""
    widest = max(totals, key=lambda each: (each.grand, len(each.summed)))
    if not all(widest.covers(column) for each in totals for column in each.summed):
        return
    sizes = np.where(widest.rows, before, now)
    if found := excess([replace(widest, parts=kept)], sizes, kept & ~widest.rows):
        position, total, people = found
        only = widest.setting(position)
        problem = f"The total is {total:,.10g}, but the lesser totals add up to {people:,.10g}."
        answers = [offer("the total alone", where=only)]
        raise reading.question(problem, answers, cells.rows[position])


def _gaps(
    totals: TotalRows, numbers: Floats, parts: Bools, kept: Bools, free: Bools
) -> tuple[Bools, Floats]:
    """The row of each total, and in it what its parts lack. It settles their unknown `numbers`."""
    first, stated, held, count = totals.against(numbers, kept)
    groups, gap = totals.groups[first], stated - held
    blank = kept & np.isnan(numbers) & (totals.parts if totals.has_members else True)
    blanks = np.bincount(totals.groups, blank)[groups]
    own = stated - totals.against(numbers, parts)[2]
    noise = 0.5
    if (own < -noise).any():  # only rounding takes parts above their total
        noise = rounding_unit(np.nan_to_num(numbers)) * np.sqrt(count) * (blanks == 0) + noise
    short = (gap >= noise) & free[first]
    stand_in = np.full(totals.groups.max() + 1, np.nan)
    is_whole = totals.grand and (blanks == 0).any() and not short[blanks == 0].any()
    # Where the parts are otherwise complete, the one that is unknown is what the total leaves.
    sole = short & (blanks == 1) & is_whole
    stand_in[groups[short]] = (gap * sole)[short]
    numbers[blank] = stand_in[totals.groups[blank]]
    rows, gaps = np.zeros(len(numbers), bool), np.zeros(len(numbers))
    rows[first], gaps[first] = True, np.where(short & ~sole, gap, 0)
    if short.sum() > 0.5 * np.isfinite(stated).sum():  # so a total that is unknown hides some too
        gaps[first[np.isnan(stated) & free[first]]] = np.nan
    return rows, gaps


def _remainder_label(parts: Column) -> str:
    """Beside women alone, the rest are men."""
    sexes = {sex_of(label) for label in parts.distinct() if not names_a_total(label)}
    if parts.role == "sex" and len(sexes) == 1 and None not in sexes:
        return "male" if "female" in sexes else "female"
    return REMAINDER


def _notice_gap(totals: TotalRows, sizes: Floats, kept: Bools, rows: Any, reading: Reading) -> None:
    first, stated, parts, count = totals.against(sizes, kept & totals.parts)
    gaps = np.abs(parts - stated) * (stated > 0) * (count > 0) * totals.grand
    if (gaps := gaps * (gaps > TOLERANCE * stated)).any():
        at = gaps.argmax()
        cause = "some are withheld or left out" if parts[at] < stated[at] else "they overlap"
        total = f"A total in row {rows[first[at]]} is {stated[at]:,.10g}"
        reading.notice(f"{total}, but its parts add up to {parts[at]:,.10g}: {cause}.")
