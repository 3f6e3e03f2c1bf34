"""One ring of a clock: whether it is true, and then its process."""

from typing import Any

import numpy as np

from migrasim.engines.individuals.actors import (
    ACCEPT,
    UNWOUND,
    WHERE,
    Cast,
    product_of,
    state_of,
    value_of,
)
from migrasim.engines.individuals.clocks import clock_number, turn_bits, unwind
from migrasim.engines.individuals.model import NONE, Rules
from migrasim.engines.individuals.processes.ageing import record_birthdays
from migrasim.engines.individuals.processes.arrivals import arrive
from migrasim.engines.individuals.processes.births import bear
from migrasim.engines.individuals.processes.deaths import die
from migrasim.engines.individuals.processes.exits import leave
from migrasim.engines.individuals.processes.moves import move
from migrasim.engines.individuals.processes.naturalisations import naturalise
from migrasim.engines.individuals.tallies import Tallies, count
from migrasim.engines.recording import UNMET_EXITS
from migrasim.model.processes import ARRIVE, BEAR, DIE, EXIT, MOVE
from migrasim.sampling.alias import draw_place
from migrasim.sampling.compiling import boolean, inlined, int64
from migrasim.sampling.streams import draw, uniform

FINISHED, OUT_OF_ROOM, TOO_MANY_DRAWS = range(3)

MOST_DRAWS = 2_000_000_000
"""In one replicate; below 2**31, so that no count can wrap."""


@inlined
def status_of(cast: Cast) -> int:
    """FINISHED, for now, if there is room for all that one more ring can bring."""
    taken = cast.taken[0]
    taken["draws"] += 1
    if taken["actors"] == len(cast.actors) or taken["homes"] == len(cast.homes):
        return OUT_OF_ROOM
    return TOO_MANY_DRAWS if taken["draws"] >= MOST_DRAWS else FINISHED


@inlined
def take_ring(rules: Rules, cast: Cast, slot: int, column: int) -> tuple[int, np.uint64, float]:
    """Bring an actor to the moment of a ring: its clock, its bits, and the rate it must pass."""
    actor, timer = cast.actors[np.uint64(slot)], cast.timers[np.uint64(slot), np.uint64(column)]
    number = clock_number(actor, column)
    bits = turn_bits(actor["key"], rules.clocks[np.uint64(number)], timer["turns"] - 1)
    actor["now"], timer["time"] = timer["time"], UNWOUND
    return number, bits, uniform(draw(bits, ACCEPT)) * timer["bound"] / actor["weight"]


@inlined
def befall(
    rules: Rules,
    cast: Cast,
    tallies: Tallies,
    slot: int,
    clock: Any,
    bits: np.uint64,
    hurdle: float,
    offered: int,
) -> None:
    """`offered` is where a newcomer or a mover is to go, or NONE if the tables say."""
    actor, process = cast.actors[np.uint64(slot)], clock["process"]
    day, place = int64(actor["now"]), int64(actor["place"])
    state = state_of(rules, actor, place, day)
    if process == ARRIVE and clock["places"] != NONE:
        place = offered
        if place == NONE:
            row = int64(value_of(rules, int64(clock["places"]), state))
            place = draw_place(rules.tables, row, draw(bits, WHERE))
        state = state_of(rules, actor, place, day)
    if hurdle >= product_of(rules, int64(clock["first_layer"]), int64(clock["first_bound"]), state):
        return
    if process == ARRIVE:
        arrive(rules, cast, tallies, actor, clock, state, place, bits)
    elif actor["clock"] != NONE:  # a count that found nobody
        tallies.unmet[process] += 1
        if process == EXIT:
            group = int64(rules.group_of[actor["kin"], actor["born"]])
            count(tallies, int64(UNMET_EXITS), day, group, place)
    elif process == BEAR:
        bear(rules, cast, tallies, actor, clock, state, bits)
    else:
        record_birthdays(rules, tallies, actor, day)
        if process == EXIT:
            leave(rules, cast, tallies, actor)
        elif process == DIE:
            die(rules, cast, tallies, actor)
        elif process == MOVE:
            move(rules, cast, tallies, actor, clock, state, offered, bits)
            if actor["place"] != place:
                unwind(rules, cast, slot, boolean(True))
        else:
            naturalise(rules, tallies, actor, clock, state, bits)
            unwind(rules, cast, slot, boolean(False))


@inlined
def close_books(rules: Rules, cast: Cast, tallies: Tallies, actor: Any) -> None:
    if actor["clock"] == NONE and actor["place"] != NONE:
        record_birthdays(rules, tallies, actor, cast.stop_day - 1)
