"""Labels that hold others without being their exact sum: all are rounded, or parts are missing."""

import bisect
import re
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints
from migrasim.tables.cells import Column
from migrasim.tables.meaning.overlaps.countries import ask_or_warn
from migrasim.tables.meaning.selecting import leaving_out
from migrasim.tables.questions import Answer, all_different
from migrasim.tables.reading import Reading, quoted
from migrasim.tables.values.countries import are_countries, country_of, is_unrecognised
from migrasim.tables.values.labels import WHOLE

_MOST_LABELS, _MOST_CELLS, _MOST_NAMES = 20_000, 16, 1_000
# In bits, as for exact sums. A hierarchy that takes in every label was not picked from many.
_SUFFICIENT_BITS, _SUFFICIENT_IF_COMPLETE, _WEAK_BITS = 20, 12, 6
_CODE = re.compile(r"([A-Z]{0,3}\d[\dA-Z]*|[A-Z]{2}[A-Z]?$)(?: |$)")
_INSET = re.compile(r"(\.{2,}|…|[-–—>•·]+) ?[^\W\d]")
_STEPS = (" / ", " > ", ": ")
_NEARLY = 0.9


class Nesting:
    """The labels of `key` in the fullest of their cells. `names` and `codes` go with them."""

    def __init__(
        self, key: Column, names: Column, codes: Column, others: Ints, sizes: Floats
    ) -> None:
        self.key, self.names, self.codes, self.sizes = key, names, codes, sizes
        rows = np.flatnonzero(sizes > 0)
        self.labels: list[int] = pd.unique(key.codes[rows]).tolist()
        fullest = np.argsort(-np.bincount(others[rows]), kind="stable")[:_MOST_CELLS]
        position = np.full(others.max() + 1, -1)
        position[fullest] = np.arange(len(fullest))
        rows = rows[position[others[rows]] >= 0]
        at = key.codes[rows].astype(np.int64) * len(fullest) + position[others[rows]]
        shape = len(key.texts), len(fullest)
        self.cells = np.bincount(at, sizes[rows], shape[0] * shape[1]).reshape(shape)
        self.unit = next((u for u in (1000, 100, 10, 5, 3) if not (self.cells % u).any()), 1)

    def subtotals(self, has_total: bool, reading: Reading) -> Bools:
        """The rows of labels that sum others but for rounding. A stated total settles the rest."""
        heads: list[int] = []
        if 2 < len(self.labels) <= _MOST_LABELS:
            heads = self._by_code(None if has_total else reading) or self._by_order()
            if not heads and not has_total and len(self.labels) <= _MOST_NAMES:
                self._check_marks(reading)
                heads = self._by_name(reading)
        return np.isin(self.key.codes, heads)

    def _slack(self, parts: list[int]) -> float:
        """Three standard errors of rounding."""
        return float(0.87 * self.unit * np.sqrt(len(parts) + 1))

    def _fit(self, head: int, parts: list[int]) -> int:
        """0 if the parts add up to the head, 1 if they fall short, and -1 if they exceed it."""
        whole = self.cells[head]
        gaps = (whole - self.cells[parts].sum(axis=0))[whole > 0]
        slack = np.minimum(self._slack(parts) + 0.002 * whole, 0.03 * whole + min(self.unit, 10))[
            whole > 0
        ]
        return -1 if not len(gaps) or (gaps < -slack).any() else int((gaps > slack).any())

    def _by_code(self, reading: Reading | None) -> list[int]:
        """AT1 over AT11 and AT12, or 01000 over 01001 and 01002."""
        texts = self._texts(self.codes)
        codes = {m[1]: label for label in self.labels if (m := _CODE.match(texts[label]))}
        widths = {len(code) for code in codes}
        if all(e.isdecimal() and e[0] != "0" for e in codes) and widths & {e + 1 for e in widths}:
            return []  # plain numbers, among which 12 is no part of 1
        stems = {code.rstrip("0"): codes[code] for code in sorted(codes, key=len, reverse=True)}
        stems |= codes
        below: dict[int, list[int]] = {}
        for code, label in codes.items():
            above = (stems.get(code[:length], label) for length in range(len(code) - 1, 0, -1))
            if (head := next((each for each in above if each != label), None)) is not None:
                below.setdefault(head, []).append(label)
        fits = {head: self._fit(head, parts) for head, parts in below.items()}
        if not fits or -1 in fits.values():
            return []
        short = [head for head in fits if fits[head]]
        if not short:
            proof = sum(self._evidence(parts) for parts in below.values())
            return list(fits) if proof >= _SUFFICIENT_IF_COMPLETE / 2 else []
        lengths = {label: len(code) for code, label in codes.items()}
        is_longer = all(lengths[part] > lengths[head] for head in short for part in below[head])
        is_borne_out = len(short) < len(fits) or (is_longer and sum(map(len, below.values())) > 1)
        if reading and is_borne_out:
            inner = [part for parts in below.values() for part in parts]
            self._ask([*short, *(head for head in fits if not fits[head])], inner, reading)
        return []

    def _by_order(self) -> list[int]:
        guessing = np.log2(len(self.labels))
        for labels in (self.labels[::-1], self.labels):
            found = list(self._runs(labels, 3))
            if heads := self._taking_in_all(found):
                return heads
            found = list(self._runs(labels, guessing + 3)) if found else []
            if heads := self._taking_in_all(found):
                return heads
            if sum(bits - guessing for *_, bits in found) >= _SUFFICIENT_BITS:
                return [head for head, _, _ in found]
        return []

    def _taking_in_all(self, found: list[tuple[int, list[int], float]]) -> list[int]:
        """The heads, if no label is left over, or if those left over add up to one of the parts."""
        heads, proof = [head for head, _, _ in found], sum(bits for *_, bits in found)
        taken = {label for head, parts, _ in found for label in (head, *parts)}
        if left := [label for label in self.labels if label not in taken]:
            parts = sorted(taken - {*heads})
            gaps = np.abs(self.cells[parts] - self.cells[left].sum(axis=0)).max(axis=1)
            if len(left) < 2 or not parts or gaps.min() > self._slack(left):
                return []
            heads.append(parts[gaps.argmin()])
            proof += self._evidence(left) - np.log2(len(parts))
        return heads if proof >= _SUFFICIENT_IF_COMPLETE else []

    def _runs(self, labels: list[int], least: float) -> Iterator[tuple[int, list[int], float]]:
        """Each label that those just before it add up to, with them and the evidence."""
        sums = self.cells.sum(axis=1).tolist()
        reach = self.unit * self.cells.shape[1]
        stack: list[int] = []
        running, last_head = [0.0], -1
        for label in labels:
            start = running[-1] - sums[label]
            depth = bisect.bisect_left(running, start)
            if depth and (
                depth == len(running) or start - running[depth - 1] < running[depth] - start
            ):
                depth -= 1
            count = len(stack) - depth
            if count > 1 and abs(running[depth] - start) <= reach * (count + 1) ** 0.5:
                parts = stack[depth:]
                gap = np.abs(self.cells[label] - self.cells[parts].sum(axis=0)).max()
                if gap <= self._slack(parts) and (bits := self._evidence(parts)) >= least:
                    yield label, parts, bits
                    del stack[depth:], running[depth + 1 :]
                    last_head = label
            elif (
                count == 1
                and stack[-1] == last_head
                and (self.cells[label] == self.cells[last_head]).all()
            ):
                # A region of one district repeats it.
                yield label, [stack.pop()], float(np.log2(self.cells[label].max() / self.unit + 1))
                last_head = label
                running.pop()
            stack.append(label)
            running.append(running[-1] + sums[label])

    def _evidence(self, parts: list[int]) -> float:
        """Cells in proportion to each other say no more than one of them does."""
        if len(parts) < 2:
            return 0.0
        cells = self.cells[parts].T
        shares = (cells / np.maximum(cells.sum(axis=1, keepdims=True), 1)).round(2)
        typical = np.sort(cells[np.unique(shares, axis=0, return_index=True)[1]], axis=1)[:, -2]
        return float(np.log2(np.maximum(typical / (2 * self._slack(parts)), 1)).sum())

    def _check_marks(self, reading: Reading) -> None:
        """Such as "..Tallinn" under its county, or "Tirol / Imst" under "Tirol"."""
        texts = self._name_texts
        below: dict[int, list[int]] = {}
        head = None
        for label in self.labels:
            text = texts[label]
            is_inset = _INSET.match(text)
            if head is not None and (
                is_inset or text.startswith(tuple(texts[head] + e for e in _STEPS))
            ):
                below.setdefault(head, []).append(label)
            elif not is_inset:
                head = label
        # Parts may nest among themselves, so each need only fit by itself.
        pairs = [(head, part) for head, parts in below.items() for part in parts]
        if pairs and all(self._fit(head, [part]) >= 0 for head, part in pairs):
            self._ask([*below], [part for _, part in pairs], reading)

    def _by_name(self, reading: Reading) -> list[int]:
        """A label as large as all others, and not of their kind: a country among towns, say."""
        head = int(self.cells.sum(axis=1).argmax())
        parts = [label for label in self.labels if label != head]
        if (fit := self._fit(head, parts)) < 0:
            return []
        stands_out = self._stands_out(head, parts)
        if stands_out and fit == 0:
            return [head]
        if stands_out or self._is_nearly_their_sum(head, parts, fit):
            self._ask([head], parts, reading)
        return []

    def _is_nearly_their_sum(self, head: int, parts: list[int], fit: int) -> bool:
        """A total in any language: it opens or closes the list, and the others just reach it."""
        if self.key.is_standard or head not in (self.labels[0], self.labels[-1]):
            return False
        if fit == 0:
            return self._evidence(parts) >= _WEAK_BITS
        if (np.diff(self.cells[self.labels].sum(axis=1)) <= 0).all():
            return False  # a list by size opens with its largest anyway
        texts = self._name_texts
        return (
            self.key.role == "place"
            and len(parts) > 2
            and self.cells[parts].sum() >= _NEARLY * self.cells[head].sum() > 100
            and any(map(str.isalpha, texts[head]))
            and not are_countries([texts[part] for part in parts])
        )

    @cached_property
    def _name_texts(self) -> list[str]:
        return self._texts(self.names)

    def _texts(self, alias: Column) -> list[str]:
        """What the alias has for each label of the key."""
        codes = np.zeros(len(self.key.texts), np.int64)
        codes[self.key.codes] = alias.codes
        return alias.texts.take(codes).to_pylist()

    def _stands_out(self, head: int, parts: list[int]) -> bool:
        codes = self._texts(self.codes)
        is_area = self.key.role in ("place", "nationality")
        if is_area and re.match("0+( |$)", codes[head]) and "1" not in codes:
            return True
        texts = self._name_texts
        name, others = texts[head], [texts[part] for part in parts]
        if not any(map(str.isalpha, name)):
            return False
        if are_countries(others):
            return is_unrecognised(name)
        if self.key.role != "place" or head not in (self.labels[0], self.labels[-1]):
            return False
        is_in_capitals = name.isupper() and len(name) > 4 and not any(map(str.isupper, others))
        return is_in_capitals or (_names_a_whole(name) and not any(map(_names_a_whole, others)))

    def _ask(self, heads: list[int], parts: list[int], reading: Reading) -> None:
        key, texts = self.key, self.key.distinct()
        outer, inner = ([texts[label] for label in labels] for labels in (heads, parts))
        answers = [leaving_out(key, outer, self.sizes)]
        if len(heads) == 1 and len(parts) == len(self.labels) - 1 and key.role:
            people = float(self.sizes[key.codes == heads[0]].sum())
            as_total = {"labels": {key.role: {outer[0]: "Total"}}}
            answers.append(Answer(f"{quoted(outer[0])} as their total", people, as_total))
        else:
            answers.append(leaving_out(key, inner, self.sizes))
        problem = f"{quoted(*outer)} in {quoted(key.header)} may include {quoted(*inner)}."
        ask_or_warn(problem, [*answers, all_different(self.sizes)], key, reading)


def _names_a_whole(place: str) -> bool:
    """A country, also within "France entière", or a word for a whole area."""
    parts = [place, *(word for word in place.split() if len(word) > 3)]
    return bool(re.search(WHOLE, place, re.IGNORECASE)) or any(map(country_of, parts))
