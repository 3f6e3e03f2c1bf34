"""Passing into the next cohort."""

from migrasim.engines.pools.agents import Agents
from migrasim.engines.pools.cells import enter_cell
from migrasim.engines.pools.model import AGE, POOLS_PER_GROUP, Ageing
from migrasim.engines.pools.recording import Recording, count, log
from migrasim.engines.pools.slots import book_birthday, copy_slot, vacate
from migrasim.engines.recording import AGED_IN, AGED_OUT
from migrasim.sampling.compiling import inlined, int64


@inlined
def change_cohort(
    agents: Agents, ageing: Ageing, recording: Recording, pool: int, slot: int, day: int
) -> None:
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
    book_birthday(agents, ageing, older_pool, target, agents.due[slot] + ageing.span[older_group])
    if len(agents.position) > 0:
        enter_cell(agents, older_pool, target)
    count(recording, int64(AGED_OUT), day, group, place)
    count(recording, int64(AGED_IN), day, older_group, place)
    log(recording, agents, AGE, day, older_group, target)
