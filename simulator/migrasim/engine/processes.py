"""Arrivals, exits and birthdays: what one event does."""

from typing import Any

import numpy as np

from migrasim.engine.agents import Agents, pick_resident, pick_slot
from migrasim.engine.alias import draw_place
from migrasim.engine.cells import enter_cell
from migrasim.engine.compiling import inlined
from migrasim.engine.model import AGE, ARRIVE, EXIT, NONE, POOLS_PER_GROUP, Ageing
from migrasim.engine.rates import POLICY, SECOND_PICK, Rates, happens, pick_agent
from migrasim.engine.recording import (
    AGED_IN,
    AGED_OUT,
    ARRIVALS,
    EXITS,
    UNMET_EXITS,
    Recording,
    count,
    log,
)
from migrasim.engine.slots import add_newcomer, book_birthday, copy_slot, vacate
from migrasim.engine.streams import draw


@inlined
def arrive(
    rates: Rates,
    agents: Agents,
    ageing: Ageing,
    recording: Recording,
    channel: Any,
    day: int,
    bits: np.uint64,
) -> None:
    place = _settling_place(rates, agents, channel, bits)
    if place != NONE and not happens(rates, channel, day, place, bits):
        place = NONE
    if place != NONE and channel["policy_first_day"] <= day <= channel["policy_last_day"]:
        place = draw_place(rates.tables, np.int64(channel["policy_table"]), draw(bits, POLICY))
    pool = np.int64(channel["target_pool"])
    tomorrow = ageing.date_of_day[day] + 1 if len(ageing.date_of_day) > 0 else 0
    slot = add_newcomer(agents, ageing, pool, place, tomorrow)
    if place != NONE:
        count(recording, ARRIVALS, day, pool // POOLS_PER_GROUP, place)
        log(recording, agents, ARRIVE, day, pool // POOLS_PER_GROUP, slot)


@inlined
def _settling_place(rates: Rates, agents: Agents, channel: Any, bits: np.uint64) -> int:
    """Settling beside a resident chosen uniformly is settling by today's R_gj / R_g."""
    table = np.int64(channel["table"])
    if channel["source_pool"] != NONE:
        host_place = agents.place[pick_slot(agents, np.int64(channel["source_pool"]), bits)]
        if host_place == NONE or table == NONE:
            return np.int64(host_place)
        bits = draw(bits, SECOND_PICK)
    elif table == NONE:
        _, host = pick_resident(agents, np.int64(channel["group"]), bits, np.bool_(True))
        if host != NONE:
            return np.int64(agents.place[host])
        table = np.int64(channel["fallback_table"])
    return draw_place(rates.tables, table, bits)


@inlined
def leave(
    rates: Rates, agents: Agents, recording: Recording, channel: Any, day: int, bits: np.uint64
) -> None:
    group = np.int64(channel["group"])
    pool, slot = pick_agent(rates, agents, channel, bits)
    if slot != NONE:
        place = np.int64(agents.place[np.uint64(slot)])
        if happens(rates, channel, day, place, bits):
            count(recording, EXITS, day, group, place)
            log(recording, agents, EXIT, day, group, slot)
            vacate(agents, pool, slot)
    elif pool == NONE:
        # An exit that a shock would have prevented anyway is no shortfall.
        place = draw_place(rates.tables, np.int64(channel["fallback_table"]), bits)
        if happens(rates, channel, day, place, bits):
            recording.by_group[UNMET_EXITS, recording.period_of_day[day], group] += 1


@inlined
def change_cohort(
    agents: Agents, ageing: Ageing, recording: Recording, pool: int, slot: int, day: int
) -> None:
    group = pool // POOLS_PER_GROUP
    older_group = ageing.older_group[group]
    older_pool = older_group * POOLS_PER_GROUP + pool % POOLS_PER_GROUP
    older = agents.pools[older_pool]
    target = older["start"] + older["used"]
    older["used"] += 1
    older["present"] += 1
    place = np.int64(agents.place[slot])
    copy_slot(agents, slot, target)
    vacate(agents, pool, slot)
    book_birthday(agents, ageing, older_pool, target, agents.due[slot] + ageing.span[older_group])
    if len(agents.position) > 0:
        enter_cell(agents, older_pool, target)
    count(recording, AGED_OUT, day, group, place)
    count(recording, AGED_IN, day, older_group, place)
    log(recording, agents, AGE, day, older_group, target)
