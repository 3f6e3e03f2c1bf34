"""The two ways through a replicate: one life after another, or all events in order of time."""

from typing import Any

import numpy as np

from migrasim.arrays import Floats, Records
from migrasim.engines.individuals.arrays import ENTER, PackedModel
from migrasim.engines.individuals.entities import PICK, RunState
from migrasim.engines.individuals.initialisation import create_entities
from migrasim.engines.individuals.moving import has_lived_in
from migrasim.engines.individuals.risk_sets import RiskSets, add_member, draw_member, row_of
from migrasim.engines.individuals.room import TRIES
from migrasim.engines.individuals.tallies import Tallies
from migrasim.engines.individuals.thinning import (
    check_limits,
    execute,
    finish_life,
    next_candidate,
    take_candidate,
)
from migrasim.engines.limits import FINISHED, OUT_OF_ROOM
from migrasim.model.rates import NONE
from migrasim.sampling.compiling import compiled_loop, inlined, int64
from migrasim.sampling.streams import draw

BATCH = 256

QUEUE_ENTRY = np.dtype([("time", np.float64), ("slot", np.int32), ("column", np.int32)])


@compiled_loop
def run_case_based(
    model: PackedModel,
    state: RunState,
    tallies: Tallies,
    segments: Any,
    key: np.uint64,
    chances: Floats,
) -> int:
    """Simulate one replicate one whole life after another, counting its events in `tallies`.

    This suits only people who do not interact. `segments` describes the starting residents and
    streams of arrivals, `key` is the seed, and `chances` is working memory. Return FINISHED,
    OUT_OF_ROOM (the arrays are too small) or TOO_MANY_DRAWS.
    """
    taken, done = state.taken[0], False
    while not done:
        done = create_entities(model, state, tallies, segments, key, chances, int64(BATCH))
        while taken["entities"] > 0:
            slot = taken["entities"] - 1
            column, _ = next_candidate(model, state, slot)
            if column == NONE:
                entity = state.entities[np.uint64(slot)]
                finish_life(model, state, tallies, entity)
                while entity["last_home"] != NONE:  # homes are a stack too
                    taken["homes"] = entity["last_home"]
                    entity["last_home"] = state.homes[entity["last_home"]]["next"]
                taken["entities"] = slot
                continue
            status = check_limits(state)
            if status != FINISHED:
                return status
            number, bits, threshold = take_candidate(model, state, slot, column)
            hazard = model.hazards[np.uint64(number)]
            execute(model, state, tallies, slot, hazard, bits, threshold, int64(NONE))
    return FINISHED


@compiled_loop
def run_event_queue(
    model: PackedModel,
    state: RunState,
    tallies: Tallies,
    segments: Any,
    key: np.uint64,
    chances: Floats,
    risk_sets: RiskSets,
    queue: Records,
) -> int:
    """Simulate one replicate with everybody's events in order of time, counting them in `tallies`.

    `segments` describes the starting residents and streams of events, and `key` is the seed.
    `chances`, `risk_sets` (who is eligible for what) and the priority `queue` are working memory.
    Return FINISHED, OUT_OF_ROOM (the arrays are too small) or TOO_MANY_DRAWS.
    If `state.taken` names a day to pause on, it stops that morning, and another call goes on.
    """
    taken = state.taken[0]
    if not create_entities(model, state, tallies, segments, key, chances, len(state.entities) - 1):
        return OUT_OF_ROOM
    waiting, queued, slot, subject = taken["waiting"], taken["queued"], int64(NONE), int64(NONE)
    pause = taken["pause"] if taken["pause"] > 0 else state.stop_day
    while True:
        # Queue the next candidate of all who are new, or whom the last event concerned.
        for nth in range(queued - 2, taken["entities"]):
            each = nth if nth >= queued else slot if nth == queued - 1 else subject
            if each != NONE:
                column, time = next_candidate(model, state, each)
                if column != NONE:
                    if waiting == len(queue):
                        return OUT_OF_ROOM
                    _push(queue, waiting, time, each, column)
                    waiting += 1
        queued, subject = taken["entities"], int64(NONE)
        if waiting == 0 or queue[0]["time"] >= pause:
            break
        time, slot, column = queue[0]["time"], int64(queue[0]["slot"]), int64(queue[0]["column"])
        waiting -= 1
        _pop(queue, waiting)
        if state.entities[slot]["place"] == NONE or state.timers[slot, column]["time"] != time:
            slot = int64(NONE)  # a count has drawn them since
            continue
        status = check_limits(state)
        if status != FINISHED:
            return status
        number, bits, threshold = take_candidate(model, state, slot, column)
        hazard = model.hazards[number]
        if hazard["is_idle"]:  # drawing its person would reorder a risk set
            continue
        whom, offered = _subject_and_host(model, state, risk_sets, slot, hazard, bits)
        entity = state.entities[whom]
        entity["now"], place, stratum = time, entity["place"], entity["stratum"]
        was_abroad = entity["is_abroad"]
        execute(model, state, tallies, whom, hazard, bits, threshold, offered)
        changed = entity["place"] != NONE and (
            entity["place"] != place
            or entity["stratum"] != stratum
            or entity["is_abroad"] != was_abroad
        )
        subject = whom if changed and whom != slot else int64(NONE)
        for risk_set in range(len(model.risk_sets) if changed or taken["entities"] > queued else 0):
            each = whom if changed else queued
            row = row_of(model, state.entities[each], risk_set, int64(time))
            if (
                changed
                and not was_abroad
                and row == _former_row(model, entity, risk_set, place, stratum)
            ):
                continue
            is_kept = row != NONE and risk_sets.headers[risk_set]["good_until"] > time
            if is_kept and not add_member(model, state, risk_sets, risk_set, each, row):
                return OUT_OF_ROOM
    taken["waiting"], taken["queued"] = waiting, queued
    for each in range(taken["entities"] if pause == state.stop_day else 0):
        finish_life(model, state, tallies, state.entities[each])
    return FINISHED


