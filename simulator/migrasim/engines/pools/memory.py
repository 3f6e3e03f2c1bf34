"""Allocating the arrays of agents, filling them for the first morning, and enlarging them."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from migrasim.arrays import Ints
from migrasim.engines.pools.agents import CELL, HOME, HOMES, MEMBERS, POOL, Agents
from migrasim.engines.pools.arrays import POOLS_PER_GROUP, AgeingTables, PoolArrays
from migrasim.engines.pools.slots import draw_birthday, write_ids
from migrasim.limits import require_memory
from migrasim.model.rates import NONE
from migrasim.sampling.compiling import compiled_loop, int64
from migrasim.sampling.streams import within

_SLOT_COLUMNS = ("place", "person", "last_home", "due", "next_due", "position")


def bytes_per_slot(arrays: PoolArrays, with_ids: bool) -> int:
    """Return the bytes of memory that one agent takes in the model packed as `arrays`.

    `with_ids` says that agents need ids even without moves or ageing, as for an event log.
    """
    with_ids = with_ids or arrays.has_moves or arrays.has_ageing
    return (
        4
        + 8 * with_ids
        + 12 * arrays.has_moves
        + 8 * arrays.has_ageing
        + 16 * arrays.picks_by_place
    )


def allocate(arrays: PoolArrays, with_ids: bool) -> Agents:
    """Return unfilled arrays of agents, large enough for the model's expected growth.

    Columns that it does not need have length 0. `with_ids` keeps an id for each agent, as an event
    log needs.
    """
    pools = np.zeros(len(arrays.expected_slots), POOL)
    _lay_out(pools, arrays.expected_slots)
    slots = int(pools["capacity"].sum())
    by_place = arrays.picks_by_place
    dates = int(arrays.ageing.date_of_day[-1]) + 1 if arrays.has_ageing else 0

    def column(needed: bool, dtype: DTypeLike = np.int32) -> Ints:
        """Return an unfilled array with an entry for each agent, or of length 0 if not `needed`."""
        return np.empty(slots if needed else 0, dtype)

    return Agents(
        pools=pools,
        place=column(True, arrays.first_places.dtype),
        person=column(with_ids or arrays.has_moves or arrays.has_ageing, np.int64),
        last_home=column(arrays.has_moves),
        homes=np.empty(slots if arrays.has_moves else 0, HOME),
        shortlist=np.empty(64, np.uint64),
        due=column(arrays.has_ageing),
        next_due=column(arrays.has_ageing),
        birthdays=np.empty((len(pools), dates), np.int32),
        position=column(by_place),
        cells=np.empty(arrays.stock.shape if by_place else (0, 0), CELL),
        members=np.empty(4 * slots if by_place else 0, np.int32),
        taken=np.zeros(2, np.int64),
    )


def populate(agents: Agents, arrays: PoolArrays, replicate_key: np.uint64, with_ids: bool) -> None:
    """Reset `agents` in place to the model's starting population, for a new replicate.

    `arrays` is the packed model, and `replicate_key` seeds the agents' random traits. `with_ids`
    writes each agent's id at once, as an event log needs.
    """
    pools = agents.pools
    for field in ("used", "present", "entered"):
        pools[field] = 0
        pools[field][::POOLS_PER_GROUP] = arrays.group_sizes
    agents.taken[:] = 0
    agents.birthdays[:] = NONE
    _fill_slots(
        agents,
        arrays.ageing,
        arrays.first_places,
        arrays.pool_keys,
        replicate_key,
        with_ids or arrays.has_ageing,
    )
    if arrays.picks_by_place:
        _fill_cells(agents, arrays.stock)


def make_room(agents: Agents, pool: int, events: int) -> Agents:
    """Return `agents` with arrays enlarged, where needed, for `events` more arrivals or moves.

    `pool` is the index of the group's section of the arrays that they happen in.
    """
    pools = agents.pools
    if pools["used"][pool] + events > pools["capacity"][pool]:
        # Pools tend to outgrow their room together, so enlarge all that are nearly full.
        wanted = pools["used"] + events * (np.arange(len(pools)) == pool)
        capacities = np.maximum(pools["capacity"], wanted + wanted // 2 + 64)
        agents = _resized(agents, capacities)
    if len(agents.last_home):
        agents = agents._replace(homes=enlarged(agents.homes, agents.taken[HOMES], events))
    if len(agents.position):
        more = 4 * (int(pools["present"].sum()) + 2 * events)
        agents = agents._replace(members=enlarged(agents.members, agents.taken[MEMBERS], more))
    return agents


def enlarged(array: NDArray[Any], taken: int, more: int) -> NDArray[Any]:
    """Return `array` if it has room for `more` entries after the first `taken`, or else a longer
    copy.
    """
    if taken + more <= len(array):
        return array
    length = 2 * taken + more
    require_memory(length * array.itemsize, "This run's events")
    longer = np.empty(length, array.dtype)
    longer[:taken] = array[:taken]
    return longer


def _lay_out(pools: NDArray[Any], capacities: Ints) -> None:
    """Divide the agent arrays into consecutive sections of `capacities` entries.

    Each section's start and capacity are written to its record in `pools`.
    """
    pools["capacity"] = capacities
    pools["start"] = np.cumsum(capacities) - capacities


def _resized(agents: Agents, capacities: Ints) -> Agents:
    """Return `agents` copied to new arrays, in which the groups' sections have these
    `capacities`.
    """
    old_columns = {name: getattr(agents, name) for name in _SLOT_COLUMNS}
    old_columns = {name: column for name, column in old_columns.items() if len(column)}
    slots = int(capacities.sum())
    require_memory(slots * sum(c.itemsize for c in old_columns.values()), "This run's agents")
    old_starts = agents.pools["start"].copy()
    _lay_out(agents.pools, capacities)
    columns: dict[str, Any] = {}
    for name, old in old_columns.items():
        columns[name] = new = np.empty(slots, old.dtype)
        for old_start, (start, used) in zip(
            old_starts, agents.pools[["start", "used"]].tolist(), strict=True
        ):
            new[start : start + used] = old[old_start : old_start + used]
    return agents._replace(**columns)


@compiled_loop
def _fill_slots(
    agents: Agents,
    ageing: AgeingTables,
    places: Ints,
    pool_keys: Ints,
    replicate_key: np.uint64,
    with_ids: bool,
) -> None:
    """Write the starting population into `agents`, with `places` giving each person's place.

    Each group's random numbers are seeded from `replicate_key` and its entry of `pool_keys`. Ids
    (if `with_ids`), empty lists of former homes and dates of changing age group are set too, where
    the model has them.
    """
    filled = np.uint64(0)
    for pool in range(len(agents.pools)):
        state = agents.pools[pool]
        state["stream"] = within(replicate_key, pool_keys[pool])
        start, size = np.uint64(state["start"]), np.uint64(state["used"])
        for serial in range(size):
            agents.place[start + serial] = places[filled + serial]
        filled += size
        if with_ids:
            write_ids(agents, pool)
        for serial in range(size if len(agents.last_home) > 0 else np.uint64(0)):
            agents.last_home[start + serial] = NONE
        for serial in range(size if len(agents.due) > 0 else np.uint64(0)):
            draw_birthday(agents, ageing, pool, int64(start + serial), int64(0))


@compiled_loop
def _fill_cells(agents: Agents, stock: Ints) -> None:
    """Fill in the lists in `agents` of each group's residents in each place.

    `stock` is the starting population, shaped (groups, places).
    """
    taken = 0
    for group in range(len(stock)):
        start = agents.pools[group * POOLS_PER_GROUP]["start"]
        offset = 0
        for place in range(stock.shape[1]):
            size = stock[group, place]
            cell = agents.cells[group, place]
            cell["start"], cell["size"], cell["capacity"] = taken, size, size + size // 2
            for position in range(size):
                agents.members[taken + position] = (offset + position) * POOLS_PER_GROUP
                agents.position[start + offset + position] = position
            taken += cell["capacity"]
            offset += size
    agents.taken[MEMBERS] = taken
