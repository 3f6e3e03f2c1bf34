"""The individuals engine: a microsimulation of each life in continuous time."""

from typing import ClassVar

import numpy as np

from migrasim import limits
from migrasim.arrays import Ints, Records
from migrasim.engines.individuals.arrays import DAY, PackedModel, SharedArrays, Sizes
from migrasim.engines.individuals.case_based import BATCH
from migrasim.engines.individuals.entities import NEWCOMER
from migrasim.engines.individuals.packing import Packer
from migrasim.engines.individuals.simulation import IndividualSimulation, bytes_per_entity
from migrasim.engines.limits import check_agents, check_events
from migrasim.engines.recording import NEWCOMER_BLOCK, Grouping
from migrasim.model.calendar import DAYS_PER_YEAR, Calendar
from migrasim.model.model import Model, Need
from migrasim.model.processes import PROCESSES, Effect
from migrasim.model.rates import DATES, YEARS

_NEVER = 100_000
"""An age that nobody reaches."""


class IndividualsEngine:
    """Runs any life-course model. See `engines.protocol.Engine`."""

    name: ClassVar[str] = "individuals"
    abilities: ClassVar[frozenset[Need]] = frozenset(Need) - {Need.DAILY_STEPS}
    draws: ClassVar[str] = "lives-1"
    resumes: ClassVar[bool] = False
    most_trajectory_rows: ClassVar[int] = 4_000_000
    events_per_stored_cell: ClassVar[int] = 0

    def __init__(self, model: Model) -> None:
        """Pack a model's transitions into the arrays that the compiled loops read."""
        self.model, strata = model, model.strata
        edges = np.unique(
            np.concatenate([[], *(each.hazard.rank_edges for each in model.transitions)])
        )
        sizes = Sizes(len(strata), len(edges) + 1, model.stock.shape[1], model.days)
        days = _days(model.calendar, model.has_ageing)
        packer = Packer(model, sizes, days["date"])
        firsts = np.array([band.first for band in strata.bands] + [_NEVER])
        capacities = np.zeros((0, 0)) if model.capacities is None else model.capacities
        packed = PackedModel(
            **packer.arrays(),
            place_column=sizes.place_column,
            day_column=sizes.day_column,
            rank_edges=edges,
            days=days,
            day_of_date=np.unique(days["date"], return_index=True)[1].astype(np.int32),
            group_of=np.ascontiguousarray(strata.group_of[:, strata.cohort_of_age], np.int32),
            next_cohort=firsts[np.searchsorted(firsts, np.arange(YEARS), "right")].astype(np.int32),
            limits=np.ascontiguousarray(capacities, np.int64),
        )
        events = _expected_events(model)
        self.expected_events = sum(events.values())
        slots, homes = 2 * BATCH, 2**12
        if model.interacts:
            first = model.group_sizes.sum() + sum(map(len, packer.sources))
            slots = int(first + 1.3 * _total(events, "enter", "give_birth")) + 2**10
            homes += int(1.3 * _total(events, "move"))
        segments = np.concatenate([model.residents, *packer.sources])
        self.arrays = SharedArrays(packed, segments, packer.random_factors(), slots, homes)

    def simulation(
        self, grouping: Grouping, *, log_events: bool = False, yearly: Grouping | None = None
    ) -> IndividualSimulation:
        """Return a new simulation that counts by `grouping`, and also by `yearly` if given."""
        log_size = int(1.1 * self.expected_events) + 2**12 if log_events else 0
        return IndividualSimulation(self.model, self.arrays, grouping, log_size, yearly)

    def replicate_bytes(self, log_events: bool) -> int:
        """Return about the most memory that one replicate's entities and rates take."""
        packed, _, random_factors, slots, homes = self.arrays
        rates = 3 * packed.values.nbytes * bool(random_factors)
        return slots * bytes_per_entity(packed) + 8 * homes + rates

    def agent_numbers(self, log: Records) -> tuple[Ints, dict[str, Ints]]:
        """Return the order that sorts logged events by person, and their `agent` and `mother`.

        A newcomer's number is their random address, cut to the 15 digits that spreadsheets keep.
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
        return order, {"agent": numbers[own], "mother": mothers[own]}


def _days(calendar: Calendar, ages: bool) -> np.ndarray:
    """Return a record for each simulated day: its year, and its date in years of 365 days.

    The record also has the dates at which ages are measured, today and at the year's end. Those
    stand still if `ages` is false.
    """
    days = np.zeros(calendar.days, DAY)
    dates = calendar.age_dates(calendar.days + DATES + 1)
    days["date"], days["year"] = dates[: calendar.days], calendar.year_of_day
    days["age_date"] = days["date"] if ages else -1
    days["year_end"] = dates[calendar.year_starts[1:] - 1][calendar.year_of_day] if ages else -1
    return days


def _expected_events(model: Model) -> dict[str, float]:
    """Return a rough number of events in one replicate, by process, for setting memory aside.

    Raise `InputError` if the population or the events would pass their limits.
    """
    events = dict.fromkeys((each.name for each in PROCESSES), 0.0)
    each_person = dict(events)
    for each in model.transitions:
        events[each.process.name] += each.expected_events
        each_person[each.process.name] += each.expected_events * (each.hazard.sources is None)
    people = max(model.group_sizes.sum(), 1)
    feeding = (each_person["arrivals"] - _total(each_person, "leave")) / people
    brought = events["arrivals"] - each_person["arrivals"]
    most = (people + brought * (feeding > -1)) * np.exp(np.clip(feeding, 0, 60))
    if each_person["arrivals"] > 0 or most > 20 * limits.MOST_AGENTS:
        check_agents(most, each_person["arrivals"] > 0)
    check_events(events)
    if model.has_ageing:
        bands, sizes = model.strata.bands, model.group_sizes[model.strata.group_of].sum(axis=0)
        years = np.array([_NEVER if last is None else last - first + 1 for first, last in bands])
        entrants = _total(events, "enter", "give_birth")
        yearly = (sizes / years).sum() + entrants / 2 / years.min()
        events["ageing"] = yearly * model.days / DAYS_PER_YEAR
    return events


def _total(events: dict[str, float], *effects: Effect) -> float:
    """Return the sum of the events of all processes that have one of the effects."""
    return sum(events[each.name] for each in PROCESSES if each.effect in effects)
