"""Forecasts from a past origin, each beside what then happened."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.arrays import Floats, Ints
from migrasim.days import as_dates
from migrasim.forecast.backtests.scores import cell_scores, pooled_scores
from migrasim.forecast.history.arrays import History, history_of
from migrasim.forecast.history.observed import Observed
from migrasim.forecast.history.periods import Periods
from migrasim.forecast.methods.catalogue import METHODS
from migrasim.forecast.methods.projection import Projection

# Of a larger table, the cells that were largest before the origin are scored.
MOST_CELLS = 20_000
# For one origin: draws of errors, and outcomes of cells.
_MOST_DRAWS = 5_000_000


@dataclass(frozen=True)
class _Scope:
    """A way to sum the cells. `kept` numbers the sums that are scored."""

    name: str
    keys: list[str]
    summed: tuple[int, ...]
    kept: Ints

    def of(self, cells: Floats) -> Floats:
        return cells.sum(axis=self.summed).ravel()[self.kept]


def choose_origins(periods: Periods, horizon: int, most: int) -> list[int]:
    """Back from the end, a horizon apart, with a third of the history before and no gap after."""
    origins: list[int] = []
    origin = len(periods) - horizon
    while len(origins) < most and origin >= max(2, len(periods) // 3 if origins else 0):
        span = periods[origin - 1 : origin + horizon]
        is_whole = (span.start[1:] == span.stop[:-1]).all()
        origins += [origin] if is_whole else []
        origin -= horizon if is_whole else 1
    return origins[::-1]


def rehearse(
    observed: Observed, measure: str, origins: list[int], horizon: int, methods: Sequence[str]
) -> pd.DataFrame:
    """A row for each origin, method and scored sum. `origins` are numbers of periods."""
    whole = history_of(observed.flows, measure, observed.place_names)
    parts = []
    for origin in origins:
        day = int(whole.periods.start[origin])
        past = observed.before(day)
        history = history_of(past.flows, measure, past.place_names, whole.periods[:origin])
        days = int(whole.periods.stop[origin + horizon - 1]) - day
        for method in methods:
            projection = METHODS[method](history, past, days)
            for part in _scored(projection, whole, origin, horizon):
                parts.append(part.assign(measure=measure, method=method, origin=as_dates(day)[()]))
    table = pd.concat(parts, ignore_index=True)
    first = ["measure", "scope", "method", "origin", *_labels(whole)]
    return table.filter(first).join(table.drop(columns=first, errors="ignore"))


def pooled(forecasts: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    groups = forecasts.groupby(keys, sort=False)
    rows = [dict(zip(keys, labels, strict=True)) | pooled_scores(each) for labels, each in groups]
    return pd.DataFrame(rows)


def _labels(history: History) -> dict[str, list[str]]:
    return history.labels | ({"place": history.places} if history.places else {})


def _scored(
    projection: Projection, whole: History, origin: int, horizon: int
) -> Iterator[pd.DataFrame]:
    labels, known = _labels(whole), _labels(projection.history)
    shape = [len(each) for each in labels.values()]
    where = np.ix_(*(pd.Index(labels[key]).get_indexer(each) for key, each in known.items()))
    # A group whose later rows are missing has no outcome to compare with.
    is_seen = np.asarray(whole.observed[:, origin : origin + horizon].all(axis=1))

    def laid_out(cells: Floats) -> Floats:
        """Labels that first appear after the origin are forecast as nobody."""
        full = np.zeros(shape)
        full[where] = cells.reshape([len(each) for each in known.values()])
        return (full.reshape(len(is_seen), -1) * is_seen[:, None]).reshape(shape)

    before, seen = (
        (whole.cells(max(first, 0), first + horizon) * is_seen[:, None]).reshape(shape)
        for first in (origin - horizon, origin)
    )
    mean = laid_out(projection.daily.sum(axis=1, keepdims=True) * projection.shares)
    scopes = list(_scopes(labels, before))
    for scope, draws in zip(scopes, _draws(projection, scopes, mean, laid_out), strict=True):
        sizes = [len(labels[key]) for key in scope.keys]
        places = np.unravel_index(scope.kept, sizes) if sizes else ()
        columns = {
            k: pd.Index(labels[k]).take(at) for k, at in zip(scope.keys, places, strict=True)
        }
        columns |= {"before": scope.of(before), "observed": scope.of(seen), "mean": scope.of(mean)}
        columns |= cell_scores(draws, scope.of(seen))
        yield pd.DataFrame(columns).assign(
            scope=scope.name, misplaced=_misplaced(scope, mean, seen)
        )


def _scopes(labels: dict[str, list[str]], before: Floats) -> Iterator[_Scope]:
    """The cells, the sums by each key if there are several keys, and the total."""
    keys = [key for key, each in labels.items() if len(each) > 1]
    ways = {"cells": keys} if keys else {}
    ways |= {key: [key] for key in keys if len(keys) > 1} | {"total": []}
    for name, kept_keys in ways.items():
        summed = tuple(axis for axis, key in enumerate(labels) if key not in kept_keys)
        largest = np.argsort(-before.sum(axis=summed).ravel(), kind="stable")[:MOST_CELLS]
        yield _Scope(name, kept_keys, summed, np.sort(largest))


def _draws(
    projection: Projection, scopes: list[_Scope], mean: Floats, laid_out: Callable[[Floats], Floats]
) -> Iterator[Floats]:
    """Outcomes of each scope, shaped (replicates, sums)."""
    replicates = int(np.clip(_MOST_DRAWS // max(projection.draws, mean.size), 100, 500))
    drawn = map(laid_out, projection.intensities(replicates)) if projection.uncertainty else [mean]
    means = zip(*([scope.of(each) for scope in scopes] for each in drawn), strict=True)
    for scope, each in zip(scopes, means, strict=True):
        generator = np.random.default_rng(0)
        yield generator.poisson(np.array(each), (replicates, len(scope.kept))).astype(float)


def _misplaced(scope: _Scope, mean: Floats, seen: Floats) -> Floats | float:
    """Half of each sum's error once the totals over places are right: people in the wrong place."""
    if "place" not in scope.keys:
        return np.nan
    mean, seen = mean.sum(axis=scope.summed), seen.sum(axis=scope.summed)
    shares = mean / np.maximum(mean.sum(axis=-1, keepdims=True), 1e-300)
    return np.abs(shares * seen.sum(axis=-1, keepdims=True) - seen).ravel()[scope.kept] / 2
