"""The days on which a register saw every arrival and exit."""

import numpy as np
import pandas as pd

from migrasim.arrays import Ints
from migrasim.days import Day, day_of, day_text
from migrasim.exceptions import Fault, InputError
from migrasim.registers.stays import OPEN, ExclusionLog

# A silence is long when events at a steady rate would leave it less often than this.
CHANCE_OF_LONG_SILENCE = 1e-4


def choose_window(stays: pd.DataFrame, start: Day, end: Day, log: ExclusionLog) -> tuple[int, int]:
    """Return the first and last day on which to count flows, as given or else inferred."""
    starts = np.unique(stays["start"])
    ends = stays["spell_end"][stays["spell_end"] < OPEN]
    exits = np.unique(ends[stays["is_last_spell"]])
    dates = np.union1d(starts, ends)
    bulk = _main_run(dates)
    starts, exits = np.intersect1d(starts, bulk), np.intersect1d(exits, bulk)
    first, why_first = _opening(dates[0], bulk, exits)
    last, why_last = _closing(bulk, starts[starts >= first], dates[-1])
    first = first if start is None else day_of(start, "the window's start")
    last = last if end is None else day_of(end, "the window's end")
    if first > last:
        problem = f"The window from {day_text(first)} to {day_text(last)} holds no day."
        mend = f"The register's dates run from {day_text(dates[0])} to {day_text(dates[-1])}."
        raise InputError(Fault(problem, log.file, mend=f"{mend} Give a start and an end."))
    if start is None:
        log.notices.append(f"Flows are counted from {day_text(first)}: {why_first}")
    elif first <= dates[0]:
        log.notices.append(
            f"The register's first date is {day_text(dates[0])}, so the window opens with no stock."
        )
    if end is None:
        log.notices.append(f"Flows are counted up to {day_text(last)}: {why_last}")
    elif last > dates[-1]:
        log.notices.append(
            f"The register's last date is {day_text(dates[-1])}; later days count as having "
            "no flows."
        )
    return first, last


def _main_run(dates: Ints) -> Ints:
    """Return the run of dates around the median that no very long gap interrupts.

    A gap is very long if it exceeds both a year and ten usual waits.
    """
    waits = np.diff(dates)
    breaks = np.flatnonzero(waits > max(366, 10 * np.median(waits) if len(waits) else 0)) + 1
    middle = dates[len(dates) // 2]
    return next(run for run in np.split(dates, breaks) if run[-1] >= middle)


def _opening(first_date: int, bulk: Ints, exits: Ints) -> tuple[int, str]:
    """Infer the first day on which the register saw all flows, and return it with the reason."""
    later = bulk[bulk > first_date]
    day = int(first_date) + 1
    why = "stays that begin on the register's first date are stock, not arrivals."
    if len(later) and later[0] - first_date > np.diff(later).max(initial=1):
        day, why = int(later[0]), "stays that begin well before the rest are stock, not arrivals."
    # An extract holds the earlier arrivals only of those who were still there when it opened.
    if len(exits) and exits[0] - day > _longest_likely_gap(exits):
        return int(exits[0]), "no exit is recorded before then, so earlier stays are stock."
    return day, why


def _closing(bulk: Ints, starts: Ints, last_date: int) -> tuple[int, str]:
    """Infer the last day on which the register saw all flows, and return it with the reason."""
    if len(starts) and bulk[-1] - starts[-1] > _longest_likely_gap(starts):
        return int(starts[-1]), "no stay begins after that, so later ends are taken as plans."
    if bulk[-1] < last_date:
        return int(bulk[-1]), "the register's later dates lie far from all the rest."
    return int(last_date), "the register's last date."


def _longest_likely_gap(dates: Ints) -> float:
    """Return the longest gap before or after these dates that events at a steady rate would leave.

    n uniform dates that span s days leave a margin over x with chance (s / (s + x))^(n − 1).
    """
    if len(dates) < 2:
        return np.inf
    return float(dates[-1] - dates[0]) * (CHANCE_OF_LONG_SILENCE ** (-1 / (len(dates) - 1)) - 1)
