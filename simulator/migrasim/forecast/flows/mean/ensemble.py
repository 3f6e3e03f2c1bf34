"""An ensemble of exponential-smoothing forecasts of a rate, weighted by their past errors.

The members are exponentially weighted levels of several half-lives, each with and without outliers,
and each flat, with its recent trend or with its steady one. Trends fade, and so do surges.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import softmax

from migrasim.arrays import Floats
from migrasim.forecast.flows.history.periods import YEAR_DAYS, Periods

# Near and far leads have their own weights, in bands that end after these many steps.
_BAND_EDGES = (1, 4, 13, 39)
_BAND_CENTRES = (1, 3, 8, 24, 60)
HALF_LIVES = np.array([0.1, 0.5, 1, 2, 4, 8, 16, 32])
"""In periods."""
IS_CLEANED, TREND, HALF_LIFE = np.array(list(product((0, 1), (0, 1, 2), HALF_LIVES))).T
"""What each member is. Its trend is none (0), the recent one or the steady one."""

# However far it is followed, a trend changes a rate by no more than these factors.
_TREND_LIMITS = (0.4, 1.7)


@dataclass(frozen=True)
class OriginSchedule:
    """The origins to forecast from. The last is the real one, and the others are for backtests."""

    timeline: Periods
    """The steps of the history, then those to forecast."""
    origins: list[int]
    recency: Floats
    """Each trial's weight."""
    reach: int
    """How many steps ahead a trial looks."""


@dataclass(frozen=True)
class EnsembleForecast:
    """The ensemble's combined rates from each origin, and the weights of its members."""

    rates: list[Floats]
    """For each origin, rates per unit of exposure, shaped (groups, steps ahead)."""
    member_weights: Floats
    """Averaged over groups and leads."""


def ensemble_rates(
    counts: Floats,
    exposure: Floats,
    seasons: Sequence[Floats],
    plan: OriginSchedule,
    half_life_weeks: float,
) -> EnsembleForecast:
    """Forecast each group's rate as a weighted mean of exponential-smoothing forecasts.

    `counts` and `exposure` are shaped (groups, periods). It returns the rates from each date in
    `plan`, using the `seasons` (factors) known then, and the weights. These follow the errors of
    the past forecasts, from a prior that favours a half-life of `half_life_weeks`.
    """
    known, timeline = plan.origins[-1], plan.timeline

    def members(number: int) -> Floats:
        """Return the rates that each smoothing method forecasts from the origin with index
        `number`. They include the season, and are shaped (methods, groups, periods ahead).
        """
        origin, season = plan.origins[number], seasons[number]
        ahead = slice(origin, min(origin + plan.reach, known) if origin < known else None)
        seen = exposure[:, :origin] * season[:, :origin]
        rates = member_rates(counts[:, :origin], seen, timeline[:origin], timeline[ahead])
        return rates * season[:, ahead]

    edges = [0, *(edge for edge in _BAND_EDGES if edge < plan.reach), plan.reach]
    losses = np.zeros((len(edges) - 1, len(HALF_LIFE), len(counts)))
    trials = np.zeros(len(losses))
    for number, (origin, recency) in enumerate(zip(plan.origins, plan.recency, strict=False)):
        span = slice(origin, origin + plan.reach)
        misses = _transformed_errors(members(number) * exposure[:, span], counts[:, span], edges)
        losses[: len(misses)] += recency * misses
        trials[: len(misses)] += recency
    # Trials closer together than they look ahead repeat each other's evidence.
    spacing = (known - plan.origins[0]) / max(len(plan.recency), 1)
    trials *= np.minimum(spacing / np.array(edges[1:]), 1)
    prior = prior_weights(timeline.usual_days, half_life_weeks)
    sizes = counts[:, -12:].mean(axis=1) + 1e-9
    bands = range(max(int(np.count_nonzero(trials)), 1))
    weights = np.stack([_weights(losses[n], trials[n], sizes, prior) for n in bands], axis=2)
    rates = [_weighted(weights, members(number)) for number in range(len(plan.origins))]
    return EnsembleForecast(rates, weights.mean(axis=2) @ sizes / sizes.sum())


def _transformed_errors(expected: Floats, counts: Floats, edges: list[int]) -> Floats:
    """Return the smoothed absolute errors of several methods' forecasts, on the square-root scale.

    `expected` is shaped (methods, groups, periods ahead), and `counts` is the outcome. Both are
    first summed between the periods `edges`, so the result is (spans, methods, groups).
    """
    starts = [first for first, _ in pairwise(edges) if first < counts.shape[1]]
    predicted, seen = (np.sqrt(np.add.reduceat(x, starts, -1) + 0.4) for x in (expected, counts))
    return np.moveaxis(np.hypot(predicted - seen, 0.25), 2, 0)


