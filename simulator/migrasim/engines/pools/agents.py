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
from migrasim.sampling.alias import column_half, draw_place
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import below, draw, uniform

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

TRIES = 32
"""Draws that may miss before a search goes through every place."""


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


@inlined
def member_code(agents: Agents, pool: int, slot: int) -> int:
    """Encode an agent's pool and slot as one number within their group, which stays valid when the
    arrays are resized.
    """
    return (slot - agents.pools[pool]["start"]) * POOLS_PER_GROUP + pool % POOLS_PER_GROUP


@inlined
def member_slot(agents: Agents, group: int, code: int) -> tuple[int, int]:
    """Decode a number from `member_code`, and return the agent's pool and slot."""
    pool = group * POOLS_PER_GROUP + code % POOLS_PER_GROUP
    return pool, agents.pools[pool]["start"] + code // POOLS_PER_GROUP


@inlined
def members_wanted(agents: Agents, group: int, entrants: int) -> int:
    """Return the most room that a group's lists of residents by place can need for so many
    entrants.
    """
    pool = group * POOLS_PER_GROUP
    return 4 * (agents.pools[pool]["present"] + agents.pools[pool + 1]["present"] + 2 * entrants)


@inlined
def enter_cell(agents: Agents, pool: int, slot: int) -> None:
    """Add an agent to the list of their group's residents in their place, doubling it if it is
    full.
    """
    cell = agents.cells[pool // POOLS_PER_GROUP, agents.place[slot]]
    if cell["size"] == cell["capacity"]:
        start = agents.taken[MEMBERS]
        for position in range(cell["size"]):
            agents.members[start + position] = agents.members[cell["start"] + position]
        cell["start"] = start
        cell["capacity"] = 2 * cell["size"] + 2
        agents.taken[MEMBERS] += cell["capacity"]
    agents.members[cell["start"] + cell["size"]] = member_code(agents, pool, slot)
    agents.position[slot] = cell["size"]
    cell["size"] += 1


@inlined
def leave_cell(agents: Agents, pool: int, slot: int) -> None:
    """Remove an agent from the list of their group's residents in their place.

    The list's last member fills the gap.
    """
    group = pool // POOLS_PER_GROUP
    cell = agents.cells[group, agents.place[slot]]
    cell["size"] -= 1
    last = int64(agents.members[cell["start"] + cell["size"]])
    agents.members[cell["start"] + agents.position[slot]] = last
    agents.position[member_slot(agents, group, last)[1]] = agents.position[slot]


@inlined
def pick_by_place(
    agents: Agents, group: int, tables: Records, row: int, bits: np.uint64
) -> tuple[int, int]:
    """Draw a place by weight among those where a group lives, and then one of its members there.

    Return their pool and slot, or NONE twice if there is nobody.
    """
    place = _draw_lived_in(agents.cells, group, tables, row, bits)
    if place == NONE:
        return NONE, NONE
    cell = agents.cells[group, place]
    code = agents.members[cell["start"] + below(draw(bits, -3), int64(cell["size"]))]
    return member_slot(agents, group, int64(code))


@inlined
def _draw_lived_in(cells: Records, group: int, tables: Records, row: int, bits: np.uint64) -> int:
    """Draw a place by the weights in a row of the tables, among those where the group has
    residents.

    It uses rejection sampling, and then a pass over all places. Return NONE if there is no such
    place.
    """
    for _ in range(TRIES):
        place = draw_place(tables, row, bits)
        if place == NONE or cells[group, place]["size"] > 0:
            return place
        bits = draw(bits, -2)
    chosen, total = NONE, 0.0
    for half in range(2 * tables.shape[1]):
        place, weight = column_half(tables, row, half)
        if weight > 0 and cells[group, place]["size"] > 0:
            total += weight
            if uniform(draw(bits, half)) * total < weight:
                chosen = place
    return chosen
