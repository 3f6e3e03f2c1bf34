"""Somebody takes another nationality."""

from typing import Any

import numpy as np

from migrasim.engine.compiling import inlined, int64
from migrasim.engine.lives.actors import State, outcome_of
from migrasim.engine.lives.model import NONE, Rules
from migrasim.engine.lives.presence import note
from migrasim.engine.lives.tallies import Tallies
from migrasim.engine.processes import NATURALISE
from migrasim.engine.recording import NATURALISED_IN, NATURALISED_OUT


@inlined
def naturalise(
    rules: Rules, tallies: Tallies, person: Any, clock: Any, state: State, bits: np.uint64
) -> None:
    note(rules, tallies, person, int64(NATURALISED_OUT), int64(NONE), int64(NONE))
    person["kin"] = outcome_of(rules, int64(clock["outcomes"]), state, bits)
    note(rules, tallies, person, int64(NATURALISED_IN), int64(NATURALISE), int64(NONE))
