"""Where each group's flow goes: its recent places, blended with its diaspora and with everybody's.

Each cell's share is followed by a gamma-Poisson filter, so a large cell follows its latest counts
while a small one averages over many periods. The blend is that which best foresaw later counts.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.forecast.flows.rates import forecast_rates
from migrasim.forecast.flows.seasons import has_season
from migrasim.forecast.history.arrays import History
from migrasim.forecast.history.periods import YEAR_DAYS, Periods

MOST_BLOCKS, MOST_PLACES_AS_GROUPS = 52, 500
# Blocks times cells: large tables are followed in fewer, longer blocks, and tuned on some groups.
BUDGET, TUNING_BUDGET = 10_000_000, 800_000

_OPTIONS = {
    "forgetting": (0.0, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.5),
    "season": (0.0, 0.15, 0.35, 0.55, 0.75, 1.0),
    "prior_people": (1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0, 10000.0),
    "diaspora": (0.0, 0.3, 0.6, 0.85, 0.97),
    "together": (0.0, 0.1, 0.25, 0.5, 0.75, 1.0),
}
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


@dataclass(frozen=True)
class PlacementTrial:
    """The shares foreseen before some blocks of periods, and the counts of those blocks."""

    shares: Floats
    blocks: Periods
    counts: Floats
    """Shaped (blocks, groups, places)."""
    unsure: float
    """The sampling variance of these shares over that of today's, which rest on more history."""


@dataclass(frozen=True)
class Placement:
    shares: Floats
    blend: Blend
    trials: list[PlacementTrial]


def forecast_placement(
    history: History, days: int, stock: Floats | None, stock_day: int, population: Floats | None
) -> Placement:
    """`stock` is shaped (groups, places), and was counted on `stock_day`."""
    evidence = _evidence(history, stock, stock_day, population)
    blocks, known = evidence.blocks, len(evidence.blocks)
    ahead = int(np.clip(round(days / blocks.usual_days), 1, max(known // 3, 1)))
    origins = sorted({round(at) for at in np.linspace(known // 3, known - 1, 8)} - {0})
    blend = _tuned(_thinned(evidence), origins, ahead)
    *past, shares = shares_at(evidence, blend, [*origins, known], days)
    if len(history.counts) == 1 and len(history.places) <= MOST_PLACES_AS_GROUPS:
        shares = normalised(np.sqrt(shares * _as_groups(history, days, shares)))
    spans = [slice(origin, origin + max(ahead, 3)) for origin in origins]
    unsure = _sampling_variances(evidence, blend)
    trials = [
        PlacementTrial(
            said, blocks[span], evidence.counts[span], unsure[span.start] / unsure[known]
        )
        for said, span in zip(past, spans, strict=True)
    ]
    return Placement(shares, blend, trials)


def _evidence(
    history: History, stock: Floats | None, stock_day: int, population: Floats | None
) -> Evidence:
    """The last four years or more, in blocks of periods."""
    periods, groups, places = history.periods, len(history.counts), len(history.places)
    most = int(np.clip(BUDGET // (groups * places), 6, MOST_BLOCKS))
    remembered = min(len(periods), max(round(4 * YEAR_DAYS / periods.usual_days), most))
    starts = periods.block_starts(-(-remembered // most))[-most:]
    seen = history.observed[history.row_cell // places, history.row_period]
    history = replace(history, row_count=history.row_count * seen)
    counts = np.array([history.cells(*span) for span in pairwise([*starts, len(periods)])])
    in_stock = (periods.start[starts] < stock_day) & (history.measure == "arrivals")
    size = normalised(np.ones(places) if population is None else population + 1)
    kin = np.arange(groups) // len(history.labels.get("cohort", [""]))
    return Evidence(periods.merged(starts), counts, stock, in_stock, size, kin)


def _sampling_variances(evidence: Evidence, blend: Blend) -> Floats:
    """For each origin, that of a typical small cell's filtered count, in Poisson variances."""
    means = evidence.counts.mean(axis=0)
    count = np.median(means[means >= 2]) if (means >= 2).any() else 2.0
    weight, squares, variances = 0.0, 0.0, [np.inf]
    for _ in range(len(evidence.blocks)):
        kept = 1 / (1 + blend.forgetting * (weight * count + 1))
        weight, squares = weight * kept + 1, squares * kept**2 + 1
        variances.append(squares / weight**2)
    return np.array(variances)


def _as_groups(history: History, days: int, shares: Floats) -> Floats:
    """A second opinion where places are the only key: each with its own trend and season."""
    counts = np.array([history.cells(at, at + 1)[0] for at in range(len(history.periods))]).T
    counts *= history.observed
    places = replace(history, counts=counts, observed=history.observed.repeat(len(counts), axis=0))
    rates = forecast_rates(places, days)
    second = normalised(rates.per_day @ rates.ahead.days_within(days))
    # Only `shares` knows anything of a place that nobody has gone to yet.
    return np.where(counts.any(axis=1), second, shares)


def _tuned(evidence: Evidence, origins: list[int], ahead: int) -> Blend:
    """Improve one setting at a time, by steps along its options, while the loss clearly falls."""
    outcomes = [evidence.counts[origin : origin + ahead].sum(axis=0) for origin in origins]
    days = round(ahead * evidence.blocks.usual_days)

    def loss(blend: Blend) -> float:
        pairs = zip(shares_at(evidence, blend, origins, days), outcomes, strict=True)
        return sum(1.15**n * _misfit(*pair) for n, pair in enumerate(pairs))

    applies = {"diaspora": evidence.stock is not None, "season": has_season(evidence.blocks)}
    best = Blend(**{name: 0.0 for name in applies if not applies[name]})
    tried = {best: loss(best)}
    for name, options in [*_OPTIONS.items()] * 2:
        for direction in (1, -1) if applies.get(name, True) else ():
            while 0 <= (at := options.index(getattr(best, name)) + direction) < len(options):
                blend = replace(best, **{name: options[at]})
                if blend not in tried:
                    tried[blend] = loss(blend)
                if not tried[blend] < 0.9997 * tried[best]:
                    break
                best = blend
    return best


def _thinned(evidence: Evidence) -> Evidence:
    """Evenly chosen nationalities, from the largest down, that fit the budget for tuning."""
    stride = -(-evidence.counts.size // TUNING_BUDGET)
    sizes = np.bincount(evidence.kin, evidence.counts.sum(axis=(0, 2)))
    if stride == 1 or len(sizes) < 8:
        return evidence
    kept = np.isin(evidence.kin, np.argsort(-sizes, kind="stable")[:: min(stride, len(sizes) // 4)])
    stock = None if evidence.stock is None else evidence.stock[kept]
    kin = np.unique(evidence.kin[kept], return_inverse=True)[1]
    return replace(evidence, counts=evidence.counts[:, kept], stock=stock, kin=kin)


def _misfit(shares: Floats, counts: Floats) -> float:
    """Poisson deviance given each group's total, softened so that no one cell decides."""
    expected = shares * counts.sum(axis=1, keepdims=True)
    ratio = np.where(counts > 0, counts, 1) / np.where(counts > 0, expected, 1)
    deviance = np.maximum(counts * np.log(ratio) - counts + expected, 0)
    return float(np.sqrt(deviance + 1).sum() - deviance.size)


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
