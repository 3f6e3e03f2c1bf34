"""The central run: a model in expected values, with no chance and no errors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from migrasim.arrays import Floats, Ints, ratio
from migrasim.demography.cohort_step import CohortEvent, ProjectedYear, step_year
from migrasim.engines.counts.cells import CellGrid
from migrasim.engines.counts.streams import Route, Stream, share_before
from migrasim.engines.limits import check_people, needs_agents
from migrasim.engines.recording import AGED_IN, CentralYear
from migrasim.model.calendar import DAYS_PER_YEAR
from migrasim.model.rates import NONE

ROUNDS = 3
"""How many times in a year one person can enter a cell by a birth, a move or a change."""

HIGHEST_COUNTED_RATE = 3.0
"""A count of events that is this many times the people at risk all but empties their cells."""
_MOST_UNMET = 1e-3

HIGHEST_PASSING_RATE = 0.99
"""From about one move or change of status a year, yearly steps miss over 5% of what follows."""


@dataclass(frozen=True, eq=False)
class SteppedYear:
    """One year of the central run, in the engine's cells. Events are named by stream number."""

    start: Floats
    """The people on its first morning."""
    halves: list[Floats]
    """For each stream, as `Stream.halves` gives them. Counts have become events per person."""
    outcome: ProjectedYear
    length: float


def stepped_years(cells: CellGrid, streams: list[Stream]) -> Iterator[SteppedYear]:
    """Yield each year of a cohort-component projection in expected values, with no chance.

    `cells` gives the starting population and its axes, and `streams` the processes, such as births.
    A given number of events becomes the rate that is expected to yield it; with too few people for
    that, it raises `AgentsNeededError`. It does so too if people move too often for yearly steps.
    """
    people = cells.first_people()
    counted = {at: CountedRows(each) for at, each in enumerate(streams) if each.is_counted}
    for year in range(cells.years):
        length = len(cells.days_of(year)) / DAYS_PER_YEAR
        halves = [each.halves(year) for each in streams]
        counts = {at: halves[at] for at in counted}
        step = partial(_step, cells, streams, year, cells.stayed_longer(people), length)
        outcome = step([each * (at not in counted) for at, each in enumerate(halves)])
        for _ in range(100 if counted else 0):
            exposed = outcome.person_years
            for at, rows in counted.items():
                halves[at] = rows.per_person(counts[at], rows.sums(exposed / length))
            outcome = step(halves)
            if np.allclose(outcome.person_years, exposed, 1e-11, 1e-9):
                break
        for at, rows in counted.items():
            rows.check_met(counts[at], outcome.person_years / length)
        _check_pace(streams, halves, outcome, length)
        check_people(outcome.people.sum())
        yield SteppedYear(people, halves, outcome, length)
        people = outcome.people


def _check_pace(
    streams: list[Stream], halves: list[Floats], outcome: ProjectedYear, length: float
) -> None:
    """Raise `AgentsNeededError` if a year's moves or changes of status come at too high a rate.

    A step lets people enter a cell evenly over the year, and only `ROUNDS` times. The rates are
    weighted by their events, so that a high one among a few people does not count for much.
    """
    passing = {at: halves[at].sum(axis=0) for at, each in enumerate(streams) if each.passes_on}
    rate = sum(passing.values()) / length
    for at in sorted(passing, key=lambda at: -(outcome.events[str(at)] * passing[at]).sum()):
        events = outcome.events[str(at)]
        if (events * rate).sum() > HIGHEST_PASSING_RATE * events.sum() + 0.5:
            need = "steps shorter than a year, as people move or change status once a year or more"
            raise needs_agents(streams[at].key, need, "Check its rate")


class CountedRows:
    """The rows of a table of counted events. Each shares its count among the people who fit it."""

    def __init__(self, stream: Stream) -> None:
        """Find who is at risk of each row of a table that gives numbers of events rather than
        rates. `stream` is the process, such as exits. Each entry of the population array is matched
        to a row, before and after the birthday.
        """
        layer, cells = stream.hazard.rows, stream.cells
        assert layer is not None
        rows = cells.look_up(layer, layer.values[..., 0]).astype(np.int64)
        self._rows: Ints = np.broadcast_to(rows, (2, *cells.shape)) - NONE
        self._stream = stream

    def sums(self, people: Floats) -> Floats:
        """Return for each entry of the population array `people` all who share its given number of
        events. Those are the people at risk under the same row of the scenario's table, or 0 if
        there is no row. A first axis tells before from after the birthday.
        """
        sums = np.bincount(self._rows.ravel(), np.stack([people / 2] * 2).ravel())
        sums[0] = 0
        return np.asarray(sums, float)[self._rows]

    def per_person(self, counts: Floats, people: Floats) -> Floats:
        """Return given numbers of events, `counts`, as capped rates per person among the `people`
        at risk.
        """
        return np.minimum(ratio(counts, people), HIGHEST_COUNTED_RATE / 2)

    def check_met(self, counts: Floats, people: Floats) -> None:
        """Raise `AgentsNeededError` if the given numbers of events, `counts`, are too many for
        `people`. Only a simulation of individuals can then tell which events find nobody.
        """
        cells, whole = self.sums(np.ones(people.shape)), self.sums(people)
        asked = ratio(counts, cells).sum()
        short = ratio(np.maximum(counts - whole * HIGHEST_COUNTED_RATE / 2, 0), cells).sum()
        if short > max(_MOST_UNMET * asked, 0.5):
            need = "more events than there are people"
            key = self._stream.key
            raise needs_agents(key, need, "Add fewer" if key == "shocks" else "Give it as a `rate`")


