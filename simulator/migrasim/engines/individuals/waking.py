"""Making actors of the sources, and of those residents to whom anything may happen.

For most residents no clock ever rings. One draw for each clock shows that, and they cost no more.
"""

import math
from typing import Any

import numpy as np

from migrasim.arrays import Floats
from migrasim.engines.individuals.actors import (
    BIRTHDAY,
    CAME,
    LONG_AGO,
    UNWOUND,
    Cast,
    enlist,
    state_of,
    value_of,
)
from migrasim.engines.individuals.clocks import turn_bits
from migrasim.engines.individuals.model import NONE, Rules
from migrasim.engines.individuals.processes.ageing import born_on, born_since, record_all_birthdays
from migrasim.engines.individuals.tallies import Tallies
from migrasim.model.rates import DATES
from migrasim.sampling.compiling import compiled_loop, inlined, int64
from migrasim.sampling.streams import below, draw, uniform, within

_FEW = 3
_LAST_BIT = 62


@compiled_loop
def wake(
    rules: Rules,
    cast: Cast,
    tallies: Tallies,
    origins: Any,
    key: np.uint64,
    chances: Floats,
    most: int,
) -> bool:
    """Go on until there are `most` actors. True if every origin is done."""
    taken = cast.taken[0]
    last_date = int64(rules.days[cast.stop_day - 1]["age_date"])
    everybody = len(tallies.events) + len(rules.rosters) > 0
    while taken["origin"] < len(origins) and taken["actors"] < most:
        origin = origins[taken["origin"]]
        stream = within(key, origin["key"])
        if origin["clock"] != NONE:
            _wake_source(rules, cast, origin, stream)
            taken["origin"] += 1
            continue
        phase = below(draw(stream, -2 - BIRTHDAY), origin["ages"] * DATES)
        member = taken["member"]
        if member == 0 and not everybody:
            record_all_birthdays(rules, tallies, origin, phase, last_date)
        # Those born within a year of one another have all but the same rates.
        youngest = born_on(origin, phase, member)
        stop = born_since(origin, phase, youngest - DATES + 1)
        sifts = not everybody and origin["stays"] == 0 and stop - member > _FEW
        if sifts:
            _chances(rules, cast, origin, youngest, born_on(origin, phase, stop - 1), chances)
        while member < stop and taken["actors"] < most:
            person = draw(stream, member)
            stirring = _stirring(rules, person, chances) if sifts else -1
            if stirring != 0:
                actor = _wake_resident(rules, cast, origin, person)
                _silence_others(cast, stirring)
                actor["number"] = origin["number"] + member
                actor["born"] = born_on(origin, phase, member)
                actor["counted"] = -1 if everybody else last_date
            member += 1
        taken["member"] = member % origin["count"]
        taken["origin"] += member == origin["count"]
    return taken["origin"] == len(origins)


@inlined
def _stirring(rules: Rules, person: np.uint64, chances: Floats) -> int:
    """A bit for each clock that may ring. The last bit stands for all further clocks too."""
    stirring = 0
    for column in range(rules.own_clocks):
        bits = turn_bits(person, rules.clocks[np.uint64(column)], int64(0))
        stirring |= int64(uniform(bits) < chances[np.uint64(column)]) << min(column, _LAST_BIT)
    return stirring


@inlined
def _silence_others(cast: Cast, stirring: int) -> None:
    """Leave the newest actor's other clocks as winding them would."""
    slot = np.uint64(cast.taken[0]["actors"] - 1)
    for column in range(cast.timers.shape[1]):
        timer = cast.timers[slot, np.uint64(column)]
        is_silent = ~stirring >> min(column, _LAST_BIT) & 1
        timer["time"], timer["turns"] = math.inf if is_silent else UNWOUND, is_silent


@inlined
def _wake_source(rules: Rules, cast: Cast, origin: Any, stream: np.uint64) -> None:
    actor = enlist(rules, cast, stream, 0.0)
    actor["clock"], actor["weight"], actor["rank"] = origin["clock"], origin["weight"], 0
    actor["kin"], actor["place"] = origin["kin"], origin["place"]
    actor["born"], actor["came"] = origin["age"], origin["ages"]


@inlined
def _wake_resident(rules: Rules, cast: Cast, origin: Any, person: np.uint64) -> Any:
    actor = enlist(rules, cast, person, 0.0)
    actor["kin"], actor["place"], actor["came"] = origin["kin"], origin["place"], LONG_AGO
    if origin["stays"] > 0:
        further = below(draw(person, CAME), origin["stays"] * DATES)
        actor["came"] = -1 - origin["stay"] * DATES - further
    return actor


@inlined
def _chances(
    rules: Rules, cast: Cast, origin: Any, youngest: int, oldest: int, chances: Floats
) -> None:
    """For each clock, no less than the chance that it rings for one born between two dates."""
    actor, place = cast.actors[cast.taken[0]["actors"]], int64(origin["place"])
    actor["clock"], actor["kin"], actor["came"] = NONE, origin["kin"], LONG_AGO
    for column in range(rules.own_clocks):
        clock, day, rings = rules.clocks[column], int64(0), 0.0
        while day < cast.stop_day:
            highest = 0.0
            for rank in range(len(rules.rank_edges) + 1):
                actor["rank"], actor["born"] = rank, youngest
                young = state_of(rules, actor, place, day)
                actor["born"] = oldest
                old, bound = state_of(rules, actor, place, day), 1.0
                for use in range(clock["first_bound"], clock["stop_bound"]):
                    layer = int64(rules.uses[use])
                    bound *= max(value_of(rules, layer, young), value_of(rules, layer, old))
                highest = max(highest, bound)
            end = int64(rules.until[column, day])
            rings, day = rings + highest * (end - day), end
        chances[column] = (1.0 - math.exp(-rings)) * (1 + 1e-9) + 1e-15
