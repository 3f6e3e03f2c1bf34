"""Weekday and yearly patterns, each shrunk to what the history supports.

The yearly pattern is the periodic part of a Gaussian process for the logarithm of a rate, beside a
trend, slow waves and noise. It is averaged over a grid of variances by their likelihood, first for
the pattern that all groups share and then for what each group adds.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.special import softmax

from migrasim.arrays import Bools, Floats, Ints
from migrasim.forecast.flows.history.periods import YEAR_DAYS, Periods

SHORTEST_HISTORY_DAYS = 360
LONGEST_PERIOD_DAYS = 190
# Logarithms of smaller counts are mostly noise, so such groups take the shared pattern.
FEWEST_FOR_OWN_PATTERN = 4

# Variances, as multiples of that of the noise.
_DRIFT_PER_YEAR = (0.3, 4.0, 50.0)
_WAVES = (0.2, 2.0)
_SEASON = (0.0, 0.25, 1.0, 4.0, 16.0, 64.0)
_SEASON_PRIOR = (0.3, 0.25, 0.2, 0.13, 0.08, 0.04)
# The part of a pattern that lasts days, as holidays do, rather than weeks.
_SHARPNESS = (0.1, 0.5)
_GRID = list(product(_DRIFT_PER_YEAR, _WAVES, _SEASON, _SHARPNESS))
_PRIOR = np.array([_SEASON_PRIOR[_SEASON.index(each[2])] for each in _GRID])


def weekday_of(days: Ints) -> Ints:
    """Return the weekday of day numbers counted from 1970, with 0 for Monday."""
    return (days + 3) % 7


def weekday_factors(totals: Floats, periods: Periods) -> Floats:
    """Estimate seven weekday factors with mean 1, from Monday on, from daily totals.

    Recent weeks count for more, and the pattern is shrunk towards none by a James-Stein rule.
    """
    weekday = weekday_of(periods.start)
    week = (periods.stop[-1] - 1 - periods.start) // 7
    table = np.full((week.max() + 1, 7), np.nan)
    table[week, weekday] = totals
    table = table[table.sum(axis=1) > 0]
    if len(table) < 2:
        return np.ones(7)
    level = table.mean(axis=1, keepdims=True)
    ratios = table / level
    weights = np.sqrt(level[:, 0]) * 0.5 ** (np.arange(len(table)) / 52)
    weights /= weights.sum()
    pattern = weights @ ratios
    share = weights @ weights
    noise = (weights @ (ratios - pattern) ** 2).sum() * share / (1 - share)
    signal = ((pattern - 1) ** 2).sum()
    # James and Stein's rule, doubled so that noise alone seldom leaves a pattern.
    trust = max(1 - 2 * noise / signal, 0) if signal else 0
    return 1 + trust * (pattern - 1)


def has_season(periods: Periods) -> bool:
    """Say whether the periods span about a year and are short enough to show a yearly pattern."""
    span = periods.stop[-1] - periods.start[0]
    return bool(span >= SHORTEST_HISTORY_DAYS and periods.usual_days <= LONGEST_PERIOD_DAYS)


def season_factors(
    counts: Floats, exposure: Floats, timeline: Periods, origins: Sequence[int]
) -> Iterator[tuple[Floats, Floats]]:
    """Yield seasonal factors on a flow as estimated at each of `origins`, from earlier data only.

    Each is a pair: those common to all groups, shaped (1, periods), and each group's own. `counts`
    and `exposure` (days) are by group and past period, `timeline` holds those periods and then the
    ones to forecast, and `origins` are ascending indices into it.
    """
    known = counts.shape[1]
    usable = [origin for origin in origins if origin >= 4 and has_season(timeline[:origin])]
    for _ in range(len(origins) - len(usable)):
        yield np.ones((1, len(timeline))), np.ones((len(counts), len(timeline)))
    if not usable:
        return
    shared, own = log_rates(counts, exposure)
    lag = np.abs(timeline.middle[:, None] - timeline.middle[:known])
    years = (timeline.middle[:known] - timeline.middle[known - 1]) / YEAR_DAYS
    for pattern in _patterns(np.vstack([shared, own]).T, lag, years, usable):
        factors = np.ones((len(counts), len(timeline)))
        factors[are_large(counts)] = np.exp(pattern[1:])
        yield np.exp(pattern[:1]), factors


def are_large(counts: Floats) -> Bools:
    """Flag the groups whose mean count is large enough for a seasonal pattern of their own."""
    return counts.mean(axis=1) >= FEWEST_FOR_OWN_PATTERN


def log_rates(counts: Floats, exposure: Floats) -> tuple[Floats, Floats]:
    """Return the centred log rates of `counts` over `exposure`, split into two parts.

    The first is a series over periods that is common to all groups. The second, shaped (large
    groups, periods), is what each large group adds to it.
    """
    is_large = are_large(counts)
    counts = np.vstack([counts[is_large], counts[~is_large].sum(axis=0)])
    exposure = np.vstack([exposure[is_large], exposure.max(axis=0)])
    steps = np.arange(counts.shape[1])
    logs = np.zeros(counts.shape)
    for row, seen in enumerate(exposure > 0):
        if seen.any():
            rates = (counts[row, seen] + 0.5) / exposure[row, seen]
            logs[row] = np.interp(steps, steps[seen], np.log(rates))
    logs -= logs.mean(axis=1, keepdims=True)
    jitter = np.abs(np.diff(logs - np.median(logs, axis=0))).mean(axis=1) ** 2
    weights = 1 / (jitter + 0.01 + 1 / (counts.mean(axis=1) + 1e-9))
    shared = weights @ logs / weights.sum()
    return shared, logs[:-1] - shared


def _kernels(lag: Floats, years: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Yield two covariance matrices for each candidate Gaussian process of trend, season and noise.

    The first is among the observed periods, and the second between the seasonal part of all periods
    and those. `lag` is the days between the same pairs of periods, and `years` the time of each
    observed one.
    """
    phase = np.abs((lag + YEAR_DAYS / 2) % YEAR_DAYS - YEAR_DAYS / 2)
    phase = np.maximum(phase - 1.5, 0) if lag[1, 0] > 20 else phase
    fading = np.exp(-lag / (25 * YEAR_DAYS))
    smooth, sharp = np.exp(-phase / 45) * fading, np.exp(-phase / 4) * fading
    past = lag[: len(years)]
    line = 1e4 * (1 + np.outer(years, years)) + np.eye(len(years))
    age = years - years[0]
    walk, waves = np.minimum.outer(age, age), np.exp(-past / 40)
    for drift, wave, season, sharpness in _GRID:
        periodic = season * (sharpness * sharp + (1 - sharpness) * smooth)
        yield line + drift * walk + wave * waves + periodic[: len(years)], periodic


