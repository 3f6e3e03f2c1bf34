"""Drawing the times of candidate events, for thinning (Lewis and Shedler, 1979).

Candidates come at an upper bound on the rate, and are accepted with probability rate / bound. A
shock that lowers a rate leaves the bound alone, and one that raises it has a hazard of its own. So
everybody's other events are the same with and without it.
"""

import math
from typing import Any

import numpy as np

from migrasim.engines.individuals.arrays import PackedModel
from migrasim.engines.individuals.entities import (
    UNSCHEDULED,
    Cell,
    SimulationState,
    cell_of,
    product_of,
)
from migrasim.model.rates import NONE
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import draw, uniform


@inlined
def candidate_bits(key: np.uint64, hazard: Any, nth: int) -> np.uint64:
    """Return the 64 random bits of the nth candidate event of one hazard, for the entity with
    `key`.
    """
    return draw(key ^ hazard["key"], nth)


@inlined
def hazard_index(entity: Any, column: int) -> int:
    """Return the hazard that an entity's timer belongs to: the timer's column for a person, or a
    source's only hazard.
    """
    return column if entity["hazard"] == NONE else int64(entity["hazard"])


@inlined
def next_candidate(model: PackedModel, state: SimulationState, slot: int) -> tuple[int, float]:
    """Return the column of the entity's earliest candidate event, and its time.

    Timers without a candidate are scheduled first. The column is NONE if the entity has left, or
    has no candidate before the run stops.
    """
    entity = state.entities[np.uint64(slot)]
    first, earliest = int64(NONE), float(state.stop_day)
    if entity["place"] == NONE:
        return first, earliest
    cell = cell_of(model, entity, int64(entity["place"]), int64(entity["now"]))
    for column in range(model.own_hazards if entity["hazard"] == NONE else 1):
        timer = state.timers[np.uint64(slot), np.uint64(column)]
        if timer["time"] == UNSCHEDULED:
            _schedule(model, entity, cell, timer, hazard_index(entity, column), state.stop_day)
        first = column if timer["time"] < earliest else first
        earliest = min(timer["time"], earliest)
    return first, earliest


@inlined
def cancel(model: PackedModel, state: SimulationState, slot: int, moved: bool) -> None:
    """Cancel a person's scheduled candidates whose rate bounds no longer hold, to be drawn anew.

    These are the hazards that vary by place if `moved`, and else those that vary by stratum.
    """
    for column in range(model.own_hazards):
        hazard = model.hazards[column]
        if hazard["follows_place"] if moved else hazard["follows_stratum"]:
            state.timers[slot, column]["time"] = UNSCHEDULED


@inlined
def _schedule(
    model: PackedModel, entity: Any, cell: Cell, timer: Any, number: int, stop_day: int
) -> None:
    """Draw the time of a hazard's next candidate event, and store it with its bound in `timer`.

    An exponential draw is inverted through the piecewise constant bound on the rate. The time is
    infinite if the last epoch of the run passes without a candidate.
    """
    hazard = model.hazards[np.uint64(number)]
    quantile = uniform(candidate_bits(entity["key"], hazard, timer["drawn"]))
    timer["drawn"] += 1
    timer["time"] = math.inf
    now, passed = entity["now"], 0.0
    first, stop = int64(hazard["first_bound"]), int64(hazard["stop_bound"])
    while True:
        bound = entity["weight"] * product_of(model, first, stop, cell)
        end = int64(model.until[np.uint64(number), np.uint64(int64(now))])
        reach = passed + bound * (end - now)
        # The quantile lies below its exponential, which spares most of the logarithms. The zero
        # keeps the compiler from taking them all the same, ahead of the loop.
        if quantile < reach:
            needed = -math.log(1.0 - quantile + 0.0 * reach)
            if needed < reach:
                timer["time"], timer["bound"] = now + (needed - passed) / bound, bound
                return
        if end >= stop_day:
            return
        now, passed = float(end), reach
        cell = cell_of(model, entity, int64(entity["place"]), end)
