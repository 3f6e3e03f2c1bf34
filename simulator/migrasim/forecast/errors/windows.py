"""The trials' forecasts beside their outcomes, summed over single periods and runs of periods."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.forecast.flows.placement import Placement
from migrasim.forecast.flows.rates import RateForecast, recency
from migrasim.forecast.history.arrays import History
from migrasim.forecast.history.periods import YEAR_DAYS, Periods


@dataclass(frozen=True)
class Window:
    expected: Floats
    seen: Floats
    terms: Floats
    """What a unit of squared level, drift and swing adds to the variance of the error."""
    days: float
    weight: float
    origin: int
    known: int
    """The day on which the forecast was made, and that on which the outcome was known."""


def rate_windows(history: History, rates: RateForecast, days: int) -> Iterator[Window]:
    """Arrays are shaped (groups,)."""
    periods = history.periods
    horizon = len(periods.following(days))
    spacing = _spacing([trial.origin for trial in rates.trials], len(periods))
    for trial in rates.trials:
        span = slice(trial.origin, trial.origin + trial.expected.shape[1])
        ahead, expected = periods[span], trial.expected * history.observed[:, span]
        years = (ahead.stop - periods.stop[trial.origin - 1]) / YEAR_DAYS
        for leads, weight in _leads(len(ahead), horizon, spacing):
            share = ahead.days[leads] / ahead.days[leads].sum()
            # A step of drift is in every later period of the window.
            drift = np.diff(years[leads], prepend=0) @ np.cumsum(share[::-1])[::-1] ** 2
            yield Window(
                expected[:, leads].sum(axis=1),
                history.counts[:, span][:, leads].sum(axis=1),
                np.array([1, drift, periods.usual_days / ahead.days[leads].sum()]),
                ahead.days[leads].sum(),
                weight * trial.weight,
                ahead.start[0],
                ahead.stop[leads][-1],
            )


def place_windows(
    periods: Periods, placement: Placement, groups: Ints, days: int, swing_days: int
) -> Iterator[Window]:
    """Arrays are shaped (groups, places). Each group's total is taken as known."""
    origins = np.searchsorted(periods.start, [each.blocks.start[0] for each in placement.trials])
    apart = _spacing(origins.tolist(), len(periods)) * periods.usual_days
    for trial, recent in zip(placement.trials, recency(periods, origins.tolist()), strict=True):
        blocks = trial.blocks
        years = (blocks.middle + periods.usual_days / 2 - blocks.start[0]) / YEAR_DAYS
        spacing = apart / blocks.days.mean()
        horizon = max(round(days / blocks.days.mean()), 1)
        for leads, weight in _leads(len(blocks), horizon, spacing):
            seen, length = trial.counts[leads][:, groups].sum(axis=0), blocks.days[leads].sum()
            yield Window(
                trial.shares[groups] * seen.sum(axis=1, keepdims=True),
                seen,
                np.array([1, np.sqrt(years[leads]).mean() ** 2, min(swing_days / length, 1)]),
                length,
                weight * recent,
                blocks.start[0],
                blocks.stop[leads][-1],
            )


def _spacing(origins: list[int], periods: int) -> float:
    return (periods - origins[0]) / len(origins) if origins else 1


def _leads(known: int, horizon: int, spacing: float) -> Iterator[tuple[slice, float]]:
    """Windows within the `known` periods after an origin, and their weights.

    The whole horizon counts most. One trial's windows overlap, as do trials that are `spacing`
    periods apart, so together they weigh about as much as the separate errors in them.
    """
    reach = max(horizon, 3)
    ends = sorted({1, horizon, reach, *(round(reach / 3**power) or 1 for power in (1, 2))})
    kinds = {(end - 1, end): 1.0 for end in ends} | {(0, end): 1.5 for end in ends}
    kinds[0, horizon] = 4.0
    for (first, end), weight in kinds.items():
        # However long the horizon, near windows overlap with only a few other trials.
        overlapping = max(min(horizon, 9 * spacing), min(end, horizon)) / spacing
        worth = 1.5 / max(overlapping, 1) ** 0.5 / sum(kinds.values())
        if end <= known:
            yield slice(first, end), weight * worth
        elif (first, end) == (0, horizon) and known not in ends:
            yield slice(0, known), 1.5 * worth
