"""A life-course scenario as the engine sees it: arrays that all replicates share."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from migrasim.arrays import Floats, Ints, Records
from migrasim.model.rates import Ceiling

NONE = -1

CLOCK = np.dtype(
    [
        ("key", np.uint64),  # the address of its random stream
        ("process", np.int32),
        # Runs of `Rules.uses`: the layers of its rate, and then those of the bound on it.
        ("first_layer", np.int32),
        ("first_bound", np.int32),
        ("stop_bound", np.int32),
        # Layers that lead somewhere, or NONE.
        ("places", np.int32),  # to the row of `Rules.tables` that says where to
        ("overflow", np.int32),  # the same, for those who find their place full
        ("policy", np.int32),  # the same, in place of the usual place; NONE on other days
        ("outcomes", np.int32),  # to the run of `Rules.outcomes` with a kin, or an age
        ("returns", np.int32),  # the chance that a move leads back; NONE if homes are forgotten
        # Numbers of rosters, or NONE.
        ("roster", np.int32),  # of those whom a count can befall
        ("hosts", np.int32),  # of those beside whom a newcomer or a mover settles
        ("follows_place", np.bool_),  # whether it must be wound anew after a move
        ("follows_kin", np.bool_),
        ("at_year_end", np.bool_),  # how the ages of its newcomers are meant
    ],
    align=True,
)
"""One Poisson stream of events for each person, or for each source that names it."""

ORIGIN = np.dtype(
    [
        ("key", np.uint64),
        ("number", np.int64),  # of its first resident
        ("weight", np.float64),  # a source's factor on the rate of its clock
        ("count", np.int32),
        ("clock", np.int32),  # NONE for residents
        ("kin", np.int32),
        ("place", np.int32),
        ("age", np.int16),  # the first of `ages`
        ("ages", np.int16),
        ("stay", np.int16),  # the first of `stays`; with 0 of them, the longest
        ("stays", np.int16),
    ],
    align=True,
)
"""Residents of the first morning who are alike, or a source: where counted events come from."""

DAY = np.dtype(
    [
        ("date", np.int32),
        ("age_date", np.int32),  # stands still where nobody ages
        ("year_end", np.int32),  # the last age date of its year
        ("year", np.int32),
    ]
)
OUTCOME = np.dtype([("below", np.float64), ("outcome", np.int64)])
ROSTER = np.dtype(
    [("layer", np.int32), ("first_row", np.int32), ("stop_row", np.int32), ("by_age", np.int32)]
)


class Rules(NamedTuple):
    clocks: Records  # those that every person has come first
    own_clocks: int
    uses: Ints  # numbers of layers
    until: Ints  # (clocks, days): the day on which the clock's bound ends
    offsets: Ints  # (layers, columns), into `values`
    values: Floats
    place_column: int
    day_column: int
    rank_edges: Floats  # the cumulative shares between the ranks
    days: Records
    day_of_date: Ints
    group_of: Ints  # (kins, ages)
    next_cohort: Ints  # (ages,): the age at which the next cohort begins
    tables: Records  # alias tables over places
    outcomes: Records
    limits: Ints  # (years, places); empty without capacities
    rosters: Records


class Shaken(NamedTuple):
    """A layer that each replicate draws anew, with its ceilings, by their places in `values`."""

    draw: Callable[[np.uint64], Floats]
    start: int
    ceilings: list[tuple[Ceiling, int]]


@dataclass(frozen=True, eq=False)
class LifeModel:
    draws: ClassVar[str] = "lives-1"
    """Stored files replay by these draws. Any change to them needs a new version beside this."""

    days: int
    stock: Ints  # (groups, places) on the first morning
    processes: tuple[str, ...]
    origins: Records
    rules: Rules
    uncertain: tuple[Shaken, ...]
    expected_entrants: float
    expected_moves: float
    expected_events: float  # with birthdays that change the cohort

    @property
    def has_moves(self) -> bool:
        return "moves" in self.processes

    @property
    def has_ageing(self) -> bool:
        return "ageing" in self.processes

    @property
    def interacts(self) -> bool:
        """Whether what happens to one person can depend on another, who is not their mother."""
        return len(self.rules.limits) + len(self.rules.rosters) > 0

    @cached_property
    def group_sizes(self) -> Ints:
        return self.stock.sum(axis=1, dtype=np.int64)
