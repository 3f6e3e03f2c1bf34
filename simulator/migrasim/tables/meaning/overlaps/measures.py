"""Labels of a column that is summed over, of which one may include another."""

import difflib
import re

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.tables.cells import Column
from migrasim.tables.values.names import names_any, slug, words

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
    is_some = _SOME.search(" ".join(theirs - ours)) and not re.search(
        r"\b(second|zweit)", large.lower()
    )
    is_akin = shared >= _SHARED_LETTERS and not any(map(str.isdigit, long))
    # "Temporary permit" and "Permanent permit" are two kinds of one thing.
    holds_all &= bool(is_some) or not (
        len(ours) == len(theirs) == 2 and words(large)[-1] == words(small)[-1]
    )
    return bool(is_some and (is_akin or holds_all)) or (is_akin and holds_all)
