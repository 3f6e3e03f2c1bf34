"""Where each group's flow goes: its recent places, blended with its diaspora and with everybody's.

Each cell's share is followed by a gamma-Poisson filter, so a large cell follows its latest counts
while a small one averages over many periods. The filter's settings are those that best foresaw
the history's own later counts.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.forecast.history import History

MOST_BLOCKS = 52
# Blocks times cells: large tables are followed in fewer, longer blocks, and tuned on some groups.
BUDGET = 1_500_000
TUNING_BUDGET = 300_000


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


_OPTIONS = {
    "forgetting": (0.0, 1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.5),
    "prior_people": (1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0, 10000.0),
    "diaspora": (0.0, 0.3, 0.6, 0.85, 0.97),
    "together": (0.0, 0.5, 1.0),
}


@dataclass(frozen=True)
class PlacementTrial:
    """The shares foreseen at period `origin`, and the counts of the blocks that followed."""

    origin: int
    shares: Floats
    counts: Floats
    """Shaped (blocks, groups, places)."""
    edges: Ints
    """The first period of each of those blocks, and the period after the last."""


@dataclass(frozen=True)
class Placement:
    shares: Floats
    blend: Blend
    trials: list[PlacementTrial]


@dataclass(frozen=True)
class _Evidence:
    counts: Floats
    """Shaped (blocks, groups, places)."""
    stock: Floats | None
    after_stock: Ints
    """For each block, whether the stock may hold its arrivals."""
    size: Floats
    """The share of each place in the population."""
    kin: Ints
    """Each group's nationality, as a number."""


def forecast_placement(
    history: History, days: int, stock: Floats | None, stock_day: int, population: Floats | None
) -> Placement:
    """`stock` is shaped (groups, places), and was counted on `stock_day`."""
    periods, places = history.periods, len(history.places)
    most = int(np.clip(BUDGET // (len(history.counts) * places), 6, MOST_BLOCKS))
    remembered = min(len(periods), max(round(4 * 365 / periods.usual_days), most))
    size = -(-remembered // most)
    edges = np.r_[periods.block_starts(size)[-most:], len(periods)]
    counts = np.array([history.cells(*span) for span in zip(edges, edges[1:], strict=False)])
    weights = np.ones(places) if population is None else population + 1
    cohorts = len(history.labels.get("cohort", [""]))
    in_stock = (periods.start[edges[:-1]] < stock_day) & (history.measure == "arrivals")
    evidence = _Evidence(
        counts, stock, in_stock, weights / weights.sum(), np.arange(len(history.counts)) // cohorts
    )
    ahead = int(np.clip(round(days / (size * periods.usual_days)), 1, max(len(counts) // 3, 1)))
    origins = sorted({round(at) for at in np.linspace(len(counts) // 3, len(counts) - 1, 8)} - {0})
    blend = _tuned(evidence, origins, ahead)
    *past, shares = _shares(evidence, blend, [*origins, len(counts)])
    reach = max(ahead, 3)
    trials = [
        PlacementTrial(int(edges[at]), said, counts[at : at + reach], edges[at : at + reach + 1])
        for at, said in zip(origins, past, strict=True)
    ]
    return Placement(shares, blend, trials)


def _tuned(evidence: _Evidence, origins: list[int], ahead: int) -> Blend:
    """Improve one setting at a time, by steps along its options, while the loss clearly falls."""
    evidence = _thinned(evidence)
    outcomes = [evidence.counts[origin : origin + ahead].sum(axis=0) for origin in origins]

    def loss(blend: Blend) -> float:
        pairs = zip(_shares(evidence, blend, origins), outcomes, strict=True)
        return sum(1.15**n * _misfit(*pair) for n, pair in enumerate(pairs))

    best = Blend() if evidence.stock is not None else Blend(diaspora=0)
    tried = {best: loss(best)}
    for name, options in [*_OPTIONS.items()] * 2:
        for direction in (1, -1) if name != "diaspora" or evidence.stock is not None else ():
            while 0 <= (at := options.index(getattr(best, name)) + direction) < len(options):
                blend = replace(best, **{name: options[at]})
                if blend not in tried:
                    tried[blend] = loss(blend)
                if not tried[blend] < 0.9997 * tried[best]:
                    break
                best = blend
    return best


def _thinned(evidence: _Evidence) -> _Evidence:
    """Evenly chosen nationalities, from the largest down, that fit the budget for tuning."""
    stride = -(-evidence.counts.size // (5 * TUNING_BUDGET))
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


def _shares(evidence: _Evidence, blend: Blend, origins: list[int]) -> Iterator[Floats]:
    """The shares, shaped (groups, places), as they were known before each block in `origins`."""
    people = np.zeros(evidence.counts.shape[1:])
    chances = np.zeros(people.shape)
    for block, counts in enumerate(evidence.counts[: max(origins, default=0)]):
        totals = counts.sum(axis=1, keepdims=True)
        kept = 1 / (1 + blend.forgetting * (people + 1))
        people, chances = people * kept, chances * kept
        if blend.together and block:
            expected = (_normalised(people / (chances + 1e-9)) * totals).sum(axis=0)
            chances /= ((counts.sum(axis=0) + 50) / (expected + 50)) ** blend.together
        people += counts
        chances += totals
        if block + 1 in origins:
            fallback = _fallback(evidence, blend, people, chances, block + 1)
            yield _normalised(
                (people + blend.prior_people * fallback) / (chances + blend.prior_people)
            )


def _fallback(
    evidence: _Evidence, blend: Blend, people: Floats, chances: Floats, origin: int
) -> Floats:
    """Where a group would go if it had no record of its own. No place's share is zero."""
    recent = _normalised(people / (chances + 1e-9)) * np.sqrt(people.sum(axis=1, keepdims=True))
    pooled = _normalised(recent.sum(axis=0) + evidence.size)
    pattern = np.broadcast_to(pooled, people.shape)
    if evidence.stock is not None and blend.diaspora:
        # A stock that was counted later already holds the arrivals that a trial must foresee.
        unseen = evidence.counts[origin:][evidence.after_stock[origin:]].sum(axis=0)
        stock = np.maximum(evidence.stock - unseen, 0)
        diaspora = _normalised(stock + _normalised(_kin_sums(stock, evidence.kin) + pooled) * 10)
        pattern = blend.diaspora * diaspora + (1 - blend.diaspora) * pattern
    if evidence.kin[-1] + 1 < len(people):
        others = _kin_sums(people, evidence.kin) - people
        strength = max(blend.prior_people, 30) * 3
        pattern = _normalised(np.maximum(others, 0) + strength * pattern)
    return pattern


def _kin_sums(values: Floats, kin: Ints) -> Floats:
    """For each group, the sum over its nationality's cohorts."""
    return np.add.reduceat(values, np.flatnonzero(np.diff(kin, prepend=-1)))[kin]


def _normalised(weights: Floats) -> Floats:
    return weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)
