"""What events do to people: entering, giving birth, leaving and changing stratum."""

from typing import Any

import numpy as np

from migrasim.engines.individuals.arrays import STRATUM_COLUMN, PackedModel
from migrasim.engines.individuals.entities import (
    BIRTHDAY,
    NEWCOMER,
    PERSON,
    POLICY,
    RELATIVES_AGE,
    RETURN,
    WHERE,
    Cell,
    Event,
    RunState,
    new_entity,
    occupy,
    outcome_of,
    value_of,
)
from migrasim.engines.individuals.moving import remember
from migrasim.engines.individuals.room import admitted_to, room_in, turn_away
from migrasim.engines.individuals.tallies import Tallies, record
from migrasim.model.rates import DATES, NONE
from migrasim.sampling.alias import draw_place
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import below, draw, uniform


@inlined
def newcomer(
    model: PackedModel, state: RunState, bits: np.uint64, now: float, stratum: int, born: int
) -> Any:
    """Create and return the record of a person who arrives or is born at time `now`, in days.

    `born` is their date of birth. Their id and all their later draws follow from `bits`, the
    event's random number, so runs with and without a shock share the same person.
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
    """Add one immigrant to the population at `place`, and count the arrival in `tallies`.

    A shock's placement policy may choose another place. If the place is full they go to one with
    room, or are counted as turned away. `entity` is the stream of arrivals or the resident that
    brings them, and `event` holds the process, its rate indices and a random number.
    """
    hazard, cell, bits = event
    day, stratum = int64(entity["now"]), int64(entity["stratum"])
    born = _date_of_birth(model, entity, hazard, cell, day, bits)
    if hazard["policy"] != NONE:
        row = int64(value_of(model, int64(hazard["policy"]), cell))
        if row != NONE:
            place = draw_place(model.tables, row, draw(bits, POLICY))
    admitted = admitted_to(
        model, state, event, (stratum, int64(hazard["ceiling"])), place, int64(NONE), day
    )
    if admitted == NONE:
        turn_away(model, tallies, stratum, born, place, day)
        return
    person = newcomer(model, state, bits, entity["now"], stratum, born)
    person["ceiling"] = hazard["ceiling"]
    _arrive(model, state, tallies, person, hazard, admitted, int64(NONE))


@inlined
def _arrive(
    model: PackedModel,
    state: RunState,
    tallies: Tallies,
    person: Any,
    hazard: Any,
    place: int,
    sponsor: int,
) -> None:
    """Make `person` a resident of `place` from today, and count and log their arrival.

    `hazard` is the process that brings them, and `sponsor` the id of a relative whom they join, or
    NONE.
    """
    person["place"], person["arrived"] = place, model.days[np.uint64(int64(person["now"]))]["date"]
    occupy(model, state, person, int64(1))
    record(model, tallies, person, int64(hazard["counts_in"]), int64(hazard["event"]), sponsor)
    if hazard["counts_also"] != NONE:
        record(model, tallies, person, int64(hazard["counts_also"]), int64(NONE), int64(NONE))


@inlined
def join(model: PackedModel, state: RunState, tallies: Tallies, sponsor: Any, event: Event) -> None:
    """Add a relative who joins the resident `sponsor`, in the same place, and count the arrival.

    Their stratum (nationality, sex, status) and age are drawn, with the tables and random number of
    `event`. If the place is full, they are counted as turned away instead.
    """
    hazard, cell, bits = event
    day, place, born = int64(sponsor["now"]), int64(sponsor["place"]), int64(sponsor["born"])
    stratum = outcome_of(model, int64(hazard["outcomes"]), cell, bits)
    if hazard["ages"] != NONE:
        column = np.uint64(STRATUM_COLUMN + stratum * (len(model.rank_edges) + 1))
        own = (cell[0], cell[1], cell[2], column, cell[4], cell[5])
        age = outcome_of(model, int64(hazard["ages"]), own, draw(bits, RELATIVES_AGE))
        born = model.days[day]["age_date"] - age * DATES - below(draw(bits, BIRTHDAY), int64(DATES))
    if room_in(model, state, (stratum, int64(NONE)), place, day) <= 0:
        turn_away(model, tallies, stratum, born, place, day)
        return
    relative = newcomer(model, state, bits, sponsor["now"], stratum, born)
    _arrive(model, state, tallies, relative, hazard, place, sponsor["number"])


@inlined
def come_back(
    model: PackedModel, state: RunState, tallies: Tallies, person: Any, event: Event
) -> None:
    """Make the emigrant `person` a resident again, in their last place or a drawn one.

    If it is full they go to one with room, or stay abroad and are counted as turned away. `event`
    holds the process, the person's rate indices and a random number.
    """
    hazard, cell, bits = event
    day, stratum, place = int64(person["now"]), int64(person["stratum"]), int64(person["place"])
    if uniform(draw(bits, RETURN)) >= value_of(model, int64(hazard["returns"]), cell):
        row = int64(value_of(model, int64(hazard["places"]), cell))
        place = draw_place(model.tables, row, draw(bits, WHERE))
    admitted = admitted_to(
        model, state, event, (stratum, int64(person["ceiling"])), place, int64(NONE), day
    )
    if admitted == NONE:
        turn_away(model, tallies, stratum, int64(person["born"]), place, day)
        return
    if model.remembers_homes and admitted != person["place"]:
        remember(state, person, admitted)
    person["is_abroad"], person["counted"] = False, model.days[day]["age_date"]
    _arrive(model, state, tallies, person, hazard, admitted, int64(NONE))


@inlined
def _date_of_birth(
    model: PackedModel, entity: Any, hazard: Any, cell: Cell, day: int, bits: np.uint64
) -> int:
    """Return an immigrant's date of birth, drawn within their age with the random number `bits`.

    `entity` is what brings them on `day`: a stream of arrivals with a range of ages, or a resident,
    whose date of birth they share. A shock's age mix overrides both; it is looked up in the process
    `hazard` at the indices `cell`.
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
    """Add a newborn at the `mother`'s place, even if it is full, and count the birth.

    The child's stratum, such as sex and nationality, is drawn with the tables and random number of
    `event`. The birth is counted under the child's group, and again under the mother's.
    """
    hazard, cell, bits = event
    stratum = outcome_of(model, int64(hazard["outcomes"]), cell, bits)
    today = int64(model.days[np.uint64(int64(mother["now"]))]["age_date"])
    child = newcomer(model, state, bits, mother["now"], stratum, today)
    child["arrived"] = mother["arrived"]  # a settled family's child is no newcomer
    child["place"] = mother["place"]
    occupy(model, state, child, int64(1))
    record(
        model, tallies, child, int64(hazard["counts_in"]), int64(hazard["event"]), mother["number"]
    )
    record(model, tallies, mother, int64(hazard["counts_out"]), int64(NONE), int64(NONE))


