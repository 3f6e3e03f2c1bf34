"""What a run writes down: counts by period, and on request every event."""

from typing import NamedTuple

import numpy as np

from migrasim.arrays import Ints

ARRIVALS, EXITS, MOVES_IN, MOVES_OUT, AGED_IN, AGED_OUT, UNMET_EXITS = range(7)
BIRTHS, DEATHS, NATURALISED_IN, NATURALISED_OUT, TURNED_AWAY, MOTHERS, COUNTERS = range(7, 14)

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
