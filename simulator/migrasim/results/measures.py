"""From the engine's counts to the measures that tables show."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from migrasim.arrays import Ints
from migrasim.model.model import Model
from migrasim.model.processes import FIXED_MEASURES, Measure

_FIRST = ("stock", "arrivals", "exits", "net")
STORED = tuple(dict.fromkeys([*_FIRST, *FIXED_MEASURES]))
"""All measures but those that a scenario's `transitions` name, which come after them."""
MEASURES = tuple(name for name in STORED if name != "mothers")
"""Those that tables show. `mothers` is the births again, under the mother's labels."""


def shown(measures: Iterable[str]) -> list[str]:
    """Return those of some measures that tables show, in the order in which they show them."""
    return sorted((name for name in measures if name != "mothers"), key=_position)


def _position(measure: str) -> int:
    return STORED.index(measure) if measure in STORED else len(STORED)


def kept_measures(model: Model) -> tuple[str, ...]:
    """Return the names of a run's measures, but for `net`, which follows from the others."""
    return ("stock", *(each.name for each in _flows(model)))


def measured(counts: Ints, first_stock: Ints, model: Model) -> dict[str, Ints]:
    """Return a run's measures by name, the stock included.

    `counts` is shaped (the model's counters, periods, *first_stock.shape).
    """
    flows, stock = {}, np.zeros_like(counts[0])
    for name, sign, difference in _flows(model):
        own, *less = (counts[model.counters.index(each)] for each in difference or (name,))
        flows[name] = own - less[0] if less else own
        if sign:
            (np.add if sign > 0 else np.subtract)(stock, flows[name], out=stock)
    stock[0] += first_stock.astype(stock.dtype)
    if stock[0].size > 500:  # adding whole periods is several times quicker than `cumsum` then
        for earlier, later in pairwise(stock):
            later += earlier
    else:
        np.cumsum(stock, axis=0, out=stock)
    if stock.dtype.kind == "f":
        stock[stock < 1e-9] = 0  # what rounding leaves of nobody
    return {"stock": stock, **flows}


def _flows(model: Model) -> list[Measure]:
    """Return the model's measures of flows, in the order in which they are stored."""
    return sorted(model.measures, key=lambda each: _position(each.name))
