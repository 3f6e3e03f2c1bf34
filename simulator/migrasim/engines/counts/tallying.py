"""Summing a year's events from single ages into cohorts, and from there into a grouping.

Of the events at a cohort's first age, those before the birthday belong to the cohort before. Ageing
is what then remains of the change in a cohort's people. Its net sum is kept as `aged_in`.
"""

import numpy as np

from migrasim.arrays import Ints
from migrasim.engines.counts.arrays import (
    ARRIVE,
    CHANGE,
    GIVE_BIRTH,
    IN_BEFORE,
    MOVE,
    OUT_BEFORE,
    Workspace,
    YearlyPlan,
)
from migrasim.engines.counts.central import ROUNDS
from migrasim.engines.counts.lanes import LANES, anywhere, load, real, store, total, where
from migrasim.engines.counts.routing import position_of
from migrasim.engines.counts.sampling import add_to, greater, lesser, random_words, rough_part
from migrasim.engines.recording import AGED_IN
from migrasim.sampling.compiling import boolean, compiled_loop, inlined, int64


@inlined
def _by_cohort(plan: YearlyPlan, work: Workspace, cells: Ints, start: int) -> bool:
    """Sum one subpopulation's counts from single ages into age groups, in `work.by_cohort`.

    They begin at the index `start` of `cells`. The count at each group's first age is kept too.
    Return False, and write nothing, if all are zero.
    """
    found = load(cells, start)
    for age in range(LANES, plan.width, LANES):
        found = greater(found, load(cells, start + age))
    if not anywhere(found > 0):
        return False
    sums, width = work.by_cohort, plan.cohort_width
    for age in range(0, plan.single_cohorts, LANES):
        single = where(
            load(plan.cohort_starts, age) < plan.single_cohorts, load(cells, start + age), 0
        )
        store(sums, age, single)
        store(sums, width + age, single)
    at = np.uint64(start + plan.single_cohorts)
    for cohort in range(plan.single_cohorts, plan.cohorts):
        people, stop = 0, np.uint64(start + plan.cohort_starts[np.uint64(cohort + 1)])
        sums[np.uint64(width + cohort)] = cells[at]
        while at < stop:
            people += cells[at]
            at += np.uint64(1)
        sums[np.uint64(cohort)] = people
    return True


@inlined
def _counter_row(plan: YearlyPlan, counter: int, row: int) -> int:
    """Return the index in the flat counts of events at which a subpopulation's age groups begin.

    `counter` numbers the kind of event, and `row` a stratum, length of stay and place.
    """
    stratum = row // (plan.stays * plan.places)
    return ((counter * plan.strata + stratum) * plan.places + row % plan.places) * plan.cohort_width


@inlined
def tally_people(plan: YearlyPlan, work: Workspace, sign: int) -> int:
    """Add each age group's people, times `sign`, to its count of net ageing, and return the total.

    It is called with -1 before a year and with 1 after it, so that `work` holds the change.
    """
    everybody = int64(0)
    for row in range(len(plan.row_keys)):
        if _by_cohort(plan, work, work.people, row * plan.width):
            start = _counter_row(plan, int64(AGED_IN), row)
            for cohort in range(0, plan.cohorts, LANES):
                people = load(work.by_cohort, cohort)
                add_to(work.counters, start + cohort, people * sign)
                everybody += total(people)
    return everybody


@inlined
def tally_events(plan: YearlyPlan, work: Workspace, year: int) -> None:
    """Sum the events drawn for a `year` from single ages into the counts by age group in `work`."""
    for stream in range(len(plan.streams)):
        own = plan.streams[stream]
        work.pools[:] = 0
        for side in range(2):
            counter = own["counts_in"] if side else own["counts_out"]
            if counter >= 0:
                for row in range(len(plan.row_keys)):
                    _tally_row(plan, work, year, stream, row, counter, boolean(side))


