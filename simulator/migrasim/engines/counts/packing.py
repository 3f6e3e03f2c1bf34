"""Packing a model's streams into the arrays of the compiled steps."""

from collections.abc import Iterable

import numpy as np

from migrasim.arrays import Floats, Ints, Records
from migrasim.engines.counts.arrays import (
    ARRIVE,
    CHANGE,
    GIVE_BIRTH,
    LEAVE,
    MOVE,
    STREAM,
    Workspace,
    YearlyPlan,
)
from migrasim.engines.counts.cells import AFTER, CellGrid
from migrasim.engines.counts.lanes import LANES
from migrasim.engines.counts.streams import Route, Stream, share_before
from migrasim.limits import require_memory
from migrasim.model.rates import AGE, DAY, NONE, PLACE, STRATUM, YEARS, RateErrors
from migrasim.sampling.compiling import compiled_loop
from migrasim.sampling.streams import address, mixed

_EFFECTS = {
    "enter": ARRIVE,
    "give_birth": GIVE_BIRTH,
    "change_stratum": CHANGE,
    "move": MOVE,
    "leave": LEAVE,
}


def in_drawing_order(streams: list[Stream]) -> list[Stream]:
    """Return the streams by their effect, with what shocks add ahead of the others."""
    return sorted(streams, key=lambda each: (_EFFECTS[str(each.effect)], -len(each.name)))


