"""Layers: counts gathered into classes of labels, summed within each replicate."""

from dataclasses import dataclass
from math import prod

import numpy as np

from migrasim.arrays import Bools, Floats, Ints

START = -1
"""Days are counted from the run's first, and a count is of a day's evening."""


@dataclass(frozen=True, eq=False)
class Split:
    classes: tuple[Ints, ...]
    """For each axis, the class of each label."""
    measures: tuple[str, ...]
    days: Ints
    most_kept: int = 0
    """How many replicates to keep one by one."""

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.measures), len(self.days), *(int(each.max()) + 1 for each in self.classes)

    @property
    def size(self) -> int:
        return prod(self.shape)

    def implies(self, other: "Split") -> bool:
        """Whether every count of the other is a sum of ours."""
        return (
            set(other.measures) <= set(self.measures)
            and set(other.days) <= set(self.days)
            and all(
                len(np.unique(ours * len(ours) + theirs)) == ours.max() + 1
                for ours, theirs in zip(self.classes, other.classes, strict=True)
            )
        )


@dataclass(frozen=True, eq=False)
class Layer:
    """A flow is its sum from the start. Counts that are hidden or not known are zero."""

    split: Split
    sums: Ints
    """Over `runs` replicates, shaped as the split says."""
    runs: int
    draws: Ints
    """The first replicates, one by one."""
    hidden: Bools
    """Shaped (days, classes...)."""

    @classmethod
    def of(cls, split: Split, sums: Ints, runs: int, draws: Ints | None, hidden: Bools) -> "Layer":
        draws = np.zeros((0, *split.shape), np.int32) if draws is None else draws
        hidden = np.broadcast_to(hidden, split.shape[1:])
        draws[:, :, hidden] = 0
        return cls(split, np.where(hidden, 0, sums), runs, draws, hidden)

    def figures(self, measure: str) -> Floats:
        """The mean, 5% and 95%, each shaped (days, cells). What is hidden is NaN."""
        at = self.split.measures.index(measure)
        mean = self.sums[at] / self.runs
        ends = (
            np.quantile(self.draws[:, at], [0.05, 0.95], axis=0) if len(self.draws) else [mean] * 2
        )
        return np.where(self.hidden, np.nan, [mean, *ends]).reshape(3, len(mean), -1)
