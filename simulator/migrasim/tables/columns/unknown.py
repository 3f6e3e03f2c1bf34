"""Cells that hold no number: a few people who are withheld, or a count that nobody reported."""

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.tables.cells import Cells, Column, group_numbers, splitting
from migrasim.tables.columns.counts import cells_named
from migrasim.tables.kinds import TIMES, Kind
from migrasim.tables.reading import Reading, quoted
from migrasim.tables.values.numbers import A_FEW, UNREPORTED

# Offices withhold counts below about 10, which a series that never comes near 10 does not have.
_NEVER_SMALL = 30
_NEGLIGIBLE = 0.02


def known_counts(column: Column, cells: Cells, kind: Kind, reading: Reading) -> Floats:
    """The numbers, with 0 for a small withheld cell and NaN for one that is not known."""
    values = column.floats()
    if not (blank := np.isnan(values)).any():
        return values
    if blank.all():
        raise reading.refusal(f"Every cell of {quoted(column.header)} is withheld or empty.")
    keys = [each for each in cells.having([*kind.keys, *kind.others]) if each.role not in TIMES]
    groups = group_numbers([each.codes for each in (*keys, *cells.having(TIMES))], len(cells))
    series = _series(keys, groups, [each for each in cells.columns if not each.role])
    least = np.full(series.max() + 1, np.nan)
    np.fmin.at(least, series, values)
    unknown = column.matching(UNREPORTED) | (least[series] > _NEVER_SMALL)
    if not any(each.from_headers for each in cells.columns):
        unknown |= column.empty()  # in a wide table, empty is also how pivot tables write nobody
    unknown &= blank & ~column.matching(A_FEW)
    known = np.nan_to_num(values)
    unknown &= _matters(unknown, known, ~blank, series, groups)
    for rows, noun, fate in [
        (blank & ~unknown, "withheld", "a few people, counted as nobody, so sums are too low"),
        (unknown, "unreported", "not known, and not taken for zero"),
    ]:
        if rows.any():
            reading.notice(f"{cells_named(rows, noun, column, cells)}: {fate}.")
    return np.where(unknown, np.nan, known)


def _series(keys: list[Column], groups: Ints, unused: list[Column]) -> Ints:
    """Numbers the rows that follow one another in time, also by columns that are summed over."""
    codes = [key.codes for key in keys]
    for column in sorted(unused, key=lambda each: each.empty().any()):
        if splitting(groups, [column]):
            codes.append(column.codes)
            groups = group_numbers([groups, column.codes], len(groups))
    return group_numbers(codes, len(groups))


def _matters(unknown: Bools, known: Floats, is_known: Bools, series: Ints, groups: Ints) -> Bools:
    """One unknown part makes a sum unknown, unless at other times it is next to nothing of it."""
    usual = np.bincount(series, known) / np.maximum(np.bincount(series, is_known), 1)
    lacking, present = np.bincount(groups, usual[series] * unknown), np.bincount(groups, known)
    return (lacking >= _NEGLIGIBLE * present)[groups]
