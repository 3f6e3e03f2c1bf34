"""The periods of a table of flows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from migrasim.arrays import Floats, Ints
from migrasim.days import day_numbers, day_text
from migrasim.exceptions import InputError

YEAR_DAYS = 365.25
_NAMES = {1: "day", 7: "week", 30: "month", 91: "quarter", 365: "year"}
# In a daily table, dates with no row are zeros (weekends, a small town) unless the silence is
# both this long and, at the table's mean rate, would have held this many people.
SHORTEST_DAILY_GAP = 7
FEWEST_MISSED_IN_A_GAP = 20


@dataclass(frozen=True)
class Periods:
    """Spans of days in order, perhaps with gaps. `stop` is the day after a period's last."""

    start: Ints
    stop: Ints

    def __len__(self) -> int:
        """Return the number of periods."""
        return len(self.start)

    def __getitem__(self, part: Any) -> "Periods":
        """Return the periods that a slice, mask or list of indices selects."""
        return Periods(self.start[part], self.stop[part])

    def __add__(self, later: "Periods") -> "Periods":
        """Return these periods followed by the `later` ones."""
        return Periods(np.r_[self.start, later.start], np.r_[self.stop, later.stop])

    @property
    def days(self) -> Floats:
        """The length of each period in days."""
        return (self.stop - self.start).astype(float)

    @property
    def middle(self) -> Floats:
        """The midpoint of each period, as a day number."""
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
        """The typical length of a period in days, such as 7, or 30.44 for months."""
        return self.months * YEAR_DAYS / 12 or float(np.ceil(np.median(self.days)))

    def days_within(self, days: int) -> Ints:
        """Return how many of the first `days` days fall in each period."""
        return np.minimum(self.stop, self.start[0] + days) - self.start

    def counted(self, number: int) -> str:
        """Return a number of periods in words, such as "13 weeks"."""
        length = f"{self.months}-month" if self.months else f"{self.usual_days:.0f}-day"
        name = _NAMES.get(int(self.usual_days), f"{length} period")
        return f"{number:,} {name}{'' if number == 1 else 's'}"

    def following(self, days: int) -> "Periods":
        """Return whole periods of the same length that cover the `days` days after the last one."""
        first, steps = int(self.stop[-1]), np.arange(int(days / self.usual_days) + 3)
        if self.months:
            date = pd.Timestamp(day_text(first))
            edges = day_numbers([date + pd.DateOffset(months=self.months * int(n)) for n in steps])
        else:
            edges = first + steps * int(self.usual_days)
        return Periods(edges[:-1], edges[1:])[edges[:-1] < first + days]

    def block_starts(self, size: int) -> Ints:
        """Group the periods into runs of `size`, counted back from the last, such as days into
        weeks. It returns the index of each run's first period.
        """
        length = size * self.usual_days
        block = np.floor((self.stop[-1] - self.middle) / length) if size > 1 else self.start
        return np.flatnonzero(np.r_[True, np.diff(block) != 0])

    def merged(self, block_starts: Ints) -> "Periods":
        """Return one longer period for each block that begins at the indices `block_starts`."""
        return Periods(self.start[block_starts], self.stop[np.r_[block_starts[1:], len(self)] - 1])


def periods_of(flows: pd.DataFrame, people: float | None = None) -> Periods:
    """Return the periods that a table of flows covers, and refuse any that overlap.

    In daily data, a date with no row is included unless it lies in an implausibly long silence.
    That is judged by `people`, which defaults to the sum of arrivals and exits.
    """
    spans = flows[["start", "end"]].drop_duplicates().apply(pd.to_datetime).sort_values("start")
    if not (spans["start"] <= spans["end"]).all():
        raise InputError("Every period of the flows needs a start, and an end on or after it.")
    start, stop = day_numbers(spans["start"]), day_numbers(spans["end"]) + 1
    if (clash := start[1:] < stop[:-1]).any():
        raise InputError(
            f"Two periods of the flows overlap on {day_text(start[1:][clash][0])}. "
            "Give every group the same periods, with `end` as the last day of each."
        )
    if (stop - start > 1).any():
        return Periods(start, stop)
    people = flows.filter(["arrivals", "exits"]).sum().sum() if people is None else people
    days, silence = np.arange(start[0], stop[-1]), np.r_[start[1:] - stop[:-1], 0]
    missed = silence * people / len(days)
    is_gap = (silence >= SHORTEST_DAILY_GAP) & (missed >= FEWEST_MISSED_IN_A_GAP)
    days = days[~is_gap.repeat(silence + 1) | np.isin(days, start)]
    return Periods(days, days + 1)
