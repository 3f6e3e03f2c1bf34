"""Accepting or rejecting a candidate event, and dispatching it by its effect."""

from typing import Any

import numpy as np

from migrasim.engines.individuals.ageing import record_birthdays
from migrasim.engines.individuals.arrays import ENTER, GIVE_BIRTH, LEAVE, MOVE, PackedModel
from migrasim.engines.individuals.effects import change_stratum, enter, give_birth, leave
from migrasim.engines.individuals.entities import (
    ACCEPT,
    UNSCHEDULED,
    WHERE,
    SimulationState,
    cell_of,
    outcome_of,
    product_of,
    value_of,
)
from migrasim.engines.individuals.moves import move
from migrasim.engines.individuals.scheduling import cancel, candidate_bits, hazard_index
from migrasim.engines.individuals.tallies import Tallies, count
from migrasim.engines.limits import FINISHED, MOST_DRAWS, OUT_OF_ROOM, TOO_MANY_DRAWS
from migrasim.model.rates import NONE
from migrasim.sampling.alias import draw_place
from migrasim.sampling.compiling import boolean, inlined, int64
from migrasim.sampling.streams import draw, uniform


@inlined
def check_limits(state: SimulationState) -> int:
    """Count one more candidate event, and return whether the run can go on.

    The status is OUT_OF_ROOM if the arrays of entities or former homes are full, TOO_MANY_DRAWS
    past the limit on events, and FINISHED if all is well.
    """
    taken = state.taken[0]
    taken["draws"] += 1
    if taken["entities"] == len(state.entities) or taken["homes"] == len(state.homes):
        return OUT_OF_ROOM
    return TOO_MANY_DRAWS if taken["draws"] >= MOST_DRAWS else FINISHED


@inlined
def take_candidate(
    model: PackedModel, state: SimulationState, slot: int, column: int
) -> tuple[int, np.uint64, float]:
    """Advance an entity to its next candidate event, and clear that timer.

    Return the hazard's index, the event's random bits, and the threshold that the true rate must
    exceed for thinning to accept the event.
    """
    entity, timer = (
        state.entities[np.uint64(slot)],
        state.timers[np.uint64(slot), np.uint64(column)],
    )
    number = hazard_index(entity, column)
    bits = candidate_bits(entity["key"], model.hazards[np.uint64(number)], timer["drawn"] - 1)
    entity["now"], timer["time"] = timer["time"], UNSCHEDULED
    return number, bits, uniform(draw(bits, ACCEPT)) * timer["bound"] / entity["weight"]


@inlined
def execute(
    model: PackedModel,
    state: SimulationState,
    tallies: Tallies,
    slot: int,
    hazard: Any,
    bits: np.uint64,
    threshold: float,
    offered: int,
) -> None:
    """Carry out a candidate event for the entity in `slot`, if its true rate exceeds `threshold`.

    The hazard's effect says what happens: an entry, a birth, leaving, a move or a change of
    stratum. A counted event that found nobody is recorded as unmet. `offered` is the place for a
    newcomer or a mover, or NONE to draw it from the tables.
    """
    entity, effect = state.entities[np.uint64(slot)], hazard["effect"]
    day, place = int64(entity["now"]), int64(entity["place"])
    cell = cell_of(model, entity, place, day)
    if effect == ENTER and hazard["places"] != NONE:
        place = offered
        if place == NONE:
            row = int64(value_of(model, int64(hazard["places"]), cell))
            place = draw_place(model.tables, row, draw(bits, WHERE))
        cell = cell_of(model, entity, place, day)
    if threshold >= product_of(
        model, int64(hazard["first_layer"]), int64(hazard["first_bound"]), cell
    ):
        return
    if effect == ENTER:
        enter(model, state, tallies, entity, hazard, cell, place, bits)
    elif entity["hazard"] != NONE:  # a count that found nobody
        tallies.unmet[hazard["event"]] += 1
        if hazard["counts_unmet"] != NONE:
            group = int64(model.group_of[entity["stratum"], entity["born"]])
            count(tallies, int64(hazard["counts_unmet"]), day, group, place)
    elif effect == GIVE_BIRTH:
        give_birth(model, state, tallies, entity, hazard, cell, bits)
    else:
        record_birthdays(model, tallies, entity, day)
        if effect == LEAVE:
            leave(model, state, tallies, entity, hazard)
        elif effect == MOVE:
            move(model, state, tallies, entity, hazard, cell, offered, bits)
            if entity["place"] != place:
                cancel(model, state, slot, boolean(True))
        else:
            stratum = outcome_of(model, int64(hazard["outcomes"]), cell, bits)
            change_stratum(model, tallies, entity, hazard, stratum)
            cancel(model, state, slot, boolean(False))


@inlined
def finish_life(model: PackedModel, state: SimulationState, tallies: Tallies, entity: Any) -> None:
    """As the run ends, record the remaining changes of age cohort of a person still present."""
    if entity["hazard"] == NONE and entity["place"] != NONE:
        record_birthdays(model, tallies, entity, state.stop_day - 1)
