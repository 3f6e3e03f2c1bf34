"""The pools engine: daily Poisson counts of events, for groups whose people are alike."""

from typing import ClassVar

import numpy as np

from migrasim.arrays import Floats, Ints, Records
from migrasim.engines.limits import check_agents, check_events
from migrasim.engines.pools.agents import SERIAL_BITS
from migrasim.engines.pools.arrays import (
    POOLS_PER_GROUP,
    AgeingTables,
    MoveTables,
    PoolArrays,
    UncertainFlow,
)
from migrasim.engines.pools.channels import Channels
from migrasim.engines.pools.memory import bytes_per_slot
from migrasim.engines.pools.simulation import PoolSimulation
from migrasim.engines.recording import ARRIVAL_EVENT, EXIT_EVENT, NEWCOMER_BLOCK, Grouping
from migrasim.model.model import Model, Need
from migrasim.model.processes import EVENT_NUMBERS
from migrasim.model.rates import DATES, NONE
from migrasim.model.transitions import Mobility
from migrasim.sampling.alias import ALIAS, alias_tables
from migrasim.sampling.streams import address

_MOST_STEPS = 64
_HUGE = 1e30


class PoolsEngine:
    """Runs models in daily steps. See `engines.protocol.Engine`."""

    name: ClassVar[str] = "pools"
    abilities: ClassVar[frozenset[Need]] = frozenset({Need.DAILY_STEPS})
    draws: ClassVar[str] = "pools-1"
    resumes: ClassVar[bool] = True
    has_agents: ClassVar[bool] = True
    count_type = "<i4"
    most_trajectory_rows: ClassVar[int] = 20_000_000  # most are starts, which take no room
    events_per_stored_cell: ClassVar[int] = 10

    def __init__(self, model: Model) -> None:
        """Pack a model's processes and shocks into the arrays that the daily loop reads."""
        self.model, built = model, Channels(model)
        channels, patterns, thinning = (
            built.array(),
            built.patterns.stacked(),
            built.thinning.stacked(),
        )
        slots, self.expected_events = expected_size(channels, patterns, thinning, model.group_sizes)
        groups, layers = model.labels.group_labels, range(POOLS_PER_GROUP)
        pool_keys = [address("people", layer, *group) for group in groups for layer in layers]
        self.arrays = PoolArrays(
            stock=model.stock,
            pool_keys=np.array(pool_keys, np.uint64),
            expected_slots=slots,
            channels=channels,
            patterns=patterns,
            thinning=thinning,
            zone_of_place=built.zone_of_place,
            place_weights=built.tables.stacked(),
            mobility=_move_tables(model.mobility),
            ageing=_ageing_tables(model),
            uncertain=tuple(
                UncertainFlow(EVENT_NUMBERS[flow], process.noise, built.table_of_group[flow])
                for flow, process in model.processes.items()
                if process.noise is not None
            ),
        )

    def simulation(
        self, grouping: Grouping, *, log_events: bool = False, yearly: Grouping | None = None
    ) -> PoolSimulation:
        """Return a new simulation in daily steps, which can run one replicate after another.

        `grouping` says which days, groups and places are counted together, and `yearly` asks for a
        second such table. With `log_events`, every single event is kept too.
        """
        return PoolSimulation(self.model, self.arrays, grouping, log_events, yearly)

    def replicate_bytes(self, log_events: bool) -> int:
        """Return about the most memory that one replicate's agents and rates take."""
        arrays = self.arrays
        agents = int(arrays.expected_slots.sum()) * bytes_per_slot(arrays, with_ids=log_events)
        tables = arrays.place_weights.size * (40 if arrays.uncertain else 8)
        cells = 16 * arrays.stock.size * arrays.picks_by_place
        birthdays = 4 * len(arrays.expected_slots) * self.model.days * arrays.has_ageing
        return agents + tables + cells + birthdays

    def agent_numbers(self, log: Records) -> tuple[Ints, dict[str, Ints]]:
        """Number the people in a `log` of events, the first residents before all newcomers.

        It returns the indices that sort the log by person, and {"agent": their numbers in that
        order}. Each group's newcomers have a range of numbers of their own.
        """
        sizes = np.zeros(len(self.model.stock) * POOLS_PER_GROUP, np.int64)
        sizes[::POOLS_PER_GROUP] = self.model.group_sizes
        # Outsiders come last, so that their coming renumbers nobody.
        is_outsider = self.model.labels.is_outsider.repeat(POOLS_PER_GROUP)
        ranks = np.argsort(np.argsort(is_outsider, kind="stable"))
        firsts, newcomers = np.cumsum(sizes) - sizes, (ranks + 1) * NEWCOMER_BLOCK - sizes
        numbers = log["person"] & (2**SERIAL_BITS - 1)
        pool = log["person"] >> SERIAL_BITS
        pool += len(sizes) * (numbers >= sizes[pool])
        numbers += np.concatenate([firsts, newcomers])[pool]
        order = np.argsort(numbers, kind="stable")
        return order, {"agent": numbers[order]}