def _weights(losses: Floats, trials: float, sizes: Floats, prior: Floats) -> Floats:
    """Return weights for averaging forecasting methods, shaped (methods, groups) like `losses`.

    A method gains on its `prior` weight by low past losses on the group and on groups with like
    `sizes` of flow. The gain grows with `trials`, the effective number of past forecasts.
    """
    relative = np.log((losses + 1e-9) / (prior @ losses + 1e-9)).clip(-1, 1)
    log_size = np.log1p(sizes)
    likeness = np.exp(-0.5 * ((log_size[:, None] - log_size) / 1.5) ** 2)
    peers = likeness.sum(axis=1)
    pooled = relative @ likeness.T / peers
    evidence = np.sqrt(trials) * (2.7 * np.sqrt(np.minimum(peers, 30)) * pooled + relative)
    return softmax(np.log(prior + 1e-12)[:, None] - evidence, axis=0)


def _weighted(weights: Floats, rates: Floats) -> Floats:
    """Return the weighted geometric mean of several methods' forecasts, by group and period.

    `rates` is shaped (methods, groups, periods ahead). `weights` has a last axis from near to far
    horizons instead, and is interpolated along it.
    """
    centres = np.log(_BAND_CENTRES[: weights.shape[2]])
    leads = np.log(np.arange(rates.shape[2]) + 1)
    share = np.array([np.interp(leads, centres, band) for band in np.eye(len(centres))])
    return np.exp(((weights @ share) * np.log(rates + 1e-300)).sum(axis=0)) * rates.any(axis=0)


def prior_weights(step: float, half_life_weeks: float) -> Floats:
    """Return the prior weight of each exponential-smoothing method, for periods of `step` days.

    `half_life_weeks` is the likeliest half-life of weekly data. Longer periods hold less noise and
    more change, so for yearly data nearly all weight is on the last year or two.
    """
    likeliest = half_life_weeks * (7 / step) ** 0.75
    width = 1.8 * min(7 / step, 1) ** 0.3
    weights = np.exp(-0.5 * (np.log(np.maximum(HALF_LIFE, 0.2) / likeliest) / width) ** 2)
    # No half-life is so unlikely that a clear record cannot choose it.
    weights += 0.1 * weights.mean()
    of_cleaning = np.where(IS_CLEANED, 1 if step < 100 else 0.15, 1)
    weights *= np.choose(TREND.astype(int), [1, 0.4, 0.25]) * of_cleaning
    return weights / weights.sum()


def member_rates(counts: Floats, exposure: Floats, past: Periods, ahead: Periods) -> Floats:
    """Forecast each group's rate by every variant of exponential smoothing in the ensemble.

    Variants differ in half-life, damped trend and clipping of outliers. `counts` and `exposure` are
    by group and `past` period. It returns rates per unit of exposure, shaped (variants, groups,
    periods `ahead`).
    """
    step = past.usual_days
    age = (past.middle[-1] - past.middle) / step
    lead = (ahead.middle - past.middle[-1]) / step
    weights = 0.5 ** (age[:, None] / HALF_LIVES)
    cleaned = _without_outliers(counts, exposure)
    levels = np.array([_levels(each, exposure, weights).T for each in (counts, cleaned)])
    # A trend is measured over, and fades within, some months of weekly data or a few years.
    span = 2 * (YEAR_DAYS / step) ** 0.6
    lag = age @ weights / weights.sum(axis=0)
    # Nor is it followed for much longer than it was seen.
    seen = len(past)
    recent = _growth(_recent_slopes(cleaned, exposure, age, span), lead, lag, min(span, seen / 2))
    steady = _growth(_steady_slopes(cleaned, exposure, age, span), lead, lag, min(3 * span, seen))
    fading = _surges(counts, exposure, step)[:, None] * np.expm1(-2 * lead * step / YEAR_DAYS)
    trends = np.array([np.ones(recent.shape), recent, steady]) * np.exp(0.4 * fading)
    return (levels[:, None, :, :, None] * trends).reshape(-1, len(counts), len(ahead))


def _levels(counts: Floats, exposure: Floats, weights: Floats) -> Floats:
    """Return each group's exponentially weighted rate for each half-life (column of `weights`).

    Each is shrunk by half a person towards that of the next longer half-life, so none is zero.
    """
    people, days = counts @ weights, exposure @ weights
    longer = (counts.sum(axis=1) + 0.1) / np.maximum(exposure.sum(axis=1), 1e-9)
    levels = np.empty(people.shape)
    for column in reversed(range(weights.shape[1])):
        longer = levels[:, column] = (people[:, column] + 0.5) / (days[:, column] + 0.5 / longer)
    return levels * exposure.any(axis=1, keepdims=True)


def _growth(slopes: Floats, lead: Floats, lag: Floats, span: float) -> Floats:
    """Return the factors by which a damped trend changes each group's smoothed rate.

    `slopes` is log growth per period, which fades within `span` periods. `lead` is the periods
    ahead, and `lag` the mean age of the data in each smoothed level, for which some growth is added
    too. The shape is (lags, groups, leads).
    """
    reach = span * (1 - np.exp(-lead / span) + 0.6 * (1 - np.exp(-lag / span))[:, None])
    return np.clip(np.exp(slopes[:, None] * reach[:, None, :]), *_TREND_LIMITS)


