"""A child is born, at its mother's place. No capacity stops it."""

from typing import Any

import numpy as np

from migrasim.engines.individuals.actors import Cast, State, outcome_of
from migrasim.engines.individuals.model import NONE, Rules
from migrasim.engines.individuals.presence import newcomer, note, put
from migrasim.engines.individuals.tallies import Tallies
from migrasim.engines.recording import BIRTHS, MOTHERS
from migrasim.model.processes import BEAR
from migrasim.sampling.compiling import inlined, int64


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
