"""Drawing ahead the daily counts of the channels whose rates do not follow the stock.

Drawn one at a time, each count ends in a branch that the processor cannot predict. Here many days
are inverted side by side, with the same outcome.
"""

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.engines.pools.rates import DailyRates, daily_rate
from migrasim.model.rates import NONE
from migrasim.sampling.compiling import compiled_loop, inlined
from migrasim.sampling.streams import POISSON_PART, draw, uniform

_DAYS_ABREAST = 128
_MOST_PLANNED = 2**20


def days_ahead(channels: int) -> int:
    """Return for how many days the counts of events are drawn in advance, to bound the table's
    size.
    """
    return max(_MOST_PLANNED // max(channels, 1), 16)


def plan_counts(rates: DailyRates, first_day: int, stop_day: int) -> None:
    """Draw in advance the daily Poisson counts of the channels whose rates do not follow the stock.

    They are written to `rates.planned`, for the days from `first_day` up to `stop_day`.
    """
    _plan(rates, first_day, stop_day, np.empty((4, _DAYS_ABREAST)))


@compiled_loop
def _plan(rates: DailyRates, first_day: int, stop_day: int, scratch: Floats) -> None:
    """Fill `rates.planned` with daily Poisson counts, a block of days at a time, for each channel
    whose rate does not follow the stock.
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
    """Draw one channel's Poisson counts for a block of days into `planned`, by vectorised
    inversion.

    A day whose mean is too large for that gets NONE, and is drawn later.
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
