"""Processes as rates: who is at risk of an event, how often it comes, and where it leads."""

from dataclasses import dataclass, field

import numpy as np

from migrasim.arrays import Bools, Floats, Ints, Records
from migrasim.model.processes import BY_NAME, ProcessType
from migrasim.model.rates import DailyNoise, Layer, RateErrors
from migrasim.model.strata import Strata

SEGMENT = np.dtype(
    [
        ("key", np.uint64),
        ("number", np.int64),  # of its first resident
        ("weight", np.float64),  # a source's factor on the rate of its hazard
        ("count", np.int32),
        ("hazard", np.int32),  # set by an engine; NONE for residents
        ("stratum", np.int32),
        ("place", np.int32),
        ("age", np.int16),  # the first of `ages`
        ("ages", np.int16),
        ("stay", np.int16),  # the first of `stays`; with 0 of them, the longest
        ("stays", np.int16),
        ("since", np.int16),  # the first of `sinces`; with 0 of them, as long as their stay
        ("sinces", np.int16),
    ],
    align=True,
)
"""Residents of the first morning who are alike, or a source: where counted events come from."""

ABROAD = "time abroad"
"""The clock of a former resident, which starts when they leave."""
LENT = ("like", "count")
"""In a transition's name, marks the rate that a new nationality borrows from another's count."""


@dataclass(frozen=True, eq=False)
class Distribution:
    """Weights over places or outcomes, in rows, with a layer that gives each person's row."""

    weights: Floats
    row: Layer

    @classmethod
    def by_group(cls, strata: Strata, weights: Floats) -> "Distribution":
        """Return a distribution from a row of weights for each group."""
        if (weights == weights[0]).all():
            return cls(weights[:1], Layer.along(0, {}))
        return cls(weights, strata.layer(np.arange(len(weights))))


@dataclass(frozen=True, eq=False)
class Hazard:
    """The rate of a process in the life course, and where its events lead.

    The rate of events is the product of `rate`, `factors` and `errors`.
    """

    rate: Layer
    """Events a day, for each person or for each of the `sources`."""
    expected: Floats
    """The events a day by group and place, at the first stock."""
    factors: tuple[Layer, ...] = ()
    errors: tuple[RateErrors, ...] = ()
    sources: Records | None = None
    """The `SEGMENT`s that generate a count of events; None for a rate per person."""
    rows: Layer | None = None
    """For a count of events among residents, the row that each belongs to, or NONE."""
    unknown_axes: frozenset[int] = frozenset()
    """The axes that are known only once an event's person or place is drawn."""
    places: Distribution | None = None
    """Where newcomers or movers go."""
    overflow: Distribution | None = None
    """Where they go if that place is full; None if they are turned away."""
    follows_residents: bool = False
    """Whether places are those of today's diaspora. `places` then stands in for an empty one."""
    outcomes: Distribution | None = None
    """The child's or the person's new stratum, or the age of one who arrives."""
    ages: Distribution | None = None
    """The age of a relative who joins, by their own stratum; None for the sponsor's."""
    clock: str | None = None
    """The attribute whose last change its `since` counts from, or `ABROAD`."""
    acts_abroad: bool = False
    """Whether it befalls former residents, in place of residents."""
    returns: Layer | None = None
    """The chance that a move leads to a former home; None if homes are not remembered.

    For one who comes back from abroad, it is the chance of their last place.
    """
    eligible: Layer = field(default_factory=lambda: Layer.along(1, {}))
    """1 for those to whom a counted event can happen, and 0 for the others."""
    rank_edges: Floats = field(default_factory=lambda: np.zeros(0))
    """The cumulative shares between the lasting classes of mobility."""


@dataclass(frozen=True, eq=False)
class ExactSize:
    """A number of events that each replicate draws uniformly, and then has exactly."""

    low: int
    high: int
    daily_shares: Floats
    """The share of them on each day. What is missing from 1 falls outside the run."""


@dataclass(frozen=True, eq=False)
class Ceiling:
    """A limit on some of a place's residents: those of some strata, or those of one shock."""

    limits: Ints
    """Shaped (years, places)."""
    strata: Bools | None = None


@dataclass(frozen=True, eq=False)
class Transition:
    """One stream of events in the life course: a process, or what a shock adds to it.

    The `thinning` layers are further factors, at most 1, of shocks that lower the rate. `policy`
    places arrivals on the days of a shock's placement.
    """

    name: tuple[str, ...]
    """Its random address. The first part is its process."""
    hazard: Hazard
    thinning: tuple[Layer, ...] = ()
    policy: Distribution | None = None
    expected_events: float = 0.0
    further_process: ProcessType | None = None
    """Its process, unless that is one of the `PROCESSES` of every model."""
    size: ExactSize | None = None
    """None where the number of events is Poisson's."""
    ceiling: Ceiling | None = None
    """The limits on the people whom it brings."""

    @property
    def process(self) -> ProcessType:
        """The process that it belongs to, which gives its effect and its counters."""
        return self.further_process or BY_NAME[self.name[0]]


@dataclass(frozen=True, eq=False)
class Process:
    """A process of a scenario with its rates worked out, before any shocks."""

    rate: Floats
    """For each group: events per day, or per resident and day."""
    per_resident: bool
    per_day: Floats
    """The events that each group expects on an ordinary day at its first stock."""
    weights: Floats | None
    """(groups, places); None where the events follow today's residents."""
    day_factors: Floats
    day_factors_of_group: Ints
    noise: DailyNoise | None = None
    hazard: Hazard | None = None
    """In the life course, which reads only this, `per_day` and `weights`."""
    further_process: ProcessType | None = None
    """Its kind, unless that is one of the `PROCESSES` of every model."""

    @property
    def is_uncertain(self) -> bool:
        """Whether it has forecast errors."""
        return bool(self.noise or (self.hazard and self.hazard.errors))


@dataclass(frozen=True, eq=False)
class Mobility:
    """Who moves, and where to, in a model in daily steps."""

    shares: Floats
    """The share of each class of mobility, shaped (groups, classes)."""
    rates: Floats
    """The moves per person and day in each of those classes."""
    return_rate: Floats
    """For each group, the chance that a move leads to a former home."""
    destinations: Floats
    """Weights of places, with a row for each origin or as `row_of_group` says."""
    row_of_group: Ints
    """It is empty if the rows are by origin."""
    follows_residents: bool
    """Whether destinations are drawn from today's diaspora."""
