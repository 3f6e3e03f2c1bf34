"""The periods of a table of flows, as whole days since 1970."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from migrasim.arrays import Floats, Ints

YEAR_DAYS = 365.25
_NAMES = {1: "day", 7: "week", 30: "month", 91: "quarter", 365: "year"}


def day_numbers(dates: Any) -> Ints:
    return np.asarray(pd.to_datetime(dates), dtype="datetime64[D]").astype(np.int64)


def as_dates(days: Any) -> Any:
    return np.asarray(days).astype("datetime64[D]").astype("datetime64[s]")


def day_text(day: int | np.integer[Any]) -> str:
    return str(np.datetime64(int(day), "D"))


@dataclass(frozen=True)
class Periods:
    """Spans of days in order, perhaps with gaps. `stop` is the day after a period's last."""

    start: Ints
    stop: Ints

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, part: Any) -> "Periods":
        return Periods(self.start[part], self.stop[part])

    def __add__(self, later: "Periods") -> "Periods":
        return Periods(np.r_[self.start, later.start], np.r_[self.stop, later.stop])

    @property
    def days(self) -> Floats:
        return (self.stop - self.start).astype(float)

    @property
    def middle(self) -> Floats:
        return (self.start + self.stop) / 2

    @property
    def months(self) -> int:
        """The usual length in calendar months, or 0 if the periods are not counted in months."""
        usual = float(np.median(self.days))
        months = round(usual * 12 / YEAR_DAYS)
        is_near = abs(usual - months * YEAR_DAYS / 12) <= 2.5
        return months if is_near and not (self.days == 28).all() else 0

    @property
    def usual_days(self) -> float:
        return self.months * YEAR_DAYS / 12 or float(np.ceil(np.median(self.days)))

    def days_within(self, days: int) -> Ints:
        """How many of the first `days` days each period holds."""
        return np.minimum(self.stop, self.start[0] + days) - self.start

    def counted(self, number: int) -> str:
        """Such as "13 weeks"."""
        length = f"{self.months}-month" if self.months else f"{self.usual_days:.0f}-day"
        name = _NAMES.get(int(self.usual_days), f"{length} period")
        return f"{number:,} {name}{'' if number == 1 else 's'}"

    def following(self, days: int) -> "Periods":
        """Whole periods like these that cover the next `days` days."""
        first, steps = int(self.stop[-1]), np.arange(int(days / self.usual_days) + 3)
        if self.months:
            date = pd.Timestamp(day_text(first))
            edges = day_numbers([date + pd.DateOffset(months=self.months * int(n)) for n in steps])
        else:
            edges = first + steps * int(self.usual_days)
        return Periods(edges[:-1], edges[1:])[edges[:-1] < first + days]

    def block_starts(self, size: int) -> Ints:
        """Where blocks of `size` periods begin, counted back from the last. Gaps end a block."""
        length = size * self.usual_days
        block = np.floor((self.stop[-1] - self.middle) / length) if size > 1 else self.start
        return np.flatnonzero(np.r_[True, np.diff(block) != 0])

    def merged(self, block_starts: Ints) -> "Periods":
        return Periods(self.start[block_starts], self.stop[np.r_[block_starts[1:], len(self)] - 1])
