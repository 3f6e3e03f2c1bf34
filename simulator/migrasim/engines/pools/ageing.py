"""Passing into the next cohort."""

from migrasim.engines.pools.agents import Agents
from migrasim.engines.pools.arrays import POOLS_PER_GROUP, AgeingTables
from migrasim.engines.pools.cells import enter_cell
from migrasim.engines.pools.recording import Recording, count, log
from migrasim.engines.pools.slots import copy_slot, schedule_birthday, vacate
from migrasim.engines.recording import AGE_EVENT, AGED_IN, AGED_OUT
from migrasim.sampling.compiling import inlined, int64


@inlined
def change_cohort(
    agents: Agents, ageing: AgeingTables, recording: Recording, pool: int, slot: int, day: int
) -> None:
    """Move an agent to a new slot in the next age cohort's pool, and count and log the change.

    Their next change of cohort is scheduled.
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
