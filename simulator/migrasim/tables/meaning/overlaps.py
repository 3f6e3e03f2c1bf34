"""Subtotals that no word marks: a continent among its countries, or ages 0-14 beside 0-4."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints
from migrasim.tables.cells import Column, matches
from migrasim.tables.reading import Reading, quoted
from migrasim.tables.values.ages import age_band
from migrasim.tables.values.labels import GROUP_OF_COUNTRIES
from migrasim.tables.values.sexes import is_sex

# Evidence is counted in bits: n bits come about by chance once in 2**n tables.
_PROOF = 16
_SAMPLED_CELLS = 8
_MOST_BANDS, _MOST_LOOKS = 2_000, 500_000


def summing_labels(
    column: Column, others: Ints, sizes: Floats, settles: Callable[[Bools], bool] | None
) -> Bools:
    """The rows whose label holds, in every cell, the sum of the labels below it, or above it.

    `others` numbers the cells. The sums must be too exact for chance, or else leaving those rows
    out must make the rest agree with the table's total, as `settles` says.
    """
    nothing = np.zeros(len(sizes), bool)
    if len(column.texts) < 3 or (sizes != np.floor(sizes)).any():
        return nothing
    outline = _Outline(column, others, sizes)
    guessing = math.log2(len(column.texts))
    for least in (guessing + 3, *((guessing - 2, 0) if settles else ())):
        for labels in (outline.labels[::-1], outline.labels):
            heads = outline.heads(labels, least)
            if not heads:
                continue
            rows = np.isin(column.codes, list(heads))
            proof = sum(bits - guessing for bits in heads.values() if bits)
            if (least > guessing and proof > _PROOF) or (settles and settles(rows)):
                return rows
    return nothing


class _Outline:
    def __init__(self, column: Column, others: Ints, sizes: Floats) -> None:
        count, people = len(column.texts), sizes.astype(np.uint64)
        # Random weights turn each label's cells into one number, which adds up only if all do.
        weights = np.random.default_rng(0).integers(2**62, size=others.max() + 1, dtype=np.uint64)
        prints = np.zeros(count, np.uint64)
        np.add.at(prints, column.codes, people * weights[others])
        self._prints: list[int] = prints.tolist()
        cells = column.codes.astype(np.int64) * _SAMPLED_CELLS + others % _SAMPLED_CELLS
        sample = np.bincount(cells, sizes, count * _SAMPLED_CELLS).reshape(count, -1)
        self._sample = np.minimum(sample, 1e17).astype(np.int64)
        self._unit = max(int(np.gcd.reduce(self._sample, axis=None)), 1)
        self._most_bits = np.log2(np.maximum(self._sample // self._unit, 1)).sum(axis=1).tolist()
        codes, first = np.unique(column.codes[sizes > 0], return_index=True)
        self.labels: list[int] = codes[np.argsort(first)].tolist()

    def heads(self, labels: Sequence[int], least: float) -> dict[int, float]:
        """The labels that sum those just before them, with their evidence. They may nest."""
        heads: dict[int, float] = {}
        self._looks = 0  # in made-up numbers so many sums agree that the search must be cut short
        stack: list[int] = []
        running, depth_at = [0], {0: 0}
        for label in labels:
            depth = depth_at.get((running[-1] - self._prints[label]) % 2**64, len(stack))
            is_worth_it = self._most_bits[label] >= least and self._looks < _MOST_LOOKS
            parts = stack[depth:] if is_worth_it else []
            if parts and (bits := self._evidence(parts)) >= least:
                # A region of one place repeats it, but that alone proves no outline.
                heads[label] = bits * (len(parts) > 1)
                for gone in running[depth + 1 :]:
                    depth_at.pop(gone, None)
                del stack[depth:], running[depth + 1 :]
            stack.append(label)
            running.append((running[-1] + self._prints[label]) % 2**64)
            depth_at[running[-1]] = len(stack)
        return heads

    def _evidence(self, parts: list[int]) -> float:
        """Round numbers, and cells in proportion to each other, add up by chance more often."""
        self._looks += len(parts) + 20
        cells = self._sample[parts].T
        if len(parts) == 1:
            return math.log2(max(cells.max() // self._unit, 1))
        cells = cells // np.maximum(np.gcd.reduce(cells, axis=1, keepdims=True), 1)
        typical = np.sort(np.unique(cells, axis=0), axis=1)[:, -2]
        return float(np.log2(np.maximum(typical, 1)).sum())


def summing_groups(column: Column, sizes: Floats) -> Bools:
    """The rows of a label such as Asia that the countries under it, or over it, add up to.

    The word is evidence enough, so the numbers may be small or rounded.
    """
    is_group = matches(column.texts, GROUP_OF_COUNTRIES)
    if not is_group.any():
        return is_group[column.codes]
    sums, labels = np.bincount(column.codes, sizes), pd.unique(column.codes[sizes > 0])
    for order in (labels[::-1], labels):
        heads: list[int] = []
        run: list[float] = []
        ends = {0}
        for label in order:
            if not is_group[label]:
                run.append(sums[label])
                continue
            # The run can reach past the group's own countries, as groups nest.
            gaps = np.abs(np.cumsum(run[::-1])[1:] - sums[label])
            count = 2 + int(gaps.argmin()) if len(gaps) else 0
            # Some stretch of any list comes close, so a small or rounded one must end at a group.
            is_whole = len(run) - count in ends
            slack = 0.003 * sums[label] if is_whole else 0 if sums[label] > 2_000 else -1
            if count and gaps[count - 2] <= slack:
                heads.append(label)
                del run[-count:]
            ends.add(len(run))
            run.append(sums[label])
            ends.add(len(run))
        if heads:
            break
    return np.isin(column.codes, heads)


def both_sexes(column: Column, sizes: Floats) -> Bools:
    """A code such as 0 beside 1 and 2. No third sex is as many as the other two."""
    sums = np.bincount(column.codes, sizes)
    parts = np.sort(sums)[:-1]
    is_total = (parts > 0.2 * sums.max()).sum() > 1 and abs(parts.sum() / sums.max() - 1) < 0.01
    return (column.codes == sums.argmax()) & is_total & ~column.passing(is_sex)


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
            setting = f"where: {{{column.role or column.header}: {{not: {quoted(broad)}}}}}"
            raise reading.refusal(
                f"The ages {quoted(broad)} in {quoted(column.header)} include {quoted(part)}, so "
                "people would count twice.",
                f"To leave one out, {reading.option(setting)}; if they are different people, say "
                "`subtotals: keep`.",
            )
        dropped |= rows & (both | (whole == 0))[others] & both.any()
    return dropped


def check_levels(column: Column, sizes: Floats, reading: Reading) -> None:
    """A label that holds exactly a half or a third of all, as a country does among its parts."""
    sums = np.bincount(column.codes, sizes)
    largest, label = sums.max(), quoted(column.texts[int(sums.argmax())].as_py())
    if (sums > 0).sum() < 4 or (sums == largest).sum() > 1:
        return
    times = round(sums.sum() / largest)
    gap = abs(times * largest - sums.sum())
    setting = f"where: {{{column.role or column.header}: {{not: [{label}, ...]}}}}"
    unit = np.gcd.reduce(np.minimum(sums, 1e17).astype(np.int64))
    if gap == 0 and 2 <= times <= 6 and largest > unit * 2**_PROOF > 0:
        raise reading.refusal(
            f"All of {quoted(column.header)} add up to exactly {times} times {label}, so the table "
            "holds areas or groups together with their parts.",
            f"To keep the finest, {reading.option(setting)}, or a pattern such as 'E09*'; if they "
            "are different people, say `subtotals: keep`.",
        )
    if gap <= 1e-4 * largest and (times == 2 or (times <= 4 and largest > 300 * unit)):
        reading.notice(
            f"All of {quoted(column.header)} add up to {times} times {label}. If it is the total "
            f"of others, {reading.option(setting)}."
        )
