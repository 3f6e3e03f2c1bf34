"""Bands of ages that hold people whom narrower bands count too."""

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.tables.cells import Column
from migrasim.tables.meaning.overlaps.countries import ask_or_warn
from migrasim.tables.meaning.selecting import leaving_out
from migrasim.tables.questions import all_different
from migrasim.tables.reading import Reading, quoted
from migrasim.tables.values.ages import age_band
from migrasim.tables.values.labels import is_residual

_MOST_BANDS, _MOST_CROSSINGS = 2_000, 20
_NO_COUNT = r"%|\b(mean|median\w*|average|durchschnitt\w*|moyen|medi[ao]|\w*ratio|\w*quotient)\b"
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
    _check_no_crossing(column, known, first, last, others, sizes * ~dropped, reading)
    dropped |= column.matching(_NO_COUNT)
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
            is_odd = not bands[code] and sums[code] > _FEW and not is_residual(text)
            if is_odd and np.isin(running + sums[code], running).any():
                dropped |= column.codes == code
    return dropped


def _check_no_crossing(
    column: Column,
    known: Ints,
    first: Ints,
    last: Ints,
    others: Ints,
    sizes: Floats,
    reading: Reading,
) -> None:
    """Such as 6-17 beside 0-14 and 15-64. Bands that only touch, as 0-5 and 5-10, share nobody."""
    crosses = (first[:, None] < first) & (first < last[:, None]) & (last[:, None] < last)
    times = (crosses | crosses.T).sum(axis=1)
    for pair in np.argwhere(crosses)[:_MOST_CROSSINGS].tolist():
        one, other = (np.bincount(others, sizes * (column.codes == known[e])) > 0 for e in pair)
        if (one & other).any():
            labels = [column.texts[known[e]].as_py() for e in sorted(pair, key=lambda e: -times[e])]
            odd = labels if times[pair[0]] == times[pair[1]] else labels[:1]
            answers = [*(leaving_out(column, [e], sizes) for e in odd), all_different(sizes)]
            problem = f"The ages {quoted(labels[0])} may include some of {quoted(labels[1])}."
            ask_or_warn(problem, answers, column, reading)
            return
