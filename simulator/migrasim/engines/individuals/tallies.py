"""Counting events by period, group and place in several groupings at once, and logging them."""

from math import prod
from typing import Any, NamedTuple

import numpy as np

from migrasim.arrays import Ints, Records
from migrasim.engines.individuals.arrays import PackedModel
from migrasim.engines.individuals.entities import group_on
from migrasim.engines.recording import EVENT, Grouping
from migrasim.model.model import Model
from migrasim.model.rates import NONE
from migrasim.sampling.compiling import inlined, int64

LIFE_EVENT = np.dtype([*EVENT.descr, ("mother", np.int64)])
"""The `mother` of a relative who joins is their sponsor."""


class Tallies(NamedTuple):
    """The counts and the log of one replicate. A tally is the counts by one grouping.

    A tally's row of `offsets` has entries for days, groups and places, and then its size.
    """

    counts: Ints
    offsets: Ints
    period_ends: Ints  # (tallies, days): the last day of its period
    group_column: int
    place_column: int
    ageing_tallies: int  # the first so many tell groups apart
    events: Records  # empty unless events are logged
    logged: Ints  # one number: the events so far, also those for which there was no room
    unmet: Ints  # by process: counted events that found nobody eligible


@inlined
def count(tallies: Tallies, counter: int, day: int, group: int, place: int) -> None:
    """Count one event under its day, group and place, in every table of counts in `tallies`.

    `counter` is the index of the kind of event, such as deaths.
    """
    for tally in range(len(tallies.offsets)):
        add(tallies, tally, counter, day, group, place, int64(1))


@inlined
def add(
    tallies: Tallies, tally: int, counter: int, day: int, group: int, place: int, people: int
) -> None:
    """Add `people` events under a day, group and place, in the table of counts numbered `tally`.

    `counter` is the index of the kind of event, such as deaths.
    """
    row = tallies.offsets[np.uint64(tally)]
    cell = row[np.uint64(day)] + row[np.uint64(tallies.group_column + group)]
    cell += row[np.uint64(tallies.place_column + place)]
    tallies.counts[np.uint64(cell + counter * row[np.uint64(len(row) - 1)])] += people


@inlined
def log(
    tallies: Tallies, entity: Any, event_number: int, day: int, group: int, mother: int
) -> None:
    """Append an event of the person `entity` to the log in `tallies`, if one is kept.

    `event_number` is its kind, and `mother` the id of their mother or sponsor, or NONE. A full log
    still counts its events, so that the caller can enlarge it and run again.
    """
    if len(tallies.events) > 0:
        event = tallies.events[min(tallies.logged[0], len(tallies.events) - 1)]
        event["person"], event["mother"] = entity["number"], mother
        event["day"], event["group"], event["place"] = day, group, entity["place"]
        event["process"] = event_number
        tallies.logged[0] += 1


