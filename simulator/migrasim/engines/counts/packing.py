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
    """Return the processes `streams` sorted: arrivals, births, changes of stratum, moves, leaving.

    Within each kind, what shocks add comes first.
    """
    return sorted(streams, key=lambda each: (_EFFECTS[str(each.effect)], -len(each.name)))


class YearlyErrors:
    """The forecast errors of some streams, averaged over each year and laid end to end."""

    def __init__(self, cells: CellGrid, streams: list[Stream]) -> None:
        """Lay out one flat array for the yearly forecast errors on the rates of the processes
        `streams`. It works out where the factor for each year, stratum, place and age of `cells`
        lies.
        """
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
        """Fill `factors` with one replicate's random factors on rates, by year, from the seed
        `key`.
        """
        for error, weights, start in zip(self._errors, self._weights, self._starts, strict=False):
            _average(error.draw(key).reshape(-1, weights.shape[1]), weights, factors[start:])


def _period_weights(cells: CellGrid, error: RateErrors) -> Floats:
    """Return the share of each simulated year in each period for which a random `error` is
    drawn.
    """
    calendar, periods = cells.model.calendar, error.layer.values.shape[DAY]
    pairs = calendar.year_of_day * periods + error.layer.code(DAY, calendar.days)
    days = np.bincount(pairs, minlength=cells.years * periods).reshape(cells.years, periods)
    return days / days.sum(axis=1, keepdims=True)


@compiled_loop
def _average(drawn: Floats, weights: Floats, factors: Floats) -> None:
    """Fill the flat array `factors` with yearly means of random factors on rates, year by year.

    `drawn` is shaped (categories, periods), and `weights` gives each year's share in each period.
    """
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
    """Return a model's starting population, yearly rates and destinations as flat arrays.

    `cells` gives the population and its axes, `streams` the processes in the order of drawing, and
    `errors` the layout of their forecast errors. `years` yields each year's rates by process,
    before and after the birthday.
    """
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
    people = cells.first_people().reshape(len(strata), cells.stays, cells.places, cells.ages)
    first = people.transpose(0, 2, 3, 1).reshape(len(strata), cells.places, -1)
    first_birth, first_leaving, first_final = np.searchsorted(
        records["effect"], [GIVE_BIRTH, CHANGE, LEAVE]
    ).tolist()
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
        first_birth,
        first_leaving,
        first_final,
        records,
        rates.ravel(),
        _lateness(cells, [each for each in streams if each.effect == "enter"]),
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
    """Return the arrays of people and events in which one thread draws replicates of `plan`.

    `errors` is the number of random factors on rates, and `counters` that of kinds of event.
    """
    size, streams = len(plan.row_keys) * plan.width, len(plan.streams)

    def counts(length: int) -> Ints:
        """Return an array of `length` zeros, as 32-bit integers."""
        return np.zeros(length, np.int32)

    def floats(length: int) -> Floats:
        """Return an array of `length` zeros, as 32-bit floats."""
        return np.zeros(length, np.float32)

    return Workspace(
        errors=floats(errors),
        row_keys=plan.row_keys.copy(),
        people=counts(size),
        entering=counts(2 * size),
        late=counts(size),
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
    """Round an array's `length` up to a multiple of sixteen, the numbers in one vector."""
    return -(-length // LANES) * LANES


def _lateness(cells: CellGrid, streams: list[Stream]) -> Floats:
    """Return how late each year's arrivals of `streams` come, as a flat array that may be empty."""
    shape = (cells.years, len(streams), *cells.shape[:2], _padded(cells.ages))
    found = np.zeros(0, np.float32)
    for year, at in np.ndindex(shape[:2]):
        if (own := streams[at].lateness(year)) is not None:
            found = found if found.size else np.zeros(shape, np.float32)
            found[year, at, ..., : cells.ages] = own
    return found.ravel()


def _records(cells: CellGrid, streams: list[Stream]) -> Records:
    """Return a record array that describes each of the processes `streams` to compiled code.

    A record holds its seed, what it does, how it is counted, and which forecast errors apply.
    """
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
    """Return whether `stream` is a process of moves whose destinations' weights suit every
    origin.
    """
    layer = stream.choice.row if stream.choice and stream.effect == "move" else None
    if layer is None or layer.varies_by(PLACE):
        return False
    return not (layer.varies_by(AGE) and stream.hazard.rate.varies_by(PLACE))


def _routes(cells: CellGrid, streams: list[Stream]) -> tuple[Ints, Ints, Floats]:
    """Return the probabilities of where movers, newborns and others go, as three flat arrays.

    The first gives, by year and process of `streams`, an offset into the second. That gives, for
    each entry of the population array, an offset into the third, the probabilities.
    """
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
    """Return a row number for each entry of the population array, and rows of probabilities.

    They turn the weights of destinations in `route` into a chain of binomial draws: of stopping at
    each, having passed the earlier ones. Places also get cumulative probabilities or, with
    `sweeps`, those of going up the list and of stopping on the way down.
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
        """Return `part` over `whole`, or `part` itself where `whole` is zero."""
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
