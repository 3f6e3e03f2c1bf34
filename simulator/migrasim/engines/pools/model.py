"""A scenario as the engine sees it: arrays that all replicates share and none changes."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from migrasim.arrays import Floats, Ints, Keys, Records
from migrasim.engines.noise import Noise

ARRIVE, MOVE, EXIT, AGE = range(4)
NONE = -1

# Each group has two pools of agents. People whom a shock brings, and those whom they attract, live
# in the second, so that the first is the same with and without the shock.
ORDINARY, EXTRA = range(2)
POOLS_PER_GROUP = 2

CHANNEL = np.dtype(
    [
        ("key", np.uint64),  # the address of its random stream
        ("rate", np.float64),  # events per day, or per resident of `source_pool` and day
        ("process", np.int32),  # ARRIVE, MOVE or EXIT
        ("group", np.int32),
        ("source_pool", np.int32),  # NONE where the rate does not follow the stock
        ("target_pool", np.int32),  # where arrivals join
        ("pattern", np.int32),  # row of `Model.patterns`
        ("thinning", np.int32),  # row of `Model.thinning`, or NONE
        ("table", np.int32),  # row of `Model.place_weights`; NONE: where residents are today
        ("fallback_table", np.int32),  # stands in for the residents while there are none
        ("policy_table", np.int32),  # places arrivals anew on the days of a policy
        ("policy_first_day", np.int32),
        ("policy_last_day", np.int32),
        ("uncertain", np.bool_),  # whether the process's noise applies
    ],
    align=True,
)
"""One Poisson stream of events for one group. Rates, seasons and shocks all become channels."""


class Mobility(NamedTuple):
    """How agents move inside the country. Arrays are empty in a model without moves."""

    class_edges: Floats  # (groups, classes): cumulative shares
    class_chances: Floats  # (groups, classes): the class's rate over the group's highest
    return_rate: Floats  # (groups,)
    destinations: Records  # alias tables: one for each origin, or as `table_of_group` says
    table_of_group: Ints  # empty if the tables are by origin
    follows_residents: bool  # destinations are drawn from today's diaspora


class Ageing(NamedTuple):
    """How agents change cohort. Arrays are empty in a model without ageing.

    Its calendar has 365 dates every year, so that a birthday is always 365 dates after the last.
    """

    older_group: Ints  # (groups,): NONE for the oldest cohort
    span: Ints  # (groups,): the dates that an agent spends in the cohort
    date_of_day: Ints  # (days,): 29 February repeats the date before it


@dataclass(frozen=True, eq=False)
class Uncertain:
    """The noise of one process, and the row of `Model.place_weights` it shakes for each group."""

    process: int
    noise: Noise
    table_of_group: Ints


@dataclass(frozen=True, eq=False)
class Model:
    """Groups are numbered so that each family (nationality) is a run of equal length.

    No event links two families, so the loop finishes one before it starts the next.
    """

    draws: ClassVar[str] = "pools-1"
    """Stored with results. A change to any draw needs a new name, with the old draws kept."""
    interacts: ClassVar[bool] = False
    """Whether people affect one another in ways that unpair two runs."""

    days: int
    families: int
    stock: Ints  # (groups, places) on the first morning
    pool_keys: Keys
    expected_slots: Ints  # (pools,): room to set aside; the engine makes more if it must
    channels: Records  # sorted by family, then process
    patterns: Floats  # (rows, days): factors on rates
    thinning: Floats  # (rows, days, zones): the chance that a drawn event happens
    zone_of_place: Ints
    place_weights: Floats  # (rows, places)
    mobility: Mobility
    ageing: Ageing
    uncertain: tuple[Uncertain, ...]

    @property
    def processes(self) -> tuple[str, ...]:
        return ("arrivals", "exits", *("moves",) * self.has_moves, *("ageing",) * self.has_ageing)

    @property
    def has_moves(self) -> bool:
        return len(self.mobility.return_rate) > 0

    @property
    def has_ageing(self) -> bool:
        return len(self.ageing.span) > 0

    @cached_property
    def picks_by_place(self) -> bool:
        """Whether an event ever asks who lives in a given place."""
        weighted = (self.channels["process"] != ARRIVE) & (self.channels["table"] != NONE)
        return bool(weighted.any()) or self.mobility.follows_residents

    @cached_property
    def first_places(self) -> Ints:
        """The place of each agent of the first morning, group by group."""
        groups, places = self.stock.shape
        narrowest = np.int16 if places < 2**15 else np.int32
        return np.repeat(np.tile(np.arange(places, dtype=narrowest), groups), self.stock.ravel())

    @cached_property
    def group_sizes(self) -> Ints:
        return self.stock.sum(axis=1, dtype=np.int64)
