"""Somebody leaves the country."""

from typing import Any

from migrasim.engine.compiling import inlined, int64
from migrasim.engine.lives.actors import Cast
from migrasim.engine.lives.model import NONE, Rules
from migrasim.engine.lives.presence import note, put
from migrasim.engine.lives.tallies import Tallies
from migrasim.engine.processes import EXIT
from migrasim.engine.recording import EXITS


@inlined
def leave(rules: Rules, cast: Cast, tallies: Tallies, person: Any) -> None:
    note(rules, tallies, person, int64(EXITS), int64(EXIT), int64(NONE))
    put(cast, person, int64(person["place"]), int64(NONE))
