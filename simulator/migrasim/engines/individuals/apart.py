"""Lives that do not touch, run one after another. Nobody is kept, so size costs no memory."""

from typing import Any

import numpy as np

from migrasim.arrays import Floats
from migrasim.engines.individuals.actors import Cast
from migrasim.engines.individuals.clocks import next_ring
from migrasim.engines.individuals.model import NONE, Rules
from migrasim.engines.individuals.ringing import FINISHED, befall, close_books, status_of, take_ring
from migrasim.engines.individuals.tallies import Tallies
from migrasim.engines.individuals.waking import wake
from migrasim.sampling.compiling import compiled_loop, int64

BATCH = 256


@compiled_loop
def live_apart(
    rules: Rules, cast: Cast, tallies: Tallies, origins: Any, key: np.uint64, chances: Floats
) -> int:
    """The actors are a stack: a child's life is run before its mother's goes on."""
    taken, done = cast.taken[0], False
    while not done:
        done = wake(rules, cast, tallies, origins, key, chances, int64(BATCH))
        while taken["actors"] > 0:
            slot = taken["actors"] - 1
            column, _ = next_ring(rules, cast, slot)
            if column == NONE:
                actor = cast.actors[np.uint64(slot)]
                close_books(rules, cast, tallies, actor)
                while actor["last_home"] != NONE:  # homes are a stack too
                    taken["homes"] = actor["last_home"]
                    actor["last_home"] = cast.homes[actor["last_home"]]["next"]
                taken["actors"] = slot
                continue
            status = status_of(cast)
            if status != FINISHED:
                return status
            number, bits, hurdle = take_ring(rules, cast, slot, column)
            clock = rules.clocks[np.uint64(number)]
            befall(rules, cast, tallies, slot, clock, bits, hurdle, int64(NONE))
    return FINISHED
