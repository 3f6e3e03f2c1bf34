"""Which labels of a column hold others: the sums that arithmetic finds, weighed with the labels.

A hierarchy is taken if it is beyond chance and leaves no label that could lie inside another.
Otherwise it is asked about.
"""

import math
import re
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.tables.cells import Column, Columns, first_rows, matches
from migrasim.tables.meaning.overlaps.sums import Subtotal, SumSearch
from migrasim.tables.meaning.selecting import leaving_out
from migrasim.tables.reading import ALL_DIFFERENT, Answer, Reading, offer, quoted
from migrasim.tables.values.countries import are_countries, country_of, group_of, is_unrecognised
from migrasim.tables.values.labels import WHOLE, is_residual

# Bits of evidence. A hierarchy that takes in every label was not picked from many.
_SURE, _SURE_IF_COMPLETE, _LIKELY, _DOUBTFUL, _FROM_A_NAME = 16, 12, 10, 7, 10
_MOST_NAMES, _MOST_LISTED = 1_000, 8
_CODE = re.compile(r"([A-Z]{0,3}\d[\dA-Z]*|[A-Z]{2}[A-Z]?$)(?: |$)|.*[(<](\d{2,})[)>]$")
_SET_IN = r"^[.…>•·–—-]| / | > |: "
_INSET = re.compile(r"((?:[.…>•·–—-] ?)*)[^\W\d]")


def summing_rows(
    columns: Columns, labels: Ints, cells: Ints, sizes: Floats, stated: Floats, reading: Reading
) -> Bools:
    """The rows of labels that hold others. `columns` are a key, its names and its codes.

    `labels` and `cells` number the rows and columns of a matrix of the `sizes`, and `stated` is
    each cell's total, or 0. Labels that the fullest cells lack, as after a reform of boundaries,
    are searched in cells of their own.
    """
    first, dropped = first_rows(labels), np.zeros(len(sizes), bool)
    unseen = np.bincount(labels, sizes) > 0
    # A few numbers that recur, as made-up ones do, agree whatever their size.
    sample = sizes[sizes > 0][:2000]
    distinct = len(np.unique(sample))
    most_bits = 1.0 if distinct < min(8, 0.7 * len(sample)) else math.inf
    for _ in range(3):
        fullness = np.bincount(cells, (sizes > 0) * (1e-4 + unseen[labels]))
        chosen = np.lexsort((-np.bincount(cells, sizes), -fullness))
        count = int(unseen.sum())
        chosen = chosen[fullness[chosen] > 0.7 * fullness.max()][: 16 + count * (count < 400)]
        position = np.full(len(fullness), -1)
        position[chosen] = np.arange(len(chosen))
        rows = np.flatnonzero((position[cells] >= 0) & (sizes > 0))
        counts = np.zeros((len(first), len(chosen)))
        np.add.at(counts, (labels[rows], position[cells[rows]]), sizes[rows])
        if len(present := np.flatnonzero(counts[:, :16].any(axis=1))) > 1:
            texts = [each.texts.take(each.codes[first[present]]).to_pylist() for each in columns]
            total = [stated[chosen]] * bool(stated[chosen].any())
            sums = SumSearch(np.vstack([counts[present], *total]), most_bits)
            found = _Nesting(columns[0], texts, sums, reading).subtotals()
            dropped |= np.isin(labels, present[found])
        unseen[present] = False
        if sizes[unseen[labels]].sum() <= 0.01 * sizes.sum():
            break
    return dropped