class YearlyErrors:
    """The forecast errors of some streams, averaged over each year and laid end to end."""

    def __init__(self, cells: CellGrid, streams: list[Stream]) -> None:
        """Work out where each error's factors lie, by year, row and age."""
        self._errors = [error for each in streams for error in each.hazard.errors]
        sizes = [each.layer.values[..., 0].size * cells.years for each in self._errors]
        self._starts = np.cumsum([0, *sizes])
        self.size = int(self._starts[-1])
        self._weights = [_period_weights(cells, each) for each in self._errors]
        self.rows = np.zeros((len(sizes), cells.years, *cells.shape[:2]), np.int32)
        self.ages = np.zeros((len(sizes), _padded(cells.ages)), np.int32)
        for at, layer in enumerate(each.layer for each in self._errors):
            _, ages, _, places, _ = layer.values.shape
            strata = layer.code(STRATUM, len(cells.strata))[cells.stratum_of_kind]
            rows = strata[:, None] * ages * places + layer.code(PLACE, cells.places)
            years = np.arange(cells.years)[:, None, None] * (sizes[at] // cells.years)
            self.rows[at] = self._starts[at] + years + rows
            self.ages[at, : cells.ages] = layer.code(AGE, YEARS)[cells.age_in_half[AFTER]] * places

    def draw(self, key: np.uint64, factors: Floats) -> None:
        """Fill `factors` with the errors of the replicate that has this key."""
        for error, weights, start in zip(self._errors, self._weights, self._starts, strict=False):
            _average(error.draw(key).reshape(-1, weights.shape[1]), weights, factors[start:])


def _period_weights(cells: CellGrid, error: RateErrors) -> Floats:
    """Return the share of each year that lies in each of an error's periods."""
    calendar, periods = cells.model.calendar, error.layer.values.shape[DAY]
    pairs = calendar.year_of_day * periods + error.layer.code(DAY, calendar.days)
    days = np.bincount(pairs, minlength=cells.years * periods).reshape(cells.years, periods)
    return days / days.sum(axis=1, keepdims=True)


@compiled_loop
def _average(drawn: Floats, weights: Floats, factors: Floats) -> None:
    """Fill `factors`, by year and then cell, with the weighted means of each cell's periods."""
    for year in range(len(weights)):
        own = factors[year * len(drawn) : (year + 1) * len(drawn)]
        own[:] = 0
        for period in range(weights.shape[1]):
            if weights[year, period] > 0:
                for cell in range(len(drawn)):
                    own[cell] += weights[year, period] * drawn[cell, period]


def packed_plan(
    cells: CellGrid, streams: list[Stream], errors: YearlyErrors, years: Iterable[list[Floats]]
) -> YearlyPlan:
    """Return the plan of some streams in drawing order, given each year's `halves` of each."""
    strata, cohorts = cells.strata, len(cells.cohort_starts)
    width, cohort_width = _padded(cells.ages), _padded(cohorts + 1)
    shape = (cells.years, len(streams), *cells.shape[:2])
    mend = "Run fewer years, or merge some places or groups."
    require_memory(
        4 * np.prod(shape, dtype=float) * (width + cohort_width), "The yearly rates", mend
    )
    rates, before = (np.zeros((*shape, each), np.float32) for each in (width, cohort_width))
    for year, own in enumerate(years):
        for stream, halves in enumerate(own):
            rates[year, stream, ..., : cells.ages] = halves[0] + halves[1]
            before[year, stream, ..., 1 : len(cells.crossings) + 1] = share_before(cells, halves)
    records = _records(cells, streams)
    starts = np.append(cells.cohort_starts, np.full(cohort_width - cohorts, cells.ages))
    kinds = mixed(strata.keys[cells.stratum_of_kind], cells.stay_of_kind.astype(np.uint64))
    first = cells.first_people().reshape(len(strata), cells.stays, cells.places, cells.ages)
    first = first.transpose(0, 2, 3, 1).reshape(len(strata), cells.places, -1)
    return YearlyPlan(
        len(strata),
        cells.stays,
        cells.places,
        cells.ages,
        width,
        cohorts,
        cohort_width,
        int(np.sum(starts[1 : cohorts + 1] == np.arange(1, cohorts + 1))),
        int(cells.model.has_ageing),
        *np.searchsorted(records["effect"], [GIVE_BIRTH, CHANGE, LEAVE]).tolist(),
        records,
        rates.ravel(),
        before.ravel(),
        starts.astype(np.int32),
        mixed(kinds[:, None], strata.place_keys).ravel(),
        strata.keys,
        strata.place_keys,
        np.array([each.pools for each in streams], np.int64).reshape(-1, kinds.size * cells.places),
        *_routes(cells, streams),
        errors.rows.reshape(*errors.rows.shape[:2], kinds.size * cells.places),
        errors.ages.ravel(),
        first.cumsum(axis=-1).round(4).ravel(),
    )


def workspace(plan: YearlyPlan, errors: int, counters: int) -> Workspace:
    """Return the arrays in which one thread draws replicates."""
    size, streams = len(plan.row_keys) * plan.width, len(plan.streams)

    def counts(length: int) -> Ints:
        """Return so many zeros."""
        return np.zeros(length, np.int32)

    def floats(length: int) -> Floats:
        """Return so many zeros."""
        return np.zeros(length, np.float32)

    return Workspace(
        errors=floats(errors),
        row_keys=plan.row_keys.copy(),
        people=counts(size),
        entering=counts(2 * size),
        hazards=floats(streams * size),
        leaving=floats(size),
        entrant_years=floats(size),
        exposed=floats(plan.width),
        left=counts(plan.width),
        gone=counts(size),
        outs=counts(streams * size),
        ins=counts(streams * size),
        movers=counts(streams * plan.places * plan.width),
        by_cohort=counts(3 * plan.cohort_width + LANES),
        pools=counts(2 * plan.cohort_width * (plan.pool_of_row.max(initial=0) + 1)),
        counters=counts(counters * plan.strata * plan.places * plan.cohort_width),
        brought=floats(LANES),
    )


def _padded(length: int) -> int:
    """Round a length up to whole `LANES`."""
    return -(-length // LANES) * LANES


def _records(cells: CellGrid, streams: list[Stream]) -> Records:
    """Return a `STREAM` for each stream."""
    counters = {name: at for at, name in enumerate(cells.model.counters)}
    records, errors = np.zeros(len(streams), STREAM), 0
    for at, each in enumerate(streams):
        counts = (
            counters.get(name, NONE) for name in (each.process.counts_in, each.process.counts_out)
        )
        first, errors = errors, errors + len(each.hazard.errors)
        effect = _EFFECTS[str(each.effect)]
        records[at] = (address(*each.name), effect, *counts, first, errors, _sweeps(each))
    return records


def _sweeps(stream: Stream) -> bool:
    """Return whether a stream's movers have the same weights, whatever their place."""
    layer = stream.choice.row if stream.choice and stream.effect == "move" else None
    if layer is None or layer.varies_by(PLACE):
        return False
    return not (layer.varies_by(AGE) and stream.hazard.rate.varies_by(PLACE))


def _routes(cells: CellGrid, streams: list[Stream]) -> tuple[Ints, Ints, Floats]:
    """Return a plan's `route_starts`, `routes` and `chances`."""
    starts = np.zeros((cells.years, len(streams)), np.int64)
    known: dict[Route, int] = {}
    routes, chances = [np.zeros(0, np.int32)], [np.zeros(0, np.float32)]
    ages = np.minimum(np.arange(_padded(cells.ages)), cells.ages - 1)
    for year, at in np.ndindex(starts.shape):
        if streams[at].choice is None:
            continue
        if (route := streams[at].route(year)) not in known:
            known[route] = sum(map(len, routes))
            rows, table = _chances(route, _sweeps(streams[at]))
            rows = rows * table.shape[1] + sum(map(len, chances))
            routes.append(np.broadcast_to(rows, cells.shape)[..., ages].astype(np.int32).ravel())
            chances.append(table.astype(np.float32).ravel())
        starts[year, at] = known[route]
    return starts, np.concatenate(routes), np.concatenate(chances)


def _chances(route: Route, sweeps: bool) -> tuple[Ints, Floats]:
    """Return each cell's row, and the rows of chances that `routing` reads.

    A sweep has three for each place: of going up from it, and of stopping there on the way up and
    on the way down. Otherwise each target has that of stopping, and a place a running sum too.
    """
    rows, weights = route.rows, route.weights
    if route.to_places and not sweeps:
        places = route.cells.places
        pairs = rows * places + np.arange(places)[:, None]
        used, rows = np.unique(pairs, return_inverse=True)
        require_memory(60 * len(used) * places, "The destinations of moves")
        rows, weights = rows.reshape(pairs.shape), weights[used // places]
        weights[np.arange(len(used)), used % places] = 0
    rising, falling = weights.cumsum(axis=1), weights[:, ::-1].cumsum(axis=1)[:, ::-1]

    def share(part: Floats, whole: Floats) -> Floats:
        """Divide, and give 0 where there is nothing to share."""
        return part / np.where(whole > 0, whole, 1)

    if not sweeps:
        sums = [share(rising, rising[:, -1:])] * route.to_places
        return rows, np.hstack([share(weights, falling), *sums])
    above, below = (
        np.pad(falling[:, 1:], ((0, 0), (0, 1))),
        np.pad(rising[:, :-1], ((0, 0), (1, 0))),
    )
    return rows, np.hstack(
        [share(above, above + below), share(weights, falling), share(weights, rising)]
    )
