"""A scenario's `uncertainty:` block, learnt from the errors of forecasts inside the history.

Errors are split from the finest table up: places within groups, cohorts within nationalities,
nationalities within the total, and the total. Each step allows for the variance of those before.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.forecast.history import History
from migrasim.forecast.placement import Placement
from migrasim.forecast.rates import RateForecast
from migrasim.forecast.spread_model import (
    Counting,
    Errors,
    Spreads,
    fit_spreads,
)
from migrasim.forecast.windows import Window, place_windows, rate_windows
from migrasim.scenario.uncertainty import RateError, Uncertainty

# Before any evidence: level, drift and swing.
SHARED_PRIOR, OWN_PRIOR = np.array([0.05, 0.12, 0.07]), np.array([0.06, 0.18, 0.07])
CELL_PRIOR, PART_PRIOR = np.array([0.05, 0.07, 0.05]), np.array([0.03, 0.04, 0.03])
# Likewise `clustering` - 1, and a period over `counted_days`.
USUAL_EXCESS, USUAL_UNSURE = 0.7, 0.3
# The logarithm of a smaller expected count is mostly noise.
FEWEST_EXPECTED = 2.5
# Budgets, in cells: for the draws of shares in one replicate, and for learning their spreads.
PLACE_DRAWS, MOST_CELLS = 300_000, 100_000


def learn_uncertainty(
    history: History, rates: RateForecast, placement: Placement | None, days: int
) -> Uncertainty:
    step = history.periods.usual_days
    keys = [key for key, labels in history.labels.items() if len(labels) > 1]
    draws = max(PLACE_DRAWS // max(len(history.counts) * len(history.places), 1), 1)
    place_days = int(np.ceil(step * np.ceil(len(history.periods.following(days)) / draws)))
    place_days = 7 * -(-place_days // 7) if step == 1 else place_days
    counting = Counting(USUAL_EXCESS, USUAL_UNSURE / max(step, 30))
    # A recent record reaches back some periods, and further for a longer forecast.
    learner = _Learner(history, counting, memory_days=1.5 * np.sqrt(max(days, step) * max(step, 7)))
    if placement and len(history.places) > 1:
        largest = np.argsort(-history.counts.sum(axis=1), kind="stable")
        groups = np.sort(largest[: max(MOST_CELLS // len(history.places), 2)])
        windows = list(place_windows(history.periods, placement, groups, days, place_days))
        cohorts = len(history.labels["cohort"]) if len(keys) == 2 else 1
        learner.split(windows, keys, groups // cohorts, "place")
    learner.learn_rates(list(rate_windows(history, rates, days)), keys)
    return Uncertainty(
        errors=tuple(reversed(learner.errors)),
        period_days=round(step, 2),
        place_period_days=place_days,
        clustering=round(1 + learner.counting.excess, 2),
        counted_days=max(round(1 / learner.counting.per_day), 1),
    )


@dataclass
class _Learner:
    history: History
    counting: Counting
    memory_days: float
    errors: list[RateError] = field(default_factory=list)

    def learn_rates(self, windows: list[Window], keys: list[str]) -> None:
        finer = [np.zeros(len(each.seen)) for each in windows]
        across = np.zeros(len(windows))
        if len(keys) == 2:
            rows = len(self.history.labels[keys[0]])
            tables = [_reshaped(each, rows) for each in windows]
            cell, part = self.split(
                list(map(_given_totals, tables)), keys[:1], np.arange(rows), keys[1]
            )
            finer = [cell.variance(each.terms) * _lumpiness(each.expected) for each in tables]
            across = np.array([_in_sum(part.variance(w.terms), w.expected.sum(0)) for w in tables])
            windows = [_summed(each, axis=1) for each in tables]
        prior = np.hypot(SHARED_PRIOR, OWN_PRIOR / 2)
        if keys:
            parts = [_apart(each, rest) for each, rest in zip(windows, finer, strict=True)]
            own = self._fit(parts, OWN_PRIOR, keys[:1])
            self._keep(own, keys[:1])
            finer = [rest + own.variance(w.terms) for w, rest in zip(windows, finer, strict=True)]
            prior = SHARED_PRIOR * np.sqrt(own.values / OWN_PRIOR)
        totals = [
            _errors(_summed(each, axis=0), finer=_in_sum(rest, each.expected) + more)
            for each, rest, more in zip(windows, finer, across, strict=True)
        ]
        self._keep(self._fit(totals, prior, []), [])

    def split(
        self, windows: list[Window], keys: list[str], label: Ints, part_key: str
    ) -> tuple[Spreads, Spreads]:
        """The errors of wholes' shares in parts: each cell's own, and those common to a part.

        Windows are shaped (wholes, parts), and `label` numbers each whole's first key.
        """
        by = [*keys, part_key]
        cell = self._fit([_within(each, label) for each in windows], CELL_PRIOR, by if keys else [])
        part = replace(cell, values=np.zeros(3), scales=np.ones(1))
        if keys:
            parts = [_across(each, cell.variance(each.terms)[label]) for each in windows]
            part = self._fit(parts, PART_PRIOR, [part_key], known=cell.counting)
            cells = [_within(each, label, part.variance(each.terms)) for each in windows]
            cell = self._fit(cells, CELL_PRIOR, by)
        self._keep(cell, by)
        if keys:
            self._keep(replace(part, counting=cell.counting), [part_key])
        return cell, part

    def _fit(
        self,
        parts: list[Errors],
        prior: Floats,
        by: list[str],
        *,
        known: Counting | None = None,
    ) -> Spreads:
        """Counting noise is learnt from the finest table, and known from then on."""
        counting = not (known or self.errors)
        start = Spreads(prior, known or self.counting)
        return fit_spreads(parts, start, self._sizes(by), self.memory_days, counting=counting)

    def _sizes(self, by: list[str]) -> Floats:
        history = self.history
        if not by:
            return np.ones(1)
        if by[0] == "place":
            return history.cells(0, len(history.periods)).sum(axis=0)
        table = history.counts.sum(axis=1).reshape([len(each) for each in history.labels.values()])
        axis = list(history.labels).index(by[0])
        return np.moveaxis(table, axis, 0).reshape(table.shape[axis], -1).sum(axis=1)

    def _keep(self, spreads: Spreads, by: list[str]) -> None:
        self.counting = spreads.counting
        labels = self.history.labels.get(by[0], self.history.places) if by else []
        scales = zip(labels, spreads.scales.round(1).clip(0.1).tolist(), strict=False)
        level, drift, swing = spreads.values.clip(0, 5).round(3).tolist()
        scale = {label: value for label, value in scales if value != 1}
        tails = round(spreads.tails, 2)
        self.errors.append(
            RateError(by=tuple(by), level=level, drift=drift, swing=swing, tails=tails, scale=scale)
        )


def _errors(
    window: Window,
    *,
    finer: Floats | float = 0.0,
    label: Ints | int = 0,
    own_part: Floats | float = 1.0,
    counted_part: Floats | float = 1.0,
) -> Errors:
    """The window's errors. The parts say how much of each variance a given total leaves."""
    kept = np.atleast_1d(window.expected >= FEWEST_EXPECTED) & (np.asarray(counted_part) > 0.02)

    def picked(values: Floats | Ints | float) -> Floats:
        return np.broadcast_to(values, kept.shape)[kept]

    expected = picked(window.expected)
    return Errors(
        miss=np.log((picked(window.seen) + 0.5) / (expected + 0.5)),
        weight=picked(window.weight),
        terms=picked(own_part)[:, None] * window.terms,
        poisson=picked(counted_part) / expected,
        days=picked(window.days),
        finer=picked(finer),
        label=picked(label).astype(np.int64),
        origin=np.full(len(expected), window.origin),
        known=np.full(len(expected), window.known),
    )


