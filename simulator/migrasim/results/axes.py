"""Days, groups or places, gathered into the rows of a table."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from migrasim.arrays import Ints


@dataclass(frozen=True, eq=False)
class Axis:
    """`codes` has each member's row of `keys`, or `len(keys)` for one that is left out."""

    keys: pd.DataFrame
    codes: Ints

    def over(self, parts: Ints) -> "Axis | None":
        """The same rows, gathered from parts that each hold some members; None if that cuts one."""
        codes = np.zeros(parts.max() + 1, np.int64)
        codes[parts] = self.codes
        return Axis(self.keys, codes) if np.array_equal(codes[parts], self.codes) else None

    def gather(self, values: Ints, axis: int = -1) -> Ints:
        """Sum one dimension of `values` into this axis's rows."""
        if self._keeps_each:
            return values
        order, rows, starts = self._runs
        members = np.moveaxis(values, axis, 0)
        sums = np.zeros((len(self.keys), *members.shape[1:]), np.int32)
        if axis % values.ndim < values.ndim - 1 and values.shape[-1] * len(order) > 500 * len(rows):
            # Adding whole lines is many times quicker than `reduceat` across them.
            for row, run in zip(rows, np.split(order, starts[1:]), strict=True):
                members[run].sum(axis=0, out=sums[row])
        elif len(order):
            sums[rows] = np.add.reduceat(members[order], starts)
        return np.moveaxis(sums, 0, axis)

    def over_time(self, measure: str, values: Ints) -> Ints:
        """Gather the first dimension: a flow is summed, and the stock is taken at the end."""
        if measure != "stock" or self._keeps_each:
            return self.gather(values, 0)
        return values[np.flatnonzero(np.diff(self.codes, append=-1))]

    @cached_property
    def _keeps_each(self) -> bool:
        return np.array_equal(self.codes, np.arange(len(self.keys)))

    @cached_property
    def _runs(self) -> tuple[Ints, Ints, Ints]:
        order = np.argsort(self.codes, kind="stable")[: np.sum(self.codes < len(self.keys))]
        return order, *np.unique(self.codes[order], return_index=True)


def whole(members: int) -> Axis:
    """All members in one row."""
    return Axis(pd.DataFrame(index=[0]), np.zeros(members, np.int64))
