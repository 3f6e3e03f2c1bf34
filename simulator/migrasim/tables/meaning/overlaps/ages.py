"""Bands of ages that hold people whom narrower bands count too."""

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.tables.cells import Column
from migrasim.tables.meaning.selecting import leaving_out
from migrasim.tables.questions import all_different
from migrasim.tables.reading import Reading, quoted
from migrasim.tables.values.ages import age_band
from migrasim.tables.values.labels import is_rest

_MOST_BANDS = 2_000
_FEW = 100  # as few as this are the sum of some ages by chance


def broad_ages(column: Column, others: Ints, sizes: Floats, reading: Reading) -> Bools:
    """The rows of age bands whose people are counted again in narrower ones."""
    bands = [age_band(text) for text in column.distinct()[:_MOST_BANDS]]
    bands += [None] * (len(column.texts) - len(bands))
    known = np.array([code for code, band in enumerate(bands) if band], int)
    first, last = (
        np.array([(b.first, 999 if b.last is None else b.last) for b in bands if b], int)
        .reshape(-1, 2)
        .T
    )
    holds = (first[:, None] <= first) & (last <= last[:, None])
    holds &= ~holds.T
    is_broad, dropped = holds.any(axis=1), np.zeros(len(sizes), bool)
    for position in np.flatnonzero(is_broad):
        rows = column.codes == known[position]
        narrow = np.isin(column.codes, known[holds[position] & ~is_broad])
        whole, parts = np.bincount(others, sizes * rows), np.bincount(others, sizes * narrow)
        both = (whole > 0) & (parts > 0)
        if abs(whole[both].sum() - parts[both].sum()) > 0.02 * whole[both].sum():
            broad, part = column.at(rows.argmax()), column.at((narrow & both[others]).argmax())
            inner = column.take(narrow).distinct()
            raise reading.question(
                f"The ages {quoted(broad)} in {quoted(column.header)} include {quoted(part)}, so "
                "people would count twice.",
                [
                    leaving_out(column, inner, sizes),
                    leaving_out(column, [broad], sizes),
                    all_different(sizes),
                ],
            )
        dropped |= rows & (both | (whole == 0))[others] & both.any()
    # Beside bands that leave no age out, "working age" or "minors" can only repeat some.
    order = np.argsort(first[~is_broad])
    starts, ends = first[~is_broad][order], last[~is_broad][order]
    if (
        len(starts) > 2
        and starts[0] == 0
        and ends[-1] >= 90
        and (starts[1:] == ends[:-1] + 1).all()
    ):
        sums = np.bincount(column.codes, sizes)
        running = np.cumsum([0, *sums[known[~is_broad][order]]])
        for code, text in enumerate(column.distinct()[:_MOST_BANDS]):
            is_odd = not bands[code] and sums[code] > _FEW and not is_rest(text)
            if is_odd and np.isin(running + sums[code], running).any():
                dropped |= column.codes == code
    return dropped
