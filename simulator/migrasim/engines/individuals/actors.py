"""Those whose clocks are running: people, and the sources of counted events."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from migrasim.arrays import Ints, Records
from migrasim.engines.individuals.model import NONE, Rules
from migrasim.model.rates import (
    AGE_COLUMN,
    DATES,
    KIN_COLUMN,
    STAY_COLUMN,
    YEAR_END_COLUMN,
    YEARS,
)
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import draw, uniform

ACTOR = np.dtype(
    [
        ("key", np.uint64),  # all their draws follow from it
        ("number", np.int64),
        ("now", np.float64),  # in days since the first morning
        ("weight", np.float64),
        ("clock", np.int32),  # a source's one clock; NONE for a person
        ("kin", np.int32),
        ("rank", np.int32),
        ("place", np.int32),  # NONE once they have gone
        ("born", np.int32),  # an age date; for a source, its first age
        ("came", np.int32),  # a date; for a source, how many ages it spans
        ("counted", np.int32),  # the age date up to which their birthdays are recorded
        ("last_home", np.int32),  # a linked list of the other places lived in
    ]
)
TIMER = np.dtype([("time", np.float64), ("bound", np.float64), ("turns", np.int64)])
HOME = np.dtype([("place", np.int32), ("next", np.int32)])
TAKEN = np.dtype([(name, np.int64) for name in ("actors", "homes", "origin", "member", "draws")])

UNWOUND = -1.0
LONG_AGO = -(YEARS + 1) * DATES
NEWCOMER = 2**62
"""Added to the numbers of those who were not there on the first morning."""

# Each decision has its own stream, so that skipping one shifts no other.
ACCEPT, WHERE, POLICY, OUTCOME, BIRTHDAY, PERSON, RANK, CAME, RETURN, ELSEWHERE, PICK = range(11)

State: TypeAlias = tuple[np.uint64, np.uint64, np.uint64, np.uint64, np.uint64, np.uint64]
"""Somebody's columns in `Rules.offsets`."""


class Cast(NamedTuple):
    actors: Records
    timers: Records  # (actors, their clocks)
    homes: Records
    occupancy: Ints  # by place; empty without capacities
    taken: Any  # one TAKEN
    stop_day: int


@inlined
def years_between(earlier: int, later: int) -> int:
    return min(int64(np.uint32(later - earlier) // np.uint32(DATES)), YEARS - 1)


@inlined
def state_of(rules: Rules, actor: Any, place: int, day: int) -> State:
    when = rules.days[np.uint64(day)]
    born = int64(actor["born"])
    age, year_end, stay = born, born, int64(0)
    if actor["clock"] == NONE:
        age = years_between(born, int64(when["age_date"]))
        year_end = years_between(born, int64(when["year_end"]))
        stay = years_between(int64(actor["came"]), int64(when["date"]))
    return (
        np.uint64(AGE_COLUMN + age),
        np.uint64(YEAR_END_COLUMN + year_end),
        np.uint64(STAY_COLUMN + stay),
        np.uint64(KIN_COLUMN + actor["kin"] * (len(rules.rank_edges) + 1) + actor["rank"]),
        np.uint64(rules.place_column + place),
        np.uint64(rules.day_column + day),
    )


@inlined
def value_of(rules: Rules, layer: int, state: State) -> float:
    row = rules.offsets[np.uint64(layer)]
    age, year_end, stay, kin, place, day = state
    return rules.values[row[age] + row[year_end] + row[stay] + row[kin] + row[place] + row[day]]


@inlined
def product_of(rules: Rules, first: int, stop: int, state: State) -> float:
    product = value_of(rules, int64(rules.uses[np.uint64(first)]), state)
    while first + 1 < stop and product > 0:
        first += 1
        product *= value_of(rules, int64(rules.uses[np.uint64(first)]), state)
    return product


@inlined
def outcome_of(rules: Rules, layer: int, state: State, bits: np.uint64) -> int:
    at, quantile = np.uint64(int64(value_of(rules, layer, state))), uniform(draw(bits, OUTCOME))
    while quantile >= rules.outcomes[at]["below"]:
        at += np.uint64(1)
    return rules.outcomes[at]["outcome"]


@inlined
def group_on(rules: Rules, kin: int, born: int, day: int) -> int:
    age = years_between(born, int64(rules.days[np.uint64(day)]["age_date"]))
    return int64(rules.group_of[np.uint64(kin), np.uint64(age)])


@inlined
def enlist(rules: Rules, cast: Cast, key: np.uint64, now: float) -> Any:
    """The next actor, as a person with unwound clocks. The caller says who they are."""
    slot = np.uint64(cast.taken[0]["actors"])
    cast.taken[0]["actors"] += 1
    actor = cast.actors[slot]
    actor["key"], actor["now"], actor["weight"] = key, now, 1.0
    actor["clock"], actor["last_home"], actor["rank"] = NONE, NONE, 0
    for edge in rules.rank_edges:
        actor["rank"] += uniform(draw(key, RANK)) >= edge
    for column in range(cast.timers.shape[1]):
        timer = cast.timers[slot, np.uint64(column)]
        timer["time"], timer["turns"] = UNWOUND, 0
    return actor