class _Nesting:
    """The labels of `key` in the file's order, with their texts, names, codes and counts.

    If the file states their total, that is one more row at the end of the counts.
    """

    def __init__(self, key: Column, spelt: list[list[str]], sums: SumSearch, reading: Reading):
        self.key, self.reading, (self.texts, self.names, self.codes) = key, reading, spelt
        self.sums, self.labels = sums, list(range(len(self.texts)))
        self.has_total = len(sums.counts) > len(self.texts)
        self.top = len(self.texts) if self.has_total else int(self.sums.sizes.argmax())
        self.whole = self.sums.cells[self.top]
        self.found: dict[int, Subtotal] = {}

    def subtotals(self) -> list[int]:
        """The labels whose people other labels count too."""
        if copies := self._copies():
            return copies
        marked = self._marked()
        self._search(marked)
        repeated = self._beside_a_cover()
        parents = sorted({*self.found, *repeated} & {*self.labels})
        bits = sum(each.bits for each in self.found.values()) + _SURE * bool(repeated)
        if self._is_complete(parents):
            bits = math.inf if self.has_total else max(bits, self._whole_bits(parents) + 4)
            self.reading.additive |= {self.key.header} if bits >= _SURE else set()
        inner = sorted(self._inner())
        is_sure = bits >= _SURE - 4 * (self._is_complete(parents) and len(self.found) > 1)
        if level := self._top_level(parents if is_sure else []):
            return level
        if not (is_sure and parents):
            if self.has_total:
                return []
            asked = self._ask(parents, inner, bits) if bits >= _DOUBTFUL else []
            return asked or self._halves([]) or self._by_name([])
        outside = [] if self.has_total or marked else self._unplaced(parents)
        if outside and {*self.found} - {*inner} == {self.top}:
            if self._is_coded_as_whole():
                return parents + outside
            others = leaving_out(self.key, [self.texts[e] for e in parents])
            return self._ask(parents + outside, [], bits, [self._alone([self.top]), others])
        is_weak = any(0 < each.bits < _DOUBTFUL for each in self.found.values())
        is_made_up = not self.has_total and len({*self.sums.sizes}) > 4 and self.sums.share() > 100
        is_weak &= not self._is_complete(parents) and not self._are_countries
        if outside or is_weak or (is_made_up and not marked):
            return self._ask(parents, inner, bits)
        return parents + (self._halves(parents) or self._by_name(parents))

    def _inner(self) -> set[int]:
        return {part for each in self.found.values() for part in each.parts}

    def _leaves(self, parents: Iterable[int]) -> list[int]:
        return sorted({*self.labels} - {*parents, self.top})

    def _is_complete(self, parents: Iterable[int]) -> bool:
        """Whether the labels that remain add up to the largest, or to the stated total."""
        is_dropped = self.has_total or self.top in parents
        return is_dropped and not self.sums.fit(self.whole, self._leaves(parents))

    def _whole_bits(self, parents: Iterable[int]) -> float:
        leaves = self._leaves(parents)
        bits = self.sums.bits(self.whole, leaves, is_given=True) if len(leaves) > 1 else -1
        return bits + _FROM_A_NAME * (bits > 3 and self._stands_out())

    def _copies(self) -> list[int]:
        """The subtotals of a table in which some rows stand twice, with those rows."""
        first: dict[Any, int] = {}
        if len({*self.texts}) == len(self.texts):
            return []
        rows = zip(self.labels, self.texts, self.codes, self.sums.cells, strict=False)
        again = {e: first.setdefault((*texts, row.tobytes()), e) for e, *texts, row in rows}
        copies, rest = [label for label, same in again.items() if label != same], [*first.values()]
        sums = SumSearch(self.sums.counts) if copies else self.sums  # copies recur by nature
        bits = sum(sums.bits(sums.cells[each], [again[each]]) for each in copies[:20])
        if bits < _DOUBTFUL or (bits < _SURE and not self._ask(copies, [], bits)):
            return []
        spelt = [[each[at] for at in rest] for each in (self.texts, self.names, self.codes)]
        counts = self.sums.counts[rest + [self.top] * self.has_total]
        others = _Nesting(self.key, spelt, SumSearch(counts), self.reading).subtotals()
        return copies + [rest[at] for at in others]

    def _marked(self) -> list[Subtotal]:
        """The parents that codes or indentation show. Those whose parts fall short are asked."""
        sums, width = self.sums, [len(code.partition(" ")[0]) for code in self.codes]
        trees = _by_code(self.codes), _by_indent(self.key, self.names)
        for below, is_coded in zip(trees, (True, False), strict=True):
            fits = {top: sums.fit(sums.cells[top], parts) for top, parts in below.items()}
            inner = [part for parts in below.values() for part in parts]
            is_longer = all(width[part] > width[top] for top in below for part in below[top])
            is_borne_out = not is_coded or 0 in fits.values() or (is_longer and len(inner) > 1)
            is_short = {*fits.values()} - {0} == {1} and is_borne_out and not self._exceeds_total()
            if is_short and self._ask([*below], inner, _DOUBTFUL + 5 * (not is_coded)):
                return [Subtotal(top, parts, _SURE) for top, parts in below.items()]
            prior = 8 if not any(fits.values()) else 0
            bits = {e: sums.bits(sums.cells[e], below[e]) + prior for e in below if not fits[e]}
            found = [Subtotal(each, below[each], bits[each]) for each in bits]
            if found := [each for each in found if each.bits >= _DOUBTFUL]:
                return found
        return []

    def _exceeds_total(self) -> bool:
        return self.has_total and self.sums.fit(self.whole, self.labels) < 0

    def _search(self, marked: list[Subtotal]) -> None:
        """Looks beside each label first, and further afield while the labels do not add up."""
        options, tried = [marked], math.log2(len(self.labels))
        for order in (self.labels[::-1], self.labels):
            for least in (0 if self.has_total else 2, tried + 3)[len(order) > _MOST_NAMES :]:
                if not (found := self.sums.adjacent(order + [self.top] * self.has_total, least)):
                    break
                options.append(self._weighed(found, tried))
        best = max(options, key=lambda found: sum(each.bits for each in found))
        self.found = {each.parent: each for each in (*best, *marked)}
        is_open = self._exceeds_total() or not self.has_total
        while is_open and not self._is_complete(self.found) and self._search_further():
            pass

    def _weighed(self, found: list[Subtotal], tried: float) -> list[Subtotal]:
        """Sums that take in every label confirm each other. Others may be the best of many."""
        taken = {label for each in found for label in (each.parent, *each.parts)}
        bits = sum(each.bits for each in found if len(each.parts) > 1)
        if self.has_total and self._is_complete(each.parent for each in found):
            return [each._replace(bits=_SURE) for each in found]
        if len(taken) >= len(self.labels) and bits >= _DOUBTFUL:
            share = _SURE if bits >= _SURE_IF_COMPLETE else bits / len(found)
            return [each._replace(bits=share + self._from_name(each)) for each in found]
        found = [each._replace(bits=each.bits - tried + self._from_name(each)) for each in found]
        sums = [each for each in found if each.bits >= 3 and len(each.parts) > 1]
        # A region of one place repeats it, but that alone shows no hierarchy.
        repeats = [each._replace(bits=0) for each in found if each.bits >= 3 and not each.parts[1:]]
        return sums and sums + repeats

    def _search_further(self) -> bool:
        sums, before = self.sums, len(self.found)
        inner = self._inner()
        leaves = [label for label in self.labels if label not in self.found]
        if not self.has_total and (bits := self._whole_bits(self.found)) >= _DOUBTFUL:
            self.found[self.top] = Subtotal(self.top, self._leaves(self.found), bits)
            return False
        apart = [label for label in leaves if label not in inner]
        searches = [sums.of_all(sorted(inner - {*self.found}), apart)]
        # Where no sum could rise above chance, as among many small numbers, none is looked for.
        large = sorted(leaves, key=sums.sizes.__getitem__)[-3:][:1]
        needed = 2 * math.log2(len(leaves)) + 4 * (not before)
        if len(leaves) < 12 or sums.bits(sums.cells[large[0]], large) > needed:
            searches += [sums.distant(leaves, leaves), sums.dependent(leaves)]
            searches.append(sums.scattered(leaves, leaves, 5_000))
            if len(leaves) > 24 and sum(each.bits for each in self.found.values()) >= _DOUBTFUL:
                searches.append(sums.scattered(leaves, sorted({*self.labels} - inner), 200_000))
        for search in searches:
            for each in search:
                if (bits := each.bits + self._from_name(each, 0)) >= 4:
                    self.found.setdefault(each.parent, each._replace(bits=bits))
            if len(self.found) > before:
                return True
        first: dict[bytes, int] = {}
        for label in [*self.found, *leaves] * bool(before):
            same = first.setdefault(sums.cells[label].tobytes(), label)
            is_part = same in self.found and label in self.found[same].parts
            is_repeat = label not in self.found and same != label and not is_part
            if is_repeat and sums.bits(sums.cells[label], [same]) > math.log2(len(leaves)) + 4:
                self.found[label] = Subtotal(label, [same], 0)
        return len(self.found) > before

    def _beside_a_cover(self) -> list[int]:
        """Where several sets of labels each add up to the whole, all but the finest repeat it."""
        sums, leaves = self.sums, self._leaves(self.found)
        if self._is_complete(self.found) or len(leaves) < 4:
            return []
        covers = self._covers(self.whole, leaves) if self.has_total or self.found else []
        if self._exceeds_total():
            countries = [label for label in leaves if self._is_country(label)]
            share = sums.sizes[countries].sum() / sums.sizes[self.top]
            covers += [Subtotal(self.top, countries, _SURE)] * bool(0.9 < share < 1.001)
        if not covers:
            return []
        self.found[self.top] = finest = max(covers, key=lambda each: len(each.parts))
        others = [part for e in covers if not {*e.parts} & {*finest.parts} for part in e.parts]
        return sorted({*(leaves if self.has_total else others)} - {*finest.parts})

    def _top_level(self, parents: list[int]) -> list[int]:
        """Levels that cannot be told apart add up to a multiple of the highest, which is small."""
        if self.has_total or self._is_complete(parents):
            return []
        sums, (few, times, bits) = self.sums, self.sums.exact_fraction()
        kept = sorted({*self.labels} - {*parents})
        if bits < _LIKELY or self._is_country(few[0]) or not sums.fit(sums.cells[few].sum(0), kept):
            return []
        if times == 2:
            return self._ask(few, sorted({*self.labels} - {*few}), bits)
        problem = f"All of {quoted(self.key.header)} add up to exactly {times} times "
        problem += f"{quoted(*(self.texts[e] for e in few))}, so areas or groups stand among their "
        problem += "parts. `where` can keep the finest, also by a pattern such as 'E09*'."
        raise self.reading.question(problem, [self._alone(few), ALL_DIFFERENT])

    def _halves(self, parents: list[int]) -> list[int]:
        """Two levels without their total: some labels add up to just as many as all the others."""
        left = sorted({*self.labels} - {*parents})
        if self.has_total or self.top in parents or len(left) < 5:
            return []
        for half in self._covers(self.sums.cells[left].sum(axis=0) / 2, left):
            few, many = sorted([half.parts, sorted({*left} - {*half.parts})], key=len)
            if 1 < len(few) < len(many):
                return self._ask(few, many, half.bits)
        return []

    def _covers(self, whole: Floats, labels: list[int]) -> list[Subtotal]:
        """The runs, and the sets of labels that are written alike, which add up to `whole`."""
        sums, alike = self.sums, dict[Any, list[int]]()
        for label in labels * (len(labels) < _MOST_NAMES or self.has_total or bool(self.found)):
            code, name = self.codes[label].partition(" ")[0], self.names[label]
            for shape in (len(code) * (not code.isalpha()), str(name.isupper()), name[-3:]):
                alike.setdefault(shape, []).append(label)
        sizes, size = sums.sizes.tolist(), whole.sum()
        sets = [e for e in alike.values() if e[1:] and abs(sums.sizes[e].sum() / size - 1) < 0.01]
        found = [(each, sums.bits(whole, each, is_given=True) - 3) for each in sets]
        for order in (labels, sorted(labels, key=sizes.__getitem__)):
            for _, run in sums.runs(whole[None], order):
                tried = 2 if order[0] in run or order[-1] in run else math.log2(len(order)) + 1
                found.append((run, sums.bits(whole, run) - tried))
        least = _DOUBTFUL - 2 * self._exceeds_total()
        return [Subtotal(self.top, parts, bits) for parts, bits in found if bits >= least]

    def _unplaced(self, parents: list[int]) -> list[int]:
        """The labels that are part of no sum, if some are small enough to lie inside others."""
        inner = self._inner()
        left = sorted({*self.labels} - {*parents, *inner}, key=self.sums.sizes.__getitem__)
        if not left or self._are_countries:
            return []
        cells = self.sums.cells[left]
        if len({*self.found} - inner) == 1 and self.top in self.found:
            return left * bool(len(left) > 3 or (cells.sum(axis=0) <= self.whole).all())
        return left * bool((cells[:-1] <= cells[-1]).all(axis=1).any())

    def _by_name(self, parents: list[int]) -> list[int]:
        """Without a sum, the largest label may still be a whole: a country among towns, say."""
        sums, top, parts = self.sums, self.top, self._leaves(parents)
        if self.has_total or top in parents:
            return []
        share = sums.sizes[parts].sum() / max(sums.sizes[top], 1)
        if len(parts) < 2 or share > 6 or (self.key.is_standard and abs(share - 1) > 1e-4):
            return []
        fit = sums.fit(self.whole, parts)
        if fit == 0 and self._stands_out() and not self.key.is_standard:
            return [top]
        if self._are_countries and fit < 0:
            odd = [e for e in (top, *parts) if not self._is_country(e)]
            odd = [each for each in odd if not is_residual(self.names[each])]
            return self._ask(odd, [], 0) if odd[1:] and is_unrecognised(self.names[top]) else []
        is_at_an_end = top in (0, self.labels[-1]) and not (np.diff(sums.sizes) <= 0).all()
        is_near = 0.9 <= share <= 1.03 and len(parts) > 2 and sums.sizes[top] > 100
        is_near &= self.key.role == "place" and is_at_an_end and not self._are_countries
        if is_near or ((fit >= 0 or (top == 0 and is_at_an_end)) and self._stands_out()):
            return self._ask([top], parts, 0)
        return []

    @cached_property
    def _are_countries(self) -> bool:
        is_short = len(self.names) <= _MOST_NAMES
        return is_short and (are_countries(self.names) or are_countries(self.codes))

    def _is_country(self, label: int) -> bool:
        name, code = self.names[label], self.codes[label]
        return self._are_countries and bool(country_of(code) or country_of(name))

    def _from_name(self, found: Subtotal, if_unknown: float = _FROM_A_NAME) -> float:
        """Among countries, a label that is none needs less proof: "Benelux", or "Asia"."""
        if found.parent not in self.labels or not found.parts[1:] or found.bits < -_FROM_A_NAME:
            return 0
        if self.sums.fit(self.sums.cells[found.parent], found.parts) or not self._are_countries:
            return 0
        name = self.names[found.parent]
        is_odd = is_unrecognised(name) and not self._is_country(found.parent)
        return _SURE if group_of(name) else if_unknown * (is_odd and not self.key.is_standard)

    def _is_coded_as_whole(self) -> bool:
        is_zero = re.match("0+( |$)", self.codes[self.top]) and "1" not in self.codes
        return bool(is_zero) and self.key.role in ("place", "nationality")

    def _stands_out(self) -> bool:
        """Whether the largest label is not of the others' kind, or is a word for a whole."""
        name, others = self.names[self.top], [self.names[each] for each in self._leaves([])[:300]]
        if self._is_coded_as_whole() or not any(map(str.isalpha, name)):
            return self._is_coded_as_whole()
        if self._are_countries:
            return is_unrecognised(name)
        is_in_capitals = name.isupper() and len(name) > 4 and not any(map(str.isupper, others))
        is_whole = _names_a_whole(name) and 10 * sum(map(_names_a_whole, others)) < len(others)
        return self.key.role == "place" and (is_in_capitals or is_whole)

    def _alone(self, labels: list[int]) -> Answer:
        texts = [self.texts[each] for each in labels]
        kept = texts if texts[1:] else texts[0]
        return offer(f"{quoted(*texts)} alone", where={self.key.header: kept})

    def _ask(
        self, parents: list[int], parts: list[int], bits: float, others: Sequence[Answer] = ()
    ) -> list[int]:
        """Asks whether the `parents` repeat other labels, unless the mapping says that they do."""
        if self.reading.mapping.subtotals == "drop":
            return parents
        key, (outer, inner) = self.key, ([self.texts[e] for e in each] for each in (parents, parts))
        answers = [leaving_out(key, outer), *others]
        is_repeated = len({*self.texts}) < len(self.labels)
        if len(outer) > _MOST_LISTED or self.found or self.has_total or is_repeated:
            answers[0] = offer(answers[0].label, subtotals="drop")
        if parents == [self.top] and {*parts} >= {*self._leaves(self.found)} and key.role:
            as_total = {key.role: {outer[0]: "Total"}}
            answers.append(offer(f"{quoted(*outer)} as their total", labels=as_total))
        elif 0 < len(inner) <= 5 * _MOST_LISTED:
            answers.append(leaving_out(key, inner))
        problem = f"include {quoted(*inner)}." if inner else "count people of other rows again."
        problem = f"{quoted(*outer)} in {quoted(key.header)} may {problem}"
        is_weak = key.is_standard and bits < _LIKELY
        self.reading.ask_or_warn(problem, answers + [ALL_DIFFERENT] * (not others), is_weak)
        return []


