"""Filling, emptying and closing up the slots of a pool."""

import numpy as np

from migrasim.engines.pools.agents import SERIAL_BITS, Agents, is_in_order, traits
from migrasim.engines.pools.cells import enter_cell, leave_cell, member_code
from migrasim.engines.pools.model import NONE, POOLS_PER_GROUP, Ageing
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import below, draw

NEVER = 2**30


@inlined
def register_newcomer(agents: Agents, ageing: Ageing, pool: int, slot: int, day: int) -> None:
    """Fill the columns other than `place` for somebody who arrives today."""
    if len(agents.person) > 0:
        state = agents.pools[np.uint64(pool)]
        agents.person[slot] = (pool << SERIAL_BITS) + state["entered"]
        state["entered"] += 1
    if len(agents.last_home) > 0:
        agents.last_home[slot] = NONE
    if len(agents.due) > 0:
        draw_birthday(agents, ageing, pool, slot, ageing.date_of_day[day] + 1)
    if len(agents.position) > 0 and agents.place[slot] != NONE:
        enter_cell(agents, pool, slot)


@inlined
def write_names(agents: Agents, pool: int) -> None:
    """Until somebody changes slot a person follows from their slot, so moves can put this off."""
    state = agents.pools[pool]
    for serial in range(state["used"]):
        agents.person[np.uint64(state["start"] + serial)] = (pool << SERIAL_BITS) + serial


@inlined
def vacate(agents: Agents, pool: int, slot: int) -> None:
    if len(agents.position) > 0:
        leave_cell(agents, pool, slot)
    agents.place[np.uint64(slot)] = NONE
    agents.pools[np.uint64(pool)]["present"] -= 1


@inlined
def copy_slot(agents: Agents, source: int, target: int) -> None:
    agents.place[target] = agents.place[source]
    if len(agents.person) > 0:
        agents.person[target] = agents.person[source]
    if len(agents.last_home) > 0:
        agents.last_home[target] = agents.last_home[source]
    if len(agents.due) > 0:
        agents.due[target] = agents.due[source]


@inlined
def draw_birthday(agents: Agents, ageing: Ageing, pool: int, slot: int, date: int) -> None:
    """Ages are uniform inside the cohort's band, and so is the time until leaving it."""
    bits = draw(traits(agents, agents.person[slot]), 0)
    book_birthday(
        agents, ageing, pool, slot, date + below(bits, ageing.span[pool // POOLS_PER_GROUP])
    )


@inlined
def book_birthday(agents: Agents, ageing: Ageing, pool: int, slot: int, date: int) -> None:
    if ageing.older_group[pool // POOLS_PER_GROUP] == NONE:
        date = NEVER
    agents.due[slot] = date
    if date < agents.birthdays.shape[1]:
        agents.next_due[slot] = agents.birthdays[pool, date]
        agents.birthdays[pool, date] = slot - agents.pools[pool]["start"]


@inlined
def close_up(agents: Agents, ageing: Ageing, pool: int) -> None:
    """Drop a pool's empty slots, which would otherwise waste ever more draws and memory."""
    state = agents.pools[pool]
    if len(agents.due) > 0:
        for date in range(agents.birthdays.shape[1]):
            agents.birthdays[pool, date] = NONE
    if len(agents.person) > 0 and is_in_order(agents, pool):
        write_names(agents, pool)
    target = state["start"]
    for slot in range(state["start"], state["start"] + state["used"]):
        if agents.place[slot] == NONE:
            continue
        copy_slot(agents, slot, target)
        if len(agents.due) > 0:
            book_birthday(agents, ageing, pool, target, int64(agents.due[target]))
        if len(agents.position) > 0:
            cell = agents.cells[pool // POOLS_PER_GROUP, agents.place[target]]
            agents.position[target] = agents.position[slot]
            agents.members[cell["start"] + agents.position[slot]] = member_code(
                agents, pool, target
            )
        target += 1
    state["used"] = state["present"]
