"""What events do to people: entering, giving birth, leaving, moving and changing stratum."""

from typing import Any, TypeAlias

import numpy as np

from migrasim.engines.individuals.arrays import PackedModel
from migrasim.engines.individuals.entities import (
    BIRTHDAY,
    ELSEWHERE,
    NEWCOMER,
    PERSON,
    POLICY,
    RETURN,
    WHERE,
    Cell,
    RunState,
    group_on,
    new_entity,
    outcome_of,
    relocate,
    value_of,
)
from migrasim.engines.individuals.tallies import Tallies, count, record
from migrasim.engines.recording import TURNED_AWAY
from migrasim.model.model import UNLIMITED
from migrasim.model.rates import DATES, NONE
from migrasim.sampling.alias import column_half, draw_place
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import below, draw, uniform

Event: TypeAlias = tuple[Any, Cell, np.uint64]
"""An accepted event: its hazard's record, the entity's cell, and its random bits."""

TRIES = 32
"""Draws that may miss before a search goes through every place."""


@inlined
def newcomer(
    model: PackedModel, state: RunState, bits: np.uint64, now: float, stratum: int, born: int
) -> Any:
    """Create and return a person who arrives or is born at time `now`.

    Their random key and number follow from the bits of that event, so paired runs share the same
    person.
    """
    entity = new_entity(model, state, draw(bits, PERSON), now)
    entity["number"] = NEWCOMER + int64(entity["key"] >> np.uint64(2))
    entity["stratum"], entity["born"] = stratum, born
    entity["counted"] = model.days[np.uint64(int64(now))]["age_date"]
    return entity


@inlined
def enter(
    model: PackedModel, state: RunState, tallies: Tallies, entity: Any, event: Event, place: int
) -> None:
    """Add one arriving person to the population at `place`, and record the arrival.

    A shock's placement policy may choose another place. If the place is full they go to one with
    room, or are counted as turned away. `entity` is the source or the resident that brings them.
    """
    hazard, cell, bits = event
    day, stratum = int64(entity["now"]), int64(entity["stratum"])
    born = _date_of_birth(model, entity, hazard, cell, day, bits)
    if hazard["policy"] != NONE:
        row = int64(value_of(model, int64(hazard["policy"]), cell))
        if row != NONE:
            place = draw_place(model.tables, row, draw(bits, POLICY))
    if room_in(model, state, place, day) <= 0:
        wanted, place = place, place_with_room(model, state, event, int64(NONE), day)
        if place == NONE:
            count(tallies, int64(TURNED_AWAY), day, group_on(model, stratum, born, day), wanted)
            return
    person = newcomer(model, state, bits, entity["now"], stratum, born)
    person["arrived"] = model.days[np.uint64(day)]["date"]
    relocate(state, person, int64(NONE), place)
    record(model, tallies, person, int64(hazard["counts_in"]), int64(hazard["event"]), int64(NONE))


@inlined
def _date_of_birth(
    model: PackedModel, entity: Any, hazard: Any, cell: Cell, day: int, bits: np.uint64
) -> int:
    """Return an arriving person's date of birth, uniform within their age or band of ages.

    The age comes from a shock's age mix if there is one, else from the source's band. Somebody
    attracted by a resident shares that resident's date of birth.
    """
    when = model.days[np.uint64(day)]
    today = int64(when["age_date"])
    age, ages, aged_on = int64(entity["born"]), int64(entity["arrived"]), today
    if hazard["outcomes"] != NONE:
        age, ages = outcome_of(model, int64(hazard["outcomes"]), cell, bits), int64(1)
    elif entity["hazard"] == NONE:
        return int64(entity["born"])
    elif hazard["at_year_end"]:
        aged_on = int64(when["year_end"])
    earliest, latest = aged_on - (age + ages) * DATES + 1, min(aged_on - age * DATES, today)
    return latest - below(draw(bits, BIRTHDAY), latest - earliest + 1)


@inlined
def give_birth(
    model: PackedModel, state: RunState, tallies: Tallies, mother: Any, event: Event
) -> None:
    """Add a newborn at the mother's place, with a drawn stratum, whatever the place's capacity.

    The birth is counted under the child's group, and again under the mother's.
    """
    hazard, cell, bits = event
    stratum = outcome_of(model, int64(hazard["outcomes"]), cell, bits)
    today = int64(model.days[np.uint64(int64(mother["now"]))]["age_date"])
    child = newcomer(model, state, bits, mother["now"], stratum, today)
    child["arrived"] = mother["arrived"]  # a settled family's child is no newcomer
    relocate(state, child, int64(NONE), int64(mother["place"]))
    record(
        model, tallies, child, int64(hazard["counts_in"]), int64(hazard["event"]), mother["number"]
    )
    record(model, tallies, mother, int64(hazard["counts_out"]), int64(NONE), int64(NONE))


