"""The rates of one replicate: how many events a channel draws, and which of them happen."""

from typing import Any, NamedTuple

import numpy as np

from migrasim.arrays import Floats, Ints, Records
from migrasim.engines.pools.agents import Agents, pick_resident, pick_slot
from migrasim.engines.pools.cells import pick_by_place
from migrasim.model.rates import NONE
from migrasim.sampling.compiling import boolean, inlined, int64
from migrasim.sampling.streams import draw, poisson, poisson_start, uniform

SOURCE = np.dtype(
    [
        ("stream", np.uint64),
        ("mean", np.float64),  # of the last draw, since `chance_of_none` is dear to work out
        ("chance_of_none", np.float64),
        ("noise", np.int64),  # row of `DailyRates.noise`
    ]
)

# Each decision about an event has its own stream, so that skipping one shifts no other.
THINNING, SECOND_PICK, POLICY, RETURN, DESTINATION = range(5)


class DailyRates(NamedTuple):
    """The channels of one replicate, with their random streams, daily factors and place tables."""

    channels: Records
    sources: Records  # each channel's state in this replicate
    patterns: Floats
    noise: Floats
    thinning: Floats
    zone_of_place: Ints
    tables: Records
    planned: Ints  # (channels, days ahead): counts drawn ahead, or NONE


@inlined
def daily_rate(rates: DailyRates, index: int, day: int) -> float:
    """Return a channel's rate on a day: its base rate times the day's factor and the forecast
    error.
    """
    channel = rates.channels[np.uint64(index)]
    rate = channel["rate"] * rates.patterns[np.uint64(channel["pattern"]), np.uint64(day)]
    return rate * rates.noise[np.uint64(rates.sources[np.uint64(index)]["noise"]), np.uint64(day)]


@inlined
def expected_draws(rates: DailyRates, agents: Agents, index: int, day: int) -> float:
    """Return the Poisson mean of a channel's candidate events on a day.

    A rate per resident is multiplied by all the pool's slots, since a draw of an empty slot is
    rejected later.
    """
    mean, pool = daily_rate(rates, index, day), rates.channels[np.uint64(index)]["source_pool"]
    return mean if pool == NONE else mean * agents.pools[np.uint64(pool)]["used_at_dawn"]


@inlined
def draw_count(source: Any, bits: np.uint64, mean: float) -> int:
    """Return a Poisson count with this mean, reusing the source's cached exponential if the mean is
    unchanged.
    """
    if mean != source["mean"]:
        source["mean"] = mean
        source["chance_of_none"] = poisson_start(mean)
    return poisson(bits, mean, source["chance_of_none"])


@inlined
def happens(rates: DailyRates, channel: Any, day: int, place: int, bits: np.uint64) -> bool:
    """Return whether a candidate event at a place and day is kept, by a random draw against the
    thinning of shocks that lower its rate.
    """
    if channel["thinning"] == NONE:
        return True
    chance = rates.thinning[channel["thinning"], day, rates.zone_of_place[place]]
    return uniform(draw(bits, THINNING)) < chance


@inlined
def pick_agent(rates: DailyRates, agents: Agents, channel: Any, bits: np.uint64) -> tuple[int, int]:
    """Draw the agent to whom a channel's exit or move happens, and return their pool and slot.

    The slot is NONE if the draw finds nobody. The pool is NONE too if that is for lack of people.
    """
    group, pool = int64(channel["group"]), int64(channel["source_pool"])
    if pool != NONE:
        slot = pick_slot(agents, pool, bits)
        if agents.place[np.uint64(slot)] == NONE:
            return pool, NONE
        if channel["table"] == NONE:
            return pool, slot
        bits = draw(bits, SECOND_PICK)
    if channel["table"] == NONE:
        return pick_resident(agents, group, bits, boolean(False))
    return pick_by_place(agents, group, rates.tables, int64(channel["table"]), bits)