def _move_tables(mobility: Mobility | None) -> MoveTables:
    """Return the settings of internal moves as arrays for the daily loop, empty if there are none.

    They hold the shares and relative rates of more and less mobile people, the probability of
    returning to a former home, and the weights of destinations.
    """
    if mobility is None:
        empty = np.zeros((0, 0))
        return MoveTables(
            empty, empty, np.zeros(0), np.zeros((0, 0), ALIAS), np.zeros(0, int), False
        )
    highest = mobility.rates.max(axis=1)
    return MoveTables(
        class_edges=np.cumsum(mobility.shares, axis=1),
        class_chances=mobility.rates / np.where(highest > 0, highest, 1)[:, None],
        return_rate=mobility.return_rate,
        destinations=alias_tables(mobility.destinations),
        table_of_group=mobility.row_of_group,
        follows_residents=mobility.follows_residents,
    )


def _ageing_tables(model: Model) -> AgeingTables:
    """Return arrays of each group's next age group and the days spent in its own.

    They come with a calendar of 365-day years, and are empty if the model has no ageing.
    """
    if not model.has_ageing:
        return AgeingTables(*(np.zeros(0, np.int64) for _ in AgeingTables._fields))
    years = np.array([(band.last or band.first) - band.first + 1 for band in model.strata.bands])
    cohort = model.labels.group_coding(["cohort"]).codes
    stride = int(np.prod(model.labels.shape[2:]))
    return AgeingTables(
        older_group=np.where(cohort + 1 < len(years), np.arange(len(cohort)) + stride, NONE),
        span=DATES * years[cohort],
        date_of_day=model.calendar.age_dates(model.days),
    )


def expected_size(
    channels: Records, patterns: Floats, thinning: Floats, sizes: Ints
) -> tuple[Ints, float]:
    """Project the groups' `sizes` roughly and without chance, to set memory aside.

    `channels` are the Poisson streams of events, `patterns` their daily factors, and `thinning`
    their probabilities of keeping an event. Return the array entries to reserve for each
    subpopulation, and a replicate's expected events. Raise `InputError` if either is too large.
    """
    groups, days = len(sizes), patterns.shape[1]
    present = sizes.astype(float)
    peak, entered = present.copy(), np.zeros(groups * POOLS_PER_GROUP)
    draws = np.zeros(len(channels))
    follows_stock = channels["source_pool"] != NONE
    # The group's whole stock is put down to its first pool, so the second's channels are left out.
    counted = ~follows_stock | (channels["source_pool"] % POOLS_PER_GROUP == 0)
    source = np.where(follows_stock, channels["source_pool"] // POOLS_PER_GROUP, channels["group"])
    arrives, exits = channels["process"] == ARRIVAL_EVENT, channels["process"] == EXIT_EVENT
    kept = np.vstack([thinning.mean(axis=2), np.ones(days)])

    def by_group(amounts: Floats) -> Floats:
        """Return `amounts`, one for each Poisson stream of events, summed by population group."""
        return np.bincount(source, amounts, groups).astype(float)

    for step in np.array_split(np.arange(days), min(days, _MOST_STEPS)):
        with np.errstate(over="ignore"):
            drawn = channels["rate"] * patterns[:, step].sum(axis=1)[channels["pattern"]]
        drawn = np.minimum(drawn, _HUGE) * counted
        real = drawn * kept[:, step].mean(axis=1)[channels["thinning"]]
        pull, push = (
            by_group(real * follows_stock * kind) / len(step) for kind in (arrives, exits)
        )
        log_growth = len(step) * np.log(np.maximum(pull + np.exp(-push), 1e-300))
        net = by_group(real * ~follows_stock * (arrives * 1.0 - exits))
        after = np.clip(present * np.exp(np.minimum(log_growth, 60)) + net, 0, _HUGE)
        drawn = drawn * np.where(follows_stock, (present + after)[source] / 2, 1)
        entered += np.bincount(channels["target_pool"][arrives], drawn[arrives], len(entered))
        draws += drawn
        present, peak = after, np.maximum(peak, after)
    check_agents(peak.sum(), bool((follows_stock & arrives).any()))
    moves = ~arrives & ~exits
    check_events({"arrivals": draws @ arrives, "exits": draws @ exits, "moves": draws @ moves})
    slots = np.minimum(1.02 * entered + 6 * np.sqrt(entered), 3 * peak.repeat(POOLS_PER_GROUP))
    slots[::POOLS_PER_GROUP] += sizes
    return slots.astype(np.int64) + 16, draws.sum()
