"""The people of a stated total whom its parts leave out are kept, as its remainder."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from migrasim.arrays import Bools, Floats
from migrasim.tables.cells import Cells, Column, group_numbers
from migrasim.tables.columns.counts import cells_named
from migrasim.tables.kinds import TIMES
from migrasim.tables.meaning.checksums import TOLERANCE, TotalRows, excess, rounding_unit
from migrasim.tables.meaning.selecting import is_chosen
from migrasim.tables.questions import Answer
from migrasim.tables.reading import Reading, quoted
from migrasim.tables.values.labels import REMAINDER, names_a_total
from migrasim.tables.values.sexes import sex_of

_WITH_REMAINDERS = ("count", "arrivals", "exits")


def allows_remainder(totals: TotalRows, kept: Bools, cells: Cells, reading: Reading) -> bool:
    """Not over time, where it would have no date, nor where the mapping has left parts out."""
    mapping = reading.mapping
    if mapping.subtotals == "keep" or not cells.having(_WITH_REMAINDERS) or cells.get("origin"):
        return False
    if any(column.role in (*TIMES, "flow") for column in totals.summed):
        return False
    if mapping.wide and mapping.wide.columns and any(each.from_headers for each in totals.summed):
        return False
    return not any(
        is_chosen(column, cells, reading)
        and not np.isin(column.codes[totals.rows], column.codes[kept]).any()
        for column in cells.columns
        if mapping.where and column.role not in TIMES
    )


def with_remainders(
    cells: Cells,
    totals: Sequence[TotalRows],
    kept: Bools,
    keys: Sequence[Column],
    reading: Reading,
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
            _notice_gap(each, sizes, parts, cells, reading)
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
        reading.notice(
            f"The parts of {quoted(each.summed[0].at(rows.argmax()))} fall short of it, "
            f"first in row {cells.rows[rows.argmax()]}. Kept the other {people:,.10g} people"
            + (f" as the {' and '.join(labels)}." if labels else ".")
        )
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
    totals: Sequence[TotalRows],
    now: Floats,
    before: Floats,
    kept: Bools,
    cells: Cells,
    reading: Reading,
) -> None:
    """With all remainders, the total that sums over most must still hold."""
    widest = max(totals, key=lambda each: (each.grand, len(each.summed)))
    if not all(widest.covers(column) for each in totals for column in each.summed):
        return
    sizes = np.where(widest.rows, before, now)
    if found := excess([replace(widest, parts=kept)], sizes, kept & ~widest.rows):
        position, total, people = found
        only = widest.setting(position)
        raise reading.question(
            f"The total is {total:,.10g}, but the lesser totals add up to {people:,.10g}.",
            [Answer("the total alone", float(before[widest.rows].sum()), {"where": only})],
            cells.rows[position],
        )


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


def _notice_gap(
    totals: TotalRows, sizes: Floats, kept: Bools, cells: Cells, reading: Reading
) -> None:
    first, stated, parts, count = totals.against(sizes, kept & totals.parts)
    gaps = np.abs(parts - stated) * (stated > 0) * (count > 0) * totals.grand
    if (gaps := gaps * (gaps > TOLERANCE * stated)).any():
        at = gaps.argmax()
        cause = "some are withheld or left out" if parts[at] < stated[at] else "they overlap"
        reading.notice(
            f"A total in row {cells.rows[first[at]]} is {stated[at]:,.10g}, but its parts add "
            f"up to {parts[at]:,.10g}: {cause}, or are rounded."
        )