def _by_indent(key: Column, names: list[str]) -> dict[int, list[int]]:
    """Such as "..Tallinn" under its county, or "Tirol / Imst" under "Tirol"."""
    below: dict[int, list[int]] = {}
    above: list[tuple[int, int]] = []
    is_indented = any(key.indents.values()) or matches(key.texts, _SET_IN).any()
    for label, name in enumerate(names * bool(is_indented)):
        depth = key.indents.get(name, 0) + len(m[1] if (m := _INSET.match(name)) else "")
        is_continued = name.startswith(tuple(names[each] for _, each in above))
        depth += len(re.findall(" / | > |: ", name)) * is_continued
        above = [*(each for each in above if each[0] < depth), (depth, label)]
        if len(above) > 1:
            below.setdefault(above[-2][1], []).append(label)
    return below


def _by_code(texts: list[str]) -> dict[int, list[int]]:
    """The labels whose codes continue another's: AT11 under AT1, or 01001 under 01000."""
    codes = {m[1] or m[2]: label for label, text in enumerate(texts) if (m := _CODE.match(text))}
    widths = {len(code) for code in codes}
    if all(e.isdecimal() and e[0] != "0" for e in codes) and widths & {e + 1 for e in widths}:
        return {}  # plain numbers, among which 12 is no part of 1
    stems = {code.rstrip("0"): codes[code] for code in sorted(codes, key=len, reverse=True)} | codes
    below: dict[int, list[int]] = {}
    for code, label in codes.items():
        above = (stems.get(code[:length], label) for length in range(len(code) - 1, 0, -1))
        if (parent := next((each for each in above if each != label), None)) is not None:
            below.setdefault(parent, []).append(label)
    return below


def _names_a_whole(place: str) -> bool:
    """A country, also within "France entière", or a word for a whole area."""
    parts = [place, *(word for word in place.split() if len(word) > 3)]
    return bool(re.search(WHOLE, place, re.IGNORECASE)) or any(map(country_of, parts))
