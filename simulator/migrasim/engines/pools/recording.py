"""Counting events by period, group and place, and on request logging each."""

from math import prod
from typing import NamedTuple, TypeAlias

import numpy as np

from migrasim.arrays import Ints, Keys, Records
from migrasim.engines.pools.agents import Agents
from migrasim.engines.recording import Grouping
from migrasim.sampling.compiling import inlined, int64

LOGGED, WAITING = range(2)
BATCH = 256
UNCOUNTED = np.dtype([("first", np.uint64), ("second", np.uint64), ("place", np.uint64)])

Lines: TypeAlias = tuple[np.uint64, np.uint64]
"""Where the columns of one counter, day and group begin in `Recording.cells`, for each tally."""


class Recording(NamedTuple):
    """Two tallies share one array and the columns of places, so that an event costs little."""

    period_of_day: Ints
    column_of_place: Ints
    by_group: Ints  # (counters, periods, groups)
    cells: Ints
    offsets: Keys  # (groups + days, tallies): a line begins at the sum of its group's and day's
    counter_size: np.uint64
    events: Records  # empty unless events are logged
    waiting: Records  # events that `cells` does not hold yet
    sizes: Ints  # how many events are LOGGED, and how many WAITING


class CellLayout:
    """The layout of `Recording.cells`: for each counter, the lines of one tally, then the other."""

    def __init__(self, grouping: Grouping, yearly: Grouping | None) -> None:
        """Lay out one flat array for two tables of event counts, by period, group and place.

        `grouping` says which days, groups and places are counted together in the first, and
        `yearly` in the second, if it is wanted.
        """
        days, groups, places = grouping
        # Counting into a spare line is quicker than asking each time whether to count.
        yearly = yearly or Grouping(np.zeros_like(days), np.zeros_like(groups), places)
        assert np.array_equal(yearly.column_of_place, places)
        self._shapes = [
            tuple(int(ranks.max()) + 1 for ranks in each) for each in (grouping, yearly)
        ]
        first, second = map(prod, self._shapes)
        self._starts, self.size = (0, first), first + second
        self.offsets = np.empty((len(groups) + len(days), 2), np.uint64)
        for at, (periods, rows, _) in enumerate((grouping, yearly)):
            _, height, width = self._shapes[at]
            self.offsets[: len(groups), at] = np.asarray(rows, np.int64) * width + self._starts[at]
            self.offsets[len(groups) :, at] = np.asarray(periods, np.int64) * height * width

    def counts(self, recording: Recording, tally: int) -> Ints:
        """Return one table of event counts in `recording`, shaped (kinds, periods, groups, places).

        `tally` is 0 for the main table and 1 for the yearly one. Groups and places are merged as
        that table's grouping says.
        """
        start, shape = self._starts[tally], self._shapes[tally]
        cells = recording.cells.reshape(-1, self.size)[:, start : start + prod(shape)]
        return cells.reshape(-1, *shape)


@inlined
def count(recording: Recording, counter: int, day: int, group: int, place: int) -> None:
    """Count one event in `recording`, both in its group's total and by place.

    `counter` is the index of the kind of event, such as arrivals.
    """
    count_in_group(recording, counter, day, group, int64(1))
    count_in_place(recording, lines_of(recording, counter, day, group), place)


@inlined
def count_in_group(recording: Recording, counter: int, day: int, group: int, people: int) -> None:
    """Add `people` events to a group's total in `recording`, for the period that holds `day`.

    `counter` is the index of the kind of event, such as arrivals.
    """
    # Unsigned indices spare numba the check for counting from the end.
    period = recording.period_of_day[np.uint64(day)]
    recording.by_group[np.uint64(counter), np.uint64(period), np.uint64(group)] += people


@inlined
def lines_of(recording: Recording, counter: int, day: int, group: int) -> Lines:
    """Return the two indices in `recording.cells` where a group's counts by place begin for `day`.

    One is for the main table and one for the yearly one. `counter` is the index of the kind of
    event, such as arrivals.
    """
    offsets, start = recording.offsets, np.uint64(counter) * recording.counter_size
    own, today = np.uint64(group), np.uint64(recording.by_group.shape[2] + day)
    return start + offsets[own, 0] + offsets[today, 0], start + offsets[own, 1] + offsets[today, 1]


@inlined
def count_in_place(recording: Recording, lines: Lines, place: int) -> None:
    """Count one event at `place`, by way of a buffer in `recording` that is flushed when full.

    `lines` holds the two array indices, in the main and the yearly table, where the counts for its
    kind, day and group begin.
    """
    waiting = np.uint64(recording.sizes[WAITING])
    entry = recording.waiting[waiting]
    entry["first"], entry["second"], entry["place"] = lines[0], lines[1], place
    recording.sizes[WAITING] = waiting + np.uint64(1)
    if waiting == BATCH - 1:
        count_waiting(recording)


@inlined
def count_waiting(recording: Recording) -> None:
    """Add the buffered events to the main and yearly counts by place, and empty the buffer."""
    for each in range(np.uint64(recording.sizes[WAITING])):
        entry = recording.waiting[each]
        column = np.uint64(recording.column_of_place[entry["place"]])
        first, second = entry["first"] + column, entry["second"] + column
        recording.cells[first] += 1
        recording.cells[second] += 1
    recording.sizes[WAITING] = 0


@inlined
def log(
    recording: Recording, agents: Agents, process: int, day: int, group: int, slot: int
) -> None:
    """Append an event of the agent at index `slot` to the log in `recording`, if one is kept.

    `process` numbers its kind: arrival, move, exit or change of age group.
    """
    if len(recording.events) > 0:
        event = recording.events[recording.sizes[LOGGED]]
        event["person"] = agents.person[slot]
        event["day"] = day
        event["group"] = group
        event["place"] = agents.place[slot]
        event["process"] = process
        recording.sizes[LOGGED] += 1
