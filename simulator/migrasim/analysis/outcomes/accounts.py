"""A run's counts with time as an axis of its own, so that stocks and flows can be set together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from migrasim.analysis.closed_forms import DAYS_PER_YEAR
from migrasim.analysis.outcomes.estimates import first_stock, rows_of
from migrasim.arrays import Floats, Ints
from migrasim.results.breakdown import Where
from migrasim.results.counting import Progress
from migrasim.results.counts import Counts
from migrasim.results.opening import Results


@dataclass(frozen=True, eq=False)
class Accounts:
    """Each method gives one replicate's values, shaped (the table's rows but time, periods)."""

    counts: Counts
    days: Ints
    """Of each period."""
    keys: list[str]
    is_dated: bool

    @classmethod
    def of(
        cls,
        results: Results,
        keys: list[str],
        where: Where | None,
        progress: Progress | None,
        step: str = "year",
    ) -> "Accounts":
        """`step` gives the periods where `keys` does not. Years are stored for any grouping."""
        times = time_keys(results, keys)
        steps = times or time_keys(results, [step]) or ["date"]
        counts = results.counted(
            [*(key for key in keys if key not in times), *steps], where, progress
        )
        return cls(counts, np.bincount(results.breakdown(steps).periods.codes), keys, bool(times))

    @property
    def cells(self) -> pd.DataFrame:
        return rows_of(self.counts.cells, self.keys)[0]

    def values(self, measure: str, replicate: int) -> Floats:
        if measure not in self.counts.values:
            return np.zeros((len(self.first), len(self.days)))
        return self.counts.values[measure][replicate].reshape(-1, len(self.days)).astype(float)

    @cached_property
    def first(self) -> Ints:
        return first_stock(self.counts, len(self.days))

    def at_start(self, replicate: int) -> Floats:
        return np.column_stack([self.first, self.values("stock", replicate)[:, :-1]])

    def years_lived(self, replicate: int) -> Floats:
        """From the mean of each period's first and last stock."""
        people = (self.at_start(replicate) + self.values("stock", replicate)) / 2
        return people * self.days / DAYS_PER_YEAR

    def summed(self, values: Floats) -> Floats:
        """A value for each of `cells`."""
        return values.ravel() if self.is_dated else values.sum(axis=1)


def time_keys(results: Results, keys: list[str]) -> list[str]:
    """A `year` is none if agents or places have an attribute of that name."""
    labels = results.file.labels
    times = {"date", *({"year"} - {*labels.dimensions, *labels.place_keys})}
    return [key for key in keys if key in times]
