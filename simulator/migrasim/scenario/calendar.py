"""The days of a run, and the periods that they are recorded in."""

import datetime as dt
from dataclasses import dataclass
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
        return self.start + dt.timedelta(self.days - 1)

    def day_of(self, date: dt.date) -> int:
        return (date - self.start).days

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        days = np.datetime64(self.start) + np.arange(self.days)
        return pd.DatetimeIndex(days.astype("datetime64[s]"))

    @cached_property
    def period_of_day(self) -> Ints:
        if self.every in ("day", "week"):
            return np.arange(self.days) // (7 if self.every == "week" else 1)
        if self.every == "year":
            return self.year_of_day
        months = self.dates.to_numpy().astype("datetime64[M]").astype(np.int64)
        return months - months[0]

    @cached_property
    def year_of_day(self) -> Ints:
        """Years are numbered from 0."""
        dates = self.dates
        years = np.array(dates.year - self.start.year, np.int64)
        if self.years == "from_start":
            years -= np.array(
                100 * dates.month + dates.day < 100 * self.start.month + self.start.day
            )
        return years

    @cached_property
    def period_last_days(self) -> Ints:
        return np.flatnonzero(np.diff(self.period_of_day, append=-1))
