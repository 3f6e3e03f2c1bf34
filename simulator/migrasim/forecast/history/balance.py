"""Whether the flows add up to the residents that were counted."""

from collections.abc import Iterator

import numpy as np

from migrasim.days import day_text
from migrasim.forecast.history.gaps import KEYS
from migrasim.forecast.history.observed import Observed
from migrasim.forecast.history.periods import YEAR_DAYS, periods_of
from migrasim.forecast.history.stocks import as_array, net_flows

# The share of the residents by which a forecast may stray before that is worth a caution.
_TOLERANCE = 0.02
_LEFT_OUT = "births, deaths, naturalisations and moves inside the country"
_ADVICE = "To forecast residents, give their counts of two or more dates as `population=`."


def unexplained(observed: Observed, days: int) -> Iterator[str]:
    """A caution if the `stock` of a forecast of `days` days cannot be taken for the residents."""
    stock, last = observed.stock, observed.stock_day
    if stock is None:
        return
    keys = [key for key in KEYS if key in stock and key in observed.flows]
    labels = {key: observed.labels(key) for key in keys}
    begun = int(periods_of(observed.flows).start[0])
    people = as_array(stock, stock["count"].to_numpy(float), labels)
    by_keys = f" by {' and '.join(keys)}" if keys else ""
    if earlier := [day for day in observed.counts if begun <= day < last]:
        # The span that is most like the forecast's, and long enough to even out chance.
        first = min(earlier, key=lambda day: abs(last - day - max(days, 3 * YEAR_DAYS)))
        before = observed.counts[first]
        change = people - as_array(before, before["count"].to_numpy(float), labels)
        missed = np.abs(change - net_flows(observed, labels, first, last)).sum()
        share = missed / max(people.sum(), 1)
        # A smaller miss matters too if it is most of the change, since the intervals lack it.
        tolerance = _TOLERANCE / (4 if missed > np.abs(change).sum() / 2 else 1)
        if share * days / (last - first) > tolerance:
            yield (
                f"The flows alone cannot explain the residents: from {day_text(first)} to "
                f"{day_text(last)} they miss the counts{by_keys} by {missed:,.0f} people "
                f"({share:.1%}). The forecast leaves out {_LEFT_OUT}. {_ADVICE}"
            )
        return
    lacking = -np.minimum(people - net_flows(observed, labels, begun, last), 0).sum()
    if lacking > _TOLERANCE * people.sum() and days > YEAR_DAYS + 1:
        yield (
            f"The flows alone cannot explain the residents: since {day_text(begun)} they brought "
            f"{lacking:,.0f} more people than the stock holds{by_keys}. The forecast leaves out "
            f"{_LEFT_OUT}. {_ADVICE}"
        )
    elif days > YEAR_DAYS + 1:
        yield f"`stock` in the results leaves out {_LEFT_OUT}, which add up over years. {_ADVICE}"
