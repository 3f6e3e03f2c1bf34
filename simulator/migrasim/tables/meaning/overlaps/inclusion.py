"""Bands of ages, and labels of a column that is summed over, of which one may include another."""

import difflib
import re

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.tables.cells import Column
from migrasim.tables.meaning.selecting import leaving_out
from migrasim.tables.reading import ALL_DIFFERENT, Reading, quoted
from migrasim.tables.values.ages import age_band
from migrasim.tables.values.labels import is_residual
from migrasim.tables.values.names import names_any, slug, words

_MOST_BANDS, _MOST_CROSSINGS = 2_000, 20
_NO_COUNT = r"%|\b(mean|median\w*|average|durchschnitt\w*|moyen|medi[ao]|\w*ratio|\w*quotient)\b"
_FEW = 100  # as few as this are the sum of some ages by chance
_MOST_LABELS = 30
_SHARED_LETTERS = 5
_ALL = re.compile(r"\b(all|alle|any|tous|toutes|todos|tutti|incl\w*|inkl\w*|einschl\w*)\b")
_SOME = re.compile(
    r"\b(first|erst\w*|prim[oe]\w*|premier\w*|only|nur|excl\w*|exkl\w*|which|whom)\b"
)
_VERSION = re.compile(
    r"^(provisional|preliminary|revised|trend|vorlaufig\w*|(upper|lower) (bound|limit))$|"
    r"\b(adjusted|\w*bereinigt\w*|cumul\w+|kumul\w+)\b"
)
_CONTRAST = re.compile(
    r"non?|not|never|nicht|un|i[nmrl]|fe|wo|other|sonstige|without|ohne|sans|sin|post|pre|upper|lower"
)


def broad_ages(column: Column, others: Ints, sizes: Floats, reading: Reading) -> Bools:
    """The rows of age bands whose people are counted again in narrower ones."""
    bands = [age_band(text) for text in column.distinct()[:_MOST_BANDS]]
    bands += [None] * (len(column.texts) - len(bands))
    known = np.array([code for code, band in enumerate(bands) if band], int)
    limits = [(band.first, 999 if band.last is None else band.last) for band in bands if band]
    first, last = np.array(limits, int).reshape(-1, 2).T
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
            problem = f"The ages {quoted(broad)} in {quoted(column.header)} include {quoted(part)}"
            answers = [leaving_out(column, inner), leaving_out(column, [broad]), ALL_DIFFERENT]
            raise reading.question(f"{problem}, so people would count twice.", answers)
        dropped |= rows & (both | (whole == 0))[others] & both.any()
    _check_no_crossing(column, (known, first, last), others, sizes * ~dropped, reading)
    dropped |= column.matching(_NO_COUNT)
    # Beside bands that leave no age out, "working age" or "minors" can only repeat some.
    order = np.argsort(first[~is_broad])
    starts, ends = first[~is_broad][order], last[~is_broad][order]
    is_complete = len(starts) > 2 and starts[0] == 0 and ends[-1] >= 90
    if is_complete and (starts[1:] == ends[:-1] + 1).all():
        sums = np.bincount(column.codes, sizes)
        running = np.cumsum([0, *sums[known[~is_broad][order]]])
        for code, text in enumerate(column.distinct()[:_MOST_BANDS]):
            is_odd = not bands[code] and sums[code] > _FEW and not is_residual(text)
            if is_odd and np.isin(running + sums[code], running).any():
                dropped |= column.codes == code
    return dropped


def _check_no_crossing(
    column: Column, bands: tuple[Ints, Ints, Ints], others: Ints, sizes: Floats, reading: Reading
) -> None:
    """Such as 6-17 beside 0-14 and 15-64. Bands that only touch, as 0-5 and 5-10, share nobody."""
    known, first, last = bands
    crosses = (first[:, None] < first) & (first < last[:, None]) & (last[:, None] < last)
    times = (crosses | crosses.T).sum(axis=1)
    for pair in np.argwhere(crosses)[:_MOST_CROSSINGS].tolist():
        one, other = (np.bincount(others, sizes * (column.codes == known[e])) > 0 for e in pair)
        if (one & other).any():
            labels = [column.texts[known[e]].as_py() for e in sorted(pair, key=lambda e: -times[e])]
            odd = labels if times[pair[0]] == times[pair[1]] else labels[:1]
            answers = [*(leaving_out(column, [e]) for e in odd), ALL_DIFFERENT]
            problem = f"The ages {quoted(labels[0])} may include some of {quoted(labels[1])}."
            reading.ask_or_warn(problem, answers, column.is_standard)
            return


def included(column: Column, others: Ints, sizes: Floats) -> tuple[str, str] | None:
    """A label and one that it may include: by their words, or by how their numbers go together."""
    labels, count = column.distinct(), len(column.texts)
    if count > _MOST_LABELS:
        return None
    cells = np.bincount(others * count + column.codes, sizes, (others.max() + 1) * count)
    cells = cells.reshape(-1, count)
    sums = cells.sum(axis=0)
    ranked = [int(code) for code in np.argsort(-sums, kind="stable") if sums[code] > 0]
    if versions := [code for code in ranked if _VERSION.search(" ".join(words(labels[code])))]:
        other = next((code for code in ranked if code != versions[0]), versions[0])
        if other != versions[0] and (cells[:, [other, versions[0]]] > 0).all(axis=1).mean() > 0.5:
            return labels[other], labels[versions[0]]
    for at, large in enumerate(ranked):
        present = cells[cells[:, large] > 0]
        holds_all = len(present) > 2 and (2 * present[:, large] > present.sum(axis=1)).all()
        for small in ranked[at + 1 :]:
            whole, part = present[:, large], present[:, small]
            # Two counts of the same people differ by little, and either way.
            if len(whole) > 3 and whole.min() > 200 and 0 < np.abs(part / whole - 1).max() < 0.03:
                return labels[large], labels[small]
            if (part == whole).all() and (whole[whole % 10 > 0].sum() > 1_000):
                return labels[large], labels[small]
            if (part > whole).any() or part.sum() < 0.5 * sums[small]:
                continue
            # Different people who are nearly as many would sometimes be more.
            is_close = part.sum() > 0.8 * whole.sum() and part.max() > whole.min()
            is_close &= len(np.unique(part / whole)) >= 8
            if is_close or _worded_so(labels[large], labels[small], holds_all):
                return labels[large], labels[small]
    return None


def _worded_so(large: str, small: str, holds_all: bool) -> bool:
    ours, theirs = set(words(large)), set(words(small))
    short, long = sorted((slug(large), slug(small)), key=len)
    if any(map(_CONTRAST.fullmatch, [*(ours ^ theirs), long.replace(short, "")])):
        return False
    if _ALL.search(" ".join(ours - theirs)) or names_any(large, ("count", "population")):
        return True
    if ours and theirs and (ours < theirs or theirs < ours):
        return True
    shared = difflib.SequenceMatcher(None, short, long).find_longest_match().size
    is_some = _SOME.search(" ".join(theirs - ours))
    is_some = None if re.search(r"\b(second|zweit)", large.lower()) else is_some
    is_akin = shared >= _SHARED_LETTERS and not any(map(str.isdigit, long))
    # "Temporary permit" and "Permanent permit" are two kinds of one thing.
    is_pair = len(ours) == len(theirs) == 2 and words(large)[-1] == words(small)[-1]
    holds_all &= bool(is_some) or not is_pair
    return bool(is_some and (is_akin or holds_all)) or (is_akin and holds_all)
