"""One channel's exits on one day."""

from typing import Any

import numpy as np

from migrasim.engines.pools.agents import Agents, pick_present
from migrasim.engines.pools.arrays import POOLS_PER_GROUP
from migrasim.engines.pools.rates import DailyRates, happens, pick_agent
from migrasim.engines.pools.recording import (
    Recording,
    count_in_group,
    count_in_place,
    lines_of,
    log,
)
from migrasim.engines.pools.slots import vacate
from migrasim.engines.recording import EXIT_EVENT, EXITS, UNMET_EXITS
from migrasim.model.rates import NONE
from migrasim.sampling.alias import draw_place
from migrasim.sampling.compiling import inlined, int64
from migrasim.sampling.streams import draw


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
    """Carry out one channel's exits of one day: remove a drawn agent for each of the `events`, and
    count them.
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
    """Return whether a day's exits can take the fast path, of uniform draws from the ordinary pool.

    That needs enough residents, and no shocks, place weights, lists by place or event log.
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
    """Draw one agent and remove them, unless a shock prevents it.

    Return the place they left, or NONE.

    An exit for which the group has nobody is counted as unmet.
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
