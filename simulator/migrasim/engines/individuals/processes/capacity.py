"""Finding a place with room. People come in order of time, so no nationality goes first."""

from typing import Any

import numpy as np

from migrasim.engines.individuals.actors import ELSEWHERE, Cast, State, value_of
from migrasim.engines.individuals.model import NONE, Rules
from migrasim.sampling.alias import column_half, draw_place
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import draw, uniform

TRIES = 32
"""Draws that may miss before a search goes through every place."""

UNLIMITED = 2**31 - 1


@inlined
def room_in(rules: Rules, cast: Cast, place: int, day: int) -> int:
    if len(cast.occupancy) == 0:
        return UNLIMITED
    return rules.limits[rules.days[day]["year"], place] - cast.occupancy[place]


@inlined
def elsewhere(
    rules: Rules, cast: Cast, clock: Any, state: State, origin: int, day: int, bits: np.uint64
) -> int:
    """A place with room, by the usual weights; failing those, by its room. NONE if all are full."""
    if clock["overflow"] == NONE:
        return NONE
    row, bits = int64(value_of(rules, int64(clock["overflow"]), state)), draw(bits, ELSEWHERE)
    for attempt in range(TRIES):
        place = draw_place(rules.tables, row, draw(bits, -2 - attempt))
        if place != NONE and place != origin and room_in(rules, cast, place, day) > 0:
            return place
    chosen, total = int64(NONE), 0.0
    for half in range(2 * rules.tables.shape[1]):
        place, weight = column_half(rules.tables, row, half)
        if half % 2 == 0:  # too little to count beside any usual weight
            weight += 1e-30 * min(room_in(rules, cast, place, day), cast.occupancy[place] + 100)
        if weight > 0 and place != NONE and place != origin:
            weight *= room_in(rules, cast, place, day) > 0
            total += weight
            if uniform(draw(bits, half)) * total < weight:
                chosen = place
    return chosen
