"""When a clock rings, by thinning (Lewis and Shedler): at a bound on its rate, and less often true.

A shock that lowers a rate leaves the bound alone, and one that raises it has a clock of its own.
So everybody's other events are the same with and without it.
"""

import math
from typing import Any

import numpy as np

from migrasim.engines.individuals.actors import UNWOUND, Cast, State, product_of, state_of
from migrasim.engines.individuals.model import NONE, Rules
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import draw, uniform


@inlined
def turn_bits(key: np.uint64, clock: Any, turn: int) -> np.uint64:
    return draw(key ^ clock["key"], turn)


@inlined
def clock_number(actor: Any, column: int) -> int:
    return column if actor["clock"] == NONE else int64(actor["clock"])


@inlined
def next_ring(rules: Rules, cast: Cast, slot: int) -> tuple[int, float]:
    """The actor's timer that rings first, and when; NONE if none does before the run stops."""
    actor = cast.actors[np.uint64(slot)]
    first, earliest = int64(NONE), float(cast.stop_day)
    if actor["place"] == NONE:
        return first, earliest
    state = state_of(rules, actor, int64(actor["place"]), int64(actor["now"]))
    for column in range(rules.own_clocks if actor["clock"] == NONE else 1):
        timer = cast.timers[np.uint64(slot), np.uint64(column)]
        if timer["time"] == UNWOUND:
            _wind(rules, actor, state, timer, clock_number(actor, column), cast.stop_day)
        first = column if timer["time"] < earliest else first
        earliest = min(timer["time"], earliest)
    return first, earliest


@inlined
def unwind(rules: Rules, cast: Cast, slot: int, moved: bool) -> None:
    """Stop the clocks whose bounds a new place, or else a new kin, has put out of date."""
    for column in range(rules.own_clocks):
        clock = rules.clocks[column]
        if clock["follows_place"] if moved else clock["follows_kin"]:
            cast.timers[slot, column]["time"] = UNWOUND


@inlined
def _wind(rules: Rules, actor: Any, state: State, timer: Any, number: int, stop_day: int) -> None:
    clock = rules.clocks[np.uint64(number)]
    quantile = uniform(turn_bits(actor["key"], clock, timer["turns"]))
    timer["turns"] += 1
    timer["time"] = math.inf
    now, passed = actor["now"], 0.0
    first, stop = int64(clock["first_bound"]), int64(clock["stop_bound"])
    while True:
        bound = actor["weight"] * product_of(rules, first, stop, state)
        end = int64(rules.until[np.uint64(number), np.uint64(int64(now))])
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
        state = state_of(rules, actor, int64(actor["place"]), end)
