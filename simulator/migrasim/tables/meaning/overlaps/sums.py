"""Labels whose numbers are the sums of other labels' numbers, found by arithmetic alone.

Evidence is counted in bits: an agreement of n bits comes about by chance once in 2**n tables.
Each search subtracts the bits of the number of sums that it tries, as a Bonferroni correction.
"""

import bisect
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from migrasim.arrays import Floats

_CHECKED_CELLS, _PEERS = 16, 24
_MOST_PARENTS, _MOST_SCATTERED, _MOST_STEPS = 64, 400, 30_000
_TOLERANCE = 0.002  # offices leave a few people unallocated
_CHOICES = np.array([[math.comb(n, k) for k in range(21)] for n in range(21)])


class Subtotal(NamedTuple):
    """A label, the labels that add up to it, and the evidence that this is no chance."""

    parent: int
    parts: list[int]
    bits: float


class SumSearch:
    """`counts` has a row for each label, and a column for each cell, such as a year and sex."""

    def __init__(self, counts: Floats, bits_in_a_cell: float = math.inf) -> None:
        # In units of what each cell was rounded to, round numbers count as the small ones they are.
        whole = np.rint(np.minimum(counts, 1e15) * 1000).astype(np.int64)
        self.counts = whole / np.maximum(np.gcd.reduce(whole, axis=0), 1)
        self.cells = self.counts[:, :_CHECKED_CELLS]
        self.sizes = self.cells.sum(axis=1)
        self._most_bits = self.cells.shape[1] * bits_in_a_cell
        self._by_size = np.argsort(self.sizes, kind="stable")
        self._ranks = np.argsort(self._by_size)

    def fit(self, whole: Floats, parts: Sequence[int]) -> int:
        """0 if the parts add up to `whole`, 1 if they fall short, and -1 if they exceed it."""
        gaps = (whole - self.cells[parts].sum(axis=0))[whole > 0]
        rounding = np.minimum(0.87 * math.sqrt(len(parts) + 1), 0.03 * whole)  # 3 standard errors
        slack = (rounding + _TOLERANCE * whole)[whole > 0]
        return -1 if not len(gaps) or (gaps < -slack).any() else int((gaps > slack).any())

    def bits(self, whole: Floats, parts: Sequence[int], *, is_given: bool = False) -> float:
        """The evidence that the parts make up `whole`, or -1 if they do not.

        It is the Gaussian volume over which such a sum varies, in units of the miss. So cells that
        move together, as successive years do, count little more than one. A run that may end
        anywhere varies by one part; a set that `is_given` beforehand, by a share of the whole.
        """
        if self.fit(whole, parts):
            return -1
        miss = 1 + 2 * np.abs(whole - self.cells[parts].sum(axis=0))[whole > 0].max()
        if len(parts) > 1:  # parts that share a factor can only add up to its multiples
            miss = np.maximum(miss, np.gcd.reduce(self.cells[parts].astype(np.int64), axis=0))
        typical = np.asarray(parts)[np.argsort(self.sizes[parts])[-2:][0]]
        if len(parts) > 1 and np.abs(whole - self.cells[parts].sum(0)).sum() > self.sizes[typical]:
            return 0  # the largest part alone comes as close
        first = max(0, self._ranks[typical] - _PEERS // 2)
        peers = self._by_size[first : first + _PEERS]
        shrink = np.minimum(1, self.sizes[typical] / np.maximum(self.sizes[peers], 1e-9))
        rows = self.cells[peers] * shrink[:, None] / math.sqrt(len(peers))
        rows = np.vstack([rows, whole / 2]) if is_given else rows
        spread = np.linalg.svd(rows * (whole > 0) / miss, compute_uv=False)
        return min(float(np.log2(np.maximum(spread, 1)).sum()), self._most_bits)

    def adjacent(self, order: Sequence[int], least: float) -> list[Subtotal]:
        """The labels that sum those just before them, by `least` bits or more. They may nest."""
        sizes, width = self.sizes.tolist(), self.cells.shape[1]
        found: list[Subtotal] = []
        stack: list[int] = []
        running, steps = [0.0], 0
        for label in order:
            size = sizes[label]
            start = running[-1] - size
            depth = min(bisect.bisect_left(running, start), len(stack))
            depth -= depth > 0 and start - running[depth - 1] < running[depth] - start
            count = len(stack) - depth
            reach = min(width * (count + 1) ** 0.5, 0.03 * size) + _TOLERANCE * size
            if count and abs(running[depth] - start) <= reach * (count > 1) and steps < _MOST_STEPS:
                steps += 5  # so many sums of made-up numbers agree that the search needs a limit
                if (bits := self.bits(self.cells[label], stack[depth:])) >= least:
                    found.append(Subtotal(label, stack[depth:], bits))
                    del stack[depth:], running[depth + 1 :]
            stack.append(label)
            running.append(running[-1] + size)
        return found

    def runs(self, wholes: Floats, order: list[int]) -> Iterator[tuple[int, list[int]]]:
        """Each row of `wholes`, by its number, with the runs of `order` that add up to it."""
        running = np.vstack([self.cells[0] * 0, self.cells[order].cumsum(axis=0)])
        sums = running.sum(axis=1)
        for number, whole in enumerate(wholes):
            ends = np.searchsorted((sums[1:] + sums[:-1]) / 2, sums + whole.sum())
            starts = np.flatnonzero(np.abs(sums[ends] - sums - whole.sum()) < 0.01 * whole.sum())
            starts = starts[ends[starts] > starts + 1]
            gaps = np.abs(running[ends[starts]] - running[starts] - whole).max(axis=1)
            for at in np.argsort(gaps, kind="stable")[:4]:
                start, end = starts[at], ends[starts[at]]
                if gaps[at] <= math.sqrt(end - start + 1):
                    yield number, order[start:end]

    def distant(self, parents: list[int], order: list[int]) -> Iterator[Subtotal]:
        """The largest `parents` that sum a run anywhere in `order`, as when levels come in turn."""
        parents = sorted(parents, key=self.sizes.__getitem__)[-_MOST_PARENTS:]
        tried = math.log2(len(parents) * len(order) + 1)
        for number, parts in self.runs(self.cells[parents], order):
            if (parent := parents[number]) not in parts:
                yield Subtotal(parent, parts, self.bits(self.cells[parent], parts) - tried)

    def of_all(self, parents: list[int], parts: list[int]) -> Iterator[Subtotal]:
        """The one of `parents` that sums all the `parts`, as a city does its districts."""
        if parents and len(parts) > 1:
            parent = parents[np.abs(self.sizes[parents] - self.sizes[parts].sum()).argmin()]
            bits = self.bits(self.cells[parent], parts, is_given=True)
            yield Subtotal(parent, parts, bits - math.log2(len(parents)))

    def scattered(self, parents: list[int], labels: list[int], most: int) -> Iterator[Subtotal]:
        """The `parents` that exactly sum any few `labels`, by Horowitz and Sahni's two lists.

        Each half of the labels gives up to `most` sums. A random weighting of the cells makes each
        sum one number, which agrees only if all cells do.
        """
        if not 2 < len(labels) <= _MOST_SCATTERED:
            return
        weights = np.random.default_rng(0).integers(2**64, size=self.cells.shape[1], dtype="u8")
        hashes = self.cells.astype("u8") @ weights
        halves = [_subsets(labels[side::2], hashes, most) for side in (0, 1)]
        (low, low_members), (high, high_members) = halves
        seen = np.zeros(2**18, bool)
        seen[low >> 46] = True
        order = np.argsort(low, kind="stable")
        low = low[order]
        for parent in sorted(parents, key=self.sizes.__getitem__)[-2 * _MOST_PARENTS :]:
            wanted = hashes[parent] - high
            likely = np.flatnonzero(seen[(wanted >> 46).view("i8")])
            at = np.searchsorted(low, wanted[likely]) % len(low)
            for hit in np.flatnonzero(low[at] == wanted[likely])[:6]:
                members = (*low_members[order[at[hit]]], *high_members[likely[hit]])
                if len(parts := [int(each) for each in members if each >= 0]) > 1:
                    smaller = int((self.sizes[labels] < self.sizes[parent]).sum())
                    tried = math.log2(len(parents) * math.comb(smaller, len(parts)) + 1)
                    yield Subtotal(parent, parts, self.bits(self.cells[parent], parts) - tried)
                    break

    def share(self) -> float:
        """The people in one share, if counts are rounded from shares such as 3:2:1, or else 0."""
        units = max(self.cells[:, 0].max(), 1) / np.arange(1, 101)
        off = np.abs((self.cells[:50, :1] + units / 2) % units - units / 2).max(axis=0)
        return float((units * (off <= 1)).max())

    def exact_fraction(self) -> tuple[list[int], int, float]:
        """A few labels with the largest that are 1/n of all, then n, and the evidence in bits."""
        top, *others = np.argsort(-self.sizes, kind="stable").tolist()
        if len(others) < 2 or self.share():
            return [top], 1, 0
        more, ranks = _subsets([*range(len(others))][:20], self.sizes[others].astype("u8"), 1400)
        totals, counts = self.sizes[top] + more, (ranks >= 0).sum(axis=1)
        times = np.clip(np.rint(self.sizes.sum() / totals), 2 + (counts == 0), 7)
        tried = np.log2(_CHOICES[ranks.max(axis=1) + 1, counts] * times) + (counts == 0)
        best = (np.log2(1 + 2 * np.abs(self.sizes.sum() - times * totals)) + tried).argmin()
        few = [top, *(others[rank] for rank in ranks[best] if rank >= 0)]
        whole, rest = self.cells[few].sum(axis=0) * (times[best] - 1), sorted({*others} - {*few})
        bits = self.bits(whole, rest, is_given=True) if len(rest) > len(few) else 0
        return few, int(times[best]), bits - tried[best]

    def dependent(self, labels: list[int]) -> Iterator[Subtotal]:
        """With more cells than labels, any sum shows as a linear dependence in a QR factoring."""
        if not 2 < len(labels) <= min(self.counts.shape[1], _MOST_SCATTERED):
            return
        order = np.array(sorted(labels, key=lambda label: self.counts[label].sum()))
        matrix = self.counts[order].T
        is_sum = np.abs(np.diag(np.linalg.qr(matrix, "r"))) < 1e-9 * np.linalg.norm(matrix, axis=0)
        if 0 < is_sum.sum() < 0.6 * len(order):
            shares = np.linalg.lstsq(matrix[:, ~is_sum], matrix[:, is_sum], rcond=None)[0]
            for parent, own in zip(order[is_sum].tolist(), shares.T, strict=True):
                if len(parts := order[~is_sum][own > 0.5].tolist()) > 1:
                    yield Subtotal(parent, parts, self.bits(self.cells[parent], parts) - 6)


def _subsets(labels: list[int], hashes: Any, most: int) -> tuple[Any, Any]:
    """The hashes and members (padded with -1) of the smallest subsets, `most` of them or fewer."""
    members, sums, last = np.full((1, 0), -1), np.zeros(1, "u8"), np.array([-1])
    level = np.array([0])
    while 0 < (count := (len(labels) - 1 - last).sum()) <= most - len(sums):
        rows, last = np.nonzero(np.arange(len(labels)) > last[:, None])
        added = np.array(labels)[last]
        padded = np.column_stack([members, np.full(len(members), -1)])
        members = np.vstack([padded, np.column_stack([members[level[rows]], added])])
        sums = np.concatenate([sums, sums[level[rows]] + hashes[added]])
        level = np.arange(len(sums) - count, len(sums))
    return sums, members
