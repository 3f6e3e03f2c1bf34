"""A child is born, at its mother's place. No capacity stops it."""

from typing import Any

import numpy as np

from migrasim.engine.compiling import inlined, int64
from migrasim.engine.lives.actors import Cast, State, outcome_of
from migrasim.engine.lives.model import NONE, Rules
from migrasim.engine.lives.presence import newcomer, note, put
from migrasim.engine.lives.tallies import Tallies
from migrasim.engine.processes import BEAR
from migrasim.engine.recording import BIRTHS, MOTHERS


@inlined
def bear(
    rules: Rules,
    cast: Cast,
    tallies: Tallies,
    mother: Any,
    clock: Any,
    state: State,
    bits: np.uint64,
) -> None:
    kin = outcome_of(rules, int64(clock["outcomes"]), state, bits)
    today = int64(rules.days[np.uint64(int64(mother["now"]))]["age_date"])
    child = newcomer(rules, cast, bits, mother["now"], kin, today)
    child["came"] = mother["came"]  # a settled family's child is no newcomer
    put(cast, child, int64(NONE), int64(mother["place"]))
    note(rules, tallies, child, int64(BIRTHS), int64(BEAR), mother["number"])
    note(rules, tallies, mother, int64(MOTHERS), int64(NONE), int64(NONE))
