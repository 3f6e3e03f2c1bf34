"""A family of simple forecasts of a rate.

The members are exponentially weighted levels of several half-lives, each with and without
outliers, and with and without a damped trend.
"""

from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from migrasim.arrays import Floats
from migrasim.forecast.periods import YEAR_DAYS, Periods

HALF_LIVES = np.array([0.1, 0.5, 1, 2, 4, 8, 16, 32])
"""In periods."""
IS_CLEANED, HAS_TREND, HALF_LIFE = np.array(list(product((0, 1), (0, 1), HALF_LIVES))).T
"""What each member is."""

# However far it is followed, a trend changes a rate by no more than these factors.
_TREND_LIMITS = (0.4, 1.7)


def prior_weights(step: float, half_life_weeks: float) -> Floats:
    """The members' weights before any evidence, for periods of `step` days.

    `half_life_weeks` is the likeliest half-life of weekly data. Longer periods hold less noise
    and more change, so for yearly data nearly all weight is on the last year or two.
    """
    likeliest = half_life_weeks * (7 / step) ** 0.75
    width = 1.8 * min(7 / step, 1) ** 0.3
    weights = np.exp(-0.5 * (np.log(np.maximum(HALF_LIFE, 0.2) / likeliest) / width) ** 2)
    weights *= np.where(HAS_TREND, 0.5, 1) * np.where(IS_CLEANED, 1 if step < 100 else 0.15, 1)
    return weights / weights.sum()


def member_rates(counts: Floats, exposure: Floats, past: Periods, ahead: Periods) -> Floats:
    """Each member's rates per unit of exposure, shaped (members, groups, periods ahead)."""
    step = past.usual_days
    age = (past.middle[-1] - past.middle) / step
    lead = (ahead.middle - past.middle[-1]) / step
    weights = 0.5 ** (age[:, None] / HALF_LIVES)
    cleaned = _without_outliers(counts, exposure)
    levels = np.array([_levels(each, exposure, weights).T for each in (counts, cleaned)])
    # A trend is measured over, and fades within, some months of weekly data or a few years.
    span = 2 * (YEAR_DAYS / step) ** 0.6
    lag = age @ weights / weights.sum(axis=0)
    reach = _damped(lead, span) + _damped(lag, span)[:, None] / 2
    growth = np.exp(_slopes(cleaned, exposure, age, span)[:, None] * reach[:, None, :])
    trends = np.array([np.ones(growth.shape), np.clip(growth, *_TREND_LIMITS)])
    return (levels[:, None, :, :, None] * trends).reshape(-1, len(counts), len(ahead))


def _levels(counts: Floats, exposure: Floats, weights: Floats) -> Floats:
    """Weighted rates. Each leans on the next longer one as on half a person, so none is zero."""
    people, days = counts @ weights, exposure @ weights
    longer = (counts.sum(axis=1) + 0.1) / np.maximum(exposure.sum(axis=1), 1e-9)
    levels = np.empty(people.shape)
    for column in reversed(range(weights.shape[1])):
        longer = levels[:, column] = (people[:, column] + 0.5) / (days[:, column] + 0.5 / longer)
    return levels * exposure.any(axis=1, keepdims=True)


def _damped(periods: Floats, span: float) -> Floats:
    """How many periods' worth of growth a fading trend adds in `periods` periods."""
    return span * (1 - np.exp(-periods / span))


def _slopes(counts: Floats, exposure: Floats, age: Floats, span: float) -> Floats:
    """Growth per period, from a short level over a long one, shrunk by its counting noise."""
    weights = 0.5 ** (age[:, None] / (span * np.array([0.12, 0.36])))
    people, days = counts @ weights + 1, exposure @ weights + 1e-9
    gap = np.diff((exposure * age) @ weights / days)[:, 0]
    change = -np.diff(np.log(people / days))[:, 0]
    noise = -np.diff(1 / people)[:, 0]
    trust = ((gap > 0.01) & (people[:, 0] > 3)) / (1 + 200 * noise)
    # A large change is more often a step than a slope.
    return trust * change / (1 + 2 * np.abs(change)) / np.maximum(gap, 0.01)


def _without_outliers(counts: Floats, exposure: Floats) -> Floats:
    """Hampel's filter: counts are kept within reach of the median of the five periods around."""
    if counts.shape[1] < 5:
        return counts
    usual = counts.sum(axis=1, keepdims=True) / (exposure.sum(axis=1, keepdims=True) + 1e-9)
    rates = np.where(exposure > 0, counts / np.maximum(exposure, 1e-9), usual)
    medians = np.sort(sliding_window_view(rates, 5, axis=1), axis=2)[:, :, 2]
    root = np.sqrt(np.pad(medians, ((0, 0), (2, 2)), mode="edge") * exposure + 0.4)
    misses = np.sqrt(counts + 0.4) - root
    reach = np.maximum(3 * np.abs(misses).mean(axis=1, keepdims=True), 1.5)
    return np.maximum((root + np.clip(misses, -reach, reach)) ** 2 - 0.4, 0)
