"""What a run writes down: counts by period, and on request every event."""

from typing import NamedTuple

import numpy as np

from migrasim.arrays import Ints, Records
from migrasim.engine.compiling import inlined
from migrasim.engine.pools.agents import Agents

ARRIVALS, EXITS, MOVES_IN, MOVES_OUT, AGED_IN, AGED_OUT, UNMET_EXITS = range(7)

EVENT = np.dtype(
    [
        ("person", np.int64),
        ("day", np.int32),
        ("group", np.int32),
        ("place", np.int32),
        ("process", np.int32),
    ]
)


class Grouping(NamedTuple):
    """The period of each day, the row of each group and the column of each place."""

    period_of_day: Ints
    row_of_group: Ints
    column_of_place: Ints


class Recording(NamedTuple):
    period_of_day: Ints
    row_of_group: Ints
    column_of_place: Ints
    by_group: Ints  # (measures, periods, groups)
    by_cell: Ints  # (measures, periods, rows, columns)
    events: Records  # empty unless events are logged
    logged: Ints  # one number: the events so far


@inlined
def count(recording: Recording, measure: int, day: int, group: int, place: int) -> None:
    period, row = period_and_row(recording, day, group)
    recording.by_group[measure, period, np.uint64(group)] += 1
    recording.by_cell[measure, period, row, column(recording, place)] += 1


@inlined
def period_and_row(recording: Recording, day: int, group: int) -> tuple[np.uint64, np.uint64]:
    # Unsigned indices spare numba the check for counting from the end.
    period = recording.period_of_day[np.uint64(day)]
    return np.uint64(period), np.uint64(recording.row_of_group[np.uint64(group)])


@inlined
def column(recording: Recording, place: int) -> np.uint64:
    return np.uint64(recording.column_of_place[np.uint64(place)])


@inlined
def log(
    recording: Recording, agents: Agents, process: int, day: int, group: int, slot: int
) -> None:
    if len(recording.events) > 0:
        event = recording.events[recording.logged[0]]
        event["person"] = agents.person[slot]
        event["day"] = day
        event["group"] = group
        event["place"] = agents.place[slot]
        event["process"] = process
        recording.logged[0] += 1
