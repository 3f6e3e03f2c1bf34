"""Lists of each group's residents in each place (a cell), for models that draw agents by place."""

import numpy as np

from migrasim.arrays import Records
from migrasim.engines.pools.agents import MEMBERS, Agents
from migrasim.engines.pools.arrays import POOLS_PER_GROUP
from migrasim.model.rates import NONE
from migrasim.sampling.alias import column_half, draw_place
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import below, draw, uniform

TRIES = 32
"""Draws that may miss before a search goes through every place."""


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
