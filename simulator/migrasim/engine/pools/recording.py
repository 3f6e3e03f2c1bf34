"""How this kernel counts its events, and on request logs each."""

from typing import NamedTuple, TypeAlias

import numpy as np

from migrasim.arrays import Ints, Records
from migrasim.engine.compiling import inlined, int64
from migrasim.engine.pools.agents import Agents
from migrasim.engine.recording import Grouping

Lines: TypeAlias = tuple[np.uint64, np.uint64]
"""Where the cells of one day and group begin, in each tally."""


class Tally(NamedTuple):
    """Counts by a grouping. A cell is the sum of its day's, its group's and its place's offsets."""

    of_day: Ints
    of_group: Ints
    of_place: Ints
    counts: Ints  # (counters, cells); no cells if nobody asked for them


class Recording(NamedTuple):
    period_of_day: Ints
    by_group: Ints  # (counters, periods, groups)
    by_cell: Tally
    by_year: Tally
    events: Records  # empty unless events are logged
    logged: Ints  # one number: the events so far


def shape_of(grouping: Grouping) -> tuple[int, ...]:
    return tuple(int(each.max()) + 1 for each in grouping)


def blank_tally(grouping: Grouping | None, counters: int) -> Tally:
    if grouping is None:
        nothing = np.zeros(0, np.uint64)
        return Tally(nothing, nothing, nothing.astype(np.uint32), np.zeros((counters, 0), np.int32))
    periods, rows, columns = shape_of(grouping)
    # Unsigned indices spare numba the check for counting from the end.
    days, groups, places = (np.array(each, np.uint64) for each in grouping)
    counts = np.zeros((counters, periods * rows * columns), np.int32)
    return Tally(days * (rows * columns), groups * columns, places.astype(np.uint32), counts)


@inlined
def count(recording: Recording, counter: int, day: int, group: int, place: int) -> None:
    count_in_group(recording, counter, day, group, int64(1))
    count_in_place(recording, counter, lines_of(recording, day, group), place)


@inlined
def count_in_group(recording: Recording, counter: int, day: int, group: int, people: int) -> None:
    period = recording.period_of_day[np.uint64(day)]
    recording.by_group[np.uint64(counter), np.uint64(period), np.uint64(group)] += people


@inlined
def lines_of(recording: Recording, day: int, group: int) -> Lines:
    cell, year = recording.by_cell, recording.by_year
    today, own = np.uint64(day), np.uint64(group)
    in_year = year.of_day[today] + year.of_group[own] if len(year.of_day) else np.uint64(0)
    return cell.of_day[today] + cell.of_group[own], in_year


@inlined
def count_in_place(recording: Recording, counter: int, lines: Lines, place: int) -> None:
    cell, year = recording.by_cell, recording.by_year
    cell.counts[np.uint64(counter), lines[0] + cell.of_place[np.uint64(place)]] += 1
    if len(year.of_day):
        year.counts[np.uint64(counter), lines[1] + year.of_place[np.uint64(place)]] += 1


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
