"""Limits on the residents of places, and where those go who find a place full."""

from typing import TypeAlias

from migrasim.engines.individuals.arrays import PackedModel
from migrasim.engines.individuals.entities import ELSEWHERE, Event, RunState, group_on, value_of
from migrasim.engines.individuals.tallies import Tallies, count
from migrasim.engines.recording import TURNED_AWAY
from migrasim.model.model import UNLIMITED
from migrasim.model.rates import NONE
from migrasim.sampling.alias import column_half, draw_place
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import draw, uniform

TRIES = 32
"""Draws that may miss before a search goes through every place."""

Whom: TypeAlias = tuple[int, int]
"""What settles the limits that bind a person: their stratum, and their shock's ceiling or NONE."""


@inlined
def room_in(model: PackedModel, state: RunState, whom: Whom, place: int, day: int) -> int:
    """Return how many more people of one kind `place` can take on `day`, by its tightest capacity.

    `whom` is their stratum, and the index of the capacity of a shock that brought them or NONE. It
    is UNLIMITED in a model without capacities.
    """
    if len(state.occupancy) == 0:
        return UNLIMITED
    year = model.days[day]["year"]
    room = model.limits[0, year, place] - state.occupancy[0, place]
    if len(state.occupancy) > 1:
        for limit in (int64(model.limit_of_stratum[whom[0]]), whom[1]):
            if limit != NONE:
                room = min(room, model.limits[limit, year, place] - state.occupancy[limit, place])
    return room


@inlined
def admitted_to(
    model: PackedModel,
    state: RunState,
    event: Event,
    whom: Whom,
    wanted: int,
    origin: int,
    day: int,
) -> int:
    """Return the place `wanted` if it has room on `day`, or else a drawn one with room, or NONE.

    It is never the mover's `origin`. `whom` (stratum, and any shock's capacity) says which
    capacities apply, and `event` holds the process, the person's rate indices and a random number.
    """
    if room_in(model, state, whom, wanted, day) > 0:
        return wanted
    return _place_with_room(model, state, event, whom, origin, day)


@inlined
def turn_away(
    model: PackedModel, tallies: Tallies, stratum: int, born: int, wanted: int, day: int
) -> None:
    """Count in `tallies` one person who found no room on `day`, under the place they `wanted`.

    Their `stratum` and date of birth, `born`, give their group.
    """
    count(tallies, int64(TURNED_AWAY), day, group_on(model, stratum, born, day), wanted)


@inlined
def _place_with_room(
    model: PackedModel, state: RunState, event: Event, whom: Whom, origin: int, day: int
) -> int:
    """Return a drawn place with room, other than `origin`, for somebody whose choice is full.

    It is drawn by the weights of the process in `event` or, if none has weight, by room. `whom`
    (stratum, and any shock's capacity) says which capacities apply. Return NONE if all are full, or
    if the scenario turns people away.
    """
    hazard, cell, bits = event
    if hazard["overflow"] == NONE:
        return NONE
    row, bits = int64(value_of(model, int64(hazard["overflow"]), cell)), draw(bits, ELSEWHERE)
    for attempt in range(TRIES):
        place = draw_place(model.tables, row, draw(bits, -2 - attempt))
        if place != NONE and place != origin and room_in(model, state, whom, place, day) > 0:
            return place
    chosen, total = int64(NONE), 0.0
    for half in range(2 * model.tables.shape[1]):
        place, weight = column_half(model.tables, row, half)
        if half % 2 == 0:  # too little to count beside any usual weight
            weight += 1e-30 * min(
                room_in(model, state, whom, place, day), state.occupancy[0, place] + 100
            )
        if weight > 0 and place != NONE and place != origin:
            weight *= room_in(model, state, whom, place, day) > 0
            total += weight
            if uniform(draw(bits, half)) * total < weight:
                chosen = place
    return chosen