@inlined
def leave(model: PackedModel, state: RunState, tallies: Tallies, person: Any, hazard: Any) -> None:
    """Record that a person leaves the population, as by death or emigration, and remove them."""
    record(model, tallies, person, int64(hazard["counts_out"]), int64(hazard["event"]), int64(NONE))
    relocate(state, person, int64(person["place"]), int64(NONE))


@inlined
def change_stratum(
    model: PackedModel, tallies: Tallies, person: Any, hazard: Any, stratum: int
) -> None:
    """Put a person in another stratum, as by naturalisation, counting them out of the old group and
    into the new.
    """
    record(model, tallies, person, int64(hazard["counts_out"]), int64(NONE), int64(NONE))
    person["stratum"] = stratum
    record(model, tallies, person, int64(hazard["counts_in"]), int64(hazard["event"]), int64(NONE))


@inlined
def move(
    model: PackedModel, state: RunState, tallies: Tallies, person: Any, event: Event, offered: int
) -> None:
    """Move a person to another place, and count them out of the old one and into the new.

    If the chosen place is full they go to one with room, or stay and are counted as turned away.
    `offered` is a new place that stands in for a draw from the table, or NONE.
    """
    hazard = event[0]
    day, origin = int64(person["now"]), int64(person["place"])
    wanted = place = _destination(model, state, person, event, offered)
    if wanted != NONE and room_in(model, state, wanted, day) <= 0:
        place = place_with_room(model, state, event, origin, day)
        if place == NONE:
            group = group_on(model, int64(person["stratum"]), int64(person["born"]), day)
            count(tallies, int64(TURNED_AWAY), day, group, wanted)
    if place == NONE:
        return
    if hazard["returns"] != NONE:
        _remember(state, person, place)
    record(model, tallies, person, int64(hazard["counts_out"]), int64(NONE), int64(NONE))
    relocate(state, person, origin, place)
    record(model, tallies, person, int64(hazard["counts_in"]), int64(hazard["event"]), int64(NONE))


@inlined
def has_lived_in(state: RunState, person: Any, place: int) -> bool:
    """Return whether a place is the person's present home or a remembered former one."""
    return person["place"] == place or _home_in(state, person, place) != NONE


@inlined
def _destination(
    model: PackedModel, state: RunState, person: Any, event: Event, offered: int
) -> int:
    """Choose where a person moves, or return NONE if there is nowhere to go.

    With the return probability it is a former home, chosen uniformly. Otherwise it is the `offered`
    place or a draw among places never lived in, and a former home if none is left.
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
    """Draw a place where the person has not lived, by the weights in one row of the tables.

    It uses rejection sampling, and then a pass over all places. Return NONE if no such place has
    weight.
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
def _remember(state: RunState, person: Any, destination: int) -> None:
    """Before a move, add the person's present place to their former homes.

    If the destination is a former home, the present place replaces it in the list.
    """
    link = _home_in(state, person, destination)
    if link == NONE:
        link = state.taken[0]["homes"]
        state.taken[0]["homes"] += 1
        state.homes[link]["next"], person["last_home"] = person["last_home"], link
    state.homes[link]["place"] = person["place"]


@inlined
def room_in(model: PackedModel, state: RunState, place: int, day: int) -> int:
    """Return how many more residents a place can take on a day: its capacity less its residents.

    It is UNLIMITED in a model without capacities.
    """
    if len(state.occupancy) == 0:
        return UNLIMITED
    return model.limits[model.days[day]["year"], place] - state.occupancy[place]


@inlined
def place_with_room(
    model: PackedModel, state: RunState, event: Event, origin: int, day: int
) -> int:
    """Draw another place for somebody whose chosen place is full, other than `origin`.

    Places with room are drawn by the usual weights or, if none has weight, by their room. Return
    NONE if all are full, or if the scenario turns people away.
    """
    hazard, cell, bits = event
    if hazard["overflow"] == NONE:
        return NONE
    row, bits = int64(value_of(model, int64(hazard["overflow"]), cell)), draw(bits, ELSEWHERE)
    for attempt in range(TRIES):
        place = draw_place(model.tables, row, draw(bits, -2 - attempt))
        if place != NONE and place != origin and room_in(model, state, place, day) > 0:
            return place
    chosen, total = int64(NONE), 0.0
    for half in range(2 * model.tables.shape[1]):
        place, weight = column_half(model.tables, row, half)
        if half % 2 == 0:  # too little to count beside any usual weight
            weight += 1e-30 * min(room_in(model, state, place, day), state.occupancy[place] + 100)
        if weight > 0 and place != NONE and place != origin:
            weight *= room_in(model, state, place, day) > 0
            total += weight
            if uniform(draw(bits, half)) * total < weight:
                chosen = place
    return chosen
