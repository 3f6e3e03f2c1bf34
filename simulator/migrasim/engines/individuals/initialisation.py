"""Creating entities for the sources, and for those residents to whom anything may happen.

Most residents have no candidate event. One draw for each hazard shows that, and they cost no more.
"""

import math
from typing import Any

import numpy as np

from migrasim.arrays import Floats
from migrasim.engines.individuals.ageing import born_on, born_since, record_all_birthdays
from migrasim.engines.individuals.arrays import PackedModel
from migrasim.engines.individuals.entities import (
    ARRIVED,
    BIRTHDAY,
    LONG_AGO,
    SINCE,
    UNSCHEDULED,
    RunState,
    cell_of,
    new_entity,
    value_of,
)
from migrasim.engines.individuals.tallies import Tallies
from migrasim.engines.individuals.thinning import candidate_bits
from migrasim.model.rates import DATES, NONE
from migrasim.sampling.compiling import compiled_loop, inlined, int64
from migrasim.sampling.streams import below, draw, uniform, within

_FEW = 3
_LAST_BIT = 62


@compiled_loop
def create_entities(
    model: PackedModel,
    state: RunState,
    tallies: Tallies,
    segments: Any,
    key: np.uint64,
    chances: Floats,
    most: int,
) -> bool:
    """Add the starting residents and streams of events to `state`, until it holds `most` of them.

    `segments` describes like residents, and streams with a given number of events such as arrivals;
    `key` seeds the replicate, and `chances` is working memory. Residents who will have no event are
    skipped where possible. Each call resumes the last, and returns True once all are done.
    """
    taken = state.taken[0]
    last_date = int64(model.days[state.stop_day - 1]["age_date"])
    everybody = len(tallies.events) + len(model.risk_sets) > 0
    while taken["segment"] < len(segments) and taken["entities"] < most:
        segment = segments[taken["segment"]]
        stream = within(key, segment["key"])
        if segment["hazard"] != NONE:
            _create_source(model, state, segment, stream)
            taken["segment"] += 1
            continue
        phase = below(draw(stream, -2 - BIRTHDAY), segment["ages"] * DATES)
        member = taken["member"]
        if member == 0 and not everybody:
            record_all_birthdays(model, tallies, segment, phase, last_date)
        # Those born within a year of one another have all but the same rates.
        youngest = born_on(segment, phase, member)
        stop = born_since(segment, phase, youngest - DATES + 1)
        screens = not everybody and segment["stays"] == 0 and stop - member > _FEW
        screens &= taken["pause"] == 0  # a head count needs everybody
        if screens:
            _event_chances(
                model, state, segment, youngest, born_on(segment, phase, stop - 1), chances
            )
        while member < stop and taken["entities"] < most:
            person = draw(stream, member)
            active = _active_hazards(model, person, chances) if screens else -1
            if active != 0:
                entity = _create_resident(model, state, segment, person)
                _skip_inactive(model, state, active)
                entity["number"] = segment["number"] + member
                entity["born"] = born_on(segment, phase, member)
                entity["counted"] = -1 if everybody else last_date
            member += 1
        taken["member"] = member % segment["count"]
        taken["segment"] += member == segment["count"]
    return taken["segment"] == len(segments)


@inlined
def _active_hazards(model: PackedModel, person: np.uint64, chances: Floats) -> int:
    """Return a bit mask of the processes, such as death, that may befall a person during the run.

    `person` is their random seed, and `chances` an upper bound on each process's probability. The
    last bit stands for all further processes too.
    """
    active = 0
    for column in range(model.resident_hazards):
        if chances[np.uint64(column)] > 0:
            bits = candidate_bits(person, model.hazards[np.uint64(column)], int64(0))
            active |= int64(uniform(bits) < chances[np.uint64(column)]) << min(column, _LAST_BIT)
    return active


