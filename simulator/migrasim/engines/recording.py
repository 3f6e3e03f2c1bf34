"""What a run writes down: counts by period, and on request every event."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.demography.cohort_step import ProjectedYear

ARRIVALS, EXITS, MOVES_IN, MOVES_OUT, AGED_IN, AGED_OUT, UNMET_EXITS, TURNED_AWAY = range(8)
"""The positions of `model.processes.COMMON_COUNTERS`, as constants for compiled code."""
ARRIVAL_EVENT, MOVE_EVENT, EXIT_EVENT, AGE_EVENT = range(4)
"""Their numbers in stored trajectories."""
NEWCOMER_BLOCK = 10**10
"""In trajectories, the numbers of those who come during a run begin here."""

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


@dataclass(frozen=True, eq=False)
class CentralYear:
    """One year of a central run. Arrays are shaped (strata, places, single ages).

    The last age is open. Where people do not age, the ages stand still.
    """

    start: Floats
    """The people on its first morning, by their age then."""
    arrivals: Floats
    """By the age reached at the year's end, as is all that follows."""
    rates: dict[str, Floats]
    """By process, the events per person-year, with any shocks."""
    length: float
    """In years of 365.25 days."""
    projected: ProjectedYear
    """The people at its end, their person-years, and the events and entrants by process."""
