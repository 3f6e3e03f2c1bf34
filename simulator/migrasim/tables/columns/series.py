"""What a series of flows shows over time: periods not yet reported, and running totals."""

import re

import numpy as np

from migrasim.arrays import Bools, Floats
from migrasim.tables.cells import Column
from migrasim.tables.columns.spacing import Days
from migrasim.tables.reading import Reading, counted, quoted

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
    is_meant = column.is_ours and column.take(last).matching(r"\d").any()
    if known < 2 or sums[:known].min() < _NEVER_NOBODY or is_meant:
        return nothing
    reading.notice(
        f"Nobody is counted in the last {counted(len(days) - known, 'period')}, from "
        f"{days[known]}: not known, and not taken for zero. If it is zero, "
        f"{reading.option('zero: [0]')}."
    )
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
        raise reading.refusal(
            f"{quoted(column.header)} seems to hold running totals, which count people again in "
            "every later period.",
            "Subtract from each the one before it. Only if they are none, name their `period` in "
            "the table mapping.",
        )
