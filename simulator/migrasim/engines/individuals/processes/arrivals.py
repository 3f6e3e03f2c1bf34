"""Somebody arrives: from a source, or drawn by a resident whom they resemble."""

from typing import Any

import numpy as np

from migrasim.engines.individuals.actors import (
    BIRTHDAY,
    POLICY,
    Cast,
    State,
    group_on,
    outcome_of,
    value_of,
)
from migrasim.engines.individuals.model import NONE, Rules
from migrasim.engines.individuals.presence import newcomer, note, put
from migrasim.engines.individuals.processes.capacity import elsewhere, room_in
from migrasim.engines.individuals.tallies import Tallies, count
from migrasim.engines.recording import ARRIVALS, TURNED_AWAY
from migrasim.model.processes import ARRIVE
from migrasim.model.rates import DATES
from migrasim.sampling.alias import draw_place
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import below, draw


@inlined
def arrive(
    rules: Rules,
    cast: Cast,
    tallies: Tallies,
    actor: Any,
    clock: Any,
    state: State,
    place: int,
    bits: np.uint64,
) -> None:
    day, kin = int64(actor["now"]), int64(actor["kin"])
    born = _born(rules, actor, clock, state, day, bits)
    if clock["policy"] != NONE:
        row = int64(value_of(rules, int64(clock["policy"]), state))
        if row != NONE:
            place = draw_place(rules.tables, row, draw(bits, POLICY))
    if room_in(rules, cast, place, day) <= 0:
        wanted, place = place, elsewhere(rules, cast, clock, state, int64(NONE), day, bits)
        if place == NONE:
            count(tallies, int64(TURNED_AWAY), day, group_on(rules, kin, born, day), wanted)
            return
    person = newcomer(rules, cast, bits, actor["now"], kin, born)
    person["came"] = rules.days[np.uint64(day)]["date"]
    put(cast, person, int64(NONE), place)
    note(rules, tallies, person, int64(ARRIVALS), int64(ARRIVE), int64(NONE))


@inlined
def _born(rules: Rules, actor: Any, clock: Any, state: State, day: int, bits: np.uint64) -> int:
    when = rules.days[np.uint64(day)]
    today = int64(when["age_date"])
    age, ages, aged_on = int64(actor["born"]), int64(actor["came"]), today
    if clock["outcomes"] != NONE:
        age, ages = outcome_of(rules, int64(clock["outcomes"]), state, bits), int64(1)
    elif actor["clock"] == NONE:
        return int64(actor["born"])
    elif clock["at_year_end"]:
        aged_on = int64(when["year_end"])
    earliest, latest = aged_on - (age + ages) * DATES + 1, min(aged_on - age * DATES, today)
    return latest - below(draw(bits, BIRTHDAY), latest - earliest + 1)
