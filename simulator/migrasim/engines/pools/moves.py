"""Moves inside the country: Poisson in time, to a new place or back to a former home."""

from typing import Any

import numpy as np

from migrasim.engines.pools.agents import (
    HOMES,
    TRIES,
    Agents,
    enter_cell,
    is_in_order,
    leave_cell,
    person_in,
    pick_resident,
    pick_slot,
    traits,
)
from migrasim.engines.pools.arrays import MoveTables
from migrasim.engines.pools.rates import (
    DESTINATION,
    RETURN,
    SECOND_PICK,
    DailyRates,
    happens,
    pick_agent,
)
from migrasim.engines.pools.recording import Recording, count, log
from migrasim.engines.recording import MOVE_EVENT, MOVES_IN, MOVES_OUT
from migrasim.model.rates import NONE
from migrasim.sampling.alias import column_half, draw_place
from migrasim.sampling.compiling import boolean, inlined, int64, prefetch, trailing_zeros
from migrasim.sampling.streams import HALF, below, draw, uniform

_SPARE_BITS = np.uint64(11)  # those that `uniform` drops


@inlined
def move(
    rates: DailyRates,
    agents: Agents,
    mobility: MoveTables,
    recording: Recording,
    channel: Any,
    day: int,
    today: np.uint64,
    events: int,
) -> None:
    """Carry out one day's internal moves of one group, changing agents' places and counting them.

    `channel` describes their Poisson stream, and `today` seeds the draws. The `events` candidates
    come at the rate of the most mobile people, and are thinned to each person's own.
    """
    for first in range(0, events, len(agents.shortlist)):
        batch = range(first, min(first + len(agents.shortlist), events))
        for kept in range(_thin_batch(agents, mobility, channel, today, batch)):
            _move_one(rates, agents, mobility, recording, channel, day, agents.shortlist[kept])


@inlined
def _thin_batch(
    agents: Agents, mobility: MoveTables, channel: Any, today: np.uint64, batch: range
) -> int:
    """Accept or reject candidate moves by how mobile each drawn agent is, and return how many pass.

    `batch` numbers up to 64 of the day's candidates in the Poisson stream `channel`, and `today`
    seeds their draws. The random numbers of those accepted are written to `agents.shortlist`.
    """
    group, pool = int64(channel["group"]), int64(channel["source_pool"])
    # A bit for each draw that is kept. Storing them at once would hold up the next draw's reads.
    marks = np.uint64(0)
    if pool != NONE and is_in_order(agents, pool) and mobility.class_edges.shape[1] <= 3:
        marks = _marks_of_few_classes(agents, mobility, group, pool, today, batch)
    else:
        for event in batch:
            bits, chance = draw(today, event), 1.0
            if pool != NONE:
                person = person_in(agents, pool, pick_slot(agents, pool, bits))
                chance = _class_chance(mobility, group, traits(agents, person))
            is_kept = uniform(draw(bits, SECOND_PICK)) < chance
            marks |= np.uint64(is_kept) << np.uint64(event - batch.start)
    kept = 0
    while marks:
        bits = draw(today, batch.start + int64(trailing_zeros(marks)))
        agents.shortlist[np.uint64(kept)] = bits
        if pool != NONE:
            _fetch_ahead(agents, mobility, pool, bits)
        marks &= marks - np.uint64(1)
        kept += 1
    return kept


@inlined
def _class_chance(mobility: MoveTables, group: int, person_bits: np.uint64) -> float:
    """Return the probability of accepting a person's candidate move.

    It is their own rate of moving over the highest in their `group`. `person_bits` is the lifelong
    random number that assigns them to a class of more or less mobile people.
    """
    rank = uniform(person_bits)
    mobility_class = 0
    for edge in range(mobility.class_edges.shape[1] - 1):
        mobility_class += rank >= mobility.class_edges[np.uint64(group), edge]
    return mobility.class_chances[np.uint64(group), np.uint64(mobility_class)]


@inlined
def _marks_of_few_classes(
    agents: Agents, mobility: MoveTables, group: int, pool: int, today: np.uint64, batch: range
) -> np.uint64:
    """Return a bit mask of which candidate moves in `batch` are accepted, the first in bit 0.

    Each draws an agent from `pool`, the section of the arrays for `group`, with the day's seed
    `today`, and is accepted by that agent's mobility. It is a fast path for at most three classes
    of mobility.
    """
    state, row = agents.pools[np.uint64(pool)], np.uint64(group)
    stream, slots, last = state["stream"], state["used_at_dawn"], mobility.class_edges.shape[1] - 1
    edges, chances = mobility.class_edges, mobility.class_chances
    low_edge, high_edge = (
        _integer_threshold(edges[row, 0]),
        _integer_threshold(edges[row, min(1, last)]),
    )
    low, middle = (
        _integer_threshold(chances[row, 0]),
        _integer_threshold(chances[row, min(1, last)]),
    )
    high, marks = _integer_threshold(chances[row, last]), np.uint64(0)
    for event in range(batch.stop - 1, batch.start - 1, -1):
        bits = draw(today, event)
        rank = draw(stream, below(bits, slots)) >> _SPARE_BITS
        chance = low + (middle - low) * np.uint64(rank >= low_edge)
        chance += (high - middle) * np.uint64(rank >= high_edge)
        marks += marks + np.uint64(draw(bits, SECOND_PICK) >> _SPARE_BITS < chance)
    return marks


