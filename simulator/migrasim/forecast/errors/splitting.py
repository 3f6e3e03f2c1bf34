"""A trial's errors, split into what each cell, each part, each group and all groups missed by."""

from dataclasses import replace

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.forecast.errors.spread_model import Counting, Errors
from migrasim.forecast.errors.windows import Window
from migrasim.forecast.flows.shares import normalised

# The logarithm of a smaller expected count is mostly noise.
FEWEST_EXPECTED = 2.5


def _errors(
    window: Window,
    *,
    finer: Floats | float = 0.0,
    label: Ints | int = 0,
    own_part: Floats | float = 1.0,
    counted_part: Floats | float = 1.0,
) -> Errors:
    """The window's errors. The parts say how much of each variance a given total leaves."""
    kept = np.atleast_1d(window.expected >= FEWEST_EXPECTED) & (np.asarray(counted_part) > 0.02)

    def picked(values: Floats | Ints | float) -> Floats:
        return np.broadcast_to(values, kept.shape)[kept]

    expected = picked(window.expected)
    return Errors(
        miss=picked(_misses(window)),
        weight=picked(window.weight),
        terms=picked(own_part)[:, None] * window.terms,
        poisson=picked(counted_part) / expected,
        days=picked(window.days),
        finer=picked(finer),
        label=picked(label).astype(np.int64),
        origin=np.full(len(expected), window.origin),
        known=np.full(len(expected), window.known),
    )


def within(window: Window, label: Ints, of_part: Floats | float = 0.0) -> Errors:
    """The errors of the parts' shares in their wholes. `of_part` is a part's common variance."""
    share = normalised(window.expected)
    left = 1 - 2 * share + lumpiness(window.expected)[:, None]
    return _errors(
        window, finer=of_part * left, label=label[:, None], own_part=left, counted_part=1 - share
    )


def across(window: Window, of_cell: Floats) -> Errors:
    """The errors of the parts' sums over wholes. `of_cell` is the variance in each whole."""
    parts, mix = summed(window, axis=0), normalised(window.expected.T) ** 2
    share = normalised(parts.expected)
    left = 1 - 2 * share + share @ share
    return _errors(
        parts,
        finer=mix @ of_cell * left,
        label=np.arange(len(share)),
        own_part=left * np.maximum(1 - mix.sum(axis=1), 0.05),
        counted_part=1 - share,
    )


def apart(window: Window, finer: Floats) -> Errors:
    """Each group's error, less the error that is typical of all."""
    weights = window.expected / (2 + 0.03 * window.expected)
    centred = replace(window, expected=window.expected * np.exp(_typical_miss(window, weights)))
    left = 1 - 2 * normalised(weights) + lumpiness(weights)
    return _errors(
        centred, finer=finer, label=np.arange(len(left)), own_part=left, counted_part=left
    )


def in_common(window: Window, own: Floats, other: float, counting: Counting) -> Errors:
    """The error that the groups have in common. `own` is each one's variance, apart from counting.

    The plain total would take one nationality's surge for everybody's. So each group counts for as
    many people as its error is worth, and for less if it strays far from the others.
    """
    dispersion = 1 + counting.excess + counting.per_day * window.days
    precision = window.expected / (dispersion + window.expected * own)
    strays = (_misses(window) - _typical_miss(window, precision)) ** 2 * precision
    worth = 1 / (1 + window.expected * own / dispersion) / (1 + (strays / 12) ** 2)
    pooled = replace(window, expected=worth @ window.expected, seen=worth @ window.seen)
    return _errors(pooled, finer=other)


def _misses(window: Window) -> Floats:
    return np.log((window.seen + 0.5) / (window.expected + 0.5))


def _typical_miss(window: Window, precision: Floats) -> float:
    """A weighted mean that outliers hardly move."""
    misses, centre = _misses(window), 0.0
    for _ in range(4):
        weights = normalised(precision / (1 + precision * (misses - centre) ** 2 / 8))
        centre = float(weights @ misses)
    return centre


def reshaped(window: Window, rows: int) -> Window:
    expected, seen = window.expected.reshape(rows, -1), window.seen.reshape(rows, -1)
    return replace(window, expected=expected, seen=seen)


def given_totals(window: Window) -> Window:
    return replace(window, expected=normalised(window.expected) * window.seen.sum(1, keepdims=True))


def summed(window: Window, axis: int) -> Window:
    return replace(window, expected=window.expected.sum(axis), seen=window.seen.sum(axis))


def lumpiness(values: Floats) -> Floats:
    """The part of the terms' own variance that is left in their sum."""
    return (normalised(values) ** 2).sum(axis=-1)


def in_sum(variances: Floats, sizes: Floats) -> float:
    return float((variances * normalised(sizes) ** 2).sum())
