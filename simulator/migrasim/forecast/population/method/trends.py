"""Trend extrapolation of totals: the region's growth, and each place's growth relative to it."""

import numpy as np

from migrasim.arrays import Bools, Floats, ratio
from migrasim.forecast.population.method.defaults import DEFAULTS
from migrasim.forecast.population.method.time_series import (
    recent_mean,
    reverting_path,
    shrink_growth,
    winsorise,
)

_TRAINED_YEARS = 10
_TRAINING_ORIGINS = 15
_MOST_EVIDENCE = 400
_SMALL = 50.0


def extrapolate_totals(past: Floats, counted: Bools, years: int) -> Floats:
    """Return population totals for the next `years` years, each place keeping its own trend.

    `past` and the result are shaped (years, places, nationalities). `counted` flags the past years
    that had a real count.
    """
    parts = [extrapolate_places(past[..., each], counted, years) for each in range(past.shape[2])]
    totals = np.stack(parts, axis=-1)
    if len(parts) == 1:
        return totals
    whole = extrapolate_places(past.sum(2), counted, years)[..., None]
    sums = totals.sum(2, keepdims=True)
    region = (sums + whole).sum(1, keepdims=True) / 2
    return totals * ratio(whole, sums) * ratio(region, whole.sum(1, keepdims=True))


def extrapolate_places(totals: Floats, counted: Bools, years: int) -> Floats:
    """Return each place's population in the next `years` years, adding up to the region's trend.

    `totals` and the result are shaped (years, places). `counted` flags the past years that had a
    real count.
    """
    region, peopled = totals.sum(1), totals[-1] > 0
    ahead, places = regional_trend(region, years), np.tile(totals[-1], (years, 1))
    if peopled.sum() > 1:
        totals = totals[:, peopled]
        apart = _growth_predictors(totals, counted, years) @ _fit_predictor_weights(totals, counted)
        places[:, peopled] *= _growth_factor(ahead[:, None] / region[-1] - 1 + apart)
    return places * ratio(ahead, places.sum(1))[:, None]


def regional_trend(region: Floats, years: int) -> Floats:
    """Return the population of the next `years` years, from the past yearly totals `region`.

    Growth goes from its recent to its long-run level, and is damped if it was volatile.
    """
    power = 1 - DEFAULTS.compounding
    changes = ratio(np.diff(region**power), region[-1] ** power)
    growth = np.cumsum(reverting_path(changes, power, DEFAULTS.regional_half_life, years))
    return region[-1] * _growth_factor(growth) ** (1 / power)


def _growth_factor(growth: Floats) -> Floats:
    """Turn cumulative growth into a factor: linear for growth, and exponential for decline."""
    return np.where(growth > 0, 1 + growth, np.exp(np.minimum(growth, 0)))


def _growth_predictors(totals: Floats, counted: Bools, years: int) -> Floats:
    """Return four predictors of each place's growth beyond the region's, as (years, places, 4).

    They are its recent growth, long-run growth, long-run decline and log size, each damped and
    cumulated over `years` years. `totals` is past population by year and place, and `counted` flags
    the years with a real count.
    """
    size = np.maximum(totals[-1], _SMALL)
    changes = np.diff(totals, axis=0)
    apart = (changes - np.outer(changes.sum(1), ratio(totals[-1], totals[-1].sum()))) / size
    apart = winsorise(apart)
    lasting = recent_mean(apart, DEFAULTS.lasting_half_life)
    recent: Floats = recent_mean(apart, DEFAULTS.recent_half_life) - lasting
    gap = np.diff(np.flatnonzero(counted))[-1]
    lasting = shrink_growth(lasting, DEFAULTS.chance / size / min(len(changes), 15))
    recent = shrink_growth(recent, DEFAULTS.chance / size / max(gap, 2))
    # Growth between two censuses is already half their gap old.
    ahead = np.arange(years) + (gap - 1) / 2
    fast, slow = (
        np.cumsum(fading**ahead) for fading in (DEFAULTS.recent_fading, DEFAULTS.lasting_fading)
    )
    predictors = np.stack([recent, lasting, np.minimum(lasting, 0), np.log(size) / 100], axis=-1)
    predictors -= np.average(predictors, axis=0, weights=size)
    return np.stack([fast, slow, slow, slow], axis=-1)[:, None] * predictors


def _fit_predictor_weights(totals: Floats, counted: Bools) -> Floats:
    """Return the regression weights of four predictors of a place's growth beyond the region's.

    They are fitted by least absolute deviations on forecasts within the past `totals` (years by
    places), with a ridge penalty towards defaults. `counted` flags the years with a real count.
    """
    default = np.array([DEFAULTS.recent, DEFAULTS.lasting, DEFAULTS.decline, DEFAULTS.size])
    counts = np.flatnonzero(counted)
    origins = counts[1:-1][counts[1:-1] >= 3][-_TRAINING_ORIGINS:]
    rows = []
    for origin in origins:
        later = counts[(counts > origin) & (counts <= origin + _TRAINED_YEARS)]
        if not len(later) or not totals[origin].any():
            continue
        ahead, base = (later - origin)[:, None], totals[origin]
        predictors = _growth_predictors(totals[: origin + 1], counted[: origin + 1], ahead.max())[
            ahead[:, 0] - 1
        ]
        regional = np.outer(totals[later].sum(1), base / base.sum())
        outcome = (totals[later] - regional) / np.maximum(base, _SMALL)
        weight = np.broadcast_to(base / np.sqrt(ahead), outcome.shape)
        rows.append(np.dstack([predictors, outcome, weight]).reshape(-1, len(default) + 2))
    if not rows:
        return default
    table = np.concatenate(rows)
    predictors, outcome, weight = table[:, :-2], table[:, -2], table[:, -1]
    places = totals[-1].sum() ** 2 / (totals[-1] ** 2).sum()
    evidence = 1 / (5 / (places * (counts[-1] - origins[0])) + 1 / _MOST_EVIDENCE)
    pull = np.diag(1 / (DEFAULTS.trust * np.array([1, 1, 1, 0.3])) ** 2)
    weights = default
    for _ in range(8):
        missed = np.abs(outcome - predictors @ weights)
        usual = np.average(missed, weights=weight) + 1e-9
        # Least absolute misses, by reweighted least squares.
        heavy = predictors.T * (evidence * weight / weight.sum() / usual / (missed + 0.1 * usual))
        weights = np.linalg.solve(heavy @ predictors + pull, heavy @ outcome + pull @ default)
    return weights
