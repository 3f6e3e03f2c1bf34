"""Entities, and looking up their rates. An entity is a person, or a source of counted events."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from migrasim.arrays import Ints, Records
from migrasim.engines.individuals.arrays import (
    AGE_COLUMN,
    STAY_COLUMN,
    STRATUM_COLUMN,
    YEAR_END_COLUMN,
    PackedModel,
)
from migrasim.model.rates import DATES, NONE, YEARS
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import draw, uniform

ENTITY = np.dtype(
    [
        ("key", np.uint64),  # all their draws follow from it
        ("number", np.int64),
        ("now", np.float64),  # in days since the first morning
        ("weight", np.float64),
        ("hazard", np.int32),  # a source's one hazard; NONE for a person
        ("stratum", np.int32),
        ("rank", np.int16),
        ("ceiling", np.int8),  # the row of limits of the shock that brought them, or NONE
        ("is_abroad", np.bool_),
        ("place", np.int32),  # NONE once they have gone for good; abroad, their last place
        ("born", np.int32),  # a date in years of 365 days; for a source, its first age
        ("arrived", np.int32),  # a date; for a source, how many ages it spans
        ("counted", np.int32),  # the age date up to which their birthdays are recorded
        ("last_home", np.int32),  # a linked list of the other places lived in
    ]
)
TIMER = np.dtype([("time", np.float64), ("bound", np.float64), ("drawn", np.int64)])
HOME = np.dtype([("place", np.int32), ("next", np.int32)])
_PAUSE = ("pause", "waiting", "queued")  # the day on which the queue pauses, or 0; its state then
TAKEN = np.dtype(
    [(name, np.int64) for name in ("entities", "homes", "segment", "member", "draws", *_PAUSE)]
)

UNSCHEDULED = -1.0
LONG_AGO = -(YEARS + 1) * DATES
NEWCOMER = 2**62
"""Added to the numbers of those who were not there on the first morning."""

# Each decision has its own stream, so that skipping one shifts no other.
ACCEPT, WHERE, POLICY, OUTCOME, BIRTHDAY, PERSON, RANK, ARRIVED, RETURN, ELSEWHERE, PICK = range(11)
SINCE, RELATIVES_AGE = range(11, 13)

Cell: TypeAlias = tuple[np.uint64, np.uint64, np.uint64, np.uint64, np.uint64, np.uint64]
"""Somebody's columns in `PackedModel.offsets`."""
Event: TypeAlias = tuple[Any, Cell, np.uint64]
"""An accepted event: its hazard's record, the entity's cell, and its random bits."""


class RunState(NamedTuple):
    """All that changes during a replicate: entities, their timers, and the residents of places."""

    entities: Records
    timers: Records  # (entities, their hazards)
    clocks: Ints  # (entities, clocks): the date on which each was last restarted
    homes: Records
    occupancy: Ints  # (limits, places): the residents that count against each
    taken: Any  # one TAKEN
    stop_day: int


