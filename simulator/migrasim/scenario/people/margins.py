"""Fitting a joint table, groups by places, to its margins."""

from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.exceptions import Fault, InputError, listed
from migrasim.model.dimensions import Coding, Labels
from migrasim.scenario.people.naming import aligned
from migrasim.tables import Table

_TOLERANCE = 1e-10
_MOST_SWEEPS = 200


@dataclass(frozen=True, eq=False)
class Margin:
    """A table's values as an array, by the codes of `rows` and of `columns`."""

    name: str
    rows: Coding
    columns: Coding
    values: Floats

    @classmethod
    def of(cls, table: Table, value: str, labels: Labels) -> "Margin":
        frame = aligned(table, labels).frame
        rows, columns = labels.group_coding(frame.columns), labels.place_coding(frame.columns)
        cells = rows.of_rows(frame) * columns.size + columns.of_rows(frame)
        # Sorted, so that rows which share a cell add up alike in any order.
        numbers = frame[value].to_numpy(float)
        order = np.argsort(numbers) if len(np.unique(cells)) < len(cells) else slice(None)
        values = _sums(cells[order], numbers[order], rows.size * columns.size)
        return cls(table.name, rows, columns, values.reshape(rows.size, columns.size))

    def cells(self, places: int) -> Ints:
        """The margin's cell for each group and place. Rates have one column, and so one place."""
        return self.rows.codes[:, None] * self.columns.size + self.columns.codes[:places]

    def describe(self, cell: int) -> str:
        levels = self.rows.levels | self.columns.levels
        indices = np.unravel_index(cell, [len(each) for each in levels.values()] or [1])
        return " / ".join(each[at] for each, at in zip(levels.values(), indices, strict=False))


def fit_margins(margins: list[Margin], seeds: list[Floats], notices: list[str]) -> Floats:
    """Iterative proportional fitting. The first margin holds exactly.

    The joint table starts as `seeds[0]`; where a margin has people and it has none, the next seed
    stands in.
    """
    joint = seeds[0].astype(float)
    cells = [margin.cells(joint.shape[1]).ravel() for margin in margins]
    targets = _scaled_to_first(margins, notices)
    flat = joint.reshape(-1)
    for seed in seeds[1:]:
        for cell, target in zip(cells, targets, strict=True):
            empty = (_sums(cell, flat, len(target)) == 0) & (target > 0)
            flat[empty[cell]] = seed.reshape(-1)[empty[cell]]
    for _ in range(_MOST_SWEEPS if len(margins) > 1 else 1):
        gaps = [_scale(flat, cells[at], targets[at]) for at in reversed(range(len(margins)))]
        if max(gaps) <= _TOLERANCE * targets[0].sum():
            break
    for margin, cell, target in zip(margins, cells, targets, strict=True):
        _report_misfit(margin, _sums(cell, flat, len(target)), target, notices)
    return joint


def rounded(joint: Floats, margins: list[Margin]) -> Ints:
    """Whole people, with the total and the first margin exact and the others as near as can be.

    Rounding a running sum keeps every run of neighbouring cells within one of its true total.
    """
    if (joint == np.rint(joint)).all():
        return joint.astype(np.int64)
    first, *others = (margin.cells(joint.shape[1]).ravel() for margin in margins)
    # Small whole numbers are sorted by their digits, which is quicker.
    order = np.lexsort([each.astype(np.min_scalar_type(each.max())) for each in (*others, first)])
    counts = np.empty(joint.size, np.int64)
    counts[order] = np.diff(np.floor(np.cumsum(joint.ravel()[order]) + 0.5), prepend=0)
    return counts.reshape(joint.shape)


def _sums(cell: Ints, values: Floats, cells: int) -> Floats:
    return np.bincount(cell, values, cells).astype(float, copy=False)


def _scale(flat: Floats, cell: Ints, target: Floats) -> float:
    sums = _sums(cell, flat, len(target))
    # Dividing first makes a cell that is alone in its margin exactly equal to its target.
    flat /= np.where(sums > 0, sums, 1)[cell]
    flat *= target[cell]
    return float(np.abs(sums - target).max())


def _scaled_to_first(margins: list[Margin], notices: list[str]) -> list[Floats]:
    first, total = margins[0], margins[0].values.sum()
    targets = []
    for margin in margins:
        own = margin.values.sum()
        if own == 0 and total > 0:
            raise InputError(Fault("All its values are zero.", margin.name, mend="Fill them in."))
        if abs(own - total) > 1e-9 * total:
            notices.append(
                f"The margins disagree: {margin.name} adds up to {own:,.10g} and {first.name} to "
                f"{total:,.10g}, so it was scaled to match."
            )
        targets.append(margin.values.ravel() * (total / own if own else 1))
    return targets


def _report_misfit(margin: Margin, sums: Floats, target: Floats, notices: list[str]) -> None:
    lost = np.flatnonzero((sums == 0) & (target > 0))
    if len(lost):
        problem = f"Nobody can be put in {listed(map(margin.describe, lost[:5]))}."
        mend = "The other margins, or the places table, leave no room there. Make them agree."
        raise InputError(Fault(problem, margin.name, mend=mend))
    worst = int(np.argmax(np.abs(sums - target)))
    if abs(sums[worst] - target[worst]) > 1e-5 * target.sum():
        notices.append(
            f"The margins cannot all hold: {margin.describe(worst)} has {sums[worst]:,.6g} where "
            f"{margin.name} gives {target[worst]:,.6g}."
        )