def _patterns(series: Floats, lag: Floats, years: Floats, origins: list[int]) -> Iterator[Floats]:
    """Yield for each of `origins` the seasonal part of log rates, estimated from earlier periods.

    `series` is shaped (observed periods, series), and each result (series, all periods). It is a
    posterior mean over several Gaussian processes. `lag` is the days between all periods and the
    observed ones, and `years` the time of each observed one.
    """
    models = []
    for covariance, periodic in _kernels(lag, years):
        try:
            root = cholesky(covariance, lower=True, check_finite=False)
        except np.linalg.LinAlgError:
            # The allowance for months of unequal length can leave a kernel slightly indefinite.
            nugget = (1 - np.linalg.eigvalsh(covariance)[0]) * np.eye(len(covariance))
            root = cholesky(covariance + nugget, lower=True, check_finite=False)
        models.append((root, solve_triangular(root, periodic.T, lower=True, check_finite=False)))
    roots, gains = (np.array(part) for part in zip(*models, strict=True))
    series = _without_outliers(series, roots)
    surprises = _whitened(series, roots)
    squares = np.cumsum(surprises**2, axis=1)
    log_size = np.cumsum(np.log(np.diagonal(roots, axis1=1, axis2=2)), axis=1)
    for origin in origins:
        weights = _model_weights(squares[:, origin - 1], log_size[:, origin - 1], origin)
        pattern = np.zeros((series.shape[1], len(lag)))
        for model in np.flatnonzero(weights.max(axis=1) > 1e-3):
            pattern += (surprises[model, :origin] * weights[model]).T @ gains[model, :origin]
        yield pattern


def _whitened(series: Floats, roots: Floats) -> Floats:
    """Return the standardised one-step prediction errors of `series` under several Gaussian models.

    `roots` holds the Cholesky factor of each model's covariance matrix.
    """
    return np.array([solve_triangular(r, series, lower=True, check_finite=False) for r in roots])


def _model_weights(squares: Floats, log_size: Floats, periods: int) -> Floats:
    """Return the posterior probabilities of several Gaussian models, shaped (models, series).

    `squares` holds their sums of squared standardised errors over `periods` periods, and `log_size`
    half the log determinant of each covariance. All series but the first share a prior that is
    learnt from them (empirical Bayes).
    """
    # The likelihood is tempered, since no model on the grid is the true one.
    evidence = 0.7 * (-(periods - 2) / 2 * np.log(squares + 1e-9) - log_size[:, None])
    prior = np.tile(_PRIOR[:, None] / _PRIOR.sum(), squares.shape[1])
    for _ in range(8):
        weights = softmax(evidence + np.log(prior), axis=0)
        prior[:, 1:] = (weights[:, 1:].sum(axis=1) + 4 * prior[:, 0])[:, None]
    return weights


def _without_outliers(series: Floats, roots: Floats) -> Floats:
    """Return `series` (periods by series) with outliers pulled in, by leave-one-out residuals.

    Each is judged under the best of several Gaussian models, whose covariances have the Cholesky
    factors `roots`.
    """
    squares = (_whitened(series, roots) ** 2).sum(axis=1)
    log_size = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
    best = _model_weights(squares, log_size, len(series)).argmax(axis=0)
    series = series.copy()
    for model in np.unique(best):
        inverse = solve_triangular(roots[model], np.eye(len(series)), lower=True)
        precision = inverse.T @ inverse
        scale = np.sqrt(np.diag(precision))[:, None]
        part = series[:, best == model]
        limit = 3 * 1.48 * np.median(np.abs(precision @ part / scale), axis=0)
        for _ in range(4):
            left_out = precision @ part / scale
            part -= 0.5 * (left_out - np.clip(left_out, -limit, limit)) / scale
        series[:, best == model] = part
    return series
