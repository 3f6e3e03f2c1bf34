"""What the engine asks of forecast uncertainty: factors on rates, drawn for each replicate."""

from typing import Protocol

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.sampling.streams import address


def noise_key(seed: int, replicate: int) -> np.uint64:
    """Replicates 2k and 2k + 1 share a key but for its last bit, which mirrors their errors."""
    return address(seed, replicate // 2) & ~np.uint64(1) | np.uint64(replicate % 2)


class Noise(Protocol):
    """The uncertainty of one flow. Every method is a pure function of its arguments."""

    row_of_group: Ints
    """For each group, its row of `daily_factors`."""

    place_epoch_days: int
    """How many days one draw of `place_weights` lasts; 0 if the shares of places are certain."""

    def daily_factors(self, replicate_key: np.uint64) -> Floats:
        """Factors on the daily rates, shaped (rows, days)."""

    def place_weights(self, replicate_key: np.uint64, epoch: int, weights: Floats) -> Floats:
        """`weights`, shaped (groups, places), as they are in one epoch. Rows need not sum to 1."""
