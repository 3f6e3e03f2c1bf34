"""What a run writes down: counts in several groupings at once, and on request every event."""

from typing import Any, NamedTuple

import numpy as np

from migrasim.arrays import Ints, Records
from migrasim.engines.recording import EVENT
from migrasim.sampling.compiling import inlined, int64

LIFE_EVENT = np.dtype([*EVENT.descr, ("mother", np.int64)])


class Tallies(NamedTuple):
    """Each sheet is a grouping. Its row of `offsets` has days, groups, places, then its size."""

    counts: Ints
    offsets: Ints
    period_ends: Ints  # (sheets, days): the last day of its period
    group_column: int
    place_column: int
    ageing_sheets: int  # the first so many tell groups apart
    events: Records  # empty unless events are logged
    logged: Ints  # one number: the events so far, also those for which there was no room
    unmet: Ints  # by process: counted events that found nobody to befall


@inlined
def count(tallies: Tallies, counter: int, day: int, group: int, place: int) -> None:
    for sheet in range(len(tallies.offsets)):
        add(tallies, sheet, counter, day, group, place, int64(1))


@inlined
def add(
    tallies: Tallies, sheet: int, counter: int, day: int, group: int, place: int, people: int
) -> None:
    row = tallies.offsets[np.uint64(sheet)]
    cell = row[np.uint64(day)] + row[np.uint64(tallies.group_column + group)]
    cell += row[np.uint64(tallies.place_column + place)]
    tallies.counts[np.uint64(cell + counter * row[np.uint64(len(row) - 1)])] += people


@inlined
def log(tallies: Tallies, actor: Any, process: int, day: int, group: int, mother: int) -> None:
    if len(tallies.events) > 0:
        event = tallies.events[min(tallies.logged[0], len(tallies.events) - 1)]
        event["person"], event["mother"] = actor["number"], mother
        event["day"], event["group"], event["place"] = day, group, actor["place"]
        event["process"] = process
        tallies.logged[0] += 1
