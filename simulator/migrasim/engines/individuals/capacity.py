"""Finding a place with room. People come in order of time, so no nationality goes first."""

from typing import Any

import numpy as np

from migrasim.engines.individuals.arrays import PackedModel
from migrasim.engines.individuals.entities import ELSEWHERE, Cell, SimulationState, value_of
from migrasim.model.model import UNLIMITED
from migrasim.model.rates import NONE
from migrasim.sampling.alias import column_half, draw_place
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import draw, uniform

TRIES = 32
"""Draws that may miss before a search goes through every place."""


@inlined
def room_in(model: PackedModel, state: SimulationState, place: int, day: int) -> int:
    """Return how many more residents a place can take on a day: its capacity less its residents.

    It is UNLIMITED in a model without capacities.
    """
    if len(state.occupancy) == 0:
        return UNLIMITED
    return model.limits[model.days[day]["year"], place] - state.occupancy[place]


@inlined
def place_with_room(
    model: PackedModel,
    state: SimulationState,
    hazard: Any,
    cell: Cell,
    origin: int,
    day: int,
    bits: np.uint64,
) -> int:
    """Draw another place for somebody whose chosen place is full, other than `origin`.

    Places with room are drawn by the usual weights or, if none has weight, by their room. Return
    NONE if all are full, or if the scenario turns people away.
    """
    if hazard["overflow"] == NONE:
        return NONE
    row, bits = int64(value_of(model, int64(hazard["overflow"]), cell)), draw(bits, ELSEWHERE)
    for attempt in range(TRIES):
        place = draw_place(model.tables, row, draw(bits, -2 - attempt))
        if place != NONE and place != origin and room_in(model, state, place, day) > 0:
            return place
    chosen, total = int64(NONE), 0.0
    for half in range(2 * model.tables.shape[1]):
        place, weight = column_half(model.tables, row, half)
        if half % 2 == 0:  # too little to count beside any usual weight
            weight += 1e-30 * min(room_in(model, state, place, day), state.occupancy[place] + 100)
        if weight > 0 and place != NONE and place != origin:
            weight *= room_in(model, state, place, day) > 0
            total += weight
            if uniform(draw(bits, half)) * total < weight:
                chosen = place
    return chosen
