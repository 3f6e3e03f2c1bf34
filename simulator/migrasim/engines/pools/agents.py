"""The agents of one replicate, as columns of integers.

A pool owns a run of slots in every column. A newcomer takes the next slot and a leaver's slot
stays empty, so a person has the same slot in two paired runs, and the same draw finds them in both.
Columns that a model does not need are empty.
"""

from typing import NamedTuple

import numpy as np

from migrasim.arrays import Ints, Keys, Records
from migrasim.engines.pools.arrays import POOLS_PER_GROUP
from migrasim.model.rates import NONE
from migrasim.sampling.compiling import inlined
from migrasim.sampling.streams import below, draw

POOL = np.dtype(
    [
        ("stream", np.uint64),  # gives each person who entered here their lasting traits
        ("start", np.int64),
        ("capacity", np.int64),
        ("used", np.int64),  # slots, empty ones included
        ("present", np.int64),
        ("used_at_dawn", np.int64),
        ("present_at_dawn", np.int64),
        ("entered", np.int64),  # people who began here, which numbers the next
    ]
)
CELL = np.dtype([("start", np.int64), ("size", np.int32), ("capacity", np.int32)])
HOME = np.dtype([("place", np.int32), ("next", np.int32)])

# How much of `Agents.members` and `Agents.homes` is taken.
MEMBERS, HOMES = range(2)
SERIAL_BITS = 32


class Agents(NamedTuple):
    """The arrays of all agents in a replicate, indexed by slot, with the lists that find them."""

    pools: Records
    place: Ints  # NONE in an empty slot
    person: Ints  # the pool that the agent began in, and a serial number within it
    # Moves: a linked list of the other places lived in, so that a stayer costs nothing.
    last_home: Ints
    homes: Records
    shortlist: Keys  # scratch: the draws of a batch of 64 that find a mover
    # AgeingTables: for each pool and date, a linked list of those who change cohort then.
    due: Ints
    next_due: Ints
    birthdays: Ints
    # Picking by place: for each group and place, a run of `members`.
    position: Ints
    cells: Records
    members: Ints
    taken: Ints


@inlined
def is_in_order(agents: Agents, pool: int) -> bool:
    """Return whether a pool's agents still lie in the order of their serial numbers, so that an id
    follows from the slot.
    """
    state = agents.pools[np.uint64(pool)]
    return state["entered"] == state["used"] and len(agents.due) == 0


@inlined
def person_in(agents: Agents, pool: int, slot: int) -> int:
    """Return the id of the agent in a slot: their first pool and their serial number in it."""
    if is_in_order(agents, pool):
        return (pool << SERIAL_BITS) + slot - agents.pools[np.uint64(pool)]["start"]
    return agents.person[np.uint64(slot)]


@inlined
def traits(agents: Agents, person: int) -> np.uint64:
    """Return the 64 random bits that belong to a person for life, and fix their mobility and
    birthday.
    """
    stream = agents.pools[np.uint64(person >> SERIAL_BITS)]["stream"]
    return draw(stream, person & (2**SERIAL_BITS - 1))


@inlined
def pick_slot(agents: Agents, pool: int, bits: np.uint64) -> int:
    """Return a uniformly drawn slot among those that a pool had at the start of the day.

    The slot may be empty.
    """
    state = agents.pools[np.uint64(pool)]
    return state["start"] + below(bits, state["used_at_dawn"])


@inlined
def pick_resident(agents: Agents, group: int, bits: np.uint64, at_dawn: bool) -> tuple[int, int]:
    """Return the pool and slot of a uniformly drawn member of a group, or NONE twice if it is
    empty.

    With `at_dawn`, only those who were there at the start of the day are drawn.
    """
    pool = group * POOLS_PER_GROUP
    ordinary, extra = agents.pools[pool], agents.pools[pool + 1]
    ordinaries = ordinary["present_at_dawn"] if at_dawn else ordinary["present"]
    extras = extra["present_at_dawn"] if at_dawn else extra["present"]
    if ordinaries + extras == 0:
        return NONE, NONE
    if extras > 0 and below(draw(bits, -3), ordinaries + extras) < extras:
        pool += 1
    start = agents.pools[pool]["start"]
    used = agents.pools[pool]["used_at_dawn"] if at_dawn else agents.pools[pool]["used"]
    return pool, pick_present(agents, start, used, bits)


@inlined
def pick_present(agents: Agents, start: int, slots: int, bits: np.uint64) -> int:
    """Return a uniformly drawn occupied slot among so many from `start`, by rejection sampling.

    At least one must be occupied.
    """
    while True:
        slot = start + below(bits, slots)
        if agents.place[np.uint64(slot)] != NONE:
            return slot
        bits = draw(bits, -2)