@inlined
def _subject_and_host(
    model: PackedModel,
    state: RunState,
    risk_sets: RiskSets,
    slot: int,
    hazard: Any,
    bits: np.uint64,
) -> tuple[int, int]:
    """Return the index of the person to whom an event happens, and a place for them or NONE.

    The person is `slot`, unless the process `hazard` has a given number of events: then an eligible
    resident is drawn, if there is one. Where migrants follow their diaspora, the place is that of a
    random resident of their group. `bits` is the random number.
    """
    day, whom, offered = int64(state.entities[slot]["now"]), slot, int64(NONE)
    for attempt in range(-1, TRIES):
        risk_set = int64(hazard["risk_set"] if attempt < 0 else hazard["hosts"])
        row = NONE if risk_set == NONE else row_of(model, state.entities[whom], risk_set, day)
        drawn = int64(NONE)
        if row != NONE:
            drawn = draw_member(
                model, state, risk_sets, risk_set, row, day, draw(draw(bits, PICK), attempt)
            )
        if attempt < 0:
            whom = whom if drawn == NONE else drawn
            continue
        if drawn == NONE:
            break
        place = int64(state.entities[drawn]["place"])
        if hazard["effect"] == ENTER or not has_lived_in(state, state.entities[whom], place):
            offered = place
            break
    return whom, offered


@inlined
def _former_row(model: PackedModel, entity: Any, risk_set: int, place: int, stratum: int) -> int:
    """Return the subgroup of a risk set that the person `entity` was in before a change, or NONE.

    `risk_set` numbers a division of residents by who is eligible for an event. `place` and
    `stratum` are the person's earlier ones.
    """
    now = entity["place"], entity["stratum"]
    entity["place"], entity["stratum"] = place, stratum
    row = row_of(model, entity, risk_set, int64(entity["now"]))
    entity["place"], entity["stratum"] = now
    return row


@inlined
def _push(queue: Records, at: int, time: float, slot: int, column: int) -> None:
    """Insert a candidate event at `time` into `queue`, a 4-ary min-heap that has `at` entries.

    `slot` is the index of its person, and `column` that of its process.
    """
    while at > 0 and queue[(at - 1) // 4]["time"] > time:
        queue[at] = queue[(at - 1) // 4]
        at = (at - 1) // 4
    queue[at]["time"], queue[at]["slot"], queue[at]["column"] = time, slot, column


@inlined
def _pop(queue: Records, waiting: int) -> None:
    """Remove the earliest event from the queue (a 4-ary min-heap), leaving `waiting` entries."""
    at, time = 0, queue[waiting]["time"]
    while 4 * at + 1 < waiting:
        least = 4 * at + 1
        for child in range(least + 1, min(least + 4, waiting)):
            if queue[child]["time"] < queue[least]["time"]:
                least = child
        if queue[least]["time"] >= time:
            break
        queue[at] = queue[least]
        at = least
    queue[at] = queue[waiting]
