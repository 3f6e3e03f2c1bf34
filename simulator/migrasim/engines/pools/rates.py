"""The rates of one replicate: how many events a channel draws, and which of them happen.

Counts whose rates do not follow the stock are drawn ahead. Inverting many days side by side gives
the same outcome, and spares the processor branches that it cannot predict.
"""

from typing import Any, NamedTuple

import numpy as np

from migrasim.arrays import Floats, Ints, Records
from migrasim.engines.pools.agents import Agents, pick_by_place, pick_resident, pick_slot
from migrasim.model.rates import NONE
from migrasim.sampling.compiling import boolean, compiled_loop, inlined, int64
from migrasim.sampling.streams import POISSON_PART, draw, poisson, poisson_start, uniform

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

_DAYS_ABREAST = 128
_MOST_PLANNED = 2**20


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
    chances: Floats  # (channels, places): further thinning by rules; empty if there is none


@inlined
def daily_rate(rates: DailyRates, index: int, day: int) -> float:
    """Return the rate on `day` of the Poisson stream of events numbered `index`.

    It is the base rate times that day's factor and this replicate's forecast error, in events per
    day or per resident and day.
    """
    channel = rates.channels[np.uint64(index)]
    rate = channel["rate"] * rates.patterns[np.uint64(channel["pattern"]), np.uint64(day)]
    return rate * rates.noise[np.uint64(rates.sources[np.uint64(index)]["noise"]), np.uint64(day)]


@inlined
def expected_draws(rates: DailyRates, agents: Agents, index: int, day: int) -> float:
    """Return the expected number of candidate events on `day` in the Poisson stream `index`.

    A rate per resident is multiplied by the group's array entries that morning, including those of
    people who left, since a candidate that draws one is rejected later.
    """
    mean, pool = daily_rate(rates, index, day), rates.channels[np.uint64(index)]["source_pool"]
    return mean if pool == NONE else mean * agents.pools[np.uint64(pool)]["used_at_dawn"]


@inlined
def draw_count(source: Any, bits: np.uint64, mean: float) -> int:
    """Return a Poisson count with this `mean`, drawn with the random number `bits`.

    `source` is a record that caches the last mean and its exponential, and is updated.
    """
    if mean != source["mean"]:
        source["mean"] = mean
        source["chance_of_none"] = poisson_start(mean)
    return poisson(bits, mean, source["chance_of_none"])


@inlined
def happens(rates: DailyRates, channel: Any, day: int, place: int, bits: np.uint64) -> bool:
    """Return whether a candidate event at `place` on `day` survives the shocks that lower its rate.

    `channel` is the Poisson stream that it comes from, and `bits` its random number.
    """
    if channel["thinning"] == NONE:
        return True
    chance = rates.thinning[channel["thinning"], day, rates.zone_of_place[place]]
    if rates.chances.size > 0:
        chance *= rates.chances[channel["number"], place]
    return uniform(draw(bits, THINNING)) < chance


@inlined
def pick_agent(rates: DailyRates, agents: Agents, channel: Any, bits: np.uint64) -> tuple[int, int]:
    """Draw the agent who exits or moves in the Poisson stream `channel`, by the random `bits`.

    Return their section of the arrays (pool) and their index (slot). The index is NONE if the draw
    hits somebody who has left, and both are NONE if there is nobody to draw.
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


def days_ahead(channels: int) -> int:
    """Return for how many days to draw counts of events in advance, given the number of streams.

    The more Poisson streams (`channels`), the fewer days, so that the table stays small.
    """
    return max(_MOST_PLANNED // max(channels, 1), 16)


def plan_counts(rates: DailyRates, first_day: int, stop_day: int) -> None:
    """Draw in advance the daily Poisson counts of all events whose rate is not per resident.

    They are written to `rates.planned`, for the days from `first_day` to before `stop_day`.
    """
    _plan(rates, first_day, stop_day, np.empty((4, _DAYS_ABREAST)))


@compiled_loop
def _plan(rates: DailyRates, first_day: int, stop_day: int, scratch: Floats) -> None:
    """Fill `rates.planned` with daily Poisson counts of all events whose rate is not per resident.

    It covers the days from `first_day` to before `stop_day`. `scratch` is working memory.
    """
    for index in range(len(rates.channels)):
        if rates.channels[index]["source_pool"] != NONE:
            continue
        planned = rates.planned[index]
        for start in range(first_day, stop_day, _DAYS_ABREAST):
            days = min(_DAYS_ABREAST, stop_day - start)
            _plan_days(rates, index, start, planned[start - first_day :][:days], scratch)


@inlined
def _plan_days(
    rates: DailyRates, index: int, first_day: int, planned: Ints, scratch: Floats
) -> None:
    """Fill `planned` with the daily Poisson counts of stream `index`, from `first_day` on.

    They are drawn by inversion, with `scratch` as working memory. A day whose mean is too large for
    that gets NONE, and is drawn later.
    """
    means, quantiles, chances, counts = scratch[0], scratch[1], scratch[2], scratch[3]
    days, stream = len(planned), rates.sources[index]["stream"]
    last_mean, chance = 0.0, 1.0
    for day in range(days):
        means[day] = mean = daily_rate(rates, index, first_day + day)
        if mean != last_mean:
            last_mean, chance = mean, np.exp(-mean) if mean <= POISSON_PART else 2.0
        chances[day] = chance
    for day in range(days):
        quantiles[day] = uniform(draw(stream, first_day + day))
        counts[day] = 0
    count, unsettled = 0, 1
    while unsettled > 0:
        count += 1
        unsettled, inverse = 0, 1 / count
        for day in range(days):
            more = (quantiles[day] >= chances[day]) & (chances[day] > 1e-300)
            counts[day] += more
            unsettled += more
            quantiles[day] -= chances[day]
            chances[day] *= means[day] * inverse
    for day in range(days):
        planned[day] = counts[day] if means[day] <= POISSON_PART else NONE
