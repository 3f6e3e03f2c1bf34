"""Missing values: withheld cells, unreported counts and periods, and running totals."""

import re

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.tables.cells import Cells, Column, group_numbers, splitting
from migrasim.tables.columns.counts import cells_named
from migrasim.tables.columns.periods import Days, joined, period_roles
from migrasim.tables.reading import TIMES, Kind, Reading, counted, offer, quoted, setting_text
from migrasim.tables.values.labels import is_residual
from migrasim.tables.values.numbers import A_FEW, UNREPORTED

# Offices withhold counts below about 10, which a series that never comes near 10 does not have.
_NEVER_SMALL = 30
_NEGLIGIBLE = 0.02
_NUMBER_99 = re.compile(r"(?!1998)(\w+-)?(19|20)\d\d[- ]?[A-Z]{0,2}99")


def known_counts(column: Column, cells: Cells, kind: Kind, reading: Reading) -> Floats:
    """The numbers, with 0 for a small withheld cell and NaN for one that is not known."""
    values = column.floats()
    if not (blank := np.isnan(values)).any():
        return values
    if blank.all():
        raise reading.refusal(f"Every cell of {quoted(column.header)} is withheld or empty.")
    keys = [each for each in cells.having([*kind.keys, *kind.others]) if each.role not in TIMES]
    groups = group_numbers([each.codes for each in (*keys, *cells.having(TIMES))], len(cells))
    series = _series(keys, groups, cells.unused)
    least = np.full(series.max() + 1, np.nan)
    np.fmin.at(least, series, values)
    unknown = column.matching(UNREPORTED) | (least[series] > _NEVER_SMALL)
    if not any(each.from_headers for each in cells.columns):
        unknown |= column.empty()  # in a wide table, empty is also how pivot tables write nobody
    unknown &= blank & ~column.matching(A_FEW)
    known = np.nan_to_num(values)
    # One unknown part makes a sum unknown, unless at other times it is next to nothing of it.
    times, present = np.bincount(series, ~blank)[series], np.bincount(groups, known)
    usual, never = np.bincount(series, known)[series] / np.maximum(times, 1), unknown & (times == 0)
    for parts in cells.unused:  # a part never known is like the others, or a residual
        never[never] = ~parts.take(never).passing(is_residual)
    usual[never] = (present / np.maximum(np.bincount(groups, ~blank), 1))[groups[never]]
    unknown &= (np.bincount(groups, usual * unknown) >= _NEGLIGIBLE * present)[groups]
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


def check_total(values: Floats, groups: Ints, cells: Cells, kind: Kind, reading: Reading) -> None:
    """A sum with an unknown part is unknown, so a total of the others lacks its known parts too."""
    lost = np.isnan(np.bincount(groups, values))[groups]
    hidden, shown = np.nansum(values[lost]), values[~lost].sum()
    if hidden > 0.001 * shown > 0 and not reading.mapping.withheld:
        columns = [e.take(np.isnan(e.floats())) for e in cells.having(kind.numbers)]
        marks = sorted({mark for column in columns for mark in column.distinct()})
        problem = f"A cell is not known, so the total would lack the {hidden:,.0f} summed with it."
        nobody = offer("nobody there", zero=[*reading.mapping.zero, *marks])
        answers = [nobody, offer("sums that are not known", withheld=marks)]
        raise reading.question(problem, answers, cells.row_of(np.isnan(values)))


def with_undated_spread(cells: Cells, kind: Kind, reading: Reading) -> Cells:
    """People of week 99, or of a month "unknown", are shared among their year's other periods."""
    when = joined(cells.having(period_roles(cells, reading))).as_text()
    undated = when.passing(lambda text: is_residual(text) or bool(_NUMBER_99.fullmatch(text)))
    if not undated.any() or undated.all():
        return cells
    years = when.relabelled(["".join(re.findall(r"\d{4}", text)[:1]) for text in when.distinct()])
    keys = cells.having([*kind.keys, *kind.others]) + [years] * (not years.empty().any())
    groups = group_numbers([key.codes for key in keys], len(cells))
    order = np.argsort(groups, kind="stable")
    people = 0.0
    for column in cells.having(kind.numbers):
        known = np.nan_to_num(column.floats())
        extra, dated = np.bincount(groups, known * undated), np.bincount(groups, known * ~undated)
        if (lost := undated & ((extra > 0) & (dated == 0))[groups]).any():
            text = when.at(lost.argmax())
            problem = f"{quoted(text)} is no period, and no other period has such people."
            setting = setting_text({"where": {when.header: {"not": text}}})
            mend = f"Date them, or {reading.option(setting)}."
            raise reading.refusal(problem, mend, cells.row_of(lost))
        # Rounding the running sum keeps people whole, and their number too.
        shares = known * ~undated * (extra / np.where(dated > 0, dated, 1))[groups]
        running = np.cumsum(shares[order])
        shares[order] = np.diff(running if (known % 1).any() else np.rint(running), prepend=0)
        cells = cells.with_column(column, column.with_values(column.floats() + shares))
        people += extra.sum()
    whom = f"{people:,.10g} people of an unknown period ({quoted(when.at(undated.argmax()))})"
    reading.notice(f"Shared {whom} among the other periods of their year.")
    return cells.without(undated)


_NEVER_NOBODY = 100
_RUNNING = re.compile(r"(?i)\b([ck]umul\w+|acumulad\w+|year.to.date|ytd|running total)\b")


def not_yet_reported(start: Days, values: Floats, column: Column, reading: Reading) -> Bools:
    """The rows of the last periods, if those have nobody and all before have many.

    A sheet for the current year has dashes or zeros in the months to come.
    """
    nothing = np.zeros(len(start), bool)
    last = start == start.max()
    if reading.mapping.zero or not (values[last] == 0).all():
        return nothing
    days, codes = np.unique(start, return_inverse=True)
    sums = np.bincount(codes, np.nan_to_num(values))
    known = len(np.trim_zeros(sums, "b"))
    # A 0 under our own header is taken at its word.
    is_meant = column.is_standard and column.take(last).matching(r"\d").any()
    if known < 2 or sums[:known].min() < _NEVER_NOBODY or is_meant:
        return nothing
    when = f"the last {counted(len(days) - known, 'period')}, from {days[known]}"
    mend = f"If it is zero, {reading.option('zero: [0]')}."
    reading.notice(f"Nobody is counted in {when}: not known, and not taken for zero. {mend}")
    return codes >= known


def check_no_running_totals(start: Days, values: Floats, column: Column, reading: Reading) -> None:
    """By the header, or as the sums rise through each year and start again in the next."""
    if reading.mapping.period:
        return
    days = (start - start.min()).astype(int)
    periods = np.flatnonzero(np.bincount(days))
    sums = np.bincount(days, np.nan_to_num(values))[periods]
    falls = np.flatnonzero(np.diff(sums) < 0) + 1
    runs = np.split(sums, falls)
    years = (start.min() + periods).astype("datetime64[Y]").astype(int)
    restarts = len(falls) > 0 and np.array_equal(falls, np.flatnonzero(np.diff(years)) + 1)
    climbs = sum(len(run) >= 6 and 2 * run[-1] > len(run) * run[0] > 0 for run in runs)
    is_said = len(sums) > 2 and 4 * len(falls) < len(sums) and _RUNNING.search(column.header)
    if is_said or (restarts and climbs > 1):
        problem = f"{quoted(column.header)} seems to hold running totals, which count people again."
        mend = "Subtract from each the one before it. Only if they are none, name their `period`."
        raise reading.refusal(problem, mend)