class TallyLayout:
    """Says which groupings the compiled loop counts by, and which are summed from those."""

    def __init__(self, model: Model, grouping: Grouping, yearly: Grouping | None) -> None:
        """Lay out in one array the fewest tables of event counts from which all wanted ones follow.

        Those are the totals by group, and the tables by `grouping` and, if given, `yearly`. Each of
        these says which days, groups and places are counted together.
        """
        (groups, places), self._counters = model.stock.shape, len(model.counters)
        self._processes = len(model.processes)
        by_group = Grouping(grouping.period_of_day, np.arange(groups), np.zeros(places, np.int64))
        self._wanted = [grouping, by_group, *([yearly] if yearly else [])]
        filled: list[Grouping] = []
        for each in sorted(self._wanted, key=lambda each: -prod(_shape(each))):
            if not any(_sums_to(finer, each) is not None for finer in filled):
                filled.append(each)
        self._filled = sorted(filled, key=lambda each: _shape(each)[1] == 1)
        sizes = [self._counters * prod(_shape(each)) for each in self._filled]
        self._starts = np.cumsum([0, *sizes])
        self._offsets = np.array(list(map(_offsets, self._filled, self._starts)))
        periods = [each.period_of_day for each in self._filled]
        self._period_ends = np.array([np.searchsorted(each, each, "right") - 1 for each in periods])

    def blank(self, events: Records) -> Tallies:
        """Return tables of event counts, all zero, for a new run that logs into the array
        `events`.
        """
        days, groups = len(self._wanted[1].period_of_day), len(self._wanted[1].row_of_group)
        return Tallies(
            counts=np.zeros(self._starts[-1], np.int32),
            offsets=self._offsets,
            period_ends=self._period_ends,
            group_column=days,
            place_column=days + groups,
            ageing_tallies=sum(_shape(each)[1] > 1 for each in self._filled),
            events=events,
            logged=np.zeros(1, np.int64),
            unmet=np.zeros(self._processes, np.int64),
        )

    def by_cell(self, tallies: Tallies) -> Ints:
        """Return the counts in `tallies`, shaped (kinds of event, periods, groups, places).

        Days, groups and places are merged as the simulation's `grouping` says.
        """
        return self._counts(tallies, self._wanted[0])

    def by_group(self, tallies: Tallies) -> Ints:
        """Return the counts in `tallies` for all places, shaped (kinds of event, periods,
        groups).
        """
        return self._counts(tallies, self._wanted[1])[..., 0]

    def by_year(self, tallies: Tallies) -> Ints:
        """Return the counts in `tallies`, shaped (kinds of event, years, groups, places).

        Days, groups and places are merged as the simulation's `yearly` grouping says.
        """
        return self._counts(tallies, self._wanted[2])

    def _counts(self, tallies: Tallies, wanted: Grouping) -> Ints:
        """Return the counts in `tallies`, shaped (kinds of event, periods, groups, places).

        `wanted` says which days, groups and places are merged. They are summed from a stored table
        that is fine enough.
        """
        for at, tally in enumerate(self._filled):
            if (axes := _sums_to(tally, wanted)) is not None:
                counts = tallies.counts[self._starts[at] : self._starts[at + 1]]
                counts = counts.reshape(self._counters, *_shape(tally))
                return counts.sum(axes, np.int32, keepdims=True) if axes else counts
        raise AssertionError("every wanted grouping follows from one that is filled")


def _shape(grouping: Grouping) -> tuple[int, ...]:
    """Return how many periods, sets of groups and sets of places `grouping` counts events by."""
    return tuple(int(each.max()) + 1 for each in grouping)


def _sums_to(finer: Grouping, coarser: Grouping) -> tuple[int, ...] | None:
    """Return the axes to sum over to turn one table of event counts into a coarser one, or None.

    `finer` and `coarser` say which days (axis 1), groups (2) and places (3) each table counts
    together. It is None if summing whole axes cannot do it.
    """
    differing = [at for at in range(3) if not np.array_equal(finer[at], coarser[at])]
    return None if any(coarser[at].any() for at in differing) else tuple(at + 1 for at in differing)


def _offsets(grouping: Grouping, start: int) -> Ints:
    """Return a lookup array for a table of event counts that begins at `start` in a flat array.

    It has an entry for each day, group and place, and one of each adds up to their count's index;
    `grouping` says which are counted together. The last entry is the stride between kinds of event.
    """
    periods, rows, columns = _shape(grouping)
    period, row, column = (np.asarray(each, np.int64) for each in grouping)
    return np.concatenate(
        [start + period * rows * columns, row * columns, column, [periods * rows * columns]]
    )


@inlined
def record(
    model: PackedModel, tallies: Tallies, entity: Any, counter: int, event: int, mother: int
) -> None:
    """Count an event of the person `entity` under their present day, group and place, and log it.

    `counter` is the kind of event to count and `event` the kind to log; NONE skips either. `mother`
    is the id of their mother or sponsor, or NONE.
    """
    day = int64(entity["now"])
    group = group_on(model, int64(entity["stratum"]), int64(entity["born"]), day)
    if counter != NONE:
        count(tallies, counter, day, group, int64(entity["place"]))
    if event != NONE:
        log(tallies, entity, event, day, group, mother)
