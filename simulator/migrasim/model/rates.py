"""Numbers by who, where and when. A rate is the product of some such layers.

A table of rates, a season, a forecast error and a shock are each one layer, so an engine knows none
of them. A stratum is a nationality with any attributes: a group without its age.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from migrasim.arrays import Bools, Floats, Ints
from migrasim.sampling.streams import address

YEARS = 160
"""Ages and lengths of stay are told apart up to this many years."""

DATES = 365
"""In every year of the calendar that ages follow: 29 February repeats the date before it."""

STRATUM, AGE, STAY, PLACE, DAY = AXES = range(5)

NONE = -1
"""Stands for no index."""


@dataclass(frozen=True, eq=False)
class Layer:
    """A rate or a factor that may vary by stratum, age, length of stay, place and day.

    `values` has those five `AXES`, and `codes` gives the index along each that is longer than 1.
    Strata have a code each, or one for each of their classes of mobility.
    """

    values: Floats
    codes: dict[int, Ints] = field(default_factory=dict)
    at_year_end: bool = False
    """Whether its ages are those reached by the end of the year."""
    cuts: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """Days on which it changes so sharply that a new epoch had better begin."""
    since: Ints | None = None
    """For each whole year in a status, what to add to the index along the axis of stay."""

    @classmethod
    def along(cls, values: ArrayLike, codes: Mapping[int, Any]) -> "Layer":
        """Return a layer from values that have only the axes in `codes`, in that order."""
        lacking = tuple(axis for axis in AXES if axis not in codes)
        return cls(np.expand_dims(np.asarray(values, float), lacking), dict(codes))

    def varies_by(self, axis: int) -> bool:
        """Return whether the layer has more than one value along an axis."""
        return self.values.shape[axis] > 1

    def code(self, axis: int, length: int) -> Ints:
        """Return the index along an axis for each of its `length` labels."""
        return self.codes[axis] if self.varies_by(axis) else np.zeros(length, np.int64)

    def since_code(self) -> Ints:
        """Return what each whole year in a status adds to the index along the axis of stay."""
        follows = self.since is not None and self.varies_by(STAY)
        return np.asarray(self.since) if follows else np.zeros(YEARS, np.int64)

    def cells(self, strata: int, ages: Ints, places: int) -> Ints:
        """Return the index into `highest` and `usual` for each stratum, given age and place."""
        stratum, age = self.code(STRATUM, strata), self.code(AGE, YEARS)[ages]
        cells = stratum[:: len(stratum) // strata, None] * self.values.shape[AGE] + age
        return cells[..., None] * self.values.shape[PLACE] + self.code(PLACE, places)

    def highest(self) -> Floats:
        """Return each cell's highest value over all lengths of stay and days."""
        return self.values.max(axis=(STAY, DAY)).ravel()

    def usual(self) -> Floats:
        """Return each cell's value at the longest stay, on average over the days."""
        days = np.bincount(self.code(DAY, 1), minlength=self.values.shape[DAY])
        longest = self.code(STAY, 1)[-1] + self.since_code()[-1]
        return (self.values[:, :, longest] @ (days / days.sum())).ravel()

    def on(self, strata: int, ages: Ints, places: int) -> Floats:
        """Return the highest value for each stratum, given age and place."""
        return self.highest()[self.cells(strata, ages, places)]

    def anywhere(self, strata: int) -> Bools:
        """Mark the strata for which the layer is above zero at some age, place or time."""
        return np.asarray((self.values > 0).any(axis=(AGE, STAY, PLACE, DAY)))[
            self.code(STRATUM, strata)
        ]

    def narrowed(self) -> "Layer":
        """Return the layer without the axes along which its values are all the same."""
        values = self.values
        for axis in AXES:
            if (values == (first := values.take([0], axis))).all():
                values = first
        return replace(self, values=values)

    def times(self, other: "Layer") -> "Layer":
        """Return the product of two layers, with this one's way of counting ages."""
        mine, theirs, codes = self.values, other.values, dict(self.codes)
        since = self.since
        for axis in (axis for axis in AXES if other.varies_by(axis)):
            both = [self.code(axis, len(other.codes[axis])), other.codes[axis]]
            pairs, inverse = np.unique(both, axis=1, return_inverse=True)
            if axis == STAY and (self.since is not None or other.since is not None):
                both = [self.since_code(), other.since_code()]
                steps, since = np.unique(both, axis=1, return_inverse=True)
                pairs = (pairs[:, :, None] + steps[:, None]).reshape(2, -1)
                inverse, since = inverse * steps.shape[1], since.ravel()
            mine, theirs = mine.take(pairs[0], axis), theirs.take(pairs[1], axis)
            codes[axis] = inverse.ravel()
        return replace(self, values=mine * theirs, codes=codes, since=since)


def noise_key(seed: int, replicate: int) -> np.uint64:
    """Return the key from which a replicate draws its forecast errors.

    Replicates 2k and 2k + 1 share it but for its last bit, which makes their errors antithetic.
    """
    return address(seed, replicate // 2) & ~np.uint64(1) | np.uint64(replicate % 2)


class DailyNoise(Protocol):
    """The forecast errors of one flow in daily steps. Each method is a pure function."""

    row_of_group: Ints
    """For each group, its row of `daily_factors`."""

    place_epoch_days: int
    """How many days one draw of `place_weights` lasts; 0 if the shares of places are certain."""

    def daily_factors(self, replicate_key: np.uint64) -> Floats:
        """Factors on the daily rates, shaped (rows, days)."""

    def place_weights(self, replicate_key: np.uint64, epoch: int, weights: Floats) -> Floats:
        """`weights`, shaped (groups, places), as they are in one epoch. Rows need not sum to 1."""


class RateErrors(Protocol):
    """Forecast errors in the life course: a layer of factors that each replicate draws anew."""

    layer: Layer
    """It has the shape and the codes of the factors."""

    def draw(self, replicate_key: np.uint64) -> Floats:
        """Return one replicate's values of `layer`."""