def _within(window: Window, label: Ints, of_part: Floats | float = 0.0) -> Errors:
    share = _shares(window.expected)
    left = 1 - 2 * share + _lumpiness(window.expected)[:, None]
    return _errors(
        window, finer=of_part * left, label=label[:, None], own_part=left, counted_part=1 - share
    )


def _across(window: Window, of_cell: Floats) -> Errors:
    """The errors of the parts' sums over wholes. `of_cell` is the variance in each whole."""
    summed, mix = _summed(window, axis=0), _shares(window.expected.T) ** 2
    share = _shares(summed.expected)
    left = 1 - 2 * share + share @ share
    return _errors(
        summed,
        finer=mix @ of_cell * left,
        label=np.arange(len(share)),
        own_part=left * np.maximum(1 - mix.sum(axis=1), 0.05),
        counted_part=1 - share,
    )


def _apart(window: Window, finer: Floats) -> Errors:
    """Each group's error, less the error that is typical of all."""
    miss = np.log((window.seen + 0.5) / (window.expected + 0.5))
    precision = window.expected / (2 + 0.03 * window.expected)
    centre = 0.0
    for _ in range(3):
        weights = _shares(precision / (1 + precision * (miss - centre) ** 2 / 8))
        centre = weights @ miss
    weights = _shares(precision)
    left = 1 - 2 * weights + weights @ weights
    centred = replace(window, expected=window.expected * np.exp(centre))
    return _errors(
        centred, finer=finer, label=np.arange(len(miss)), own_part=left, counted_part=left
    )


def _reshaped(window: Window, rows: int) -> Window:
    expected, seen = window.expected.reshape(rows, -1), window.seen.reshape(rows, -1)
    return replace(window, expected=expected, seen=seen)


def _given_totals(window: Window) -> Window:
    return replace(window, expected=_shares(window.expected) * window.seen.sum(1, keepdims=True))


def _summed(window: Window, axis: int) -> Window:
    return replace(window, expected=window.expected.sum(axis), seen=window.seen.sum(axis))


def _shares(values: Floats) -> Floats:
    return values / np.maximum(values.sum(axis=-1, keepdims=True), 1e-300)


def _lumpiness(values: Floats) -> Floats:
    """The part of the terms' own variance that is left in their sum."""
    return (_shares(values) ** 2).sum(axis=-1)


def _in_sum(variances: Floats, sizes: Floats) -> float:
    return float((variances * _shares(sizes) ** 2).sum())
