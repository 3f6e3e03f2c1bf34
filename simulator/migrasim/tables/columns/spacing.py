"""Dates that leave most days empty are not days: each stands for a week, a month or more."""

from typing import Any

import numpy as np

from migrasim.tables.cells import Column
from migrasim.tables.questions import Answer
from migrasim.tables.reading import Reading, quoted
from migrasim.tables.values import dates

Days = np.ndarray[Any, np.dtype[np.datetime64]]

_LONG_WEEKEND = 4
_PERIODS = {1: "month", 3: "quarter", 12: "year"}


def by_their_spacing(days: Days, column: Column, reading: Reading) -> tuple[Days, str | None]:
    """The period for which sorted days stand, and the days that mark each such period."""
    gaps = np.diff(days).astype(int)
    if len(days) < 2 or np.median(gaps) < 3:
        return days, None
    period = _months_apart(days)
    if not period and (weeks := _weeks_apart(days)) is not None:
        days, period = weeks, "week_ending" if column.role == "end" else "week"
    if not period:
        is_regular = len(days) > 3 and gaps.min() >= 3 and np.median(gaps) <= 1.2 * gaps.min()
        if (
            is_regular
            or (gaps == 7).all()
            or (gaps.min() >= 28 and (len(days) > 2 or _at_an_edge(days)))
        ):
            likely = "week" if gaps.min() < 28 else "month" if gaps.min() < 89 else "quarter"
            raise reading.question(
                f"The dates in {quoted(column.header)} lie {gaps.min()} days or more apart, and "
                "their periods are not clear. Columns `start` and `end` can give any.",
                [
                    Answer(f"{each}s", None, {"period": each})
                    for each in ("year" if gaps.min() > 360 else likely, "day")
                ],
            )
        return days, None
    first, last = dates.around(days[0].item(), period)
    reading.notice(
        f"Read each date as a whole {period.removesuffix('_ending')}: {days[0]} is {first} to "
        f"{last}. If not, {reading.option('period: day')} (or week_ending)."
    )
    return days, period


def spaced_months(start: Days, end: Days, column: Column, reading: Reading) -> tuple[Days, Days]:
    """Offices name a quarter, or a year, by its last month: March, June, September."""
    firsts, codes = np.unique(start, return_inverse=True)
    months = firsts.astype("datetime64[M]")
    steps = np.diff(months.astype(int))
    is_months = ((months + 1).astype(start.dtype)[codes] - 1 == end).all()
    period = reading.mapping.period or ("quarter" if column.role == "quarter" else None)
    if not is_months or (steps % 3).any():
        return start, end
    if not period and len(steps) > 1 and steps.min() in (3, 12):
        longer = _PERIODS[int(steps.min())]
        raise reading.question(
            f"The months in {quoted(column.header)} lie {steps.min()} apart, so each may stand "
            f"for a {longer}.",
            [Answer(f"{each}s", None, {"period": each}) for each in (longer, "month")],
        )
    if period not in ("quarter", "year") or (period == "year" and (steps % 12).any()):
        return start, end
    length, number = (3 if period == "quarter" else 12), months.astype(int)
    opens = months if number[0] % length == 0 else months - (length - 1)
    return opens.astype(start.dtype)[codes], (opens + length).astype(start.dtype)[codes] - 1


def _at_an_edge(days: Days) -> int:
    """1 for the first working days of months, -1 for the last, and 0 for others."""
    months = days.astype("datetime64[M]")
    is_early = ((days - _LONG_WEEKEND).astype("datetime64[M]") < months).all()
    is_late = ((days + _LONG_WEEKEND + 1).astype("datetime64[M]") > months).all()
    return 1 if is_early else -int(is_late)


def _months_apart(days: Days) -> str | None:
    months = days.astype("datetime64[M]").astype(int)
    steps = np.diff(months)
    if len(days) < 3 or not (period := _PERIODS.get(int(steps.min()))):
        return None
    edge = _at_an_edge(days)
    if period == "month":
        within = (days - days.astype("datetime64[M]")).astype(int)
        return (
            period if edge or np.ptp(within) <= 7 or (len(days) > 5 and steps.max() == 1) else None
        )
    return period if edge and not ((months + (edge < 0)) % steps.min()).any() else None


def _weeks_apart(days: Days) -> Days | None:
    """The days on their usual day of the week, from which a holiday may have moved a few."""
    numbers = days.astype(int)
    shift = (np.bincount(numbers % 7).argmax() - numbers + 3) % 7 - 3
    usual = days + shift
    is_weekly = len(days) > 2 and np.diff(usual).astype(int).min() == 7
    return usual if is_weekly and (shift != 0).mean() <= 0.25 else None
