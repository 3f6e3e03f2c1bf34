"""Drawing a place by weight in constant time (Walker's alias method, as Vose builds it)."""

import numpy as np

from migrasim.arrays import Floats, Ints, Records
from migrasim.sampling.compiling import compiled_loop, inlined, int64
from migrasim.sampling.streams import HALF

ALIAS = np.dtype([("keep", np.float32), ("other", np.int32)])


def alias_tables(weights: Floats) -> Records:
    """Return an alias table for each row of weights. A row of zeros draws only -1."""
    tables = np.empty(weights.shape, ALIAS)
    places = weights.shape[1]
    weights = np.require(weights, np.float64, ["C", "W"])
    _fill(weights, tables, np.empty(places), np.empty(places, np.int32))
    return tables


@inlined
def draw_place(tables: Records, row: int, bits: np.uint64) -> int:
    """Draw a place by the weights in one row of the alias tables.

    The high half of the bits picks a column, and the low half that column's own place or its alias.
    """
    place = int64(((bits >> HALF) * np.uint64(tables.shape[1])) >> HALF)
    entry = tables[np.uint64(row), np.uint64(place)]
    other = int64(entry["other"])
    # Arithmetic, since a branch here is a coin toss that the processor cannot predict.
    return other + (place - other) * (np.uint32(bits) * 2.0**-32 < entry["keep"])


@inlined
def column_half(tables: Records, row: int, half: int) -> tuple[int, float]:
    """Return the place and the weight in one half of an alias table's column.

    All the halves of a row together hold every place's weight.
    """
    entry = tables[row, half // 2]
    if half % 2 == 0:
        return half // 2, float(entry["keep"])
    return int64(entry["other"]), 1.0 - entry["keep"]


@compiled_loop
def _fill(weights: Floats, tables: Records, heights: Floats, queue: Ints) -> None:
    """Build an alias table for each row of weights, by Vose's method, with two scratch arrays."""
    places = weights.shape[1]
    for row in range(len(weights)):
        total, heaviest, most = 0.0, -1, 0.0
        for place in range(places):
            total += weights[row, place]
            if weights[row, place] > most:
                heaviest, most = place, weights[row, place]
        # Short columns queue from the front and tall ones from the back.
        short, tall = 0, places
        for place in range(places):
            heights[place] = weights[row, place] / total * places if total > 0 else 0.0
            tables[row, place]["keep"] = heights[place] > 0
            tables[row, place]["other"] = heaviest
            is_short = heights[place] < 1
            queue[short if is_short else tall - 1] = place
            short += is_short
            tall -= not is_short
        # A tall column tops up short ones until it is short itself, and so next in their queue.
        done = 0
        while done < tall < places:
            place, donor = queue[done], queue[tall]
            tables[row, place]["keep"] = heights[place]
            tables[row, place]["other"] = donor
            heights[donor] -= 1 - heights[place]
            done += 1
            tall += heights[donor] < 1
