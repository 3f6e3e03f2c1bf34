"""Rolling-origin evaluation of forecasts of flows: each beside what then happened."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.arrays import Floats, Ints
from migrasim.days import as_dates
from migrasim.forecast.core.cells import Labels, sum_by_cell
from migrasim.forecast.core.scores import cell_scores
from migrasim.forecast.flows.history.counts import FlowHistory
from migrasim.forecast.flows.history.gaps import KEYS
from migrasim.forecast.flows.history.periods import Periods
from migrasim.forecast.flows.history.reading import FlowData
from migrasim.forecast.flows.history.stocks import OpeningStock, opening_stock
from migrasim.forecast.flows.methods.catalogue import METHODS
from migrasim.forecast.flows.methods.projection import FlowProjection, Residents, residents_of
from migrasim.model.dimensions import in_order

# Of a larger table, the cells that were largest before the origin are scored.
MOST_CELLS = 20_000
# For one origin: draws of errors, and outcomes of cells.
_MOST_DRAWS = 5_000_000


@dataclass(frozen=True)
class _Scope:
    """A level at which forecasts are scored: the cells, the sums by one key, or the total."""

    name: str
    keys: list[str]
    summed: tuple[int, ...]
    kept: Ints

    def of(self, cells: Floats) -> Floats:
        """Sum an array of counts to this level of detail, and return the scored sums as a flat
        array.
        """
        return cells.sum(axis=self.summed).ravel()[self.kept]


def choose_origins(periods: Periods, horizon: int, most: int) -> list[int]:
    """Return the indices of up to `most` periods to start test forecasts in, earliest first.

    They lie `horizon` periods apart, counted back from the end. None has a gap within its horizon,
    and all but the last have a third of the history before them.
    """
    origins: list[int] = []
    origin = len(periods) - horizon
    while len(origins) < most and origin >= max(2, len(periods) // 3 if origins else 0):
        span = periods[origin - 1 : origin + horizon]
        is_whole = (span.start[1:] == span.stop[:-1]).all()
        origins += [origin] if is_whole else []
        origin -= horizon if is_whole else 1
    return origins[::-1]


def evaluate_origins(
    observed: FlowData, origins: list[int], horizon: int, methods: Sequence[str]
) -> pd.DataFrame:
    """Refit each method on the data before each origin, and score its forecast of `horizon`.

    It returns a row for each measure, origin, method and scored sum. Origins and the horizon count
    periods.
    """
    periods = observed.periods
    wholes = {each: observed.history(each, periods) for each in observed.measures}
    parts = []
    for origin in origins:
        day, stop = int(periods.start[origin]), int(periods.stop[origin + horizon - 1])
        past = observed.before(day)
        histories = [past.history(each, periods[:origin]).trimmed() for each in past.measures]
        opening = opening_stock(past) if past.counts else None
        for method in methods:
            flows = [METHODS[method](e, past, stop - day) for e in histories if len(e.periods) > 1]
            residents = residents_of(opening, flows, method)
            found = [
                part.assign(measure=flow.history.measure, method=method)
                for flow in flows
                for part in _of_flow(flow, residents, wholes[flow.history.measure], origin, horizon)
            ]
            if opening and residents and method == methods[0]:
                found += _of_stock(observed, past, opening, residents, method)
            parts += [part.assign(origin=as_dates(day)[()]) for part in found]
    if not parts:
        return pd.DataFrame(columns=["measure", "scope", "method", "origin"])
    table = pd.concat(parts, ignore_index=True)
    table = table.sort_values("measure", kind="stable", ignore_index=True)
    first = ["measure", "scope", "method", "origin", *KEYS]
    return table.filter(first).join(table.drop(columns=first, errors="ignore"))


def _of_flow(
    flow: FlowProjection, residents: Residents | None, whole: FlowHistory, origin: int, horizon: int
) -> Iterator[pd.DataFrame]:
    """Yield tables that score a past forecast of arrivals or exits, one for each level of detail.

    `flow` began in period `origin` and ran `horizon` periods, and `whole` is the full history with
    the outcome. `residents` is used where exits are a rate per resident.
    """
    labels, history = whole.cell_labels, flow.history
    shape = [len(each) for each in labels.values()]
    # A cell whose outcome is not known is left out of every sum, forecast and observed alike.
    is_seen = ~whole.unknown(origin, origin + horizon).reshape(shape)

    def laid_out(cells: Floats) -> Floats:
        """Align the forecast's cells with the outcome's, and zero those that were not observed."""
        return _aligned_cells(cells, history.cell_labels, labels) * is_seen

    known = len(history.periods)
    before = laid_out(history.cells(max(known - horizon, 0), known))
    seen = whole.cells(origin, origin + horizon).reshape(shape) * is_seen
    replicates = _replicates(flow.draws, seen.size)
    scopes, mean = list(_scopes(labels, before, is_seen)), laid_out(flow.expected())
    if residents and residents.follows(flow):
        replicates //= 2
        sums, mean = _sums(scopes, map(laid_out, residents.exit_intensities(replicates)))
    else:
        drawn = map(laid_out, flow.intensities(replicates)) if flow.uncertainty else [mean]
        sums, _ = _sums(scopes, drawn)
    for scope, each in zip(scopes, sums, strict=True):
        draws = np.random.default_rng(0).poisson(each, (replicates, len(scope.kept)))
        yield _scored(scope, labels, before, seen, mean, draws.astype(float))


def _of_stock(
    observed: FlowData, past: FlowData, opening: OpeningStock, residents: Residents, method: str
) -> Iterator[pd.DataFrame]:
    """Yield tables that score a past forecast of residents, and "no change", against a count.

    The count is the last in `observed` within the forecast. `past` is the data before the forecast,
    `opening` its starting population, and `residents` the forecast by `method`. Nothing is yielded
    if there is no such count.
    """
    flow = residents.flows[0]
    days = [day for day in observed.counts if 0 < day - past.next_day <= flow.days]
    if not days:
        return
    later, own = observed.counts[max(days)], flow.history.cell_labels
    # Only the keys that were counted can be scored, and only those of the flows are forecast.
    keys = [key for key in own if key in later]
    labels = {key: in_order([*past.labels(key), *later[key].unique()]) for key in keys}
    frames = (past.counts[past.stock_day], later, opening.frame)
    before, seen, first = (sum_by_cell(each, labels) for each in frames)

    def laid_out(stock: Floats) -> Floats:
        """Add the forecast change in residents to the opening stock, in the counted cells."""
        return first + _aligned_cells(stock - residents.opening, own, labels)

    ahead, scopes = max(days) - past.next_day, list(_scopes(labels, before, seen >= 0))
    stocks = residents.stocks(ahead, _replicates(flow.draws, flow.shares.size) // 2)
    sums, mean = _sums(scopes, map(laid_out, stocks))
    if residents.exit_rate is None:
        mean = laid_out(residents.expected(ahead).stock)
    for scope, draws in zip(scopes, sums, strict=True):
        scored = _scored(scope, labels, before, seen, mean, draws)
        yield scored.assign(measure="stock", method=method)
        unchanged = _scored(scope, labels, before, seen, before, np.tile(scope.of(before), (2, 1)))
        no_interval = dict.fromkeys(unchanged.filter(regex="^(q.5|held_|interval)"), np.nan)
        yield unchanged.assign(measure="stock", method="no change", **no_interval)


def _aligned_cells(cells: Floats, own: Labels, labels: Labels) -> Floats:
    """Return the counts `cells` rearranged from the axes `own` to the axes `labels`.

    Both map each key, such as nationality, to its values. Keys that `labels` lacks are summed over,
    and values that `own` lacks get zero.
    """
    cube = cells.reshape([len(each) for each in own.values()])
    cube = cube.sum(axis=tuple(axis for axis, key in enumerate(own) if key not in labels))
    if cube.shape == (shape := tuple(len(each) for each in labels.values())):
        return cube
    full = np.zeros(shape)
    full[np.ix_(*(pd.Index(each).get_indexer(own[key]) for key, each in labels.items()))] = cube
    return full


def _scopes(labels: Labels, before: Floats, is_seen: np.ndarray) -> Iterator[_Scope]:
    """Yield the levels of detail to score forecasts at: single cells, sums by key, and the total.

    `labels` maps each key, such as place, to its values. Only sums with an outcome flagged in
    `is_seen` are kept, and of very many only the largest by the earlier counts `before`.
    """
    keys = [key for key, each in labels.items() if len(each) > 1]
    ways = {"cells": keys} if keys else {}
    ways |= {key: [key] for key in keys if len(keys) > 1} | {"total": []}
    for name, kept_keys in ways.items() if is_seen.any() else ():
        summed = tuple(axis for axis, key in enumerate(labels) if key not in kept_keys)
        order = np.argsort(-before.sum(axis=summed).ravel(), kind="stable")
        largest = order[np.ravel(is_seen.any(axis=summed))[order]][:MOST_CELLS]
        yield _Scope(name, kept_keys, summed, np.sort(largest))


def _replicates(draws: float, cells: int) -> int:
    """Return a number of simulation runs from 100 to 500, the fewer the costlier each one is.

    The cost is the larger of a run's random `draws` and its `cells` of output.
    """
    return int(np.clip(_MOST_DRAWS // max(draws, cells), 100, 500))


def _sums(scopes: list[_Scope], replicates: Iterable[Floats]) -> tuple[list[Floats], Floats]:
    """Aggregate simulated arrays of counts, one for each replicate, to several levels of detail.

    It returns an array (replicates, sums) for each level in `scopes`, such as by place or in total,
    and the mean of the arrays as given.
    """
    sums, total = [], np.zeros(())
    for cells in replicates:
        sums.append([scope.of(cells) for scope in scopes])
        total = total + cells
    return [np.array(each) for each in zip(*sums, strict=True)], total / len(sums)


def _scored(
    scope: _Scope, labels: Labels, before: Floats, seen: Floats, mean: Floats, draws: Floats
) -> pd.DataFrame:
    """Return a table that scores a forecast at one level of detail, `scope`, such as by place.

    `before`, `seen` and `mean` are the earlier, observed and forecast counts, with the axes
    `labels`. `draws` holds simulated sums, shaped (replicates, sums), and each sum gets a row.
    """
    sizes = [len(labels[key]) for key in scope.keys]
    places = np.unravel_index(scope.kept, sizes) if sizes else ()
    columns = {k: pd.Index(labels[k]).take(at) for k, at in zip(scope.keys, places, strict=True)}
    columns |= {"before": scope.of(before), "observed": scope.of(seen), "mean": scope.of(mean)}
    columns |= cell_scores(draws, scope.of(seen))
    return pd.DataFrame(columns).assign(scope=scope.name, misplaced=_misplaced(scope, mean, seen))


def _misplaced(scope: _Scope, mean: Floats, seen: Floats) -> Floats | float:
    """Return the people whom a forecast put in the wrong place, at the level of detail `scope`.

    Each figure is half the absolute difference of observed counts `seen` from forecast counts
    `mean` scaled to the observed totals. It is NaN if the level is not by place.
    """
    if "place" not in scope.keys:
        return np.nan
    mean, seen = mean.sum(axis=scope.summed), seen.sum(axis=scope.summed)
    shares = mean / np.maximum(mean.sum(axis=-1, keepdims=True), 1e-300)
    return np.abs(shares * seen.sum(axis=-1, keepdims=True) - seen).ravel()[scope.kept] / 2
