"""Bringing a model's matrix to a plausible size."""

import numpy as np
from numpy.typing import ArrayLike

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError
from migrasim.spatial.inputs import checked_matrix, checked_number, checked_populations


def row_normalizer(network: ArrayLike, max_rowsum: float) -> Floats:
    """A copy of `network` in which every row that sums to more than `max_rowsum` is scaled to it.

    The cap is a fraction of a place's people, from 0 to 1. No row's sum exceeds it, not even by
    rounding. The result is float64, where laser-core's is float32.
    """
    cap = _checked_fraction(max_rowsum, "max_rowsum")
    capped = checked_matrix(network, "flow").copy(order="C")
    sums = capped.sum(axis=1)
    capped *= np.divide(cap, sums, out=np.ones_like(sums), where=sums > cap)[:, None]
    while (over := capped.sum(axis=1) > cap).any():
        capped[over] = np.nextafter(capped[over], 0)
    return capped


def scale_to_share(network: ArrayLike, pops: ArrayLike, share: float) -> Floats:
    """A copy of `network`, scaled so that its flows add up to `share` of the total population.

    >>> scale_to_share([[0, 1], [3, 0]], pops=[300, 100], share=0.01).tolist()
    [[0.0, 1.0], [3.0, 0.0]]
    """
    share = _checked_fraction(share, "share")
    flows, populations = checked_matrix(network, "flow"), checked_populations(pops)
    if len(flows) != populations.size:
        raise InputError(f"The matrix has {len(flows)} places, but pops has {populations.size}.")
    movers = share * populations.sum()
    if not movers:
        return np.zeros_like(flows)
    if not flows.any():
        raise InputError(f"Every flow is zero, so no scale makes them add up to {movers:g} people.")
    return flows / flows.sum() * movers


def _checked_fraction(value: float, name: str) -> float:
    if checked_number(value, name) > 1:
        problem = f"{name} is a fraction from 0 to 1, not {value}."
        raise InputError(Fault(problem, mend="For 5%, give 0.05."))
    return float(value)
