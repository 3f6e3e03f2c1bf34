"""Data cubes: counts cross-tabulated by classes of labels, and summed within each replicate."""

from dataclasses import dataclass, replace
from math import prod

import numpy as np

from migrasim.arrays import Bools, Floats, Ints

START = -1
"""Days are counted from the run's first, and a count is of a day's evening."""


@dataclass(frozen=True, eq=False)
class CubeSpec:
    """The classes, measures and days that a cube has."""

    classes: tuple[Ints, ...]
    """For each axis, the class of each label."""
    measures: tuple[str, ...]
    days: Ints
    most_replicates: int = 0
    """How many replicates to keep one by one."""

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.measures), len(self.days), *(int(each.max()) + 1 for each in self.classes)

    @property
    def size(self) -> int:
        return prod(self.shape)

    def implies(self, other: "CubeSpec") -> bool:
        """Whether every count of the other cube is a sum of this one's counts."""
        return (
            set(other.measures) <= set(self.measures)
            and set(other.days) <= set(self.days)
            and all(
                len(np.unique(ours * len(ours) + theirs)) == ours.max() + 1
                for ours, theirs in zip(self.classes, other.classes, strict=True)
            )
        )


@dataclass(frozen=True, eq=False)
class Cube:
    """The counts of a `CubeSpec`. Flows are cumulative, and hidden or unknown counts are zero."""

    spec: CubeSpec
    sums: Ints
    """Over `runs` replicates, shaped as the spec says. Or a central run's counts times `runs`."""
    runs: int
    draws: Ints
    """The first replicates, one by one."""
    hidden: Bools
    """Shaped (days, classes...)."""

    @classmethod
    def of(cls, spec: CubeSpec, sums: Ints, runs: int, draws: Ints | None, hidden: Bools) -> "Cube":
        draws = np.zeros((0, *spec.shape), np.int32) if draws is None else draws
        hidden = np.broadcast_to(hidden, spec.shape[1:])
        draws[:, :, hidden] = 0
        return cls(spec, np.where(hidden, 0, sums), runs, draws, hidden)

    def of_all_places(self) -> "Cube":
        """Return the cube with its places summed. The sum is hidden if any place is."""
        spec = replace(self.spec, classes=(0 * self.spec.classes[0], *self.spec.classes[1:]))
        sums, draws = self.sums.sum(2, keepdims=True), self.draws.sum(3, keepdims=True)
        hidden = np.asarray(self.hidden.any(1, keepdims=True))
        return Cube.of(spec, sums, self.runs, draws, hidden)

    def figures(self, measure: str) -> Floats:
        """Return the mean and the 5% and 95% quantiles by day and cell, with NaN where hidden."""
        at = self.spec.measures.index(measure)
        mean = self.sums[at] / self.runs
        ends = (
            np.quantile(self.draws[:, at], [0.05, 0.95], axis=0) if len(self.draws) else [mean] * 2
        )
        return np.where(self.hidden, np.nan, [mean, *ends]).reshape(3, len(mean), -1)
