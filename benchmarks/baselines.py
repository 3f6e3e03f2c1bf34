"""The Austria workload without migrasim. Each gives arrivals and exits by month and place."""

from dataclasses import dataclass

import mesa
import numba
import numpy as np
from laser.core import LaserFrame

from migrasim import Scenario
from migrasim.arrays import Floats, Ints

ARRIVALS, EXITS = range(2)


@dataclass(frozen=True)
class Workload:
    """All that replicates can share is worked out here, and is not timed."""

    stock: Ints  # (groups, places)
    per_day: Floats  # (2, groups)
    month_of_day: Ints
    shares: Floats
    sizes: Ints
    firsts: Ints  # where each group begins in `group` and `place`
    group: Ints
    place: Ints

    @classmethod
    def of(cls, scenario: Scenario) -> "Workload":
        model = scenario.resolved.model
        sizes = model.group_sizes
        return cls(
            stock=model.stock,
            per_day=scenario.rates[["arrivals", "exits"]].to_numpy().T.copy(),
            month_of_day=scenario.resolved.calendar.period_of_day,
            shares=model.stock / sizes[:, None],
            sizes=sizes,
            firsts=np.cumsum(sizes) - sizes,
            group=np.arange(len(sizes), dtype=np.int16).repeat(sizes),
            place=np.tile(np.arange(model.stock.shape[1], dtype=np.int16), len(sizes)).repeat(
                model.stock.ravel()
            ),
        )

    def blank_counts(self) -> Ints:
        return np.zeros((2, self.month_of_day[-1] + 1, self.stock.shape[1]), np.int64)

    def groups_of_events(self, rng: np.random.Generator, flow: int, days: int = 1) -> Ints:
        return np.arange(len(self.sizes)).repeat(rng.poisson(days * self.per_day[flow]))

    def places_by_diaspora(self, rng: np.random.Generator, groups: Ints) -> Ints:
        hosts = self.firsts[groups] + (rng.random(len(groups)) * self.sizes[groups]).astype(int)
        return self.place[hosts]


class Person(mesa.Agent):
    def __init__(self, model: mesa.Model, place: int) -> None:
        super().__init__(model)
        self.place = place


def with_mesa(work: Workload, rng: np.random.Generator) -> Ints:
    """An object for each agent; only those whom an event befalls are touched."""
    model, counts = mesa.Model(rng=rng), work.blank_counts()
    members = [
        [Person(model, place) for place in places.tolist()]
        for places in np.split(work.place, work.firsts[1:])
    ]
    for month in work.month_of_day:
        groups = work.groups_of_events(rng, ARRIVALS)
        places = work.places_by_diaspora(rng, groups)
        np.add.at(counts[ARRIVALS, month], places, 1)
        for group, place in zip(groups.tolist(), places.tolist(), strict=True):
            members[group].append(Person(model, place))
        left = []
        for group in work.groups_of_events(rng, EXITS).tolist():
            people = members[group]
            at = model.random.randrange(len(people))
            people[at], people[-1] = people[-1], people[at]
            leaver = people.pop()
            left.append(leaver.place)
            leaver.remove()
        np.add.at(counts[EXITS, month], left, 1)
    return counts


def with_laser(work: Workload, rng: np.random.Generator) -> Ints:
    """Columns of agents, each of whom has a chance to leave on each day."""
    agents, counts = len(work.place), work.blank_counts()
    room = agents + int(1.1 * work.per_day[ARRIVALS].sum() * len(work.month_of_day))
    frame = LaserFrame(capacity=room, initial_count=agents)
    for name, values in (("group", work.group), ("place", work.place)):
        frame.add_scalar_property(name, np.int16)
        getattr(frame, name)[:agents] = values
    present = work.sizes.copy()
    for month in work.month_of_day:
        groups = work.groups_of_events(rng, ARRIVALS)
        start, stop = frame.add(len(groups))
        frame.group[start:stop] = groups
        frame.place[start:stop] = work.places_by_diaspora(rng, groups)
        np.add.at(counts[ARRIVALS, month], frame.place[start:stop], 1)
        np.add.at(present, groups, 1)
        chances = work.per_day[EXITS] / present
        _sweep(frame.group[:stop], frame.place[:stop], chances, present, counts[EXITS, month])
    return counts


@numba.njit("void(i2[::1], i2[::1], f8[::1], i8[::1], i8[::1])")
def _sweep(group: Ints, place: Ints, chances: Floats, present: Ints, exits: Ints) -> None:
    for agent in range(len(group)):
        if place[agent] >= 0 and np.random.random() < chances[group[agent]]:  # noqa: NPY002
            exits[place[agent]] += 1
            present[group[agent]] -= 1
            place[agent] = -1


def with_daily_multinomials(work: Workload, rng: np.random.Generator) -> Ints:
    """The papers' method: each day's counts are shared among places. There are no agents."""
    counts = work.blank_counts()
    for month in work.month_of_day:
        for flow in (ARRIVALS, EXITS):
            events = rng.poisson(work.per_day[flow])
            counts[flow, month] += rng.multinomial(events, work.shares).sum(axis=0)
    return counts


def all_at_once(work: Workload, rng: np.random.Generator) -> Ints:
    """Every event of the run in a few array operations. Arrivals never leave."""
    counts, days = work.blank_counts(), len(work.month_of_day)
    arrivals, exits = rng.poisson(days * work.per_day)
    places: list[list[Ints]] = [[], []]
    for group, residents in enumerate(np.split(work.place, work.firsts[1:])):
        places[ARRIVALS].append(residents[rng.integers(len(residents), size=arrivals[group])])
        places[EXITS].append(rng.choice(residents, exits[group], replace=False, shuffle=False))
    for flow, place in enumerate(map(np.concatenate, places)):
        cells = work.month_of_day[rng.integers(days, size=len(place))] * counts.shape[2] + place
        counts[flow] = np.bincount(cells, minlength=counts[flow].size).reshape(counts[flow].shape)
    return counts


def floor(work: Workload, rng: np.random.Generator, *, inlined: bool) -> Ints:
    """One random index, one look-up and one count for each event, and nothing else."""
    counts = work.blank_counts()
    for flow, events in enumerate(rng.poisson(len(work.month_of_day) * work.per_day.sum(axis=1))):
        if inlined:
            _count_by_splitmix(work.place, counts[flow, 0], events, rng.integers(2**63))
        else:
            _count_by_numba(work.place, counts[flow, 0], events)
    return counts


@numba.njit("void(i2[::1], i8[::1], i8)")
def _count_by_numba(place: Ints, counts: Ints, events: int) -> None:
    for _ in range(events):
        counts[place[int(np.random.random() * len(place))]] += 1  # noqa: NPY002


@numba.njit("void(i2[::1], i8[::1], i8, u8)")
def _count_by_splitmix(place: Ints, counts: Ints, events: int, state: np.uint64) -> None:
    half = np.uint64(32)
    for _ in range(events):
        state += np.uint64(0x9E3779B97F4A7C15)
        bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        counts[np.uint64(place[((bits >> half) * np.uint64(len(place))) >> half])] += 1
