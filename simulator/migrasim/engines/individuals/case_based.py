"""Case-based simulation: independent lives, run one after another in constant memory."""

from typing import Any

import numpy as np

from migrasim.arrays import Floats
from migrasim.engines.individuals.arrays import PackedModel
from migrasim.engines.individuals.entities import SimulationState
from migrasim.engines.individuals.execution import (
    check_limits,
    execute,
    finish_life,
    take_candidate,
)
from migrasim.engines.individuals.initialisation import create_entities
from migrasim.engines.individuals.scheduling import next_candidate
from migrasim.engines.individuals.tallies import Tallies
from migrasim.engines.limits import FINISHED
from migrasim.model.rates import NONE
from migrasim.sampling.compiling import compiled_loop, int64

BATCH = 256


@compiled_loop
def run_case_based(
    model: PackedModel,
    state: SimulationState,
    tallies: Tallies,
    segments: Any,
    key: np.uint64,
    chances: Floats,
) -> int:
    """Simulate one replicate person by person, each to the end of the run, and return a status.

    This suits only people who do not interact. The entities form a stack, so a child's life is run
    before its mother's goes on.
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