def _step(
    cells: CellGrid,
    streams: list[Stream],
    year: int,
    people: Floats,
    length: float,
    halves: list[Floats],
) -> ProjectedYear:
    """Project `people` through one `year` in expected values, and return the people and events.

    `streams` are the processes, and `halves` holds each one's arrivals or rates before and after
    the birthday. `length` is the year's length in years, and `cells` gives the array's axes.
    """
    # People who do not age get a last axis of one age, along which the step shifts nobody.
    shape = cells.shape if cells.model.has_ageing else (*cells.shape, 1)
    arrivals, at_ends = np.zeros(shape), None
    events = {"": CohortEvent(np.zeros(shape))}
    for at, (stream, own) in enumerate(zip(streams, halves, strict=True)):
        whole = own.sum(axis=0).reshape(shape)
        is_birth = stream.effect == "give_birth"
        if stream.effect == "enter":
            arrivals += whole
            if (lateness := stream.lateness(year)) is not None:
                late, (first, last) = whole * lateness.reshape(shape), at_ends or (0.0, 0.0)
                at_ends = first + np.maximum(-late, 0), last + np.maximum(late, 0)
        elif stream.choice is None:
            events[str(at)] = CohortEvent(whole / length)
        else:
            lead = partial(_entrants, stream.route(year), is_birth)
            events[str(at)] = CohortEvent(whole / length, lead, not is_birth)
    year_end = step_year(people.reshape(shape), arrivals, events, length, ROUNDS, at_ends=at_ends)
    reshaped: dict[str, Any] = {
        name: {key: each.reshape(cells.shape) for key, each in value.items()}
        if isinstance(value, dict)
        else value.reshape(cells.shape)
        for name, value in vars(year_end).items()
    }
    return ProjectedYear(**reshaped)


def _entrants(route: Route, are_born: bool, events: Floats) -> Floats:
    """Return the people whom `events`, such as moves, bring into each entry of the population
    array. `route` holds the weights of their destinations. If they `are_born`, they enter at age 0.
    """
    entering = route.entrants(events.reshape(route.cells.shape))
    if are_born:
        entering[..., 0], entering[..., 1:] = entering.sum(axis=-1), 0
    return entering.reshape(events.shape)


def counters_of(cells: CellGrid, streams: list[Stream], year: SteppedYear) -> Floats:
    """Return a projected `year`'s expected events, shaped (kinds of event, groups, places).

    `streams` are its processes, and `cells` the axes of its arrays. An event counts under the age
    group of its day. The rest of each age group's change is ageing, kept net as `aged_in`.
    """
    names, outcome = cells.model.counters, year.outcome
    counters = np.zeros((len(names), *cells.model.stock.shape))
    aged = cells.by_group(outcome.people) - cells.by_group(year.start)
    for at, (stream, halves) in enumerate(zip(streams, year.halves, strict=True)):
        process, is_birth = stream.process, stream.effect == "give_birth"
        events = halves.sum(axis=0) if stream.effect == "enter" else outcome.events[str(at)]
        before = events[..., cells.crossings] * share_before(cells, halves)
        if process.counts_out:
            counters[names.index(process.counts_out)] += (out := cells.by_group(events, before))
            aged += out * (not is_birth)
        if stream.choice is not None:
            entering = outcome.entrants[str(at)]
            whole = _pooled(stream.pools, events[..., cells.crossings])
            before = entering[..., cells.crossings] * ratio(_pooled(stream.pools, before), whole)
            events = entering
        if process.counts_in:
            counters[names.index(process.counts_in)] += (came := cells.by_group(events, before))
            aged -= came
    if len(cells.crossings):
        counters[AGED_IN] = aged
    return counters


def _pooled(pools: Ints, events: Floats) -> Floats:
    """Return, for each kind and place, the sum of the events of its pool."""
    sums = np.zeros((pools.max() + 1, events.shape[-1]))
    np.add.at(sums, pools, events)
    return sums[pools]


def central_year(cells: CellGrid, streams: list[Stream], year: SteppedYear) -> CentralYear:
    """Return a projected `year`'s population, rates and events, without lengths of stay.

    `streams` are its processes, which are summed by name, such as "births". `cells` gives the axes
    of its arrays.
    """
    outcome, summed = year.outcome, cells.by_stratum
    exposed = summed(outcome.person_years)
    arrivals = np.zeros(exposed.shape)
    rates: dict[str, Floats] = {}
    events: dict[str, Floats] = {}
    entrants: dict[str, Floats] = {}

    def pooled(values: Floats) -> Floats:
        """Average over lengths of stay by person-years, or evenly where there are none."""
        evenly = summed(values) / cells.stays
        return ratio(summed(values * outcome.person_years), exposed, evenly)

    for at, (stream, halves) in enumerate(zip(streams, year.halves, strict=True)):
        name = stream.process.name
        if stream.effect == "enter":
            arrivals += summed(halves.sum(axis=0))
            continue
        rates[name] = rates.get(name, 0) + pooled(halves.sum(axis=0) / year.length)
        events[name] = events.get(name, 0) + summed(outcome.events[str(at)])
        if stream.choice is not None:
            entrants[name] = entrants.get(name, 0) + summed(outcome.entrants[str(at)])
    projected = replace(
        outcome,
        people=summed(outcome.people),
        person_years=exposed,
        events=events,
        entrants=entrants,
        survival=pooled(outcome.survival),
        entrant_survival=pooled(outcome.entrant_survival),
    )
    return CentralYear(summed(year.start), arrivals, rates, year.length, projected)
