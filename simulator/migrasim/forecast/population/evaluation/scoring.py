"""The method beside the baselines, from past counts at which each saw only its own past."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from migrasim.arrays import Ints
from migrasim.demography.age_bands import sum_bands
from migrasim.forecast.core.scores import interval_score, lognormal_interval
from migrasim.forecast.population.evaluation import baselines
from migrasim.forecast.population.evaluation.earlier_projection import EarlierProjection
from migrasim.forecast.population.evaluation.error_sizes import FEWEST_SCORED
from migrasim.forecast.population.evaluation.rolling_origins import RollingOrigins
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.forecast.population.method.projection import project
from migrasim.forecast.population.scenario.inputs import scenario_inputs

OWN_METHOD, USERS_METHOD = "migrasim", "projection"
COLUMNS = ["method", "cells", "horizon_years", "error", "coverage"]
_KEYS = ("place", "nationality", "cohort")
_VIEWS = ((), (0,), (1,), (2,), (0, 1), (0, 2))


def possible_origins(history: PopulationHistory, horizon: int) -> Ints:
    """Return the indices of counts that have an earlier count, and one `horizon` years later."""
    counts = np.flatnonzero(history.counted)
    origins = counts[1:][np.isin(counts[1:] + horizon, counts)]
    return origins[history.totals[origins].any((1, 2))]


def usual_horizon(history: PopulationHistory, wanted: int) -> int | None:
    """Return the horizon nearest to `wanted` that can be backtested, or None if there is none.

    At least half of a yearly history is left to learn from.
    """
    if history.counted.all():
        wanted = min(wanted, max(history.years // 2, 1))
    possible = [each for each in range(1, history.years) if len(possible_origins(history, each))]
    return min(possible, key=lambda each: abs(each - wanted), default=None)


def chosen_origins(history: PopulationHistory, horizon: int, most: int) -> Ints:
    """Return the indices of up to `most` counts to start test forecasts of `horizon` years from.

    They are evenly spaced over the last 20 years that can be checked. Those with five years of
    history before them are preferred.
    """
    origins = possible_origins(history, horizon)
    origins = origins[origins >= min(5, origins[-1])]
    origins = origins[origins >= origins[-1] - 20]
    return origins[np.unique(np.linspace(len(origins) - 1, 0, most).round().astype(int))]


def score_origins(evaluation: RollingOrigins, origins: Ints, horizon: int) -> pd.DataFrame:
    """Forecast `horizon` years from each count in `origins` (indices), and return a table of
    errors. It has a row for each origin, breakdown (such as by place) and method: ours, no change,
    linear and perhaps Hamilton-Perry. `evaluation` holds the history.
    """
    with_ratios = bool(origins.min() >= 5)
    rows = [
        row for origin in origins for row in _score_origin(evaluation, origin, horizon, with_ratios)
    ]
    return pd.DataFrame(rows).assign(horizon_years=horizon)


def score_projection(evaluation: RollingOrigins, earlier: EarlierProjection) -> pd.DataFrame:
    """Score a user's projection, the method and the baselines, from its origin and in its cells."""
    rows = _score_origin(evaluation, earlier.origin, earlier.horizon, earlier.origin >= 5, earlier)
    return pd.DataFrame(rows).assign(horizon_years=earlier.horizon)


def pool_origins(table: pd.DataFrame, columns: Sequence[str] = COLUMNS) -> pd.DataFrame:
    """Return each method's relative error and the coverage of its 90% intervals, by breakdown.

    `table` has the people missed and the intervals that held for each past forecast, and is summed
    over their starting dates. `columns` may also ask for the `interval_score`, as a share of the
    people in the cells that have an interval.
    """
    sums = (
        table.drop(columns="origin").groupby(["cells", "method", "horizon_years"], sort=False).sum()
    )
    sums["error"] = sums["missed"] / sums["people"]
    sums["coverage"] = sums["held"] / sums["judged"].where(sums["judged"] > 0)
    sums["interval_score"] /= sums["judged_people"].where(sums["judged"] > 0)
    return sums.reset_index()[list(columns)]


def _score_origin(
    evaluation: RollingOrigins,
    origin: int,
    horizon: int,
    with_ratios: bool,
    earlier: EarlierProjection | None = None,
) -> Iterator[dict[str, object]]:
    """Forecast `horizon` years from the count with the index `origin`, and yield rows of errors.

    There is one for each method and breakdown, such as by place, with the people missed and the 90%
    intervals that held. `with_ratios` adds the Hamilton-Perry method, if the ages allow. An
    `earlier` projection is scored too, and limits all methods to its places and keys.
    """
    past, edges = evaluation.history.until(origin), evaluation.edges
    projection = project(past, horizon)
    inputs = scenario_inputs(projection, evaluation.expected(projection))
    outcome = evaluation.counts[origin + horizon]
    paths = {
        OWN_METHOD: baselines.scored_cells(inputs.central.years[-1].people, edges),
        "no change": evaluation.counts[origin],
        "linear": sum_bands(baselines.linear_extrapolation(past, horizon), edges),
    }
    covered = np.ones((1, 1, 1), bool) if earlier is None else earlier.covered
    outcome, paths = outcome * covered, {name: each * covered for name, each in paths.items()}
    if earlier is not None:
        paths = {OWN_METHOD: paths[OWN_METHOD], USERS_METHOD: earlier.cells} | paths
    # No method can foresee new borders, so those places count only towards the region.
    same = ~evaluation.adjusted.redrawn[origin : origin + horizon, :, None, None].any(0)
    for kept in _VIEWS:
        if any(each.shape[axis] == 1 for axis in kept for each in paths.values()):
            continue
        summed = tuple(axis for axis in range(3) if axis not in kept)
        truth = outcome.sum(summed, keepdims=True)
        forecasts = {name: each.sum(summed, keepdims=True) for name, each in paths.items()}
        if with_ratios and np.isin(baselines.FIVES[:13], edges).all():
            # Ratios are taken in the cells that are scored, as a demographer would.
            apart = tuple(axis for axis in summed if axis < 2)
            now, before = (
                (past.people[at].sum(2) * covered).sum(apart, keepdims=True) for at in (-1, -6)
            )
            by_age = baselines.hamilton_perry(now, before, edges, horizon)
            forecasts["hamilton-perry"] = by_age.sum(summed, keepdims=True)
        deviation = np.sqrt(inputs.errors.variance(summed, horizon))
        scored = same if 0 in kept and same.any() else np.True_
        for method, forecast in forecasts.items():
            missed = np.abs(np.maximum(forecast, 0) - truth) * scored
            # The variance of a sum over places is known only for all of them.
            has_interval = method == OWN_METHOD and (0 in kept or covered.all())
            judged = (truth >= FEWEST_SCORED) & scored & has_interval
            low, high = lognormal_interval(forecast, deviation)
            yield {
                "origin": past.last_date,
                "cells": " x ".join(_KEYS[axis] for axis in kept) or "total",
                "method": method,
                "missed": missed.sum(),
                "people": (truth * scored).sum(),
                "judged": judged.sum(),
                "held": (judged & (low <= truth) & (truth <= high)).sum(),
                "judged_people": (truth * judged).sum(),
                "interval_score": (interval_score(low, high, truth, 0.9) * judged).sum(),
            }
