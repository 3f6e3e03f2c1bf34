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
    """Return whether the agents of a `pool` (one group's section of the arrays) are in entry order.

    If so, an agent's id can be computed from their position and need not be stored.
    """
    state = agents.pools[np.uint64(pool)]
    return state["entered"] == state["used"] and len(agents.due) == 0


@inlined
def person_in(agents: Agents, pool: int, slot: int) -> int:
    """Return the lasting id of the agent at array index `slot`.

    `pool` is the section of the arrays that holds their group. The id packs the section they first
    entered and their serial number there.
    """
    if is_in_order(agents, pool):
        return (pool << SERIAL_BITS) + slot - agents.pools[np.uint64(pool)]["start"]
    return agents.person[np.uint64(slot)]


@inlined
def traits(agents: Agents, person: int) -> np.uint64:
    """Return 64 random bits that are always the same for the agent with the id `person`.

    They decide how mobile the agent is, and when they change age group.
    """
    stream = agents.pools[np.uint64(person >> SERIAL_BITS)]["stream"]
    return draw(stream, person & (2**SERIAL_BITS - 1))


@inlined
def pick_slot(agents: Agents, pool: int, bits: np.uint64) -> int:
    """Return a random array index among those that `pool`, a group's section, used this morning.

    The draw is uniform, from the random number `bits`. Its agent may have left since.
    """
    state = agents.pools[np.uint64(pool)]
    return state["start"] + below(bits, state["used_at_dawn"])


@inlined
def pick_resident(agents: Agents, group: int, bits: np.uint64, at_dawn: bool) -> tuple[int, int]:
    """Draw a member of a population `group` uniformly, using the random number `bits`.

    Return their section of the arrays (pool) and index (slot), or NONE twice if there is nobody.
    With `at_dawn`, today's arrivals are left out.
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
    """Return the array index of a random agent among the `slots` indices from `start`.

    Indices of people who left are rejected and drawn again, so at least one must be occupied.
    `bits` is the random number to draw with.
    """
    while True:
        slot = start + below(bits, slots)
        if agents.place[np.uint64(slot)] != NONE:
            return slot
        bits = draw(bits, -2)


@inlined
def member_code(agents: Agents, pool: int, slot: int) -> int:
    """Return one number that locates an agent within their group, even after arrays are resized.

    `slot` is their array index, and `pool` the section of the arrays that it lies in.
    """
    return (slot - agents.pools[pool]["start"]) * POOLS_PER_GROUP + pool % POOLS_PER_GROUP


@inlined
def member_slot(agents: Agents, group: int, code: int) -> tuple[int, int]:
    """Return the section of the arrays (pool) and the index (slot) of a member of `group`.

    `code` is the one number by which the lists of each place's residents store that agent.
    """
    pool = group * POOLS_PER_GROUP + code % POOLS_PER_GROUP
    return pool, agents.pools[pool]["start"] + code // POOLS_PER_GROUP


@inlined
def members_wanted(agents: Agents, group: int, entrants: int) -> int:
    """Return the most entries that a group's lists of residents by place can need in order to grow.

    `entrants` is the number of people about to be added to them.
    """
    pool = group * POOLS_PER_GROUP
    return 4 * (agents.pools[pool]["present"] + agents.pools[pool + 1]["present"] + 2 * entrants)


@inlined
def enter_cell(agents: Agents, pool: int, slot: int) -> None:
    """Add the agent at array index `slot` to the list of their group's residents in their place.

    `pool` is the section of the arrays that holds the group. A full list is doubled.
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
    """Remove the agent at array index `slot` from the list of their group's residents there.

    Each place has such a list, and its last member fills the gap. `pool` is the section of the
    arrays that holds the group.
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
    """Draw a place by weight among those where `group` lives, and then one of its members there.

    The weights are row `row` of the alias `tables`, and `bits` is the random number. Return the
    agent's section of the arrays and index, or NONE twice if there is nobody.
    """
    place = _draw_lived_in(agents.cells, group, tables, row, bits)
    if place == NONE:
        return NONE, NONE
    cell = agents.cells[group, place]
    code = agents.members[cell["start"] + below(draw(bits, -3), int64(cell["size"]))]
    return member_slot(agents, group, int64(code))


@inlined
def _draw_lived_in(cells: Records, group: int, tables: Records, row: int, bits: np.uint64) -> int:
    """Return a place drawn by weight among those where `group` has residents, or NONE if none.

    `cells` holds the number of residents by group and place, the weights are row `row` of the alias
    `tables`, and `bits` is the random number.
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
