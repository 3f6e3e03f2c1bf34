"""Somebody moves inside the country: by a table alone, or in Poisson-return sequences."""

from typing import Any

import numpy as np

from migrasim.engines.individuals.actors import RETURN, WHERE, Cast, State, group_on, value_of
from migrasim.engines.individuals.model import NONE, Rules
from migrasim.engines.individuals.presence import note, put
from migrasim.engines.individuals.processes.capacity import TRIES, elsewhere, room_in
from migrasim.engines.individuals.tallies import Tallies, count
from migrasim.engines.recording import MOVES_IN, MOVES_OUT, TURNED_AWAY
from migrasim.model.processes import MOVE
from migrasim.sampling.alias import column_half, draw_place
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import below, draw, uniform


@inlined
def move(
    rules: Rules,
    cast: Cast,
    tallies: Tallies,
    person: Any,
    clock: Any,
    state: State,
    offered: int,
    bits: np.uint64,
) -> None:
    """`offered` is a new place that stands in for a draw from the table, or NONE."""
    day, origin = int64(person["now"]), int64(person["place"])
    wanted = place = _destination(rules, cast, person, clock, state, offered, bits)
    if wanted != NONE and room_in(rules, cast, wanted, day) <= 0:
        place = elsewhere(rules, cast, clock, state, origin, day, bits)
        if place == NONE:
            group = group_on(rules, int64(person["kin"]), int64(person["born"]), day)
            count(tallies, int64(TURNED_AWAY), day, group, wanted)
    if place == NONE:
        return
    if clock["returns"] != NONE:
        _remember(cast, person, place)
    note(rules, tallies, person, int64(MOVES_OUT), int64(NONE), int64(NONE))
    put(cast, person, origin, place)
    note(rules, tallies, person, int64(MOVES_IN), int64(MOVE), int64(NONE))


@inlined
def has_lived_in(cast: Cast, person: Any, place: int) -> bool:
    return person["place"] == place or _home_in(cast, person, place) != NONE


@inlined
def _destination(
    rules: Rules, cast: Cast, person: Any, clock: Any, state: State, offered: int, bits: np.uint64
) -> int:
    former_homes, link = 0, int64(person["last_home"])
    while link != NONE:
        former_homes, link = former_homes + 1, int64(cast.homes[link]["next"])
    choice = draw(bits, RETURN)
    if former_homes == 0 or uniform(choice) >= value_of(rules, int64(clock["returns"]), state):
        place = offered
        if place == NONE and former_homes + 1 < rules.tables.shape[1]:
            row = int64(value_of(rules, int64(clock["places"]), state))
            place = _new_place(rules, cast, person, row, draw(bits, WHERE))
        if place != NONE or former_homes == 0:
            return place
    link = int64(person["last_home"])
    for _ in range(below(draw(choice, 0), former_homes)):
        link = int64(cast.homes[link]["next"])
    return int64(cast.homes[link]["place"])


@inlined
def _new_place(rules: Rules, cast: Cast, person: Any, row: int, bits: np.uint64) -> int:
    """A place not remembered as a home, by the table; NONE if it leaves none."""
    for attempt in range(TRIES):
        place = draw_place(rules.tables, row, draw(bits, -2 - attempt))
        if place == NONE or not has_lived_in(cast, person, place):
            return place
    chosen, total = int64(NONE), 0.0
    for half in range(2 * rules.tables.shape[1]):
        place, weight = column_half(rules.tables, row, half)
        if weight > 0 and not has_lived_in(cast, person, place):
            total += weight
            if uniform(draw(bits, half)) * total < weight:
                chosen = place
    return chosen


@inlined
def _home_in(cast: Cast, person: Any, place: int) -> int:
    link = int64(person["last_home"])
    while link != NONE and cast.homes[link]["place"] != place:
        link = int64(cast.homes[link]["next"])
    return link


@inlined
def _remember(cast: Cast, person: Any, destination: int) -> None:
    """Today's place becomes a former home, in the stead of the destination if that was one."""
    link = _home_in(cast, person, destination)
    if link == NONE:
        link = cast.taken[0]["homes"]
        cast.taken[0]["homes"] += 1
        cast.homes[link]["next"], person["last_home"] = person["last_home"], link
    cast.homes[link]["place"] = person["place"]
