"""Each group's shares of places, as they were known at some origin.

Each cell's share is followed by a gamma-Poisson filter, so a large cell follows its latest counts
while a small one averages over many periods.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.forecast.flows.seasons import has_season
from migrasim.forecast.history.periods import YEAR_DAYS, Periods

# A ratio of counts is trusted by half when so many people were expected.
_PEOPLE_FOR_A_RATIO = 50


@dataclass(frozen=True)
class Blend:
    forgetting: float = 0.003
    """The variance that a block adds to the logarithm of a share."""
    together: float = 0.5
    """How far a place's rise among all groups is passed on to each."""
    prior_people: float = 30.0
    """A group's own counts weigh as much as the fallback pattern when they number this many."""
    diaspora: float = 0.6
    """The diaspora's part in that pattern. The rest is everybody's recent flow."""
    season: float = 0.35
    """How far shares go back to those of the same months in earlier years."""


@dataclass(frozen=True)
class Evidence:
    blocks: Periods
    counts: Floats
    """Shaped (blocks, groups, places)."""
    stock: Floats | None
    in_stock: Bools
    """For each block, whether the stock may hold its arrivals."""
    size: Floats
    """The share of each place in the population."""
    kin: Ints
    """Each group's nationality, as a number."""


def shares_at(evidence: Evidence, blend: Blend, origins: list[int], days: int) -> Iterator[Floats]:
    """The shares, shaped (groups, places), of the `days` days from each block in `origins`."""
    people = np.zeros(evidence.counts.shape[1:])
    chances = np.zeros(people.shape)
    for origin, counts in enumerate(evidence.counts[: max(origins, default=0)], start=1):
        totals = counts.sum(axis=1, keepdims=True)
        kept = 1 / (1 + blend.forgetting * (people + 1))
        people, chances = people * kept, chances * kept
        if blend.together and origin > 1:
            expected = normalised(people / (chances + 1e-9)) * totals
            chances /= _ratio(counts.sum(axis=0), expected.sum(axis=0)) ** blend.together
        people += counts
        chances += totals
        if origin in origins:
            fallback = blend.prior_people * _fallback(evidence, blend, people, chances, origin)
            shares = normalised((people + fallback) / (chances + blend.prior_people))
            if blend.season and has_season(evidence.blocks[:origin]):
                shares *= _earlier_years(evidence, shares, origin, days) ** blend.season
            yield normalised(shares)


def normalised(weights: Floats) -> Floats:
    return weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)


def _ratio(seen: Floats, expected: Floats) -> Floats:
    return (seen + _PEOPLE_FOR_A_RATIO) / (expected + _PEOPLE_FOR_A_RATIO)


def _fallback(
    evidence: Evidence, blend: Blend, people: Floats, chances: Floats, origin: int
) -> Floats:
    """Where a group would go if it had no record of its own. No place's share is zero."""
    recent = normalised(people / (chances + 1e-9)) * np.sqrt(people.sum(axis=1, keepdims=True))
    pooled = normalised(recent.sum(axis=0) + evidence.size)
    pattern = np.broadcast_to(pooled, people.shape)
    if evidence.stock is not None and blend.diaspora:
        # A stock that was counted later already holds the arrivals that a trial must foresee.
        unseen = evidence.counts[origin:][evidence.in_stock[origin:]].sum(axis=0)
        stock = np.maximum(evidence.stock - unseen, 0)
        diaspora = normalised(stock + normalised(_kin_sums(stock, evidence.kin) + pooled) * 10)
        pattern = blend.diaspora * diaspora + (1 - blend.diaspora) * pattern
    if evidence.kin[-1] + 1 < len(people):
        others = _kin_sums(people, evidence.kin) - people
        strength = max(blend.prior_people, 30) * 3
        pattern = normalised(np.maximum(others, 0) + strength * pattern)
    return pattern


def _kin_sums(values: Floats, kin: Ints) -> Floats:
    """For each group, the sum over its nationality's cohorts."""
    return np.add.reduceat(values, np.flatnonzero(np.diff(kin, prepend=-1)))[kin]


def _earlier_years(evidence: Evidence, shares: Floats, origin: int, days: int) -> Floats:
    """The counts of the coming days' dates in the last three years, over what `shares` expect."""
    blocks = evidence.blocks[:origin]
    back = np.arange(1, 4)
    first = (blocks.stop[-1] - back * YEAR_DAYS)[:, None]
    overlap = np.minimum(blocks.stop, first + days) - np.maximum(blocks.start, first)
    weights = 0.3 ** (back - 1) @ overlap.clip(0) / blocks.days
    seen = np.tensordot(weights, evidence.counts[:origin], 1)
    expected = shares * seen.sum(axis=1, keepdims=True)
    of_place = _ratio(seen.sum(axis=0), expected.sum(axis=0))
    return of_place * _ratio(seen, expected * of_place)
