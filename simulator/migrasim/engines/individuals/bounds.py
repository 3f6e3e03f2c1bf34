"""Upper bounds on rates, at which candidate events are drawn before thinning."""

from dataclasses import replace

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.model.rates import AGE, DATES, DAY, STAY, YEARS, Layer

EPOCH_YEARS = 5
"""How long a bound on a rate holds. It is part of the draws, so it must never change."""


class HazardBound:
    """An upper bound on a rate layer, which holds until the end of each epoch of a few years."""

    def __init__(
        self, layer: Layer, dates: Ints, grows_older: bool, unknown_axes: frozenset[int]
    ) -> None:
        """Cut the run into epochs, and compute the layer's highest value within each.

        With `grows_older`, the bound also covers the ages and lengths of stay that a person reaches
        in the epoch. It is the maximum over `unknown_axes`, which are settled only when an event
        occurs.
        """
        self._unknown = tuple(unknown_axes)
        days, usual = len(dates), np.diff(dates // (EPOCH_YEARS * DATES), prepend=-1)
        starts = np.union1d(np.flatnonzero(usual), layer.cuts)
        epoch = np.searchsorted(starts, np.arange(days), "right") - 1
        self.until: Ints = np.append(starts[1:], days)[epoch]
        codes = {
            at: code
            for at, code in layer.codes.items()
            if layer.varies_by(at) and at not in unknown_axes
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
        """Return the upper bounds for an array of the layer's values, such as one replicate's draw.

        They are the maxima over the unknown axes, each epoch's days, and the ages and stays within
        reach.
        """
        values = values.max(axis=self._unknown, keepdims=True)
        if values.shape[DAY] > 1:
            values = np.stack([values[..., each].max(axis=DAY) for each in self._epochs], axis=DAY)
        for axis, windows in self._windows.items():
            if values.shape[axis] > 1:
                highest = values.take(windows[:, 0], axis)
                for later in windows.T[1:]:
                    np.maximum(highest, values.take(later, axis), out=highest)
                values = highest
        return values
