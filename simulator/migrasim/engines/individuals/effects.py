"""What events do to people: entering, giving birth, leaving and changing stratum."""

from typing import Any

import numpy as np

from migrasim.engines.individuals.arrays import PackedModel
from migrasim.engines.individuals.capacity import place_with_room, room_in
from migrasim.engines.individuals.entities import (
    BIRTHDAY,
    NEWCOMER,
    PERSON,
    POLICY,
    Cell,
    SimulationState,
    group_on,
    new_entity,
    outcome_of,
    relocate,
    value_of,
)
from migrasim.engines.individuals.tallies import Tallies, count, record
from migrasim.engines.recording import TURNED_AWAY
from migrasim.model.rates import DATES, NONE
from migrasim.sampling.alias import draw_place
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import below, draw


@inlined
def newcomer(
    model: PackedModel, state: SimulationState, bits: np.uint64, now: float, stratum: int, born: int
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
    model: PackedModel,
    state: SimulationState,
    tallies: Tallies,
    entity: Any,
    hazard: Any,
    cell: Cell,
    place: int,
    bits: np.uint64,
) -> None:
    """Add one arriving person to the population at `place`, and record the arrival.

    A shock's placement policy may choose another place. If the place is full they go to one with
    room, or are counted as turned away. `entity` is the source or the resident that brings them.
    """
    day, stratum = int64(entity["now"]), int64(entity["stratum"])
    born = _date_of_birth(model, entity, hazard, cell, day, bits)
    if hazard["policy"] != NONE:
        row = int64(value_of(model, int64(hazard["policy"]), cell))
        if row != NONE:
            place = draw_place(model.tables, row, draw(bits, POLICY))
    if room_in(model, state, place, day) <= 0:
        wanted, place = place, place_with_room(model, state, hazard, cell, int64(NONE), day, bits)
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
    model: PackedModel,
    state: SimulationState,
    tallies: Tallies,
    mother: Any,
    hazard: Any,
    cell: Cell,
    bits: np.uint64,
) -> None:
    """Add a newborn at the mother's place, with a drawn stratum, whatever the place's capacity.

    The birth is counted under the child's group, and again under the mother's.
    """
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
def leave(
    model: PackedModel, state: SimulationState, tallies: Tallies, person: Any, hazard: Any
) -> None:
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