@inlined
def leave(model: PackedModel, state: RunState, tallies: Tallies, slot: int, hazard: Any) -> None:
    """Remove the person at index `slot` from the residents, and count and log it in `tallies`.

    `hazard` is the process, such as death or emigration. In a model with return migration, an
    emigrant is kept as living abroad, with the date they left.
    """
    person = state.entities[np.uint64(slot)]
    record(model, tallies, person, int64(hazard["counts_out"]), int64(hazard["event"]), int64(NONE))
    if not person["is_abroad"]:
        occupy(model, state, person, int64(-1))
    if hazard["emigrates"]:
        person["is_abroad"] = True
        state.clocks[slot, state.clocks.shape[1] - 1] = model.days[int64(person["now"])]["date"]
    else:
        person["place"] = NONE


@inlined
def change_stratum(
    model: PackedModel, state: RunState, tallies: Tallies, slot: int, hazard: Any, stratum: int
) -> None:
    """Give the person at index `slot` a new `stratum`, such as another nationality or status.

    They are counted out of the old group and into the new, under the process `hazard`, and their
    time in what changed restarts at zero. Capacities do not prevent it.
    """
    person = state.entities[np.uint64(slot)]
    record(model, tallies, person, int64(hazard["counts_out"]), int64(NONE), int64(NONE))
    for clock in range(len(model.clock_labels)):
        if model.clock_labels[clock, stratum] != model.clock_labels[clock, person["stratum"]]:
            state.clocks[slot, clock] = model.days[int64(person["now"])]["date"]
    occupy(model, state, person, int64(-1))
    person["stratum"] = stratum
    occupy(model, state, person, int64(1))
    record(model, tallies, person, int64(hazard["counts_in"]), int64(hazard["event"]), int64(NONE))
