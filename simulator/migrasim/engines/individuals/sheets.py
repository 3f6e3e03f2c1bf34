"""The counts of a replicate: which groupings the kernel fills, and which are summed from those."""

from math import prod

import numpy as np

from migrasim.arrays import Ints, Records
from migrasim.engines.individuals.tallies import Tallies
from migrasim.engines.recording import COUNTERS, Grouping
from migrasim.model.processes import PROCESSES


class Sheets:
    def __init__(self, shape: tuple[int, ...], grouping: Grouping, yearly: Grouping | None) -> None:
        groups, places = shape
        by_group = Grouping(grouping.period_of_day, np.arange(groups), np.zeros(places, np.int64))
        self._wanted = [grouping, by_group, *([yearly] if yearly else [])]
        filled: list[Grouping] = []
        for each in sorted(self._wanted, key=lambda each: -prod(_shape(each))):
            if not any(_sums_to(finer, each) is not None for finer in filled):
                filled.append(each)
        self._filled = sorted(filled, key=lambda each: _shape(each)[1] == 1)
        sizes = [COUNTERS * prod(_shape(each)) for each in self._filled]
        self._starts = np.cumsum([0, *sizes])
        self._offsets = np.array(list(map(_offsets, self._filled, self._starts)))
        periods = [each.period_of_day for each in self._filled]
        self._period_ends = np.array([np.searchsorted(each, each, "right") - 1 for each in periods])

    def blank(self, events: Records) -> Tallies:
        days, groups = len(self._wanted[1].period_of_day), len(self._wanted[1].row_of_group)
        return Tallies(
            counts=np.zeros(self._starts[-1], np.int32),
            offsets=self._offsets,
            period_ends=self._period_ends,
            group_column=days,
            place_column=days + groups,
            ageing_sheets=sum(_shape(each)[1] > 1 for each in self._filled),
            events=events,
            logged=np.zeros(1, np.int64),
            unmet=np.zeros(len(PROCESSES), np.int64),
        )

    def by_cell(self, tallies: Tallies) -> Ints:
        return self._counts(tallies, self._wanted[0])

    def by_group(self, tallies: Tallies) -> Ints:
        return self._counts(tallies, self._wanted[1])[..., 0]

    def by_year(self, tallies: Tallies) -> Ints:
        return self._counts(tallies, self._wanted[2])

    def _counts(self, tallies: Tallies, wanted: Grouping) -> Ints:
        for at, sheet in enumerate(self._filled):
            if (axes := _sums_to(sheet, wanted)) is not None:
                counts = tallies.counts[self._starts[at] : self._starts[at + 1]]
                counts = counts.reshape(COUNTERS, *_shape(sheet))
                return counts.sum(axes, np.int32, keepdims=True) if axes else counts
        raise AssertionError("every wanted grouping follows from one that is filled")


def _shape(grouping: Grouping) -> tuple[int, ...]:
    return tuple(int(each.max()) + 1 for each in grouping)


def _sums_to(finer: Grouping, coarser: Grouping) -> tuple[int, ...] | None:
    """The axes to sum over; None if that cannot give `coarser`."""
    differing = [at for at in range(3) if not np.array_equal(finer[at], coarser[at])]
    return None if any(coarser[at].any() for at in differing) else tuple(at + 1 for at in differing)


def _offsets(grouping: Grouping, start: int) -> Ints:
    periods, rows, columns = _shape(grouping)
    period, row, column = (np.asarray(each, np.int64) for each in grouping)
    return np.concatenate(
        [start + period * rows * columns, row * columns, column, [periods * rows * columns]]
    )
