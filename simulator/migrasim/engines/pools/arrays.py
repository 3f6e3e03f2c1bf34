"""A model in daily steps as flat arrays, which all replicates share and none changes."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from migrasim.arrays import Floats, Ints, Keys, Records
from migrasim.engines.recording import ARRIVAL_EVENT
from migrasim.model.rates import NONE, DailyNoise

# Each group has two pools of agents. People whom a shock brings, and those whom they attract, live
# in the second, so that the first is the same with and without the shock.
ORDINARY, EXTRA = range(2)
POOLS_PER_GROUP = 2

CHANNEL = np.dtype(
    [
        ("key", np.uint64),  # the address of its random stream
        ("rate", np.float64),  # events per day, or per resident of `source_pool` and day
        ("process", np.int32),  # the number of its event
        ("group", np.int32),
        ("source_pool", np.int32),  # NONE where the rate does not follow the stock
        ("target_pool", np.int32),  # where arrivals join
        ("pattern", np.int32),  # row of `PoolArrays.patterns`
        ("thinning", np.int32),  # row of `PoolArrays.thinning`, or NONE
        ("table", np.int32),  # row of `place_weights`; NONE: where residents are today
        ("fallback_table", np.int32),  # stands in for the residents while there are none
        ("policy_table", np.int32),  # places arrivals anew on a policy's days
        ("policy_first_day", np.int32),
        ("policy_last_day", np.int32),
        ("number", np.int32),  # its row of `DailyRates.chances`
        ("uncertain", np.bool_),  # whether the process's noise applies
    ],
    align=True,
)
"""One Poisson stream of events for one group. Rates, seasons and shocks all become channels."""


class MoveTables(NamedTuple):
    """How agents move inside the country. Arrays are empty in a model without moves."""

    class_edges: Floats  # (groups, classes): cumulative shares
    class_chances: Floats  # (groups, classes): the class's rate over the group's highest
    return_rate: Floats  # (groups,)
    destinations: Records  # alias tables: one for each origin, or as `table_of_group` says
    table_of_group: Ints  # empty if the tables are by origin
    follows_residents: bool  # destinations are drawn from today's diaspora


class AgeingTables(NamedTuple):
    """How agents change cohort. Arrays are empty in a model without ageing.

    Its calendar has 365 dates every year, so that a birthday is always 365 dates after the last.
    """

    older_group: Ints  # (groups,): NONE for the oldest cohort
    span: Ints  # (groups,): the dates that an agent spends in the cohort
    date_of_day: Ints  # (days,): 29 February repeats the date before it


@dataclass(frozen=True, eq=False)
class UncertainFlow:
    """The forecast errors of one process, and each group's row of place weights that they vary."""

    process: int
    noise: DailyNoise
    table_of_group: Ints


@dataclass(frozen=True, eq=False)
class PoolArrays:
    """A packed model. Each nationality is a run of groups of equal length.

    No event links two nationalities, so the loop finishes one before it starts the next.
    """

    stock: Ints  # (groups, places) on the first morning
    pool_keys: Keys
    expected_slots: Ints  # (pools,): room to set aside; the engine makes more if it must
    channels: Records  # sorted by nationality, then process
    patterns: Floats  # (rows, days): factors on rates
    thinning: Floats  # (rows, days, zones): the chance that a drawn event happens
    zone_of_place: Ints
    place_weights: Floats  # (rows, places)
    mobility: MoveTables
    ageing: AgeingTables
    uncertain: tuple[UncertainFlow, ...]

    @property
    def has_moves(self) -> bool:
        """Whether agents move between places in this model."""
        return len(self.mobility.return_rate) > 0

    @property
    def has_ageing(self) -> bool:
        """Whether agents pass into older age cohorts in this model."""
        return len(self.ageing.span) > 0

    @cached_property
    def picks_by_place(self) -> bool:
        """Whether any event draws an agent from a given place, so that lists of each place's
        residents must be kept.
        """
        weighted = (self.channels["process"] != ARRIVAL_EVENT) & (self.channels["table"] != NONE)
        return bool(weighted.any()) or self.mobility.follows_residents

    @cached_property
    def first_places(self) -> Ints:
        """The place of each agent on the first morning, in order of group and then place."""
        groups, places = self.stock.shape
        narrowest = np.int16 if places < 2**15 else np.int32
        return np.repeat(np.tile(np.arange(places, dtype=narrowest), groups), self.stock.ravel())

    @cached_property
    def group_sizes(self) -> Ints:
        """The number of people in each group on the first morning."""
        return self.stock.sum(axis=1, dtype=np.int64)
