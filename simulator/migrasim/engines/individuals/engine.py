"""The individuals engine: a microsimulation of each life in continuous time."""

from typing import Any, ClassVar

import numpy as np

from migrasim import limits
from migrasim.arrays import Ints, Records
from migrasim.engines.individuals.arrays import CALENDAR_DAY, PackedModel, SharedArrays, Sizes
from migrasim.engines.individuals.entities import ENTITY, HOME, NEWCOMER, TAKEN, TIMER, RunState
from migrasim.engines.individuals.loops import BATCH, QUEUE_ENTRY, run_case_based, run_event_queue
from migrasim.engines.individuals.packing import Packer
from migrasim.engines.individuals.risk_sets import HEADER, ROW, RiskSets
from migrasim.engines.individuals.tallies import LIFE_EVENT, TallyLayout
from migrasim.engines.limits import (
    FINISHED,
    TOO_MANY_DRAWS,
    check_agents,
    check_events,
    too_many_draws,
)
from migrasim.engines.recording import EVENT, NEWCOMER_BLOCK, Grouping
from migrasim.limits import require_memory
from migrasim.model.calendar import DAYS_PER_YEAR, Calendar
from migrasim.model.model import Model, Need
from migrasim.model.processes import JOINING, PROCESSES, Effect
from migrasim.model.rates import DATES, YEARS, noise_key
from migrasim.model.transitions import SEGMENT
from migrasim.sampling.streams import address

_RISK_SET_ROOM = 4

_NEVER = 100_000
"""An age that nobody reaches."""


