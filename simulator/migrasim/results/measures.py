"""From the engine's counts to the measures that tables show."""

import numpy as np

from migrasim.arrays import Ints
from migrasim.engine.pools.model import Model
from migrasim.engine.recording import AGED_IN, AGED_OUT, ARRIVALS, EXITS, MOVES_IN, MOVES_OUT

MEASURES = ("stock", "arrivals", "exits", "net", "moves_in", "moves_out", "net_ageing")


def kept_measures(model: Model) -> tuple[str, ...]:
    """Those that a run has, but for `net`, which follows from the others."""
    moves, ageing = ("moves_in", "moves_out") * model.has_moves, ("net_ageing",) * model.has_ageing
    return ("stock", "arrivals", "exits", *moves, *ageing)


def measured(counts: Ints, first_stock: Ints, model: Model) -> dict[str, Ints]:
    """The kept measures, from counts shaped (engine's measures, periods, *first_stock.shape)."""
    flows = {"arrivals": counts[ARRIVALS], "exits": counts[EXITS]}
    stock = counts[ARRIVALS] - counts[EXITS]
    if model.has_moves:
        flows |= {"moves_in": counts[MOVES_IN], "moves_out": counts[MOVES_OUT]}
        stock += counts[MOVES_IN] - counts[MOVES_OUT]
    if model.has_ageing:
        flows["net_ageing"] = counts[AGED_IN] - counts[AGED_OUT]
        stock += flows["net_ageing"]
    stock[0] += first_stock.astype(np.int32)
    return {"stock": np.cumsum(stock, axis=0, out=stock), **flows}
