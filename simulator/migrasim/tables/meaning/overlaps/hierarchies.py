"""Labels that are exactly the sum of others, as a region is of its districts."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints
from migrasim.tables.cells import Column, matches
from migrasim.tables.questions import Answer, all_different, setting_text
from migrasim.tables.reading import Reading, quoted
from migrasim.tables.values.countries import GROUP_SIGN, are_countries, country_of, is_unrecognised

# Evidence is counted in bits: n bits come about by chance once in 2**n tables.
_SUFFICIENT_BITS, _WEAK_BITS = 16, 7
_MOST_COUNTRIES = 400
_SAMPLED_CELLS = 8
_MOST_COMPARISONS, _MOST_SCATTERED, _MOST_CODES = 500_000, 24, 3_000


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
    hierarchy = _LabelTree(column, others, sizes)
    guessing = math.log2(len(column.texts))
    for least in (guessing + 3, *((guessing - 2, 0) if settles else ())):
        for labels in (hierarchy.labels[::-1], hierarchy.labels):
            heads = hierarchy.heads(labels, least)
            if not heads:
                continue
            rows = np.isin(column.codes, list(heads))
            proof = sum(bits - guessing for bits in heads.values() if bits)
            if (least > guessing and proof > _SUFFICIENT_BITS) or (settles and settles(rows)):
                return rows
    names, is_standard = column.distinct(), column.is_standard
    heads = dict.fromkeys(hierarchy.by_code(names), 0.0)
    if not heads and not is_standard and len(names) <= _MOST_COUNTRIES:
        heads = _heading_countries(hierarchy, names)
    if not heads and len(hierarchy.labels) <= 2 * _MOST_SCATTERED:
        # So many sums are tried that the labels must bear one out, unless it is beyond all doubt.
        is_group = matches(column.texts, GROUP_SIGN)
        for head, parts, bits in hierarchy.scattered():
            is_plain = bits > 2 * _SUFFICIENT_BITS and not is_standard
            is_likely = bits > _SUFFICIENT_BITS or is_group[head]
            if is_plain or (
                is_likely
                and all(country_of(names[part]) for part in parts)
                and not country_of(names[head])
            ):
                heads[head] = bits
    return np.isin(column.codes, list(heads)) if heads else nothing


def _heading_countries(hierarchy: "_LabelTree", names: list[str]) -> dict[int, float]:
    """Among countries, a label that is none needs less proof: "Benelux", or a word for "total"."""
    for labels in (hierarchy.labels[::-1], hierarchy.labels):
        if (heads := hierarchy.heads(labels, _WEAK_BITS)) and are_countries(names):
            least = _WEAK_BITS + math.log2(max(1, sum(map(is_unrecognised, names))))
            heads = {
                e: bits for e, bits in heads.items() if bits >= least and is_unrecognised(names[e])
            }
            if heads:
                return heads
    return {}


class _LabelTree:
    def __init__(self, column: Column, others: Ints, sizes: Floats) -> None:
        count, people = len(column.texts), sizes.astype(np.uint64)
        # Random weights turn each label's cells into one number, which adds up only if all do.
        weights = np.random.default_rng(0).integers(2**62, size=others.max() + 1, dtype=np.uint64)
        hashes = np.zeros(count, np.uint64)
        np.add.at(hashes, column.codes, people * weights[others])
        self._hashes: list[int] = hashes.tolist()
        cells = column.codes.astype(np.int64) * _SAMPLED_CELLS + others % _SAMPLED_CELLS
        sample = np.bincount(cells, sizes, count * _SAMPLED_CELLS).reshape(count, -1)
        self._sample = np.minimum(sample, 1e17).astype(np.int64)
        self._unit = max(int(np.gcd.reduce(self._sample, axis=None)), 1)
        self._most_bits = np.log2(np.maximum(self._sample // self._unit, 1)).sum(axis=1).tolist()
        self.labels: list[int] = pd.unique(column.codes[sizes > 0]).tolist()
        self._comparisons = 0

    def heads(self, labels: Sequence[int], least: float) -> dict[int, float]:
        """The labels that sum those just before them, with their evidence. They may nest."""
        heads: dict[int, float] = {}
        self._comparisons = 0  # so many sums of made-up numbers agree that the search needs a limit
        stack: list[int] = []
        running, depth_at = [0], {0: 0}
        for label in labels:
            depth = depth_at.get((running[-1] - self._hashes[label]) % 2**64, len(stack))
            is_worth_it = self._most_bits[label] >= least and self._comparisons < _MOST_COMPARISONS
            parts = stack[depth:] if is_worth_it else []
            if parts and (bits := self._evidence(parts)) >= least:
                # A region of one place repeats it, but that alone proves no hierarchy.
                heads[label] = bits * (len(parts) > 1)
                for gone in running[depth + 1 :]:
                    depth_at.pop(gone, None)
                del stack[depth:], running[depth + 1 :]
            stack.append(label)
            running.append((running[-1] + self._hashes[label]) % 2**64)
            depth_at[running[-1]] = len(stack)
        # The parts of one region may be listed apart, as the capital's districts often are.
        if heads and len(left := [label for label in stack if label not in heads]) > 1:
            whole = sum(self._hashes[label] for label in left) % 2**64
            region = next((e for e in labels if self._hashes[e] == whole and e not in heads), None)
            if region is not None and (bits := self._evidence(left)) >= least:
                heads[region] = bits
        return heads

    def by_code(self, names: list[str]) -> list[int]:
        """The labels that sum those whose codes continue theirs, as AT1 does AT11 and AT12."""
        if len(names) > _MOST_CODES:
            return []
        longest_first = sorted(self.labels, key=lambda label: -len(names[label]))
        stems = {names[label].rstrip("0"): label for label in longest_first}
        stems |= {names[label]: label for label in self.labels}
        lengths = sorted({len(stem) for stem in stems if stem}, reverse=True)
        below: dict[int, list[int]] = {}
        for label in self.labels:
            name = names[label]
            above = (stems.get(name[:length], label) for length in lengths if length < len(name))
            if (head := next((each for each in above if each != label), None)) is not None:
                below.setdefault(head, []).append(label)
        return [
            head
            for head, parts in below.items()
            if sum(self._hashes[part] for part in parts) % 2**64 == self._hashes[head]
            and self._evidence(parts) >= 8
        ]

    def scattered(self) -> Iterator[tuple[int, list[int], float]]:
        """Each label that sums others from anywhere in a short list, with its parts and proof."""
        for head in self.labels:
            fits = (self._sample[self.labels] <= self._sample[head]).all(axis=1)
            small = [e for e, fit in zip(self.labels, fits, strict=True) if fit and e != head]
            least = len(small) + 4
            if not 2 <= len(small) <= _MOST_SCATTERED or self._most_bits[head] < least:
                continue
            half = len(small) // 2
            low, high = self._all_sums(small[:half]), self._all_sums(small[half:])
            found, i, j = np.intersect1d(low, np.uint64(self._hashes[head]) - high, False, True)
            if len(found):
                chosen = int(i[0]) | int(j[0]) << half
                parts = [label for bit, label in enumerate(small) if chosen >> bit & 1]
                if len(parts) > 1 and (bits := self._evidence(parts)) >= least:
                    yield head, parts, bits - len(small)

    def _all_sums(self, labels: list[int]) -> Any:
        sums = np.zeros(1, np.uint64)
        for label in labels:
            sums = np.concatenate([sums, sums + np.uint64(self._hashes[label])])
        return sums

    def _evidence(self, parts: list[int]) -> float:
        """Round numbers, and cells in proportion to each other, add up by chance more often."""
        self._comparisons += len(parts) + 20
        cells = self._sample[parts].T
        if len(parts) == 1:
            return math.log2(max(cells.max() // self._unit, 1))
        cells = cells // np.maximum(np.gcd.reduce(cells, axis=1, keepdims=True), 1)
        typical = np.sort(np.unique(cells, axis=0), axis=1)[:, -2]
        return float(np.log2(np.maximum(typical, 1)).sum())


def check_levels(column: Column, sizes: Floats, reading: Reading) -> None:
    """A label that holds exactly a half or a third of all, as a country does among its parts."""
    sums = np.bincount(column.codes, sizes)
    largest, label = sums.max(), quoted(column.texts[int(sums.argmax())].as_py())
    if (sums > 0).sum() < 4 or (sums == largest).sum() > 1:
        return
    times = round(sums.sum() / largest)
    gap = abs(times * largest - sums.sum())
    name = column.texts[int(sums.argmax())].as_py()
    without: dict[str, Any] = {"where": {column.header: {"not": name}}}
    unit = np.gcd.reduce(np.minimum(sums, 1e17).astype(np.int64))
    least = 300 if times == 2 and column.header != column.role else 2**_SUFFICIENT_BITS
    if gap == 0 and 2 <= times <= 6 and largest > unit * least > 0:
        whole = Answer(f"{label} alone", float(largest), {"where": {column.header: name}})
        parts = Answer("its parts", float(largest), without)
        raise reading.question(
            f"All of {quoted(column.header)} add up to exactly {times} times {label}, so the table "
            "holds areas or groups together with their parts. `where` can keep the finest, also by "
            "a pattern such as 'E09*'.",
            [*[parts] * (times == 2), whole, all_different(sizes)],
        )
    if gap <= 1e-4 * largest and (times == 2 or (times <= 4 and largest > 300 * unit)):
        reading.notice(
            f"All of {quoted(column.header)} add up to {times} times {label}. If it is the total "
            f"of others, {reading.option(setting_text(without))}."
        )
