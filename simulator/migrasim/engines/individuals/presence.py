"""Joining and leaving the stock, which several processes do alike."""

from typing import Any

import numpy as np

from migrasim.engines.individuals.actors import NEWCOMER, PERSON, Cast, enlist, group_on
from migrasim.engines.individuals.model import NONE, Rules
from migrasim.engines.individuals.tallies import Tallies, count, log
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import draw


@inlined
def newcomer(rules: Rules, cast: Cast, bits: np.uint64, now: float, kin: int, born: int) -> Any:
    """They follow from the ring that brought them, so paired runs share them."""
    actor = enlist(rules, cast, draw(bits, PERSON), now)
    actor["number"] = NEWCOMER + int64(actor["key"] >> np.uint64(2))
    actor["kin"], actor["born"] = kin, born
    actor["counted"] = rules.days[np.uint64(int64(now))]["age_date"]
    return actor


@inlined
def note(
    rules: Rules, tallies: Tallies, actor: Any, counter: int, process: int, mother: int
) -> None:
    """Count somebody as they are now, and log the event unless `process` is NONE."""
    day = int64(actor["now"])
    group = group_on(rules, int64(actor["kin"]), int64(actor["born"]), day)
    count(tallies, counter, day, group, int64(actor["place"]))
    if process != NONE:
        log(tallies, actor, process, day, group, mother)


@inlined
def put(cast: Cast, actor: Any, origin: int, destination: int) -> None:
    """Either may be NONE."""
    actor["place"] = destination
    if len(cast.occupancy) > 0:
        if origin != NONE:
            cast.occupancy[origin] -= 1
        if destination != NONE:
            cast.occupancy[destination] += 1
