"""The daily loop. A day is: changes of cohort, arrivals, moves, exits."""

from typing import Any

import numpy as np

from migrasim.arrays import Ints, Records
from migrasim.engines.limits import FINISHED, MOST_DRAWS, OUT_OF_ROOM, TOO_MANY_DRAWS
from migrasim.engines.pools.agents import HOMES, MEMBERS, Agents, members_wanted
from migrasim.engines.pools.arrays import POOLS_PER_GROUP, AgeingTables, MoveTables
from migrasim.engines.pools.flows import arrive, leave
from migrasim.engines.pools.moves import move
from migrasim.engines.pools.rates import DailyRates, draw_count, expected_draws
from migrasim.engines.pools.recording import LOGGED, Recording, count_waiting
from migrasim.engines.pools.slots import change_cohort, compact
from migrasim.engines.recording import ARRIVAL_EVENT, EXIT_EVENT, MOVE_EVENT
from migrasim.model.rates import NONE
from migrasim.sampling.compiling import compiled_loop, inlined, int64, prefetch
from migrasim.sampling.streams import draw

_DAYS_WORTH_FETCHING = 100
_SLOTS_PER_CACHE_LINE = 32

CURSOR = np.dtype(
    [
        ("nationality", np.int64),
        ("day", np.int64),
        ("channel", np.int64),
        ("draws", np.int64),
        ("pool", np.int64),  # with `events`: what the loop lacks room for
        ("events", np.int64),
    ]
)


@compiled_loop
def run_days(
    rates: DailyRates,
    agents: Agents,
    mobility: MoveTables,
    ageing: AgeingTables,
    recording: Recording,
    first_channels: Ints,
    cursors: Records,
    first_day: int,
    stop_day: int,
) -> int:
    """Simulate the days from `first_day` to before `stop_day`, changing `agents` and `recording`.

    Nationalities run in turn, and `first_channels` gives the index of each one's first stream of
    events. Return FINISHED, TOO_MANY_DRAWS or OUT_OF_ROOM; after the last, the caller enlarges the
    arrays and calls again, and it resumes at the position kept in `cursors`.
    """
    cursor = cursors[0]
    nationalities = len(first_channels) - 1
    pools_each = len(agents.pools) // nationalities
    while cursor["nationality"] < nationalities:
        nationality = cursor["nationality"]
        pools = range(nationality * pools_each, (nationality + 1) * pools_each)
        first, stop = first_channels[nationality], first_channels[nationality + 1]
        if stop_day - cursor["day"] > _DAYS_WORTH_FETCHING:
            _fetch(agents, pools)
        while cursor["day"] < stop_day:
            day = cursor["day"]
            if cursor["channel"] == first:
                if not _birthdays(agents, ageing, recording, cursor, pools, day):
                    return OUT_OF_ROOM
                _begin_day(agents, ageing, pools)
            for index in range(cursor["channel"], stop):
                planned = int64(rates.planned[np.uint64(index), np.uint64(day - first_day)])
                status = _run_channel(
                    rates, agents, mobility, ageing, recording, cursor, index, day, planned
                )
                if status != FINISHED:
                    cursor["channel"] = index
                    return status
            cursor["channel"] = first
            cursor["day"] += 1
        cursor["nationality"] += 1
        cursor["channel"] = stop
        cursor["day"] = first_day
    count_waiting(recording)
    return FINISHED


