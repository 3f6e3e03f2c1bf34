"""Somebody takes another nationality."""

from typing import Any

import numpy as np

from migrasim.engines.individuals.actors import State, outcome_of
from migrasim.engines.individuals.model import NONE, Rules
from migrasim.engines.individuals.presence import note
from migrasim.engines.individuals.tallies import Tallies
from migrasim.engines.recording import NATURALISED_IN, NATURALISED_OUT
from migrasim.model.processes import NATURALISE
from migrasim.sampling.compiling import inlined, int64


@inlined
def naturalise(
    rules: Rules, tallies: Tallies, person: Any, clock: Any, state: State, bits: np.uint64
) -> None:
    note(rules, tallies, person, int64(NATURALISED_OUT), int64(NONE), int64(NONE))
    person["kin"] = outcome_of(rules, int64(clock["outcomes"]), state, bits)
    note(rules, tallies, person, int64(NATURALISED_IN), int64(NATURALISE), int64(NONE))