class IndividualSimulation:
    """`start` begins a replicate and `advance` steps it. Steps of any size give the same outcome.

    A replicate is a pure function of its key. So a step runs it afresh up to the new day, and so
    does a run that finds too little room.
    """

    def __init__(
        self,
        model: Model,
        arrays: SharedArrays,
        grouping: Grouping,
        log_size: int,
        yearly: Grouping | None,
    ) -> None:
        """Prepare to run replicates of `model`, which is packed as `arrays`.

        `grouping` says which days, groups and places are counted together, and `yearly` asks for a
        second such table. `log_size` is the room for single events, 0 for no log.
        """
        self.model, self.day = model, 0
        self._packed, self._arrays = arrays.packed, arrays
        self._random_factors, self._slots, self._homes = (
            arrays.random_factors,
            arrays.slots,
            arrays.homes,
        )
        self._layout = TallyLayout(model, grouping, yearly)
        if self._random_factors:
            self._packed = self._packed._replace(values=self._packed.values.copy())
        self._events = np.empty(log_size, LIFE_EVENT)

    def start(self, seed: int, replicate: int) -> None:
        """Begin a replicate: go to day 0, clear the counts, and draw its random rate factors.

        The upper bounds on those factors are recomputed too.
        """
        self.day, self._key = 0, address(seed, replicate)
        self._tallies = self._layout.blank(self._events)
        self._segments = self._arrays.segments
        if exact := [each(self._key) for each in self._arrays.exact_sources]:
            self._segments = np.concatenate([self._segments, *exact], dtype=SEGMENT)
        values = self._packed.values
        for draw, start, bounds in self._random_factors:
            drawn = draw(noise_key(seed, replicate))
            values[start : start + drawn.size] = drawn.ravel()
            for bound, first in bounds:
                highest = bound.of(drawn)
                values[first : first + highest.size] = highest.ravel()

    def advance(self, days: int) -> None:
        """Simulate so many more days, or up to the last, by rerunning the replicate from day 0.

        If the arrays for entities or events prove too small, they are enlarged and the run is
        repeated.
        """
        stop_day = min(self.day + days, self.model.days)
        while self.day < stop_day:
            self._tallies = self._layout.blank(self._events)
            arguments = self.fresh_arguments(stop_day, self.model.interacts)
            run = run_event_queue if self.model.interacts else run_case_based
            if self.had_room(run(*arguments)):
                self.day = stop_day
            del arguments  # before larger arrays are made

    def had_room(self, status: int | None) -> bool:
        """Return whether a loop that ended with this status had room for its people and its log.

        If not, the next run will have more.
        """
        logged = int(self._tallies.logged[0])
        if status == TOO_MANY_DRAWS:
            raise too_many_draws()
        if status not in (FINISHED, None):
            self._slots, self._homes = 2 * self._slots, 2 * self._homes
            return False
        if logged > len(self._events):
            require_memory(2 * logged * LIFE_EVENT.itemsize, "This run's events")
            self._events = np.empty(logged + logged // 2, LIFE_EVENT)
            return False
        return True

    @property
    def by_group(self) -> Ints:
        """The counts of events so far, shaped (kinds of event, periods, population groups)."""
        return self._layout.by_group(self._tallies)

    @property
    def by_cell(self) -> Ints:
        """The counts of events so far, shaped (kinds of event, periods, groups, places).

        Days, groups and places are merged as the simulation's `grouping` says.
        """
        return self._layout.by_cell(self._tallies)

    @property
    def by_year(self) -> Ints:
        """The counts of events so far, shaped (kinds of event, years, groups, places).

        Days, groups and places are merged as the simulation's `yearly` grouping says.
        """
        return self._layout.by_year(self._tallies)

    @property
    def unmet(self) -> dict[str, int]:
        """How many events did not happen because nobody was eligible, by process such as "exits".

        This arises where a scenario gives a number of events rather than a rate per person.
        """
        return dict(zip(self.model.processes, self._tallies.unmet.tolist(), strict=True))

    def events(self) -> Records:
        """Return a copy of the logged events, in order of time for each person.

        The field `mother` is left out if the model has no births and no relatives.
        """
        events = self._events[: self._tallies.logged[0]].copy()
        has_mothers = bool(_relations(self.model))
        return events if has_mothers else events[list(EVENT.names or ())]

    def fresh_arguments(self, stop_day: int, with_queue: bool) -> tuple[Any, ...]:
        """Allocate a fresh state, and return the arguments of a loop from day 0 up to `stop_day`.

        That is the event queue, or else the loop that runs one life after another.
        """
        model, packed, slots = self.model, self._packed, self._slots
        require_memory(slots * bytes_per_entity(packed), "This run's agents")
        state = RunState(
            entities=np.empty(slots, ENTITY),
            timers=np.empty((slots, max(packed.own_hazards, 1)), TIMER),
            homes=np.empty(self._homes, HOME),
            clocks=np.empty((slots, len(packed.clock_labels)), np.int32),
            occupancy=_first_occupancy(model, packed),
            taken=np.zeros(1, TAKEN),
            stop_day=stop_day,
        )
        chances = np.zeros(packed.own_hazards)
        shared = (packed, state, self._tallies, self._segments, self._key, chances)
        if not with_queue:
            return shared
        risk_sets = RiskSets(
            np.zeros(len(packed.risk_sets), HEADER),
            np.zeros(packed.risk_sets["stop_row"].max(initial=0), ROW),
            np.empty((len(packed.risk_sets), _RISK_SET_ROOM * slots), np.int32),
        )
        return (*shared, risk_sets, np.empty(slots, QUEUE_ENTRY))


def _first_occupancy(model: Model, packed: PackedModel) -> Ints:
    """Return the starting residents who count against each capacity, shaped (capacities, places).

    The first capacity is on everybody, and others are on people of some status.
    """
    occupancy = np.zeros(packed.limits.shape[::2], np.int64)
    for limit in range(len(occupancy)):
        strata = (packed.limit_of_stratum == limit) | (limit == 0)
        occupancy[limit] = model.stock[model.strata.group_of[strata].ravel()].sum(axis=0)
    return occupancy


def _relations(model: Model) -> dict[str, int]:
    """Return which of the columns "mother" and "sponsor" the model's life histories have.

    Each maps to the number of the event that sets it: a birth, or a relative's arrival.
    """
    events = {"mother": "birth"} if "births" in model.processes else {}
    events |= {"sponsor": JOINING.event} if JOINING.event in model.events else {}
    return {name: model.events.index(event) for name, event in events.items()}


def bytes_per_entity(packed: PackedModel) -> int:
    """Return the bytes of memory that one simulated person takes, with their scheduled events."""
    risk_sets = 4 * _RISK_SET_ROOM * len(packed.risk_sets)
    timers = TIMER.itemsize * max(packed.own_hazards, 1)
    return (
        ENTITY.itemsize + timers + QUEUE_ENTRY.itemsize + risk_sets + 4 * len(packed.clock_labels)
    )


class IndividualsEngine:
    """Runs any life-course model. See `engines.protocol.Engine`."""

    name: ClassVar[str] = "individuals"
    abilities: ClassVar[frozenset[Need]] = frozenset(Need) - {Need.DAILY_STEPS}
    draws: ClassVar[str] = "lives-1"
    resumes: ClassVar[bool] = False
    has_agents: ClassVar[bool] = True
    count_type = "<i4"
    most_trajectory_rows: ClassVar[int] = 4_000_000
    events_per_stored_cell: ClassVar[int] = 0

    def __init__(self, model: Model, pauses: bool = False) -> None:
        """Turn a model's rates, calendar and starting population into arrays for compiled code.

        A run that `pauses` keeps everybody in memory, as one does in which people interact.
        """
        self.model, strata = model, model.strata
        edges = np.unique(
            np.concatenate([[], *(each.hazard.rank_edges for each in model.transitions)])
        )
        sizes = Sizes(
            len(strata), len(edges) + 1, model.stock.shape[1], model.days, _since_years(model)
        )
        days = _days(model.calendar, model.has_ageing)
        packer = Packer(model, sizes, days["date"])
        firsts = np.array([band.first for band in strata.bands] + [_NEVER])
        packed = PackedModel(
            **packer.arrays(),
            place_column=sizes.place_column,
            day_column=sizes.day_column,
            since_years=sizes.since_years,
            rank_edges=edges,
            days=days,
            day_of_date=np.unique(days["date"], return_index=True)[1].astype(np.int32),
            group_of=np.ascontiguousarray(strata.group_of[:, strata.cohort_of_age], np.int32),
            next_cohort=firsts[np.searchsorted(firsts, np.arange(YEARS), "right")].astype(np.int32),
        )
        events = _expected_events(model)
        self.expected_events = sum(events.values())
        slots, homes = 2 * BATCH, 2**12
        if model.interacts or pauses:
            first = model.group_sizes.sum() + sum(map(len, packer.sources))
            first += sum(2 * each.size.high for each in model.transitions if each.size)
            slots = int(first + 1.3 * _total(model, events, "enter", "give_birth", "join")) + 2**10
            homes += int(1.3 * _total(model, events, "move"))
        segments = np.concatenate([model.residents, *packer.sources])
        self.arrays = SharedArrays(
            packed, segments, packer.random_factors(), tuple(packer.exact_sources), slots, homes
        )

    def simulation(
        self, grouping: Grouping, *, log_events: bool = False, yearly: Grouping | None = None
    ) -> IndividualSimulation:
        """Return a new microsimulation of the model, which can run one replicate after another.

        `grouping` says which days, groups and places are counted together, and `yearly` asks for a
        second such table. With `log_events`, every single event is kept too.
        """
        log_size = int(1.1 * self.expected_events) + 2**12 if log_events else 0
        return IndividualSimulation(self.model, self.arrays, grouping, log_size, yearly)

    def replicate_bytes(self, log_events: bool) -> int:
        """Return about the most bytes of memory that one replicate's people and rates take.

        `log_events` makes no difference in this engine.
        """
        packed, _, random_factors, _, slots, homes = self.arrays
        rates = 3 * packed.values.nbytes * bool(random_factors)
        return slots * bytes_per_entity(packed) + 8 * homes + rates

    def agent_numbers(self, log: Records) -> tuple[Ints, dict[str, Ints]]:
        """Number the people in a `log` of events, with at most the 15 digits that spreadsheets
        keep. It returns the indices that sort the log by person, and columns in that order:
        `agent`, the person's number, and that of their `mother` or `sponsor` if the model has such.
        """
        order = np.argsort(log["person"], kind="stable")
        person = log["person"][order]
        is_first = np.diff(person, prepend=-1) != 0
        people, own = person[is_first], np.cumsum(is_first) - 1
        cut = np.where(people >= NEWCOMER, NEWCOMER_BLOCK + ((people - NEWCOMER) >> 13), people)
        numbers = np.maximum.accumulate(cut - np.arange(len(cut))) + np.arange(len(cut))
        if "mother" not in (log.dtype.names or ()):
            return order, {"agent": numbers[own]}
        mothers = log["mother"][order[is_first]]
        is_newcomer = mothers >= NEWCOMER
        mothers[is_newcomer] = numbers[np.searchsorted(people, mothers[is_newcomer])]
        firsts = log["process"][order[is_first]]
        relations = _relations(self.model).items()
        others = {name: np.where(firsts == event, mothers, -1)[own] for name, event in relations}
        return order, {"agent": numbers[own]} | others


def _since_years(model: Model) -> int:
    """Return how many durations in a status, in whole years, the model's rates tell apart.

    It is 0 if no rate depends on such a duration.
    """
    hazards = [each.hazard for each in model.transitions if each.hazard.clock]
    layers = [each.rate for each in hazards] + [
        each.outcomes.row for each in hazards if each.outcomes
    ]
    return max((int(np.argmax(each.since_code())) + 1 for each in layers), default=0)


def _days(calendar: Calendar, ages: bool) -> np.ndarray:
    """Return a record for each simulated day: its year, and its date in years of 365 days.

    The record also has the dates at which ages are measured, today and at the year's end. Those
    stand still if `ages` is false.
    """
    days = np.zeros(calendar.days, CALENDAR_DAY)
    dates = calendar.age_dates(calendar.days + DATES + 1)
    days["date"], days["year"] = dates[: calendar.days], calendar.year_of_day
    days["age_date"] = days["date"] if ages else -1
    days["year_end"] = dates[calendar.year_starts[1:] - 1][calendar.year_of_day] if ages else -1
    return days


def _expected_events(model: Model) -> dict[str, float]:
    """Return a rough number of events in one replicate, by process, for setting memory aside.

    Raise `InputError` if the population or the events would pass their limits.
    """
    events = dict.fromkeys((each.name for each in (*PROCESSES, *model.further_processes)), 0.0)
    each_person = dict(events)
    for each in model.transitions:
        events[each.process.name] += each.expected_events
        each_person[each.process.name] += each.expected_events * (each.hazard.sources is None)
    people = max(model.group_sizes.sum(), 1)
    feeding = (each_person["arrivals"] - _total(model, each_person, "leave")) / people
    brought = events["arrivals"] - each_person["arrivals"]
    most = (people + brought * (feeding > -1)) * np.exp(np.clip(feeding, 0, 60))
    if each_person["arrivals"] > 0 or most > 20 * limits.MOST_AGENTS:
        check_agents(most, each_person["arrivals"] > 0)
    check_events(events)
    if model.has_ageing:
        bands, sizes = model.strata.bands, model.group_sizes[model.strata.group_of].sum(axis=0)
        years = np.array([_NEVER if last is None else last - first + 1 for first, last in bands])
        entrants = _total(model, events, "enter", "give_birth", "join")
        yearly = (sizes / years).sum() + entrants / 2 / years.min()
        events["ageing"] = yearly * model.days / DAYS_PER_YEAR
    return events


def _total(model: Model, events: dict[str, float], *effects: Effect) -> float:
    """Return the sum of `events`, expected numbers by process, over the processes of some kinds.

    `effects` names those kinds by what they do to a person, such as "enter", "give_birth", "leave"
    or "move".
    """
    kinds = (*PROCESSES, *model.further_processes)
    return sum(events[each.name] for each in kinds if each.effect in effects)