@inlined
def years_between(earlier: int, later: int) -> int:
    """Return the whole years from one date to a later one, at most the highest age in a rate table.

    Dates are day numbers in a calendar of 365-day years.
    """
    return min(int64(np.uint32(later - earlier) // np.uint32(DATES)), YEARS - 1)


@inlined
def cell_of(model: PackedModel, entity: Any, place: int, day: int) -> Cell:
    """Return the six indices by which a person's rates are looked up, at `place` on `day`.

    They stand for age, age at the year's end, length of stay, stratum, place and day. `entity` is
    the person's record, or that of a stream of events with a given number, such as arrivals.
    """
    when = model.days[np.uint64(day)]
    born = int64(entity["born"])
    age, year_end, stay = born, born, int64(0)
    if entity["hazard"] == NONE:
        age = years_between(born, int64(when["age_date"]))
        year_end = years_between(born, int64(when["year_end"]))
        stay = years_between(int64(entity["arrived"]), int64(when["date"]))
    return (
        np.uint64(AGE_COLUMN + age),
        np.uint64(YEAR_END_COLUMN + year_end),
        np.uint64(STAY_COLUMN + stay),
        np.uint64(
            STRATUM_COLUMN + entity["stratum"] * (len(model.rank_edges) + 1) + entity["rank"]
        ),
        np.uint64(model.place_column + place),
        np.uint64(model.day_column + day),
    )


@inlined
def with_since(model: PackedModel, state: RunState, slot: int, clock: int, cell: Cell) -> Cell:
    """Return the indices `cell`, by which a person's rates are looked up, with a duration added.

    It is the whole years that the person at index `slot` has spent in a status or abroad; `clock`
    numbers which.
    """
    age, year_end, stay, stratum, place, day = cell
    today = int64(model.days[int64(day) - model.day_column]["date"])
    since = min(years_between(int64(state.clocks[slot, clock]), today), model.since_years - 1)
    column = model.day_column + len(model.days) + (int64(stay) - STAY_COLUMN) * model.since_years
    return age, year_end, np.uint64(column + since), stratum, place, day


@inlined
def value_of(model: PackedModel, layer: int, cell: Cell) -> float:
    """Return one entry of the model's table numbered `layer`, such as a rate or a factor on one.

    `cell` holds the indices of a person's age, length of stay, stratum, place and day.
    """
    row = model.offsets[np.uint64(layer)]
    age, year_end, stay, stratum, place, day = cell
    return model.values[row[age] + row[year_end] + row[stay] + row[stratum] + row[place] + row[day]]


@inlined
def product_of(model: PackedModel, first: int, stop: int, cell: Cell) -> float:
    """Return a person's rate of an event per day, or its upper bound, as a product of factors.

    The factors' tables are listed in `model.uses[first:stop]`. `cell` holds the indices of the
    person's age, length of stay, stratum, place and day.
    """
    product = value_of(model, int64(model.uses[np.uint64(first)]), cell)
    while first + 1 < stop and product > 0:
        first += 1
        product *= value_of(model, int64(model.uses[np.uint64(first)]), cell)
    return product


@inlined
def outcome_of(model: PackedModel, layer: int, cell: Cell, bits: np.uint64) -> int:
    """Draw and return an event's outcome, such as a child's stratum or an immigrant's age.

    The table numbered `layer` gives its distribution for `cell`, the indices of a person's age,
    stratum, place and so on. `bits` is the random number.
    """
    at, quantile = np.uint64(int64(value_of(model, layer, cell))), uniform(draw(bits, OUTCOME))
    while quantile >= model.outcomes[at]["below"]:
        at += np.uint64(1)
    return model.outcomes[at]["outcome"]


@inlined
def group_on(model: PackedModel, stratum: int, born: int, day: int) -> int:
    """Return the index of the group under which a person is counted on `day`.

    It follows from their `stratum` (nationality, sex and so on) and their age group, given the date
    of birth `born`.
    """
    age = years_between(born, int64(model.days[np.uint64(day)]["age_date"]))
    return int64(model.group_of[np.uint64(stratum), np.uint64(age)])


@inlined
def occupy(model: PackedModel, state: RunState, entity: Any, people: int) -> None:
    """Add `people`, 1 or -1, to the head counts that are held against a place's capacities.

    It changes those in `state` that apply to the person `entity` in their present place, if the
    model has any.
    """
    if len(state.occupancy) > 0:
        state.occupancy[0, np.uint64(entity["place"])] += people
    if len(state.occupancy) > 1:
        for limit in (int64(model.limit_of_stratum[entity["stratum"]]), int64(entity["ceiling"])):
            if limit != NONE:
                state.occupancy[limit, entity["place"]] += people


@inlined
def new_entity(model: PackedModel, state: RunState, key: np.uint64, now: float) -> Any:
    """Add a person to `state` at time `now`, in days, and return their record.

    `key` seeds all their random draws, beginning with how mobile they are. No event is scheduled
    yet, and the caller sets their stratum, place and dates.
    """
    slot = np.uint64(state.taken[0]["entities"])
    state.taken[0]["entities"] += 1
    entity = state.entities[slot]
    entity["key"], entity["now"], entity["weight"] = key, now, 1.0
    entity["hazard"], entity["last_home"], entity["rank"] = NONE, NONE, 0
    entity["ceiling"], entity["is_abroad"] = NONE, False
    for clock in range(state.clocks.shape[1]):
        state.clocks[slot, clock] = model.days[int64(now)]["date"]
    for edge in model.rank_edges:
        entity["rank"] += uniform(draw(key, RANK)) >= edge
    for column in range(state.timers.shape[1]):
        timer = state.timers[slot, np.uint64(column)]
        timer["time"], timer["drawn"] = UNSCHEDULED, 0
    return entity
