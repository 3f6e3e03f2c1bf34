"""Setting aside the agents' columns, filling them for the first morning, and enlarging them."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from migrasim.arrays import Ints
from migrasim.engines.pools.agents import CELL, HOME, HOMES, MEMBERS, POOL, Agents
from migrasim.engines.pools.model import NONE, POOLS_PER_GROUP, Ageing, Model
from migrasim.engines.pools.slots import draw_birthday, write_names
from migrasim.limits import require_memory
from migrasim.sampling.compiling import compiled_loop, int64
from migrasim.sampling.streams import within

_SLOT_COLUMNS = ("place", "person", "last_home", "due", "next_due", "position")


def bytes_per_slot(model: Model, named: bool) -> int:
    named = named or model.has_moves or model.has_ageing
    return 4 + 8 * named + 12 * model.has_moves + 8 * model.has_ageing + 16 * model.picks_by_place


def allocate(model: Model, named: bool) -> Agents:
    """Columns for a model. Agents are `named` where their events are to be told apart."""
    pools = np.zeros(len(model.expected_slots), POOL)
    _lay_out(pools, model.expected_slots)
    slots = int(pools["capacity"].sum())
    by_place = model.picks_by_place
    dates = int(model.ageing.date_of_day[-1]) + 1 if model.has_ageing else 0

    def column(needed: bool, dtype: DTypeLike = np.int32) -> Ints:
        return np.empty(slots if needed else 0, dtype)

    return Agents(
        pools=pools,
        place=column(True, model.first_places.dtype),
        person=column(named or model.has_moves or model.has_ageing, np.int64),
        last_home=column(model.has_moves),
        homes=np.empty(slots if model.has_moves else 0, HOME),
        shortlist=np.empty(64, np.uint64),
        due=column(model.has_ageing),
        next_due=column(model.has_ageing),
        birthdays=np.empty((len(pools), dates), np.int32),
        position=column(by_place),
        cells=np.empty(model.stock.shape if by_place else (0, 0), CELL),
        members=np.empty(4 * slots if by_place else 0, np.int32),
        taken=np.zeros(2, np.int64),
    )


def populate(agents: Agents, model: Model, replicate_key: np.uint64, named: bool) -> None:
    """Put everybody where they are on the first morning."""
    pools = agents.pools
    for field in ("used", "present", "entered"):
        pools[field] = 0
        pools[field][::POOLS_PER_GROUP] = model.group_sizes
    agents.taken[:] = 0
    agents.birthdays[:] = NONE
    _fill_slots(
        agents,
        model.ageing,
        model.first_places,
        model.pool_keys,
        replicate_key,
        named or model.has_ageing,
    )
    if model.picks_by_place:
        _fill_cells(agents, model.stock)


def make_room(agents: Agents, pool: int, events: int) -> Agents:
    """The same agents with room for so many more events in one pool."""
    pools = agents.pools
    if pools["used"][pool] + events > pools["capacity"][pool]:
        # Pools tend to outgrow their room together, so enlarge all that are nearly full.
        wanted = pools["used"] + events * (np.arange(len(pools)) == pool)
        capacities = np.maximum(pools["capacity"], wanted + wanted // 2 + 64)
        agents = _relaid(agents, capacities)
    if len(agents.last_home):
        agents = agents._replace(homes=enlarged(agents.homes, agents.taken[HOMES], events))
    if len(agents.position):
        more = 4 * (int(pools["present"].sum()) + 2 * events)
        agents = agents._replace(members=enlarged(agents.members, agents.taken[MEMBERS], more))
    return agents


def enlarged(array: NDArray[Any], taken: int, more: int) -> NDArray[Any]:
    """`array` itself if it has room for `more` after the `taken`, or else a longer copy."""
    if taken + more <= len(array):
        return array
    length = 2 * taken + more
    require_memory(length * array.itemsize, "This run's events")
    longer = np.empty(length, array.dtype)
    longer[:taken] = array[:taken]
    return longer


def _lay_out(pools: NDArray[Any], capacities: Ints) -> None:
    pools["capacity"] = capacities
    pools["start"] = np.cumsum(capacities) - capacities


def _relaid(agents: Agents, capacities: Ints) -> Agents:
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
    ageing: Ageing,
    places: Ints,
    pool_keys: Ints,
    replicate_key: np.uint64,
    named: bool,
) -> None:
    filled = np.uint64(0)
    for pool in range(len(agents.pools)):
        state = agents.pools[pool]
        state["stream"] = within(replicate_key, pool_keys[pool])
        start, size = np.uint64(state["start"]), np.uint64(state["used"])
        for serial in range(size):
            agents.place[start + serial] = places[filled + serial]
        filled += size
        if named:
            write_names(agents, pool)
        for serial in range(size if len(agents.last_home) > 0 else np.uint64(0)):
            agents.last_home[start + serial] = NONE
        for serial in range(size if len(agents.due) > 0 else np.uint64(0)):
            draw_birthday(agents, ageing, pool, int64(start + serial), int64(0))


@compiled_loop
def _fill_cells(agents: Agents, stock: Ints) -> None:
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
