"""Breaks in a series of counts, such as a merger, a census correction or a new definition."""

from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Bools, Floats, ratio
from migrasim.forecast.population.history.counts import PopulationHistory

_STANDS_OUT = 6.0
"""A jump is this many times a series' usual surprise."""
_LEAST_JUMP = 0.02
_LEAST_REGIONAL_JUMP = 0.01
_CORRECTION = 3.0
"""In a year of corrections, the typical place is this many times as surprising as usual."""


@dataclass(frozen=True, eq=False)
class BreakAdjustedSeries:
    """Totals with their breaks taken out, shaped (years, places, nationalities)."""

    totals: Floats
    """The last count, chained back by the growth of the years without breaks."""
    broken: Bools
    """Whether the change in each year is a break."""
    redrawn: Bools
    """Whether it is one of borders. It has no axis of nationalities."""
    adjustments: Floats


def adjust_for_breaks(history: PopulationHistory) -> BreakAdjustedSeries:
    """Find the breaks in the history's totals, and return the series without them.

    The last count keeps its level. A year with a break takes the growth of the years around it, and
    earlier totals are chained back from there.
    """
    totals, adjustments = history.totals, _adjustments(history)
    counts = np.flatnonzero(history.counted)
    gaps = np.diff(counts)
    before = totals[counts[:-1]]
    after = np.maximum(totals[counts[1:]] - np.add.reduceat(adjustments, counts[:-1]), 0)
    redrawn = _border_changes(before.sum(2), after.sum(2))
    broken = redrawn[..., None] | np.zeros(before.shape, bool)
    for axes in ((), (2,), (1,), (1, 2)):
        whole = [each.sum(axes, keepdims=True) for each in (before, after)]
        rest = [(each * ~broken).sum(axes, keepdims=True) for each in (before, after)]
        least = _LEAST_REGIONAL_JUMP if whole[0].shape[1] == 1 else _LEAST_JUMP
        # One cell's break is no break of them all, unless the rest jump at least half as clearly.
        of_all, of_rest = (_jump_sizes(start, end, gaps, least) for start, end in (whole, rest))
        broken |= (of_all > 1) & (of_rest > 0.5)
    broken |= _census_corrections(before.sum(2), after.sum(2), gaps)[:, None, None]
    # A nationality that is counted for the first time, or no longer.
    broken |= _comes_or_goes(before.sum(1), after.sum(1))[:, None]
    growth = _growth(before, after, gaps)
    trusted = np.where(broken, _growth_without_breaks(growth, broken, before), growth)
    factors = np.exp(trusted * gaps[:, None, None])
    levels = (totals[-1] + 1) / np.cumprod(factors[::-1], axis=0)[::-1] - 1
    levels = np.concatenate([np.maximum(levels, 0), totals[-1:]])
    steps = np.repeat(np.diff(levels, axis=0) / gaps[:, None, None], gaps, axis=0)
    yearly = np.concatenate([levels[:1], levels[0] + np.cumsum(steps, axis=0)])
    broken, redrawn = (np.repeat(each, gaps, axis=0) for each in (broken, redrawn))
    return BreakAdjustedSeries(np.maximum(yearly, 0), broken, redrawn, adjustments)


def _adjustments(history: PopulationHistory) -> Floats:
    """Return the reported statistical adjustments by year, place and nationality, or zeros."""
    flow = history.flows.get("adjustment")
    if flow is None:
        return np.zeros_like(history.totals[1:])
    person_years = history.person_years
    share = ratio(person_years.sum((-2, -1)), flow.aggregate(person_years).sum((-2, -1)))
    return share * flow.counts.sum((-2, -1)) * flow.given[:, None, None]


def _growth(before: Floats, after: Floats, gaps: np.ndarray) -> Floats:
    """Return the yearly log growth rate between counts that are `gaps` years apart."""
    return np.log((after + 1) / (before + 1)) / gaps.reshape(-1, *[1] * (before.ndim - 1))


def _spikes(growth: Floats) -> Floats:
    """Return how far each value lies outside the range of its two neighbours in time.

    A lasting change of trend gives zero.
    """
    padded = np.concatenate([growth[1:2], growth, growth[-2:-1]])
    low, high = np.minimum(padded[:-2], padded[2:]), np.maximum(padded[:-2], padded[2:])
    return growth - np.clip(growth, low, high)


