"""Lives that touch, through capacities, counts or a live diaspora, run in order of time."""

from typing import Any

import numpy as np

from migrasim.arrays import Floats, Records
from migrasim.engines.individuals.actors import PICK, Cast
from migrasim.engines.individuals.clocks import next_ring
from migrasim.engines.individuals.model import NONE, Rules
from migrasim.engines.individuals.processes.capacity import TRIES
from migrasim.engines.individuals.processes.moves import has_lived_in
from migrasim.engines.individuals.ringing import (
    FINISHED,
    OUT_OF_ROOM,
    befall,
    close_books,
    status_of,
    take_ring,
)
from migrasim.engines.individuals.rosters import Rosters, enrol, pick, row_of
from migrasim.engines.individuals.tallies import Tallies
from migrasim.engines.individuals.waking import wake
from migrasim.model.processes import ARRIVE
from migrasim.sampling.compiling import compiled_loop, inlined, int64
from migrasim.sampling.streams import draw

APPOINTMENT = np.dtype([("time", np.float64), ("slot", np.int32), ("column", np.int32)])


@compiled_loop
def live_together(
    rules: Rules,
    cast: Cast,
    tallies: Tallies,
    origins: Any,
    key: np.uint64,
    chances: Floats,
    rosters: Rosters,
    queue: Records,
) -> int:
    taken = cast.taken[0]
    if not wake(rules, cast, tallies, origins, key, chances, len(cast.actors) - 1):
        return OUT_OF_ROOM
    waiting, booked, slot, subject = 0, 0, int64(NONE), int64(NONE)
    while True:
        # Book the next ring of all who are new, or whom the last ring concerned.
        for turn in range(booked - 2, taken["actors"]):
            each = turn if turn >= booked else slot if turn == booked - 1 else subject
            if each != NONE:
                column, time = next_ring(rules, cast, each)
                if column != NONE:
                    if waiting == len(queue):
                        return OUT_OF_ROOM
                    _push(queue, waiting, time, each, column)
                    waiting += 1
        booked, subject = taken["actors"], int64(NONE)
        if waiting == 0:
            break
        time, slot, column = queue[0]["time"], int64(queue[0]["slot"]), int64(queue[0]["column"])
        waiting -= 1
        _pop(queue, waiting)
        if cast.actors[slot]["place"] == NONE or cast.timers[slot, column]["time"] != time:
            slot = int64(NONE)  # a count has drawn them since
            continue
        status = status_of(cast)
        if status != FINISHED:
            return status
        number, bits, hurdle = take_ring(rules, cast, slot, column)
        clock = rules.clocks[number]
        whom, offered = _whom_and_where(rules, cast, rosters, slot, clock, bits)
        actor = cast.actors[whom]
        actor["now"], place, kin = time, actor["place"], actor["kin"]
        befall(rules, cast, tallies, whom, clock, bits, hurdle, offered)
        changed = actor["place"] != NONE and (actor["place"] != place or actor["kin"] != kin)
        subject = whom if changed and whom != slot else int64(NONE)
        for roster in range(len(rules.rosters) if changed or taken["actors"] > booked else 0):
            each = whom if changed else booked
            row = row_of(rules, cast.actors[each], roster, int64(time))
            if changed and row == _former_row(rules, actor, roster, place, kin):
                continue
            is_kept = row != NONE and rosters.books[roster]["good_until"] > time
            if is_kept and not enrol(rules, cast, rosters, roster, each, row):
                return OUT_OF_ROOM
    for each in range(taken["actors"]):
        close_books(rules, cast, tallies, cast.actors[each])
    return FINISHED


@inlined
def _whom_and_where(
    rules: Rules, cast: Cast, rosters: Rosters, slot: int, clock: Any, bits: np.uint64
) -> tuple[int, int]:
    """Whom a ring befalls, and the place of the host who draws them, if any."""
    day, whom, offered = int64(cast.actors[slot]["now"]), slot, int64(NONE)
    for attempt in range(-1, TRIES):
        roster = int64(clock["roster"] if attempt < 0 else clock["hosts"])
        row = NONE if roster == NONE else row_of(rules, cast.actors[whom], roster, day)
        drawn = int64(NONE)
        if row != NONE:
            drawn = pick(rules, cast, rosters, roster, row, day, draw(draw(bits, PICK), attempt))
        if attempt < 0:
            whom = whom if drawn == NONE else drawn
            continue
        if drawn == NONE:
            break
        place = int64(cast.actors[drawn]["place"])
        if clock["process"] == ARRIVE or not has_lived_in(cast, cast.actors[whom], place):
            offered = place
            break
    return whom, offered


@inlined
def _former_row(rules: Rules, actor: Any, roster: int, place: int, kin: int) -> int:
    now = actor["place"], actor["kin"]
    actor["place"], actor["kin"] = place, kin
    row = row_of(rules, actor, roster, int64(actor["now"]))
    actor["place"], actor["kin"] = now
    return row


@inlined
def _push(queue: Records, at: int, time: float, slot: int, column: int) -> None:
    """Into a heap with four children to a node, which is shallower than a binary one."""
    while at > 0 and queue[(at - 1) // 4]["time"] > time:
        queue[at] = queue[(at - 1) // 4]
        at = (at - 1) // 4
    queue[at]["time"], queue[at]["slot"], queue[at]["column"] = time, slot, column


@inlined
def _pop(queue: Records, waiting: int) -> None:
    """Drop the first; the one at `waiting` takes its place and sinks."""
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