@inlined
def _skip_inactive(model: PackedModel, state: RunState, active: int) -> None:
    """Mark the processes that cannot befall the person last added to `state` as never occurring.

    `active` is a bit mask of the others, which are left to be scheduled.
    """
    slot = np.uint64(state.taken[0]["entities"] - 1)
    for column in range(model.resident_hazards):
        timer = state.timers[slot, np.uint64(column)]
        is_idle = ~active >> min(column, _LAST_BIT) & 1
        timer["time"], timer["drawn"] = math.inf if is_idle else UNSCHEDULED, is_idle


@inlined
def _create_source(model: PackedModel, state: RunState, segment: Any, stream: np.uint64) -> None:
    """Add to `state` a generator of events whose number is given, such as one group's arrivals.

    It is scheduled like a person. `segment` gives its process, stratum, ages and place, and
    `stream` is its random seed.
    """
    entity = new_entity(model, state, stream, 0.0)
    entity["hazard"], entity["weight"], entity["rank"] = segment["hazard"], segment["weight"], 0
    entity["stratum"], entity["place"] = segment["stratum"], segment["place"]
    entity["born"], entity["arrived"] = segment["age"], segment["ages"]
    if model.hazards[segment["hazard"]]["is_exact"]:
        # A bound of zero accepts its one event, and the weight leaves no chance of another.
        timer = state.timers[state.taken[0]["entities"] - 1, 0]
        timer["time"], timer["bound"], timer["drawn"] = segment["weight"], 0.0, 1
        entity["weight"] = 1e-300


@inlined
def _create_resident(model: PackedModel, state: RunState, segment: Any, person: np.uint64) -> Any:
    """Add one starting resident to `state`, and return their record.

    `segment` gives their stratum and place, and the ranges within which their length of stay and
    time in a status are drawn; by default they arrived long ago. `person` is their random seed.
    """
    entity = new_entity(model, state, person, 0.0)
    entity["stratum"], entity["place"], entity["arrived"] = (
        segment["stratum"],
        segment["place"],
        LONG_AGO,
    )
    if segment["stays"] > 0:
        further = below(draw(person, ARRIVED), segment["stays"] * DATES)
        entity["arrived"] = -1 - segment["stay"] * DATES - further
    for clock in range(state.clocks.shape[1]):
        began = int64(entity["arrived"])
        if segment["sinces"] > 0:
            further = below(draw(person, SINCE), segment["sinces"] * DATES)
            began = -1 - segment["since"] * DATES - further
        state.clocks[state.taken[0]["entities"] - 1, clock] = began
    return entity


@inlined
def _event_chances(
    model: PackedModel,
    state: RunState,
    segment: Any,
    youngest: int,
    oldest: int,
    chances: Floats,
) -> None:
    """Fill `chances` with an upper bound on the probability of each process befalling a resident.

    It covers the whole run, for the starting residents of `segment` (one stratum and place) who
    were born between the dates `oldest` and `youngest`.
    """
    entity, place = state.entities[state.taken[0]["entities"]], int64(segment["place"])
    entity["hazard"], entity["stratum"], entity["arrived"] = NONE, segment["stratum"], LONG_AGO
    for column in range(model.resident_hazards):
        hazard, day, cumulative = model.hazards[column], int64(0), 0.0
        while day < state.stop_day:
            highest = 0.0
            for rank in range(len(model.rank_edges) + 1):
                entity["rank"], entity["born"] = rank, youngest
                young = cell_of(model, entity, place, day)
                entity["born"] = oldest
                old, bound = cell_of(model, entity, place, day), 1.0
                for use in range(hazard["first_bound"], hazard["stop_bound"]):
                    layer = int64(model.uses[use])
                    bound *= max(value_of(model, layer, young), value_of(model, layer, old))
                highest = max(highest, bound)
            end = int64(model.until[column, day])
            cumulative, day = cumulative + highest * (end - day), end
        chances[column] = (1.0 - math.exp(-cumulative)) * (1 + 1e-9) + 1e-15 * (cumulative > 0)
