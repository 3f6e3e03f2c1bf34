"""Somebody dies."""

from typing import Any

from migrasim.engines.individuals.actors import Cast
from migrasim.engines.individuals.model import NONE, Rules
from migrasim.engines.individuals.presence import note, put
from migrasim.engines.individuals.tallies import Tallies
from migrasim.engines.recording import DEATHS
from migrasim.model.processes import DIE
from migrasim.sampling.compiling import inlined, int64


@inlined
def die(rules: Rules, cast: Cast, tallies: Tallies, person: Any) -> None:
    note(rules, tallies, person, int64(DEATHS), int64(DIE), int64(NONE))
    put(cast, person, int64(person["place"]), int64(NONE))
