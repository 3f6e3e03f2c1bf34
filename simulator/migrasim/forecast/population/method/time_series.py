"""Means and damped trends of yearly series, which run along the first axis of an array."""

import numpy as np

from migrasim.arrays import Floats, ratio
from migrasim.forecast.population.method.defaults import DEFAULTS

_USUAL_LINK, _PRIOR_YEARS = 0.6, 3
"""The usual autocorrelation of yearly changes, and the years of evidence that it counts for."""
_FEWEST_YEARS, _YEARS_BACK = 5, 16


def recent_mean(series: Floats, half_life: float) -> Floats:
    """Return the exponentially weighted mean of a series, in which the last year weighs most."""
    return np.average(series, axis=0, weights=0.5 ** (np.arange(len(series))[::-1] / half_life))


def winsorise(series: Floats) -> Floats:
    """Pull in each single year that stands far beyond both of its neighbours, as 2020 does.

    It may stay a few times the median yearly change away from them. The last year is held against
    the two before it, so a real step in that year is believed only once it has lasted.
    """
    if len(series) < _FEWEST_YEARS:
        return series
    room = DEFAULTS.odd_year * np.median(np.abs(np.diff(series[-_YEARS_BACK:], axis=0)), axis=0)
    padded = np.concatenate([series[2:3], series, series[-3:-2]])
    before, after = padded[:-2], padded[2:]
    return np.clip(series, np.minimum(before, after) - room, np.maximum(before, after) + room)


def reverting_path(series: Floats, size: float, half_life: float, years: int) -> Floats:
    """Forecast a `series` of yearly changes, such as net migration, and return `years` values.

    They go from its recent level to its long-run mean, whose weights halve every `half_life` years.
    If the changes were volatile beside `size`, the population that they add to, the forecast is
    damped towards zero.
    """
    ahead, lasting = np.arange(years), recent_mean(series, half_life)
    volatility = recent_mean(np.abs(series - lasting), half_life) / size
    damping = 1 / (1 + volatility * (1 + (volatility / DEFAULTS.wave) ** 2))
    series = winsorise(series)
    lasting = recent_mean(series, half_life)
    gap = recent_mean(series, DEFAULTS.recent_half_life) - lasting
    gap *= DEFAULTS.regional_recent * _persistence(series)
    return (lasting + gap * DEFAULTS.regional_fading**ahead) * damping**ahead


def _persistence(changes: Floats) -> float:
    """Return a weight from 0 to 1 for carrying on the latest of a series of yearly `changes`.

    It rises with their autocorrelation, which is shrunk towards a usual value.
    """
    apart, years = changes - changes.mean(), len(changes)
    seen = ratio(apart[1:] @ apart[:-1], apart @ apart)
    # A short series understates its autocorrelation by about (1 + 3r) / n.
    likely = (seen * (years + 3) + 1 + _PRIOR_YEARS * _USUAL_LINK) / (years + _PRIOR_YEARS)
    return float(np.clip(2 * likely / _USUAL_LINK, 0, 1))


def shrink_growth(growth: Floats, noise: Floats) -> Floats:
    """Shrink the places' relative growth towards zero, as far as the variance `noise` explains it.

    Places are on the first axis.
    """
    signal = np.maximum(np.median(growth**2, axis=0) * 2, growth**2 / 2) + 1e-12
    return growth * signal / (signal + noise)
