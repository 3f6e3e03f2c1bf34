"""The arrays that the compiled steps read and write.

A *row* is one kind in one place. Its ages lie side by side, padded to whole `LANES`, and an array
of cells is its rows one after another. All arrays are flat.
"""

from typing import NamedTuple

import numpy as np

from migrasim.arrays import Floats, Ints, Keys, Records

ARRIVE, GIVE_BIRTH, CHANGE, MOVE, LEAVE = range(5)
"""The effects, in the order in which streams are kept."""

STREAM = np.dtype(
    [
        ("key", np.uint64),
        ("effect", np.int64),
        ("counts_in", np.int64),
        ("counts_out", np.int64),
        ("first_error", np.int64),
        ("stop_error", np.int64),
        ("sweeps", np.int64),  # whether movers from all places share their weights
    ]
)

POSITIONS = 256
"""The random numbers that are set aside for the ages of one draw."""
STAYERS, ENTRANTS, EVENTS, UPWARDS, UP, DOWN, OUT_BEFORE, IN_BEFORE = range(8)
"""What a draw is for. With the year and the round, that gives its position."""


class YearlyPlan(NamedTuple):
    """A model's yearly rates, which all replicates share."""

    strata: int
    stays: int
    places: int
    ages: int
    width: int
    """The length of a row."""
    cohorts: int
    cohort_width: int
    """The length of a row by cohort, which has a spare lane after the last."""
    single_cohorts: int
    """So many of the first cohorts are one age each."""
    ageing: int
    first_birth: int
    first_leaving: int
    """Streams from here on take people out of their cell."""
    first_final: int
    """Streams from here on take them out of the population."""
    streams: Records
    rates: Floats
    """By year, stream and cell: arrivals, or events for somebody who is there all year."""
    lateness: Floats
    """By year, stream of arrivals and cell, as `Stream.lateness`. Empty if all come evenly."""
    shares_before: Floats
    """By year, stream, row and cohort: of events at its first age, those before the birthday."""
    cohort_starts: Ints
    row_keys: Keys
    stratum_keys: Keys
    place_keys: Keys
    pool_of_row: Ints
    """By stream and row: the same number for all rows between which its people pass."""
    route_starts: Ints
    """By year and stream: where its cells begin in `routes`."""
    routes: Ints
    """For each cell, where its chances begin in `chances`."""
    chances: Floats
    error_rows: Ints
    """By error, year and row: where its factors begin."""
    error_ages: Ints
    """By error and age: what to add to that."""
    first_totals: Floats
    """The running sum of the first people over stays and ages, by stratum and place."""


class Workspace(NamedTuple):
    """One replicate's people, and the events of the year that is being drawn."""

    errors: Floats
    row_keys: Keys
    people: Ints
    entering: Ints
    """Those who enter each cell in this round, and then those of the next."""
    late: Ints
    """The arrivals who come at the year's end."""
    hazards: Floats
    """By stream and cell: the rate with its errors. For leaving, its share of those still left."""
    leaving: Floats
    """Each cell's whole hazard of leaving it."""
    entrant_years: Floats
    """The part of the year that somebody who enters a cell is expected to spend there."""
    exposed: Floats
    """The person-years of one row's people of this round."""
    left: Ints
    """Those of them who leave the cell."""
    gone: Ints
    """All who have left the population, whatever the cause."""
    outs: Ints
    ins: Ints
    """By stream and cell, its events and the people whom it brings."""
    movers: Ints
    """By stream, place and age: one kind's movers of this round who have no destination yet."""
    by_cohort: Ints
    """One row by cohort: the sums, the numbers at the first ages, and those before the birthday."""
    pools: Ints
    """By pool and cohort: the events at the first age, and those of them before the birthday."""
    counters: Ints
    """By counter, stratum, place and cohort."""
    brought: Floats
    """In lanes: how many have been expected to arrive or be born this year."""
