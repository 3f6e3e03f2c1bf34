"""Multiplying the rates of a model in daily steps as it goes, in the way that shocks do.

Each channel has a twin for the surplus. The twin runs at its group's highest surplus, and is
thinned by place.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from migrasim.engines.pools.arrays import EXTRA, POOLS_PER_GROUP
from migrasim.engines.pools.engine import PoolsEngine
from migrasim.engines.pools.simulation import PoolSimulation
from migrasim.engines.recording import Grouping
from migrasim.engines.steering import Multiplier, factors_of
from migrasim.model.model import Model
from migrasim.model.processes import EVENT_NUMBERS
from migrasim.model.rates import NONE
from migrasim.model.shocks import Shock
from migrasim.sampling.streams import address, mixed


class SteeredPools(PoolSimulation):
    """See `engines.steering.SteeredSimulation`."""

    def __init__(
        self, model: Model, grouping: Grouping, log_events: bool, yearly: Grouping | None
    ) -> None:
        """Pack the model anew, with a twin for each channel but those of people whom shocks add."""
        groups, places = (np.ones(each, bool) for each in model.stock.shape)
        # A shock of × 1 to all arrivals gives channels to the pools that the surplus joins.
        idle = Shock("", "arrivals", groups, places, False, True, np.ones(model.days), None, None)
        arrays = PoolsEngine(replace(model, shocks=[*model.shocks, idle])).arrays
        twins = arrays.channels[arrays.channels["uncertain"]]
        twins["key"] = mixed(twins["key"], address("surplus of rules"))
        arrive = twins["target_pool"] != NONE
        twins["target_pool"][arrive] = twins["group"][arrive] * POOLS_PER_GROUP + EXTRA
        channels = np.concatenate([arrays.channels, twins], dtype=twins.dtype)
        nationality = channels["group"] // (len(groups) // model.labels.shape[0])
        order = np.lexsort([channels["process"], nationality])
        channels["number"][order] = np.arange(len(order))
        self._usual, self._is_twin = channels[order], order >= len(arrays.channels)
        thinning = np.concatenate([arrays.thinning, np.ones((1, *arrays.thinning.shape[1:]))])
        arrays = replace(arrays, channels=channels[order], thinning=thinning)
        super().__init__(model, arrays, grouping, log_events, yearly)

    def start(self, seed: int, replicate: int) -> None:
        """Begin a replicate on its first morning, with no factors."""
        super().start(seed, replicate)
        self.multiply(())

    def multiply(self, multipliers: Sequence[Multiplier]) -> None:
        """Put these in force from today on, in place of the last ones."""
        channels, usual = self.arrays.channels, self._usual
        channels[:] = usual
        channels["rate"][self._is_twin] = 0
        chances = np.ones((len(channels), 0))
        for flow, factors in factors_of(multipliers).items():
            if chances.size == 0:
                chances = np.ones((len(channels), factors.shape[1]))
            own = usual["uncertain"] & (usual["process"] == EVENT_NUMBERS[flow])
            first, twins = own & ~self._is_twin, own & self._is_twin
            chances[first] = np.minimum(factors[usual["group"][first]], 1)
            surplus = np.maximum(factors[usual["group"][twins]] - 1, 0)
            peak = surplus.max(axis=1, keepdims=True)
            chances[twins] = np.divide(surplus, peak, out=np.ones_like(surplus), where=peak > 0)
            channels["rate"][twins] = usual["rate"][twins] * peak[:, 0]
        # Only a channel with a row of thinning is asked whether its events happen.
        is_thinned = (chances < 1).any(axis=1) & (usual["thinning"] == NONE)
        channels["thinning"][is_thinned] = len(self.arrays.thinning) - 1
        self._rates = self._rates._replace(chances=chances)