@inlined
def _run_channel(
    rates: DailyRates,
    agents: Agents,
    mobility: MoveTables,
    ageing: AgeingTables,
    recording: Recording,
    cursor: Any,
    index: int,
    day: int,
    events: int,
) -> int:
    """Carry out one day's arrivals, exits or moves of the Poisson stream numbered `index`.

    `events` is their number if it was drawn ahead, or NONE to draw it now. Return FINISHED,
    TOO_MANY_DRAWS, or OUT_OF_ROOM with the space needed written to `cursor`.
    """
    if events == 0:
        return FINISHED
    channel, source = rates.channels[np.uint64(index)], rates.sources[np.uint64(index)]
    today = draw(source["stream"], day)
    if events == NONE:
        mean = expected_draws(rates, agents, index, day)
        if not mean < MOST_DRAWS:
            return TOO_MANY_DRAWS
        events = draw_count(source, today, mean)
    if cursor["draws"] + events >= MOST_DRAWS:
        return TOO_MANY_DRAWS
    process = channel["process"]
    pool = (
        channel["target_pool"] if process == ARRIVAL_EVENT else channel["group"] * POOLS_PER_GROUP
    )
    if not _has_room(agents, recording, cursor, int64(process), pool, events):
        return OUT_OF_ROOM
    cursor["draws"] += events
    if process == ARRIVAL_EVENT:
        arrive(rates, agents, ageing, recording, channel, day, today, events)
    elif process == EXIT_EVENT:
        leave(rates, agents, recording, channel, day, today, events)
    else:
        move(rates, agents, mobility, recording, channel, day, today, events)
    return FINISHED


@inlined
def _birthdays(
    agents: Agents, ageing: AgeingTables, recording: Recording, cursor: Any, pools: range, day: int
) -> bool:
    """Move the agents who outgrow their age group on `day` into the next one, and count them.

    `pools` are the sections of the arrays to go through. Return True when done, or False if the
    arrays must be enlarged first, with the space needed written to `cursor`.
    """
    if len(ageing.date_of_day) == 0:
        return True
    date = ageing.date_of_day[day]
    for pool in pools:
        while agents.birthdays[pool, date] != NONE:
            older_group = ageing.older_group[pool // POOLS_PER_GROUP]
            older_pool = older_group * POOLS_PER_GROUP + pool % POOLS_PER_GROUP
            if not _has_room(agents, recording, cursor, int64(ARRIVAL_EVENT), older_pool, int64(1)):
                return False
            slot = agents.pools[pool]["start"] + agents.birthdays[pool, date]
            agents.birthdays[pool, date] = agents.next_due[slot]
            if agents.place[slot] != NONE:
                change_cohort(agents, ageing, recording, pool, slot, day)
    return True


@inlined
def _fetch(agents: Agents, pools: range) -> None:
    """Load the places of the agents in the array sections `pools` into the processor's cache.

    It is only for speed, and changes no result.
    """
    for pool in pools:
        state = agents.pools[pool]
        for slot in range(state["start"], state["start"] + state["used"], _SLOTS_PER_CACHE_LINE):
            prefetch(agents.place, slot)


@inlined
def _begin_day(agents: Agents, ageing: AgeingTables, pools: range) -> None:
    """Note the morning's size of each of the `pools`, the groups' sections of the agent arrays.

    A section that is mostly gaps, left by people who have gone, is compacted first.
    """
    for pool in pools:
        state = agents.pools[np.uint64(pool)]
        if state["used"] > 3 * state["present"] + 64:
            compact(agents, ageing, pool)
        state["used_at_dawn"] = state["used"]
        state["present_at_dawn"] = state["present"]


@inlined
def _has_room(
    agents: Agents, recording: Recording, cursor: Any, process: int, pool: int, events: int
) -> bool:
    """Return whether the arrays have space for `events` more arrivals, moves or exits (`process`).

    `pool` is the group's section of the agent arrays. If they have not, `pool` and `events` are
    written to `cursor`, for the caller to enlarge them.
    """
    state = agents.pools[np.uint64(pool)]
    fits = process != ARRIVAL_EVENT or state["used"] + events <= state["capacity"]
    if process == MOVE_EVENT:
        fits &= agents.taken[HOMES] + events <= len(agents.homes)
    if len(agents.position) > 0:
        wanted = members_wanted(agents, pool // POOLS_PER_GROUP, events)
        fits &= agents.taken[MEMBERS] + wanted <= len(agents.members)
    if len(recording.events) > 0:
        fits &= recording.sizes[LOGGED] + events <= len(recording.events)
    if not fits:
        cursor["pool"] = pool
        cursor["events"] = events
    return fits
