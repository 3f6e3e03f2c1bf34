"""The weighted mean of the simple forecasts, each weighed by its record in earlier trials."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import softmax

from migrasim.arrays import Floats
from migrasim.forecast.flows import levels
from migrasim.forecast.history.periods import Periods

# Near and far leads have their own weights, in bands that end after these many steps.
_BAND_EDGES = (1, 4, 13, 39)
_BAND_CENTRES = (1, 3, 8, 24, 60)


@dataclass(frozen=True)
class Plan:
    """Where forecasts are made from. The last origin is the real one; the others are trials."""

    timeline: Periods
    """The steps of the history, then those to forecast."""
    origins: list[int]
    recency: Floats
    """Each trial's weight."""
    reach: int
    """How many steps ahead a trial looks."""


@dataclass(frozen=True)
class Blended:
    rates: list[Floats]
    """For each origin, rates per unit of exposure, shaped (groups, steps ahead)."""
    member_weights: Floats
    """Averaged over groups and leads."""


def blended_rates(
    counts: Floats, exposure: Floats, seasons: Sequence[Floats], plan: Plan, half_life_weeks: float
) -> Blended:
    """`seasons` holds the factors on the timeline that were known at each origin."""
    known, timeline = plan.origins[-1], plan.timeline

    def members(number: int) -> Floats:
        origin, season = plan.origins[number], seasons[number]
        ahead = slice(origin, min(origin + plan.reach, known) if origin < known else None)
        seen = exposure[:, :origin] * season[:, :origin]
        rates = levels.member_rates(counts[:, :origin], seen, timeline[:origin], timeline[ahead])
        return rates * season[:, ahead]

    edges = [0, *(edge for edge in _BAND_EDGES if edge < plan.reach), plan.reach]
    losses = np.zeros((len(edges) - 1, len(levels.HALF_LIFE), len(counts)))
    trials = np.zeros(len(losses))
    for number, (origin, recency) in enumerate(zip(plan.origins, plan.recency, strict=False)):
        span = slice(origin, origin + plan.reach)
        misses = _misses(members(number) * exposure[:, span], counts[:, span], edges)
        losses[: len(misses)] += recency * misses
        trials[: len(misses)] += recency
    # Trials closer together than they look ahead repeat each other's evidence.
    spacing = (known - plan.origins[0]) / max(len(plan.recency), 1)
    trials *= np.minimum(spacing / np.array(edges[1:]), 1)
    prior = levels.prior_weights(timeline.usual_days, half_life_weeks)
    sizes = counts[:, -12:].mean(axis=1) + 1e-9
    bands = range(max(int(np.count_nonzero(trials)), 1))
    weights = np.stack([_weights(losses[n], trials[n], sizes, prior) for n in bands], axis=2)
    rates = [_weighted(weights, members(number)) for number in range(len(plan.origins))]
    return Blended(rates, weights.mean(axis=2) @ sizes / sizes.sum())


def _misses(expected: Floats, counts: Floats, edges: list[int]) -> Floats:
    """Errors of each band's sum, on the square-root scale, shaped (bands, members, groups)."""
    starts = [first for first, _ in pairwise(edges) if first < counts.shape[1]]
    said, seen = (np.sqrt(np.add.reduceat(each, starts, -1) + 0.4) for each in (expected, counts))
    return np.moveaxis(np.hypot(said - seen, 0.25), 2, 0)


def _weights(losses: Floats, trials: float, sizes: Floats, prior: Floats) -> Floats:
    """A member gains by its record on the group itself, and on groups of like size."""
    relative = np.log((losses + 1e-9) / (prior @ losses + 1e-9)).clip(-1, 1)
    log_size = np.log1p(sizes)
    likeness = np.exp(-0.5 * ((log_size[:, None] - log_size) / 1.5) ** 2)
    peers = likeness.sum(axis=1)
    pooled = relative @ likeness.T / peers
    evidence = np.sqrt(trials) * (2.7 * np.sqrt(np.minimum(peers, 30)) * pooled + relative)
    return softmax(np.log(prior + 1e-12)[:, None] - evidence, axis=0)


def _weighted(weights: Floats, rates: Floats) -> Floats:
    """The geometric mean, which no one high member decides.

    Weights pass smoothly from one band of leads to the next.
    """
    centres = np.log(_BAND_CENTRES[: weights.shape[2]])
    leads = np.log(np.arange(rates.shape[2]) + 1)
    share = np.array([np.interp(leads, centres, band) for band in np.eye(len(centres))])
    return np.exp(((weights @ share) * np.log(rates + 1e-300)).sum(axis=0)) * rates.any(axis=0)
