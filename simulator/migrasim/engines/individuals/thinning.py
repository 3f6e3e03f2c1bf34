"""Drawing candidate events, and accepting them by thinning (Lewis and Shedler, 1979).

Candidates come at an upper bound on the rate, and are accepted with probability rate / bound. A
shock that lowers a rate leaves the bound alone, and one that raises it has a hazard of its own. So
everybody's other events are the same with and without it.
"""

import math
from typing import Any

import numpy as np

from migrasim.engines.individuals.ageing import record_birthdays
from migrasim.engines.individuals.arrays import (
    COME_BACK,
    ENTER,
    GIVE_BIRTH,
    JOIN,
    LEAVE,
    MOVE,
    PackedModel,
)
from migrasim.engines.individuals.effects import (
    change_stratum,
    come_back,
    enter,
    give_birth,
    join,
    leave,
)
from migrasim.engines.individuals.entities import (
    ACCEPT,
    UNSCHEDULED,
    WHERE,
    Cell,
    RunState,
    cell_of,
    outcome_of,
    product_of,
    value_of,
    with_since,
)
from migrasim.engines.individuals.moving import move
from migrasim.engines.individuals.tallies import Tallies, count
from migrasim.engines.limits import FINISHED, MOST_DRAWS, OUT_OF_ROOM, TOO_MANY_DRAWS
from migrasim.model.rates import NONE
from migrasim.sampling.alias import draw_place
from migrasim.sampling.compiling import boolean, inlined, int64
from migrasim.sampling.streams import draw, uniform


@inlined
def candidate_bits(key: np.uint64, hazard: Any, nth: int) -> np.uint64:
    """Return the 64 random bits of a person's `nth` candidate event of the process `hazard`.

    `key` is the person's seed, so the same arguments always give the same bits.
    """
    return draw(key ^ hazard["key"], nth)


@inlined
def hazard_index(entity: Any, column: int) -> int:
    """Return the index of the process, such as death, that an entity's `column`-th timer is for.

    For a person it is `column` itself. A stream of events, such as arrivals, has only one.
    """
    return column if entity["hazard"] == NONE else int64(entity["hazard"])


@inlined
def next_candidate(model: PackedModel, state: RunState, slot: int) -> tuple[int, float]:
    """Return which process gives the person at index `slot` their next candidate event, and when.

    The first is an index among their timers, and the time is in days; missing times are drawn
    first. The index is NONE if they have gone for good, or have no candidate before the run stops.
    `slot` may also hold a stream of events, such as arrivals.
    """
    entity = state.entities[np.uint64(slot)]
    first, earliest = int64(NONE), float(state.stop_day)
    if entity["place"] == NONE:
        return first, earliest
    cell = cell_of(model, entity, int64(entity["place"]), int64(entity["now"]))
    columns = range(int64(0), model.resident_hazards if entity["hazard"] == NONE else 1)
    if entity["is_abroad"]:
        columns = range(model.resident_hazards, model.own_hazards)
    for column in columns:
        timer = state.timers[np.uint64(slot), np.uint64(column)]
        if timer["time"] == UNSCHEDULED:
            _schedule(model, entity, cell, timer, hazard_index(entity, column), state.stop_day)
        first = column if timer["time"] < earliest else first
        earliest = min(timer["time"], earliest)
    return first, earliest


@inlined
def cancel(model: PackedModel, state: RunState, slot: int, moved: bool) -> None:
    """Cancel the scheduled events of the person at index `slot` whose rates have just changed.

    They are those that vary by place if the person `moved`, and else those that vary by stratum.
    Their times are drawn anew later.
    """
    for column in range(model.own_hazards):
        hazard = model.hazards[column]
        if hazard["follows_place"] if moved else hazard["follows_stratum"]:
            state.timers[slot, column]["time"] = UNSCHEDULED


@inlined
def _cancel_all(state: RunState, slot: int) -> None:
    """Cancel all scheduled events of the person at index `slot`, who goes abroad or comes back."""
    for column in range(state.timers.shape[1]):
        state.timers[slot, column]["time"] = UNSCHEDULED


@inlined
def _schedule(
    model: PackedModel, entity: Any, cell: Cell, timer: Any, number: int, stop_day: int
) -> None:
    """Draw when the person `entity` next has a candidate event of process `number`, into `timer`.

    The waiting time is exponential under a piecewise constant upper bound on the rate, which is
    stored too. `cell` holds the person's present rate indices. The time is infinite if no candidate
    comes in the spans that begin before `stop_day`.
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


@inlined
def check_limits(state: RunState) -> int:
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
    model: PackedModel, state: RunState, slot: int, column: int
) -> tuple[int, np.uint64, float]:
    """Advance the person at index `slot` to the time of a candidate event, and unschedule it.

    `column` is the index of its timer. Return the index of its process, its random bits, and a
    random threshold that the true rate must exceed for the event to happen (thinning).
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
    state: RunState,
    tallies: Tallies,
    slot: int,
    hazard: Any,
    bits: np.uint64,
    threshold: float,
    offered: int,
) -> None:
    """Carry out a candidate event for the person at index `slot`, if its rate exceeds `threshold`.

    `hazard` is the process, such as birth, emigration or a move; `state` is changed and the event
    counted in `tallies`. If a given number of events was due but nobody was eligible, it is counted
    as unmet. `bits` is the random number for its details, and `offered` a place already drawn, or
    NONE.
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
    if hazard["clock"] != NONE:
        cell = with_since(model, state, slot, int64(hazard["clock"]), cell)
    if threshold >= product_of(
        model, int64(hazard["first_layer"]), int64(hazard["first_bound"]), cell
    ):
        return
    if effect == ENTER:
        enter(model, state, tallies, entity, (hazard, cell, bits), place)
    elif entity["hazard"] != NONE:  # a count that found nobody
        tallies.unmet[hazard["process"]] += 1
        if hazard["counts_unmet"] != NONE:
            group = int64(model.group_of[entity["stratum"], entity["born"]])
            count(tallies, int64(hazard["counts_unmet"]), day, group, place)
    elif effect == GIVE_BIRTH:
        give_birth(model, state, tallies, entity, (hazard, cell, bits))
    elif effect == JOIN:
        join(model, state, tallies, entity, (hazard, cell, bits))
    elif effect == COME_BACK:
        come_back(model, state, tallies, entity, (hazard, cell, bits))
        if not entity["is_abroad"]:
            _cancel_all(state, slot)
    else:
        if not entity["is_abroad"]:
            record_birthdays(model, tallies, entity, day)
        if effect == LEAVE:
            leave(model, state, tallies, slot, hazard)
            if hazard["emigrates"]:
                _cancel_all(state, slot)
        elif effect == MOVE:
            move(model, state, tallies, entity, (hazard, cell, bits), offered)
            if entity["place"] != place:
                cancel(model, state, slot, boolean(True))
        else:
            stratum = outcome_of(model, int64(hazard["outcomes"]), cell, bits)
            if stratum != entity["stratum"]:
                change_stratum(model, state, tallies, slot, hazard, stratum)
                cancel(model, state, slot, boolean(False))


@inlined
def finish_life(model: PackedModel, state: RunState, tallies: Tallies, entity: Any) -> None:
    """As the run ends, count the remaining passages between age groups of the person `entity`.

    Nothing is done unless they are still a resident.
    """
    if entity["hazard"] == NONE and entity["place"] != NONE and not entity["is_abroad"]:
        record_birthdays(model, tallies, entity, state.stop_day - 1)
