"""Moves between places, and the memory of former homes."""

from typing import Any

import numpy as np

from migrasim.engines.individuals.arrays import PackedModel
from migrasim.engines.individuals.entities import RETURN, WHERE, Event, RunState, occupy, value_of
from migrasim.engines.individuals.room import TRIES, admitted_to, turn_away
from migrasim.engines.individuals.tallies import Tallies, record
from migrasim.model.rates import NONE
from migrasim.sampling.alias import column_half, draw_place
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import below, draw, uniform


@inlined
def move(
    model: PackedModel, state: RunState, tallies: Tallies, person: Any, event: Event, offered: int
) -> None:
    """Move `person` to another place, and count them out of the old one and into the new.

    If it is full they go to one with room, or stay and are counted as turned away. `event` holds
    the process, the person's rate indices and a random number. `offered` is a new place already
    drawn for them, or NONE.
    """
    hazard = event[0]
    day, origin = int64(person["now"]), int64(person["place"])
    wanted = _destination(model, state, person, event, offered)
    if wanted == NONE:
        return
    whom = int64(person["stratum"]), int64(person["ceiling"])
    place = admitted_to(model, state, event, whom, wanted, origin, day)
    if place == NONE:
        turn_away(model, tallies, int64(person["stratum"]), int64(person["born"]), wanted, day)
        return
    if hazard["returns"] != NONE:
        remember(state, person, place)
    record(model, tallies, person, int64(hazard["counts_out"]), int64(NONE), int64(NONE))
    occupy(model, state, person, int64(-1))
    person["place"] = place
    occupy(model, state, person, int64(1))
    record(model, tallies, person, int64(hazard["counts_in"]), int64(hazard["event"]), int64(NONE))


@inlined
def has_lived_in(state: RunState, person: Any, place: int) -> bool:
    """Return whether a place is the person's present home or a remembered former one."""
    return person["place"] == place or _home_in(state, person, place) != NONE


@inlined
def _destination(
    model: PackedModel, state: RunState, person: Any, event: Event, offered: int
) -> int:
    """Return the place that `person` moves to, or NONE if there is nowhere to go.

    With the probability of return it is a former home, chosen uniformly. Otherwise it is the
    `offered` place or a draw among those never lived in, and a former home if none is left. `event`
    holds the process, the person's rate indices and a random number.
    """
    hazard, cell, bits = event
    former_homes, link = 0, int64(person["last_home"])
    while link != NONE:
        former_homes, link = former_homes + 1, int64(state.homes[link]["next"])
    choice = draw(bits, RETURN)
    if former_homes == 0 or uniform(choice) >= value_of(model, int64(hazard["returns"]), cell):
        place = offered
        if place == NONE and former_homes + 1 < model.tables.shape[1]:
            row = int64(value_of(model, int64(hazard["places"]), cell))
            place = _new_place(model, state, person, row, draw(bits, WHERE))
        if place != NONE or former_homes == 0:
            return place
    link = int64(person["last_home"])
    for _ in range(below(draw(choice, 0), former_homes)):
        link = int64(state.homes[link]["next"])
    return int64(state.homes[link]["place"])


@inlined
def _new_place(model: PackedModel, state: RunState, person: Any, row: int, bits: np.uint64) -> int:
    """Return a drawn place where `person` has never lived, or NONE if no such place has weight.

    The weights are row `row` of the model's tables of destinations, and `bits` is the random
    number.
    """
    for attempt in range(TRIES):
        place = draw_place(model.tables, row, draw(bits, -2 - attempt))
        if place == NONE or not has_lived_in(state, person, place):
            return place
    chosen, total = int64(NONE), 0.0
    for half in range(2 * model.tables.shape[1]):
        place, weight = column_half(model.tables, row, half)
        if weight > 0 and not has_lived_in(state, person, place):
            total += weight
            if uniform(draw(bits, half)) * total < weight:
                chosen = place
    return chosen


@inlined
def _home_in(state: RunState, person: Any, place: int) -> int:
    """Return the index of a place's entry in the person's list of former homes, or NONE."""
    link = int64(person["last_home"])
    while link != NONE and state.homes[link]["place"] != place:
        link = int64(state.homes[link]["next"])
    return link


@inlined
def remember(state: RunState, person: Any, destination: int) -> None:
    """Before a move, add the person's present place to their former homes.

    If the destination is a former home, the present place replaces it in the list.
    """
    link = _home_in(state, person, destination)
    if link == NONE:
        link = state.taken[0]["homes"]
        state.taken[0]["homes"] += 1
        state.homes[link]["next"], person["last_home"] = person["last_home"], link
    state.homes[link]["place"] = person["place"]