def _jump_sizes(before: Floats, after: Floats, gaps: np.ndarray, least: float) -> Floats:
    """Return how far a population's growth between each two counts is an outlier of its series.

    `before` and `after` are the counts by interval, place and nationality, and `gaps` the years
    between. Above 1 it is a break: it stands out from both its neighbours and the median, by
    several times the usual change and by more than the yearly rate `least`.
    """
    if len(gaps) < 4:
        return np.zeros(before.shape)
    growth, years = _growth(before, after, gaps), gaps[:, None, None]
    variability = np.median(np.abs(np.diff(growth, axis=0)), axis=0)
    usual = np.maximum(variability, 0.3 / np.sqrt((before + 1) * years))
    if growth.shape[1] > 1:
        usual = np.maximum(usual, np.median(variability, axis=0))
    surprise = np.abs(_spikes(growth))
    unusual = np.abs(growth - np.median(growth, axis=0))
    size = np.minimum(surprise, unusual)
    # Over the years between censuses, a real change of pace looks like a small jump.
    return size / np.maximum(_STANDS_OUT * usual, least)


def _comes_or_goes(before: Floats, after: Floats) -> Bools:
    """Flag where a count changes from nobody `before` to 50 or more `after`, or the other way."""
    return (np.minimum(before, after) == 0) & (np.maximum(before, after) >= 50)


def _border_changes(before: Floats, after: Floats) -> Bools:
    """Flag likely changes of borders: places that appear or vanish, and those that gain or lose
    them. `before` and `after` are the counts at either end of each interval, shaped (intervals,
    places) like the flags.
    """
    found = _comes_or_goes(before, after)
    for step in np.flatnonzero(found.any(1) & ~found.all(1)):
        stays = ~found[step] & (before[step] > 0)
        growth = ratio(after[step], before[step], 1.0)
        usual = usual_growth(growth[stays])
        spread = np.median(np.abs(growth[stays] - usual)) if stays.sum() > 3 else 0.0
        gain = after[step] - usual * before[step]
        for sign in (1, -1):
            transferred = -sign * gain[found[step]]
            if (transferred > 0).any():
                matches = sign * gain > 0.5 * transferred[transferred > 0].min()
                found[step] |= stays & matches & (sign * (growth - usual) > _STANDS_OUT * spread)
    return found


def usual_growth(factors: Floats) -> float:
    """Return the factor by which a place usually grew between two counts, from all places' own.

    It is their median. Among one or two places, that may be a place that took in another, so no
    change at all counts beside them.
    """
    if len(factors) > 2:
        return float(np.median(factors))
    return float(np.median([*factors, 1, 1][:3]))


def _census_corrections(before: Floats, after: Floats, gaps: np.ndarray) -> Bools:
    """Flag the intervals between counts in which most places jump at once, as after a census.

    `before` and `after` are the counts at either end, shaped (intervals, places), and `gaps` the
    years between.
    """
    if len(gaps) < 4 or before.shape[1] < 10:
        return np.zeros(len(gaps), bool)
    growth = _growth(before, after, gaps)
    typical = np.median(np.abs(growth - np.median(growth, axis=0)), axis=1)
    stands_out = _spikes(typical) > (_CORRECTION - 1) * np.median(typical)
    return stands_out & (typical > 0.005)


def _growth_without_breaks(growth: Floats, broken: Bools, sizes: Floats) -> Floats:
    """Return each interval's `growth` as a mean of the intervals not flagged `broken`, near ones
    most. Arrays are by interval between counts, place and nationality. A series with no sound
    interval gets the region's growth, weighted by the populations `sizes`.
    """
    steps = np.arange(len(growth))
    near = 0.3 ** np.abs(steps - steps[:, None])
    sound = ~broken * (sizes > 0)
    weights = sound * sizes
    regional = ratio((weights * growth).sum(1, keepdims=True), weights.sum(1, keepdims=True))
    sums, counts = (np.tensordot(near, each * sound, 1) for each in (growth, 1.0))
    return ratio(sums, counts, regional)
