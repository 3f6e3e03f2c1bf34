"""The days of a run, and the periods that they are recorded in."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from migrasim.arrays import Ints

DAYS_PER_YEAR = 365.25


@dataclass(frozen=True)
class Calendar:
    """Weeks are blocks of seven days from the start; months and years are the calendar's."""

    start: dt.date
    days: int
    every: str
    years: str = "calendar"
    """Or "from_start": each year begins on an anniversary of the start."""

    @property
    def end(self) -> dt.date:
        """The last day of the run."""
        return self.start + dt.timedelta(self.days - 1)

    def day_of(self, date: dt.date) -> int:
        """Return the number of a date's day, which is 0 for the start."""
        return (date - self.start).days

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        days = np.datetime64(self.start) + np.arange(self.days)
        return pd.DatetimeIndex(days.astype("datetime64[s]"))

    @cached_property
    def period_of_day(self) -> Ints:
        """For each day, the number of the period that it is recorded in."""
        if self.every in ("day", "week"):
            return np.arange(self.days) // (7 if self.every == "week" else 1)
        if self.every == "year":
            return self.year_of_day
        months = self.dates.to_numpy().astype("datetime64[M]").astype(np.int64)
        return months - months[0]

    @cached_property
    def year_of_day(self) -> Ints:
        """Years are numbered from 0."""
        return np.searchsorted(self.year_starts, np.arange(self.days), "right") - 1

    @cached_property
    def year_starts(self) -> Ints:
        """The first day of each year that the run meets, and of the next. The first may be past."""
        first = self.start if self.years == "from_start" else self.start.replace(month=1, day=1)
        months = np.datetime64(first, "M") + 12 * np.arange(self.days // 365 + 3)
        starts = (months.astype("datetime64[D]") - np.datetime64(self.start)).astype(np.int64)
        starts += first.day - 1
        return starts[: np.searchsorted(starts, self.days) + 1]

    @property
    def year_names(self) -> Ints:
        """Each is named for the calendar year that it begins in."""
        return self.start.year + np.arange(len(self.year_starts) - 1)

    @property
    def year_lengths(self) -> Ints:
        """For each day, the days of its year."""
        return np.diff(self.year_starts)[self.year_of_day]

    def age_dates(self, days: int) -> Ints:
        """So many days from the start, counted with 29 February repeating the date before it."""
        dates = replace(self, days=days).dates
        is_leap_day = (dates.month == 2) & (dates.day == 29)
        is_leap_day[0] = False
        return np.cumsum(~is_leap_day) - 1

    @cached_property
    def period_last_days(self) -> Ints:
        """The last day of each recorded period."""
        return np.flatnonzero(np.diff(self.period_of_day, append=-1))
