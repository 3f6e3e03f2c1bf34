"""Controlled rounding: whole numbers whose sums are the rounded sums of the fractions."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from migrasim.arrays import Floats, Ints

# A figure that is further than this from its whole number may be rounded the other way. The
# nearest to a half are tried first, and the last is only there for the noise of floating point.
_LEEWAYS = (0.35, 0.15, 1e-7)


class ControlledRounding:
    """Rounds cells so that each, and each of their sums in two hierarchies, moves by less than 1.

    The grand total goes to the nearest whole number. The cells and sums are the arcs of a network,
    in which a fractional flow can always be rounded to a whole one (Cox and Ernst 1982).
    """

    def __init__(self, rows: Sequence[Ints], columns: Sequence[Ints] = ()) -> None:
        """Take each hierarchy as the number of every cell's group at each level, coarsest first."""
        cells = np.arange(rows[0].size)
        levels = [0 * cells, *(each.ravel() for each in rows), cells]
        levels += [*(each.ravel() for each in reversed(columns)), 0 * cells]
        levels = [np.unique(each, return_inverse=True)[1] for each in levels]
        firsts = np.cumsum([0, *(each.max() + 1 for each in levels)])
        self._nodes, self._cells = int(firsts[-1]), len(cells)
        nodes = [each + first for each, first in zip(levels, firsts, strict=False)]
        # An arc carries the sum of the cells that pass through it. The total's leads back.
        self._arcs: list[Ints] = []
        tails, heads = [], []
        for tail, head in zip(nodes, [*nodes[1:], nodes[0]], strict=True):
            pairs, arcs = np.unique(tail * self._nodes + head, return_inverse=True)
            self._arcs.append(arcs)
            tails.append(pairs // self._nodes)
            heads.append(pairs % self._nodes)
        self._tails, self._heads = np.concatenate(tails), np.concatenate(heads)
        self._first_cell = sum(map(len, tails[: len(rows) + 1]))

    def __call__(self, values: Floats) -> Floats:
        """Return the values as whole numbers, in their own shape."""
        exact = np.concatenate([np.bincount(arcs, values.ravel()) for arcs in self._arcs])
        whole = np.floor(exact + 0.5)
        exact[-1] = whole[-1]
        for leeway in _LEEWAYS:
            whole += self._repairs(whole, exact - whole, leeway)
        return whole[self._first_cell :][: self._cells].reshape(values.shape) + 0.0

    def _repairs(self, whole: Floats, missed: Floats, leeway: float) -> Floats:
        """Return steps of 1 on the arcs with such leeway, which balance all the nodes they can."""
        size, steps = self._nodes, np.zeros(len(whole))
        surplus = np.bincount(self._heads, whole, size) - np.bincount(self._tails, whole, size)
        free = np.flatnonzero(np.abs(missed) > leeway)
        if not (surplus.any() and len(free)):
            return steps
        ends = np.stack([self._tails[free], self._heads[free]])
        tails, heads = np.where(missed[free] > 0, ends, ends[::-1])
        givers, takers = np.flatnonzero(surplus > 0), np.flatnonzero(surplus < 0)
        capacities = np.r_[np.ones(len(free)), surplus[givers], -surplus[takers]].astype(np.int32)
        starts = np.r_[tails, np.full(len(givers), size), takers].astype(np.int32)
        stops = np.r_[heads, givers, np.full(len(takers), size + 1)].astype(np.int32)
        network = csr_array((capacities, (starts, stops)), (size + 2, size + 2))
        flow = csr_array(maximum_flow(network, size, size + 1).flow)
        steps[free] = flow[tails, heads] * np.sign(missed[free])
        return steps
