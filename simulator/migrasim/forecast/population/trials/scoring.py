"""The method beside the baselines, from past counts at which each saw only its own past."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from migrasim.arrays import Floats, Ints
from migrasim.forecast.population.history.ages import banded
from migrasim.forecast.population.history.counts import History
from migrasim.forecast.population.method.projection import project
from migrasim.forecast.population.scenario.planning import planned
from migrasim.forecast.population.trials import baselines
from migrasim.forecast.population.trials.rehearsal import Rehearsal
from migrasim.forecast.population.trials.sizes import SMALLEST

OURS = "migrasim"
COLUMNS = ["method", "cells", "horizon_years", "error", "coverage"]
_KEYS = ("place", "nationality", "cohort")
_VIEWS = ((), (0,), (1,), (2,), (0, 1), (0, 2))
_NINETY = 1.645


def possible_origins(history: History, horizon: int) -> Ints:
    """The counts with an earlier one to learn from, and one `horizon` years later."""
    counts = np.flatnonzero(history.counted)
    origins = counts[1:][np.isin(counts[1:] + horizon, counts)]
    return origins[history.totals[origins].any((1, 2))]


def usual_horizon(history: History, wanted: int) -> int | None:
    """The nearest that can be tried, leaving at least half of a yearly history to learn from."""
    if history.counted.all():
        wanted = min(wanted, max(history.years // 2, 1))
    possible = [each for each in range(1, history.years) if len(possible_origins(history, each))]
    return min(possible, key=lambda each: abs(each - wanted), default=None)


def chosen_origins(history: History, horizon: int, most: int) -> Ints:
    """Spread over the later history, and with five years behind them where there are such."""
    origins = possible_origins(history, horizon)
    origins = origins[origins >= min(5, origins[-1])]
    origins = origins[origins >= origins[-1] - 20]
    return origins[np.unique(np.linspace(len(origins) - 1, 0, most).round().astype(int))]


def trials(rehearsal: Rehearsal, origins: Ints, horizon: int) -> pd.DataFrame:
    """A row for each origin, method and kind of cells, with the sums that `pooled` needs."""
    with_ratios = bool(origins.min() >= 5)
    rows = [row for origin in origins for row in _trial(rehearsal, origin, horizon, with_ratios)]
    return pd.DataFrame(rows).assign(horizon_years=horizon)


def pooled(table: pd.DataFrame) -> pd.DataFrame:
    """`error` is absolute misses over people. `coverage` is of 90% intervals."""
    sums = (
        table.drop(columns="origin").groupby(["cells", "method", "horizon_years"], sort=False).sum()
    )
    sums["error"] = sums["missed"] / sums["people"]
    sums["coverage"] = sums["held"] / sums["judged"].where(sums["judged"] > 0)
    return sums.reset_index()[COLUMNS]


def _trial(
    rehearsal: Rehearsal, origin: int, horizon: int, with_ratios: bool
) -> Iterator[dict[str, object]]:
    past, edges = rehearsal.history.until(origin), rehearsal.edges
    plan = planned(project(past, horizon), rehearsal)
    outcome = rehearsal.counts[origin + horizon]
    paths = {
        OURS: baselines.cells(plan.projection.people[-1], edges),
        "no change": rehearsal.counts[origin],
        "linear": banded(baselines.linear(past, horizon), edges),
    }
    # No method can foresee new borders, so those places count only towards the region.
    same = ~rehearsal.mended.redrawn[origin : origin + horizon, :, None, None].any(0)
    for kept in _VIEWS:
        if any(outcome.shape[axis] == 1 for axis in kept):
            continue
        summed = tuple(axis for axis in range(3) if axis not in kept)
        truth = outcome.sum(summed, keepdims=True)
        forecasts = {name: each.sum(summed, keepdims=True) for name, each in paths.items()}
        if with_ratios and np.isin(baselines.FIVES[:13], edges).all():
            # Ratios are taken in the cells that are scored, as a demographer would.
            apart = tuple(axis for axis in summed if axis < 2)
            now, before = (past.people[at].sum(2).sum(apart, keepdims=True) for at in (-1, -6))
            by_age = baselines.hamilton_perry(now, before, edges, horizon)
            forecasts["hamilton-perry"] = by_age.sum(summed, keepdims=True)
        deviation = np.sqrt(plan.errors.variance(summed, horizon))
        scored = same if 0 in kept and same.any() else np.True_
        for method, forecast in forecasts.items():
            missed = np.abs(np.maximum(forecast, 0) - truth) * scored
            judged = (truth >= SMALLEST) & scored & (method == OURS)
            yield {
                "origin": past.last_date,
                "cells": " x ".join(_KEYS[axis] for axis in kept) or "total",
                "method": method,
                "missed": missed.sum(),
                "people": (truth * scored).sum(),
                "judged": judged.sum(),
                "held": (judged & _holds(forecast, deviation, truth)).sum(),
            }


def _holds(mean: Floats, deviation: Floats, truth: Floats) -> np.ndarray:
    """Whether the 90% interval of a lognormal number holds the truth."""
    mean = np.maximum(mean, 0.5)
    variance = np.log1p((deviation / mean) ** 2)
    return np.abs(np.log(np.maximum(truth, 0.5) / mean) + variance / 2) <= _NINETY * variance**0.5
