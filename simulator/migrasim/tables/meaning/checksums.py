"""A stated total is a checksum: its parts may not exceed it by more than rounding explains."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.tables.cells import Column

TOLERANCE, _FINE_TOLERANCE = 0.02, 0.002


@dataclass(frozen=True)
class TotalRows:
    """Rows that sum over the columns `summed`. `groups` joins each with the rows that it sums.

    Totals are split by columns that are not used, such as sex, as their parts are. `wholes` joins
    the totals that belong together. `parts` marks the rows that are split at least as finely. A
    total that is not `grand` sums only some of them: all those marked, if it `has_members`.
    """

    rows: Bools
    groups: Ints
    wholes: Ints
    summed: tuple[Column, ...]
    parts: Bools
    grand: bool = True
    has_members: bool = False

    def against(self, sizes: Floats, kept: Bools) -> tuple[Ints, Any, Any, Any]:
        """For each group's total: its first row, its size, and the sum and number of its parts.

        Of several totals it is the largest, unless a lesser one is just what the parts add up to.
        """
        rows = np.flatnonzero(self.rows)
        _, first, whole = np.unique(self.wholes[rows], return_index=True, return_inverse=True)
        first, stated = rows[first], np.bincount(whole, sizes[rows])
        groups = self.groups[first]
        kept = kept & self.parts if self.has_members else kept
        parts = np.bincount(self.groups, np.where(kept, np.nan_to_num(sizes), 0))[groups]
        differs = self.grand | (np.abs(parts - stated) > _FINE_TOLERANCE * stated)
        order = np.lexsort((-stated, differs))
        best = order[np.unique(groups[order], return_index=True)[1]]
        return first[best], stated[best], parts[best], np.bincount(self.groups, kept)[groups[best]]

    def setting(self, position: int) -> dict[str, str]:
        """The `where` that keeps these totals. Of a code and its label, one is enough."""
        return {
            column.header: column.at(position)
            for at, column in enumerate(self.summed)
            if not any(column.is_alias_of(earlier) for earlier in self.summed[:at])
        }

    def covers(self, column: Column) -> bool:
        return self.grand and any(column.is_alias_of(each) for each in self.summed)


def rounding_unit(sizes: Floats) -> int:
    """To what the numbers may have been rounded."""
    return next((unit for unit in (1000, 100, 10, 5) if not (sizes % unit).any()), 2)


def excess(
    totals: Sequence[TotalRows], sizes: Floats, kept: Bools
) -> tuple[int, float, float] | None:
    """The total that its parts exceed most, if they do by more than rounding explains."""
    for each in totals:
        if not each.grand:
            continue
        first, stated, parts, count = each.against(sizes, kept & each.parts)
        known = (stated > 0) & (count > 0)
        over, whole = np.maximum(parts - stated, 0)[known].sum(), stated[known].sum()
        if over <= _FINE_TOLERANCE * whole:
            continue
        unit = rounding_unit(sizes)
        coarse = TOLERANCE * whole + 15 * (unit > 2) + 1500 * (unit == 1000)
        if over > unit * np.sqrt(count[known]).sum() or (parts - stated)[known].sum() > coarse:
            at = ((parts - stated) * known).argmax()
            return first[at], stated[at], parts[at]
    return None


def shortfall(totals: Sequence[TotalRows], sizes: Floats, kept: Bools) -> float:
    sums = [each.against(sizes, kept & each.parts) for each in totals if each.grand]
    return sum(np.abs(stated - parts)[count > 0].sum() for _, stated, parts, count in sums)
