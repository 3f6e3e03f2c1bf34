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
        ("rank", np.int32),
        ("place", np.int32),  # NONE once they have gone
        ("born", np.int32),  # a date in years of 365 days; for a source, its first age
        ("arrived", np.int32),  # a date; for a source, how many ages it spans
        ("counted", np.int32),  # the age date up to which their birthdays are recorded
        ("last_home", np.int32),  # a linked list of the other places lived in
    ]
)
TIMER = np.dtype([("time", np.float64), ("bound", np.float64), ("drawn", np.int64)])
HOME = np.dtype([("place", np.int32), ("next", np.int32)])
TAKEN = np.dtype([(name, np.int64) for name in ("entities", "homes", "segment", "member", "draws")])

UNSCHEDULED = -1.0
LONG_AGO = -(YEARS + 1) * DATES
NEWCOMER = 2**62
"""AddedPeople to the numbers of those who were not there on the first morning."""

# Each decision has its own stream, so that skipping one shifts no other.
ACCEPT, WHERE, POLICY, OUTCOME, BIRTHDAY, PERSON, RANK, ARRIVED, RETURN, ELSEWHERE, PICK = range(11)

Cell: TypeAlias = tuple[np.uint64, np.uint64, np.uint64, np.uint64, np.uint64, np.uint64]
"""Somebody's columns in `PackedModel.offsets`."""


class RunState(NamedTuple):
    """All that changes during a replicate: entities, their timers, and the residents of places."""

    entities: Records
    timers: Records  # (entities, their hazards)
    homes: Records
    occupancy: Ints  # by place; empty without capacities
    taken: Any  # one TAKEN
    stop_day: int


@inlined
def years_between(earlier: int, later: int) -> int:
    """Return the whole years from one date to a later one, at most the tables' highest age."""
    return min(int64(np.uint32(later - earlier) // np.uint32(DATES)), YEARS - 1)


@inlined
def cell_of(model: PackedModel, entity: Any, place: int, day: int) -> Cell:
    """Return an entity's cell in the rate tables, for a given place and day.

    The cell is a tuple of columns in `PackedModel.offsets`: for age, age at the year's end, length
    of stay, stratum, place and day.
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
def value_of(model: PackedModel, layer: int, cell: Cell) -> float:
    """Return the value of one rate layer in a cell (an age, stay, stratum, place and day)."""
    row = model.offsets[np.uint64(layer)]
    age, year_end, stay, stratum, place, day = cell
    return model.values[row[age] + row[year_end] + row[stay] + row[stratum] + row[place] + row[day]]


@inlined
def product_of(model: PackedModel, first: int, stop: int, cell: Cell) -> float:
    """Return the product of the layers `uses[first:stop]` in a cell: a rate, or its upper bound."""
    product = value_of(model, int64(model.uses[np.uint64(first)]), cell)
    while first + 1 < stop and product > 0:
        first += 1
        product *= value_of(model, int64(model.uses[np.uint64(first)]), cell)
    return product


@inlined
def outcome_of(model: PackedModel, layer: int, cell: Cell, bits: np.uint64) -> int:
    """Draw an event's outcome, such as a child's stratum, by inverting the cumulative distribution
    that `layer` gives for the cell.
    """
    at, quantile = np.uint64(int64(value_of(model, layer, cell))), uniform(draw(bits, OUTCOME))
    while quantile >= model.outcomes[at]["below"]:
        at += np.uint64(1)
    return model.outcomes[at]["outcome"]


@inlined
def group_on(model: PackedModel, stratum: int, born: int, day: int) -> int:
    """Return the group (stratum and age cohort) on a given day of a person born on `born`."""
    age = years_between(born, int64(model.days[np.uint64(day)]["age_date"]))
    return int64(model.group_of[np.uint64(stratum), np.uint64(age)])


@inlined
def relocate(state: RunState, entity: Any, origin: int, destination: int) -> None:
    """Set an entity's place to `destination`, and update the residents counted against capacities.

    `origin` is NONE for somebody who enters the population, and `destination` for somebody who
    leaves it.
    """
    entity["place"] = destination
    if len(state.occupancy) > 0:
        if origin != NONE:
            state.occupancy[origin] -= 1
        if destination != NONE:
            state.occupancy[destination] += 1


@inlined
def new_entity(model: PackedModel, state: RunState, key: np.uint64, now: float) -> Any:
    """Take the next free slot for a person with the random key `key`, and return their record.

    Their class of mobility is drawn, and no event is scheduled yet. The caller sets their stratum,
    place and dates.
    """
    slot = np.uint64(state.taken[0]["entities"])
    state.taken[0]["entities"] += 1
    entity = state.entities[slot]
    entity["key"], entity["now"], entity["weight"] = key, now, 1.0
    entity["hazard"], entity["last_home"], entity["rank"] = NONE, NONE, 0
    for edge in model.rank_edges:
        entity["rank"] += uniform(draw(key, RANK)) >= edge
    for column in range(state.timers.shape[1]):
        timer = state.timers[slot, np.uint64(column)]
        timer["time"], timer["drawn"] = UNSCHEDULED, 0
    return entity
