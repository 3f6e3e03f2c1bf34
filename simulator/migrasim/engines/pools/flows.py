"""One channel's arrivals or exits on one day.

They are taken together, step by step, so that a step which a model does not need costs nothing.
"""

from typing import Any

import numpy as np

from migrasim.engines.pools.agents import Agents, pick_present, pick_resident, pick_slot
from migrasim.engines.pools.arrays import POOLS_PER_GROUP, AgeingTables
from migrasim.engines.pools.rates import POLICY, SECOND_PICK, DailyRates, happens, pick_agent
from migrasim.engines.pools.recording import (
    Recording,
    count_in_group,
    count_in_place,
    lines_of,
    log,
)
from migrasim.engines.pools.slots import register_newcomer, vacate
from migrasim.engines.recording import ARRIVAL_EVENT, ARRIVALS, EXIT_EVENT, EXITS, UNMET_EXITS
from migrasim.model.rates import NONE
from migrasim.sampling.alias import draw_place
from migrasim.sampling.compiling import boolean, inlined, int64
from migrasim.sampling.streams import draw


@inlined
def arrive(
    rates: DailyRates,
    agents: Agents,
    ageing: AgeingTables,
    recording: Recording,
    channel: Any,
    day: int,
    today: np.uint64,
    events: int,
) -> None:
    """Add one day's arrivals of one group to `agents`, each in a drawn place, and count them.

    `channel` describes their Poisson stream, `events` is the number of candidates, and `today`
    seeds their draws. A candidate that is rejected, as by a shock, leaves an empty array entry, so
    that runs with and without the shock stay aligned.
    """
    pool, table = int64(channel["target_pool"]), int64(channel["table"])
    group, state = pool // POOLS_PER_GROUP, agents.pools[np.uint64(pool)]
    by_table = channel["source_pool"] == NONE and table != NONE
    shocked = channel["thinning"] != NONE or channel["policy_table"] != NONE
    lines = lines_of(recording, int64(ARRIVALS), day, group)
    first, settled = state["start"] + state["used"], 0
    for event in range(events):
        bits = draw(today, event)
        if by_table:
            place = draw_place(rates.tables, table, bits)
        else:
            place = _place_by_host(rates, agents, channel, bits)
        if shocked:
            place = _place_after_shocks(rates, channel, day, place, bits)
        agents.place[np.uint64(first + event)] = place
        if place != NONE:
            count_in_place(recording, lines, place)
            settled += 1
    state["used"] += events
    state["present"] += settled
    count_in_group(recording, int64(ARRIVALS), day, group, settled)
    needs_no_ids = len(agents.due) + len(agents.position) + len(recording.events) == 0
    if len(agents.last_home) > 0 and needs_no_ids and state["entered"] + events == state["used"]:
        state["entered"] += events  # `write_ids` can follow later
        for slot in range(first, first + events):
            agents.last_home[np.uint64(slot)] = NONE
    elif len(agents.person) > 0 or len(agents.position) > 0:
        for slot in range(first, first + events):
            register_newcomer(agents, ageing, pool, slot, day)
            if agents.place[slot] != NONE:
                log(recording, agents, ARRIVAL_EVENT, day, pool // POOLS_PER_GROUP, slot)


@inlined
def _place_by_host(rates: DailyRates, agents: Agents, channel: Any, bits: np.uint64) -> int:
    """Return the place of an arrival who follows today's residents, or NONE to reject the arrival.

    It is the place of a resident of the group drawn with the random number `bits`, unless
    `channel`, the stream of arrivals, has weights of places. Fixed weights also serve while the
    group is empty.
    """
    table = int64(channel["table"])
    if channel["source_pool"] != NONE:
        host_place = agents.place[pick_slot(agents, int64(channel["source_pool"]), bits)]
        if host_place == NONE or table == NONE:
            return int64(host_place)
        return draw_place(rates.tables, table, draw(bits, SECOND_PICK))
    _, host = pick_resident(agents, int64(channel["group"]), bits, boolean(True))
    if host != NONE:
        return int64(agents.place[host])
    return draw_place(rates.tables, int64(channel["fallback_table"]), bits)


@inlined
def _place_after_shocks(
    rates: DailyRates, channel: Any, day: int, place: int, bits: np.uint64
) -> int:
    """Return where an arrival bound for `place` settles on `day`, once shocks are applied.

    It is NONE if a shock cancels the arrival, and a new draw during a placement policy. `channel`
    is its stream of arrivals, and `bits` its random number.
    """
    if place == NONE or not happens(rates, channel, day, place, bits):
        return NONE
    if channel["policy_first_day"] <= day <= channel["policy_last_day"]:
        return draw_place(rates.tables, int64(channel["policy_table"]), draw(bits, POLICY))
    return place


@inlined
def leave(
    rates: DailyRates,
    agents: Agents,
    recording: Recording,
    channel: Any,
    day: int,
    today: np.uint64,
    events: int,
) -> None:
    """Remove one day's emigrants of one group from `agents` at random, and count them.

    `channel` describes their Poisson stream, `events` is the number of candidate exits, and `today`
    seeds their draws. A candidate lapses if a shock prevents it or it finds nobody.
    """
    group = int64(channel["group"])
    lines, gone = lines_of(recording, int64(EXITS), day, group), 0
    if _is_plain(agents, recording, channel, events):
        state = agents.pools[np.uint64(group * POOLS_PER_GROUP)]
        start, used = state["start"], state["used"]
        for event in range(events):
            slot = np.uint64(pick_present(agents, start, used, draw(today, event)))
            count_in_place(recording, lines, int64(agents.place[slot]))
            agents.place[slot] = NONE
        state["present"] -= events
        gone = events
    else:
        for event in range(events):
            place = _leave_one(rates, agents, recording, channel, day, draw(today, event))
            if place != NONE:
                count_in_place(recording, lines, place)
                gone += 1
    count_in_group(recording, int64(EXITS), day, group, gone)


@inlined
def _is_plain(agents: Agents, recording: Recording, channel: Any, events: int) -> bool:
    """Return whether `events` exits can be drawn the quick way, uniformly from a group's residents.

    That needs a stream of exits (`channel`) with a fixed rate, no shocks and no weights of places,
    enough residents, and no lists by place or event log to keep.
    """
    pool = np.uint64(channel["group"] * POOLS_PER_GROUP)
    uniform = channel["source_pool"] == channel["table"] == channel["thinning"] == NONE
    enough = agents.pools[pool]["present"] >= events
    no_extras = agents.pools[pool + np.uint64(1)]["present"] == 0
    return uniform & enough & no_extras & (len(agents.position) + len(recording.events) == 0)


@inlined
def _leave_one(
    rates: DailyRates, agents: Agents, recording: Recording, channel: Any, day: int, bits: np.uint64
) -> int:
    """Draw one emigrant and remove them from `agents`.

    Return the place they left, or NONE if a shock prevents it or nobody is found. `channel` is the
    group's stream of exits, and `bits` the random number. If the group has nobody to leave, that is
    counted as an unmet exit.
    """
    group = int64(channel["group"])
    pool, slot = pick_agent(rates, agents, channel, bits)
    if slot != NONE:
        place = int64(agents.place[np.uint64(slot)])
        if happens(rates, channel, day, place, bits):
            log(recording, agents, EXIT_EVENT, day, group, slot)
            vacate(agents, pool, slot)
            return place
    elif pool == NONE:
        # An exit that a shock would have prevented anyway is no shortfall.
        place = draw_place(rates.tables, int64(channel["fallback_table"]), bits)
        if happens(rates, channel, day, place, bits):
            count_in_group(recording, int64(UNMET_EXITS), day, group, int64(1))
    return NONE
