"""Filling, emptying and compacting the slots of a pool, and passing into an older cohort's."""

import numpy as np

from migrasim.engines.pools.agents import (
    SERIAL_BITS,
    Agents,
    enter_cell,
    is_in_order,
    leave_cell,
    member_code,
    traits,
)
from migrasim.engines.pools.arrays import POOLS_PER_GROUP, AgeingTables
from migrasim.engines.pools.recording import Recording, count, log
from migrasim.engines.recording import AGE_EVENT, AGED_IN, AGED_OUT
from migrasim.model.rates import NONE
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import below, draw

NEVER = 2**30


@inlined
def register_newcomer(agents: Agents, ageing: AgeingTables, pool: int, slot: int, day: int) -> None:
    """Set up the agent at array index `slot`, who arrives on `day`, as far as the model needs it.

    They get an id, no former homes, a date of changing age group, and an entry among their place's
    residents. `pool` is their group's section of the arrays.
    """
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
def write_ids(agents: Agents, pool: int) -> None:
    """Store an id for each agent in `pool`, one group's section of the arrays, from their position.

    Until somebody changes position, ids can be computed and need no storing.
    """
    state = agents.pools[pool]
    for serial in range(state["used"]):
        agents.person[np.uint64(state["start"] + serial)] = (pool << SERIAL_BITS) + serial


@inlined
def vacate(agents: Agents, pool: int, slot: int) -> None:
    """Remove the agent at array index `slot` from the population, leaving that entry empty.

    `pool` is their group's section of the arrays, whose head count falls by one.
    """
    if len(agents.position) > 0:
        leave_cell(agents, pool, slot)
    agents.place[np.uint64(slot)] = NONE
    agents.pools[np.uint64(pool)]["present"] -= 1


@inlined
def copy_slot(agents: Agents, source: int, target: int) -> None:
    """Copy an agent's place, id, former homes and date of changing age group within the arrays.

    `source` and `target` are array indices.
    """
    agents.place[target] = agents.place[source]
    if len(agents.person) > 0:
        agents.person[target] = agents.person[source]
    if len(agents.last_home) > 0:
        agents.last_home[target] = agents.last_home[source]
    if len(agents.due) > 0:
        agents.due[target] = agents.due[source]


@inlined
def draw_birthday(agents: Agents, ageing: AgeingTables, pool: int, slot: int, date: int) -> None:
    """Draw and schedule the day on which the agent at index `slot` leaves their age group.

    It is uniform over the age group's width from `date`, a day in a calendar of 365-day years.
    `pool` is their group's section of the arrays.
    """
    bits = draw(traits(agents, agents.person[slot]), 0)
    schedule_birthday(
        agents, ageing, pool, slot, date + below(bits, ageing.span[pool // POOLS_PER_GROUP])
    )


@inlined
def schedule_birthday(
    agents: Agents, ageing: AgeingTables, pool: int, slot: int, date: int
) -> None:
    """List the agent at index `slot` among those who pass to the next age group on `date`.

    `date` is a day in a calendar of 365-day years, and `pool` their group's section of the arrays.
    Those in the oldest age group are not listed.
    """
    if ageing.older_group[pool // POOLS_PER_GROUP] == NONE:
        date = NEVER
    agents.due[slot] = date
    if date < agents.birthdays.shape[1]:
        agents.next_due[slot] = agents.birthdays[pool, date]
        agents.birthdays[pool, date] = slot - agents.pools[pool]["start"]


@inlined
def compact(agents: Agents, ageing: AgeingTables, pool: int) -> None:
    """Close the gaps that leavers left in `pool`, one group's section of the agent arrays.

    Its agents are shifted to the front, and the lists that point to them are updated.
    """
    state = agents.pools[pool]
    if len(agents.due) > 0:
        for date in range(agents.birthdays.shape[1]):
            agents.birthdays[pool, date] = NONE
    if len(agents.person) > 0 and is_in_order(agents, pool):
        write_ids(agents, pool)
    target = state["start"]
    for slot in range(state["start"], state["start"] + state["used"]):
        if agents.place[slot] == NONE:
            continue
        copy_slot(agents, slot, target)
        if len(agents.due) > 0:
            schedule_birthday(agents, ageing, pool, target, int64(agents.due[target]))
        if len(agents.position) > 0:
            cell = agents.cells[pool // POOLS_PER_GROUP, agents.place[target]]
            agents.position[target] = agents.position[slot]
            agents.members[cell["start"] + agents.position[slot]] = member_code(
                agents, pool, target
            )
        target += 1
    state["used"] = state["present"]


@inlined
def change_cohort(
    agents: Agents, ageing: AgeingTables, recording: Recording, pool: int, slot: int, day: int
) -> None:
    """Move the agent at index `slot` into the next age group on `day`, and count and log it.

    They leave `pool`, their group's section of the arrays, for the older group's. Their next such
    change is scheduled.
    """
    group = pool // POOLS_PER_GROUP
    older_group = ageing.older_group[group]
    older_pool = older_group * POOLS_PER_GROUP + pool % POOLS_PER_GROUP
    older = agents.pools[older_pool]
    target = older["start"] + older["used"]
    older["used"] += 1
    older["present"] += 1
    place = int64(agents.place[slot])
    copy_slot(agents, slot, target)
    vacate(agents, pool, slot)
    schedule_birthday(
        agents, ageing, older_pool, target, agents.due[slot] + ageing.span[older_group]
    )
    if len(agents.position) > 0:
        enter_cell(agents, older_pool, target)
    count(recording, int64(AGED_OUT), day, group, place)
    count(recording, int64(AGED_IN), day, older_group, place)
    log(recording, agents, AGE_EVENT, day, older_group, target)