@inlined
def _integer_threshold(share: float) -> np.uint64:
    """Return the integer that 53 random bits fall below with the probability `share`."""
    return np.uint64(int64(np.ceil(share * 2.0**53)))


@inlined
def _fetch_ahead(agents: Agents, mobility: MoveTables, pool: int, bits: np.uint64) -> None:
    """Load a mover's former homes and likely destination into the processor's cache.

    The random number `bits` picks the mover from the array section `pool`. It is only for speed,
    and changes no result.
    """
    slot = pick_slot(agents, pool, bits)
    prefetch(agents.last_home, slot)
    if len(mobility.table_of_group) == 0:
        origin, places = int64(agents.place[np.uint64(slot)]), mobility.destinations.shape[1]
        column = int64(((draw(bits, DESTINATION) >> HALF) * np.uint64(places)) >> HALF)
        prefetch(mobility.destinations, origin * places + column)


@inlined
def _move_one(
    rates: DailyRates,
    agents: Agents,
    mobility: MoveTables,
    recording: Recording,
    channel: Any,
    day: int,
    bits: np.uint64,
) -> None:
    """Draw one agent and move them to another place, counting and logging it in `recording`.

    `channel` is the group's stream of moves, and `bits` the random number. Nothing happens if the
    drawn agent has left, a shock prevents the move, or there is no destination.
    """
    group = int64(channel["group"])
    pool, slot = pick_agent(rates, agents, channel, bits)
    if slot == NONE:
        return
    origin = int64(agents.place[slot])
    if not happens(rates, channel, day, origin, bits):
        return
    destination = _choose_destination(agents, mobility, group, slot, bits)
    if destination == NONE:
        return
    if len(agents.position) > 0:
        leave_cell(agents, pool, slot)
    agents.place[slot] = destination
    if len(agents.position) > 0:
        enter_cell(agents, pool, slot)
    count(recording, int64(MOVES_OUT), day, group, origin)
    count(recording, int64(MOVES_IN), day, group, destination)
    log(recording, agents, MOVE_EVENT, day, group, slot)


@inlined
def _choose_destination(
    agents: Agents, mobility: MoveTables, group: int, slot: int, bits: np.uint64
) -> int:
    """Return where the agent at index `slot` moves, or NONE, and update their former homes.

    With their group's probability of return, or if no new place is left, it is a uniformly drawn
    former home, and else a place never lived in. `bits` is the random number.
    """
    former_homes = 0
    link = int64(agents.last_home[slot])
    while link != NONE:
        former_homes += 1
        link = int64(agents.homes[link]["next"])
    choice = draw(bits, RETURN)
    onward = former_homes == 0 or uniform(choice) >= mobility.return_rate[group]
    if onward and former_homes + 1 < mobility.destinations.shape[1]:
        place = _new_place(agents, mobility, group, slot, draw(bits, DESTINATION))
        if place != NONE:
            home = agents.homes[agents.taken[HOMES]]
            home["place"] = agents.place[slot]
            home["next"] = agents.last_home[slot]
            agents.last_home[slot] = agents.taken[HOMES]
            agents.taken[HOMES] += 1
            return place
    if former_homes == 0:
        return NONE
    link = int64(agents.last_home[slot])
    for _ in range(below(draw(choice, 0), former_homes)):
        link = int64(agents.homes[link]["next"])
    place = int64(agents.homes[link]["place"])
    agents.homes[link]["place"] = agents.place[slot]
    return place


@inlined
def _new_place(agents: Agents, mobility: MoveTables, group: int, slot: int, bits: np.uint64) -> int:
    """Return a drawn place where the agent at index `slot` has never lived, or NONE if none is
    left. Places are weighted as `mobility` says, or by where the `group` lives today. `bits` is the
    random number.
    """
    by_origin = len(mobility.table_of_group) == 0
    row = int64(agents.place[slot]) if by_origin else mobility.table_of_group[group]
    for _ in range(TRIES):
        if mobility.follows_residents:
            place = int64(agents.place[pick_resident(agents, group, bits, boolean(False))[1]])
        else:
            place = draw_place(mobility.destinations, row, bits)
        if place == NONE or not _has_lived_in(agents, slot, place):
            return place
        bits = draw(bits, 0)
    chosen, total = NONE, 0.0
    for half in range(2 * mobility.destinations.shape[1]):
        if mobility.follows_residents:
            place, weight = half // 2, float(agents.cells[group, half // 2]["size"])
        else:
            place, weight = column_half(mobility.destinations, row, half)
        if weight > 0 and not _has_lived_in(agents, slot, place):
            total += weight
            if uniform(draw(bits, half)) * total < weight:
                chosen = place
    return chosen


@inlined
def _has_lived_in(agents: Agents, slot: int, place: int) -> bool:
    """Return whether `place` is the present or a former home of the agent at index `slot`."""
    link = int64(agents.last_home[slot])
    while link != NONE and agents.homes[link]["place"] != place:
        link = int64(agents.homes[link]["next"])
    return link != NONE or agents.place[slot] == place
