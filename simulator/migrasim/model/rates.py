"""Numbers by who, where and when. A rate is the product of some such layers.

A table of rates, a season, a forecast error and a shock are each one layer, so the kernel knows
none of them. A *kin* is a nationality with any attributes: a group without its age.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from migrasim.arrays import Floats, Ints

YEARS = 160
"""Ages and lengths of stay are told apart up to this many years."""

DATES = 365
"""In every year of the calendar that ages follow: 29 February repeats the date before it."""

EPOCH_YEARS = 5
"""How long a bound on a rate holds. It is part of the draws, so it must never change."""

KIN, AGE, STAY, PLACE, DAY = AXES = range(5)

# A person's state picks one column of each run in a row of offsets; the last two follow the kins.
AGE_COLUMN, YEAR_END_COLUMN, STAY_COLUMN, KIN_COLUMN = range(0, 4 * YEARS, YEARS)


class Sizes(NamedTuple):
    kins: int
    ranks: int  # classes of mobility
    places: int
    days: int

    @property
    def place_column(self) -> int:
        return KIN_COLUMN + self.kins * self.ranks

    @property
    def day_column(self) -> int:
        return self.place_column + self.places


@dataclass(frozen=True, eq=False)
class Layer:
    """`values` has the five `AXES`. `codes` gives the index along each axis that is longer than 1.

    Kins have a code each, or one for each of their ranks.
    """

    values: Floats
    codes: dict[int, Ints] = field(default_factory=dict)
    at_year_end: bool = False
    """Whether its ages are those reached by the end of the year."""
    cuts: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    """Days on which it changes so sharply that a new epoch had better begin."""

    @classmethod
    def along(cls, values: ArrayLike, codes: Mapping[int, Any]) -> "Layer":
        """From values that have only the axes of `codes`, in their order."""
        lacking = tuple(axis for axis in AXES if axis not in codes)
        return cls(np.expand_dims(np.asarray(values, float), lacking), dict(codes))

    def varies_by(self, axis: int) -> bool:
        return self.values.shape[axis] > 1

    def code(self, axis: int, length: int) -> Ints:
        return self.codes[axis] if self.varies_by(axis) else np.zeros(length, np.int64)

    def cells(self, kins: int, ages: Ints, places: int) -> Ints:
        """For each kin, age and place, its index into `highest` and `usual`."""
        kin, age = self.code(KIN, kins), self.code(AGE, YEARS)[ages]
        cells = kin[:: len(kin) // kins, None] * self.values.shape[AGE] + age
        return cells[..., None] * self.values.shape[PLACE] + self.code(PLACE, places)

    def highest(self) -> Floats:
        return self.values.max(axis=(STAY, DAY)).ravel()

    def usual(self) -> Floats:
        """At the longest stay, and on average over the days."""
        days = np.bincount(self.code(DAY, 1), minlength=self.values.shape[DAY])
        return (self.values[:, :, self.code(STAY, 1)[-1]] @ (days / days.sum())).ravel()

    def on(self, kins: int, ages: Ints, places: int) -> Floats:
        return self.highest()[self.cells(kins, ages, places)]

    def narrowed(self) -> "Layer":
        """Without the axes along which its values are all the same."""
        values = self.values
        for axis in AXES:
            if (values == (first := values.take([0], axis))).all():
                values = first
        return replace(self, values=values)

    def times(self, other: "Layer") -> "Layer":
        """The product, with this one's way of counting ages."""
        mine, theirs, codes = self.values, other.values, dict(self.codes)
        for axis in (axis for axis in AXES if other.varies_by(axis)):
            both = [self.code(axis, len(other.codes[axis])), other.codes[axis]]
            pairs, inverse = np.unique(both, axis=1, return_inverse=True)
            mine, theirs = mine.take(pairs[0], axis), theirs.take(pairs[1], axis)
            codes[axis] = inverse.ravel()
        return replace(self, values=mine * theirs, codes=codes)

    def offsets(self, sizes: Sizes) -> Ints:
        """The six columns of a state add up to its position in the flattened values."""
        strides = np.cumprod([1, *self.values.shape[:0:-1]])[::-1]
        lengths = (sizes.kins, YEARS, YEARS, sizes.places, sizes.days)
        kin, age, stay, place, day = (self.code(at, lengths[at]) * strides[at] for at in AXES)
        ages = (0 * age, age) if self.at_year_end else (age, 0 * age)
        ranked = kin.repeat(sizes.kins * sizes.ranks // len(kin))
        return np.concatenate([*ages, stay, ranked, place, day])


class Ceiling:
    """The most that a layer can reach for somebody, between now and the end of an epoch."""

    def __init__(self, layer: Layer, dates: Ints, grows_older: bool, blind: frozenset[int]) -> None:
        """Nothing is known beforehand about the `blind` axes."""
        self._blind = tuple(blind)
        days, usual = len(dates), np.diff(dates // (EPOCH_YEARS * DATES), prepend=-1)
        starts = np.union1d(np.flatnonzero(usual), layer.cuts)
        epoch = np.searchsorted(starts, np.arange(days), "right") - 1
        self.until: Ints = np.append(starts[1:], days)[epoch]
        codes = {
            at: code for at, code in layer.codes.items() if layer.varies_by(at) and at not in blind
        }
        of_day = layer.code(DAY, days)
        self._epochs = [np.unique(part) for part in np.split(of_day, starts[1:])]
        self._windows: dict[int, Ints] = {}
        for axis in (AGE, STAY) if grows_older else ():
            if axis in codes:
                reach = min(EPOCH_YEARS, dates[-1] // DATES + 1)
                ahead = np.minimum(np.arange(YEARS)[:, None] + np.arange(reach + 1), YEARS - 1)
                windows, inverse = np.unique(codes[axis][ahead], axis=0, return_inverse=True)
                self._windows[axis], codes[axis] = windows, inverse.ravel()
        self.layer = replace(layer, values=self.of(layer.values), codes=codes | {DAY: epoch})

    def of(self, values: Floats) -> Floats:
        values = values.max(axis=self._blind, keepdims=True)
        if values.shape[DAY] > 1:
            values = np.stack([values[..., each].max(axis=DAY) for each in self._epochs], axis=DAY)
        for axis, windows in self._windows.items():
            if values.shape[axis] > 1:
                highest = values.take(windows[:, 0], axis)
                for later in windows.T[1:]:
                    np.maximum(highest, values.take(later, axis), out=highest)
                values = highest
        return values