@inlined
def _tally_row(
    plan: YearlyPlan, work: Workspace, year: int, stream: int, row: int, counter: int, enters: bool
) -> None:
    """Add a `year`'s events of the process `stream` in one subpopulation to its counts by age
    group. `row` numbers a stratum, length of stay and place, and `counter` the kind of event in
    `work`. With `enters`, the people who come in are counted instead. A random part of those at a
    group's first age come before the birthday, and count under the younger group.
    """
    effect, width = plan.streams[stream]["effect"], plan.cohort_width
    cells = work.ins if enters else work.outs
    if not _by_cohort(plan, work, cells, stream * len(work.people) + row * plan.width):
        return
    key = work.row_keys[row] ^ plan.streams[stream]["key"]
    position = position_of(year * ROUNDS, int64(IN_BEFORE if enters else OUT_BEFORE))
    shares = ((year * len(plan.streams) + stream) * len(plan.row_keys) + row) * width
    # Those who come into cells are those who went out of others, so as many do so beforehand.
    is_paired = CHANGE <= effect <= MOVE
    pool = 2 * width * plan.pool_of_row[stream, row]
    for cohort in range(0, plan.cohorts, LANES):
        events = load(work.by_cohort, width + cohort)
        before = none = events - events
        if plan.ageing and anywhere(events > 0) and not (enters and effect == GIVE_BIRTH):
            words = random_words(key, position + cohort)
            if enters and effect != ARRIVE:
                pooled, early = (
                    load(work.pools, pool + cohort),
                    load(work.pools, pool + width + cohort),
                )
                share = real(early) / greater(real(pooled), 1.0)
                spread = (1.0 - share) * real(pooled - events) / greater(real(pooled - 1), 1.0)
                fewest, mean = greater(early - (pooled - events), 0), real(events) * share
                before = rough_part(words, mean, mean * spread, fewest, lesser(events, early))
            else:
                share = load(plan.shares_before, shares + cohort)
                mean = real(events) * share
                before = rough_part(words, mean, mean * (1.0 - share), none, events)
                before = where(share > 0.0, before, 0)
            if is_paired:
                add_to(work.pools, pool + cohort, events * (-1 if enters else 1))
                add_to(work.pools, pool + width + cohort, before * (-1 if enters else 1))
        store(work.by_cohort, 2 * width + cohort, before)
    start, aged = _counter_row(plan, counter, row), _counter_row(plan, int64(AGED_IN), row)
    sign = -1 if enters else 0 if effect == GIVE_BIRTH else 1
    for cohort in range(0, plan.cohorts, LANES):
        before = 2 * width + cohort
        counted = load(work.by_cohort, cohort) - load(work.by_cohort, before)
        counted += load(work.by_cohort, before + 1)
        add_to(work.counters, start + cohort, counted)
        add_to(work.counters, aged + cohort, counted * sign)


@compiled_loop
def add_to_grouping(
    counters: Ints,
    used: Ints,
    group_of: Ints,
    row_of_group: Ints,
    column_of_place: Ints,
    period: int,
    by_cell: Ints,
    by_group: Ints,
) -> None:
    """Add a year's events to one `period` of the result tables `by_cell` and `by_group`.

    `counters` is shaped (kinds of event, strata, places, age groups), and `used` lists the kinds.
    `group_of` gives each stratum and age group's group, and `row_of_group` and `column_of_place`
    its position in `by_cell`.
    """
    for counter in used:
        for stratum in range(group_of.shape[0]):
            own = counters[counter, stratum]
            for cohort in range(group_of.shape[1]):
                group = np.uint64(group_of[stratum, cohort])
                columns, events = by_cell[counter, period, np.uint64(row_of_group[group])], 0
                for place in range(len(column_of_place)):
                    columns[np.uint64(column_of_place[place])] += own[place, cohort]
                    events += own[place, cohort]
                by_group[counter, period, group] += events