def _steady_slopes(counts: Floats, exposure: Floats, age: Floats, span: float) -> Floats:
    """Return the long-run log growth per period of each group's rate, shrunk by how much it varied.

    `counts` and `exposure` are shaped (groups, periods), and `age` is how many periods ago each
    was. `span`, in periods, sets how far the counts are pooled and remembered.
    """
    size = max(round(span / 4), 1)
    if len(age) < 4 * size:
        return np.zeros(len(counts))
    people, days, ages = (_in_blocks(each, size) for each in (counts, exposure, age))
    changes = np.diff(np.log((people + 0.5) / np.maximum(days, 1e-9))) * size / -np.diff(ages)
    weights = 0.5 ** (ages[1:] / size / (4 * span)) * (days[:, 1:] * days[:, :-1] > 0)
    weights /= weights.sum(axis=1, keepdims=True) + 1e-12
    mean, concentration = (weights * changes).sum(axis=1), (weights**2).sum(axis=1)
    squares = (changes - mean[:, None]) ** 2 + 1 / (people[:, 1:] + 1) / size**2
    noise = (weights * squares).sum(axis=1) * concentration / np.maximum(1 - concentration, 1e-3)
    slopes = mean**3 / (mean**2 + 4 * noise + 1e-12)
    # Only slow growth lasts.
    return slopes / np.hypot(1, 4 * span * slopes)


def _surges(counts: Floats, exposure: Floats, step: float) -> Floats:
    """Return how far each group's last log rate is above its ordinary range, if it is past a peak.

    It is 0 for other groups. `counts` and `exposure` are shaped (groups, periods), with periods of
    `step` days.
    """
    size = max(round(60 / step), 1)
    if counts.shape[1] < 3 * size:
        return np.zeros(len(counts))
    in_a_year = YEAR_DAYS / (step * size)
    recent = slice(-max(int(5 * in_a_year), 8), None)
    people, days = (_in_blocks(each, size)[:, recent] for each in (counts, exposure))
    logs = np.log(_rates(people + 5, days))
    fall = logs[:, -max(round(in_a_year), 3) :].max(axis=1) - logs[:, -1]
    height = logs[:, -1] - np.quantile(logs, 0.25, axis=1)
    return np.clip(height - 0.5, 0, 3) * np.clip(fall / 0.2, 0, 1)


def _in_blocks(values: Floats, size: int) -> Floats:
    """Sum the last axis in blocks of `size` periods, counted back from the last."""
    periods = values.shape[-1]
    return np.add.reduceat(values, np.arange(periods % size, periods, size), axis=-1)


def _rates(counts: Floats, exposure: Floats) -> Floats:
    """Return counts over exposure, with the group's mean rate in periods that were not observed."""
    usual = counts.sum(axis=1, keepdims=True) / (exposure.sum(axis=1, keepdims=True) + 1e-9)
    return np.where(exposure > 0, counts / np.maximum(exposure, 1e-9), usual)


def _recent_slopes(counts: Floats, exposure: Floats, age: Floats, span: float) -> Floats:
    """Return the recent log growth per period of each group's rate, shrunk by its counting noise.

    It compares two exponentially weighted rates, whose half-lives are fractions of `span` periods.
    `counts` and `exposure` are shaped (groups, periods), and `age` is how many periods ago each
    was.
    """
    weights = 0.5 ** (age[:, None] / (span * np.array([0.12, 0.36])))
    people, days = counts @ weights + 1, exposure @ weights + 1e-9
    gap = np.diff((exposure * age) @ weights / days)[:, 0]
    change = -np.diff(np.log(people / days))[:, 0]
    noise = -np.diff(1 / people)[:, 0]
    trust = ((gap > 0.01) & (people[:, 0] > 3)) / (1 + 200 * noise)
    # A large change is more often a step than a slope.
    return trust * change / (1 + 2 * np.abs(change)) / np.maximum(gap, 0.01)


def _without_outliers(counts: Floats, exposure: Floats) -> Floats:
    """Return counts with outliers clipped towards the median of five periods (a Hampel filter)."""
    if counts.shape[1] < 5:
        return counts
    medians = np.sort(sliding_window_view(_rates(counts, exposure), 5, axis=1), axis=2)[:, :, 2]
    root = np.sqrt(np.pad(medians, ((0, 0), (2, 2)), mode="edge") * exposure + 0.4)
    misses = np.sqrt(counts + 0.4) - root
    reach = np.maximum(3 * np.abs(misses).mean(axis=1, keepdims=True), 1.5)
    return np.maximum((root + np.clip(misses, -reach, reach)) ** 2 - 0.4, 0)
