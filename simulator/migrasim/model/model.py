"""A scenario as numbers: who is there, what happens to them, and what that needs of an engine."""

from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property

import numpy as np

from migrasim.arrays import Floats, Ints, Records
from migrasim.model.calendar import Calendar
from migrasim.model.dimensions import Labels
from migrasim.model.processes import (
    COMMON_COUNTERS,
    DEATHS_ABROAD,
    EVENTS,
    PROCESSES,
    RETURNS,
    Measure,
    ProcessType,
)
from migrasim.model.shocks import AddedPeople, Shock
from migrasim.model.strata import Strata
from migrasim.model.transitions import SEGMENT, Ceiling, Mobility, Process, Transition

UNLIMITED = 2**31 - 1
"""The capacity of a place that has none."""


class Need(Enum):
    """Something that a model asks of an engine, and that not every engine can do."""

    DAILY_STEPS = "daily steps with a rate for each group"
    LIFE_COURSE = "the life course, with exact ages in continuous time"
    CAPACITY = "limits on the residents of a place"
    COUNTED_EVENTS = "a given number of events among the residents"
    LIVE_DIASPORA = "places that follow today's residents"
    PER_RESIDENT_ARRIVALS = "arrivals in proportion to today's residents"
    FORMER_HOMES = "a memory of each person's former homes"
    MOBILITY_CLASSES = "a lasting class of mobility for each person"
    LENGTH_OF_STAY = "rates by the years since arrival"
    TIME_IN_STATUS = "rates by the years in a status"
    FORMER_RESIDENTS = "a memory of each person who has left"
    SPONSORS = "relatives who join a sponsor"
    EXACT_SIZE = "an exact number of added people"


@dataclass(frozen=True, eq=False)
class Model:
    """A population model that any engine with the right abilities can run.

    A life-course model is its `residents`, `transitions` and `capacities`, in which shocks are
    already worked into the rates. A model in daily steps is its `processes`, `shocks`, `added`,
    `diaspora` and `mobility`.
    """

    strata: Strata
    calendar: Calendar
    stock: Ints
    """The people of the first morning, shaped (groups, places)."""
    processes: dict[str, Process]
    shocks: list[Shock]
    has_ageing: bool
    diaspora: Floats
    """Weights of places for each group, which stand in while it has no residents."""
    needs: dict[Need, str] = field(default_factory=lambda: {Need.DAILY_STEPS: ""})
    """Each need with the scenario key that causes it, the most basic first."""

    residents: Records = field(default_factory=lambda: np.zeros(0, SEGMENT))
    """The stock again, by stratum, place, age and length of stay."""
    transitions: tuple[Transition, ...] = ()
    """Those with a rate for each person come first."""
    capacities: Ints | None = None
    """The most residents of each place, shaped (years, places)."""
    status_capacities: tuple[Ceiling, ...] = ()
    """Limits on the residents of some strata. No stratum is in two of them."""

    added: tuple[AddedPeople, ...] = ()
    mobility: Mobility | None = None

    @property
    def labels(self) -> Labels:
        """The labels of its groups and places."""
        return self.strata.labels

    @property
    def days(self) -> int:
        """The length of the run."""
        return self.calendar.days

    @cached_property
    def group_sizes(self) -> Ints:
        """The number of people in each group on the first morning."""
        return self.stock.sum(axis=1, dtype=np.int64)

    @property
    def has_moves(self) -> bool:
        """Whether people move between places."""
        return "moves" in self.processes

    @property
    def is_uncertain(self) -> bool:
        """Whether each replicate draws errors of its own on some rate."""
        noises = (each.noise for each in self.processes.values())
        sizes = (each.size.low < each.size.high for each in self.transitions if each.size)
        return any(noises) or any(sizes) or any(each.hazard.errors for each in self.transitions)

    @property
    def has_limits(self) -> bool:
        """Whether a place can be full, for everybody or for some."""
        ceilings = any(each.ceiling for each in self.shocks)
        return self.capacities is not None or bool(self.status_capacities) or ceilings

    @cached_property
    def further_processes(self) -> tuple[ProcessType, ...]:
        """Its transitions, relatives and returns, which are not among the fixed `PROCESSES`."""
        own = [each.further_process for each in self.processes.values() if each.further_process]
        return (*own, *[DEATHS_ABROAD] * (RETURNS in own and "deaths" in self.processes))

    @cached_property
    def events(self) -> tuple[str, ...]:
        """The names of events, by their numbers in logs and trajectories."""
        return tuple(dict.fromkeys([*EVENTS, *(each.event for each in self.further_processes)]))

    def without_errors(self) -> "Model":
        """Return a life-course model with its rates taken as known."""
        certain = (
            replace(each, hazard=replace(each.hazard, errors=())) for each in self.transitions
        )
        return replace(self, transitions=tuple(certain))

    @cached_property
    def interacts(self) -> bool:
        """Whether one life can depend on another's, which weakens the pairing of two runs."""
        hazards = (each.hazard for each in self.transitions)
        picks = any(each.rows is not None or each.follows_residents for each in hazards)
        return picks or self.has_limits

    @cached_property
    def measures(self) -> tuple[Measure, ...]:
        """The flows that a run reports. Arrivals and exits are always among them."""
        has = dict.fromkeys(["arrivals", "exits", *self.processes], True)
        has |= {"ageing": self.has_ageing, "capacity": self.has_limits}
        kinds = [*(kind for kind in PROCESSES if has.get(kind.name)), *self.further_processes]
        return tuple(dict.fromkeys(each for kind in kinds for each in kind.measures))

    @cached_property
    def counters(self) -> tuple[str, ...]:
        """The names along the first axis of a simulation's counts."""
        own = (each.name for each in self.measures if each.difference is None)
        return tuple(dict.fromkeys([*COMMON_COUNTERS, *own]))
