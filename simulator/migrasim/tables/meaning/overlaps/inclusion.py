"""Labels that include others by what they mean: groups of countries, ages and measures."""

import difflib
import re
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints
from migrasim.tables.cells import Column, matches
from migrasim.tables.meaning.checksums import TotalRows, Totals, excess, rounding_unit, shortfall
from migrasim.tables.meaning.selecting import leaving_out
from migrasim.tables.reading import ALL_DIFFERENT, Reading, quoted
from migrasim.tables.values import countries
from migrasim.tables.values.ages import age_band
from migrasim.tables.values.countries import Group, are_countries, country_of, group_of
from migrasim.tables.values.labels import is_residual
from migrasim.tables.values.names import names_any, slug, words

Groups = dict[int, Group]  # by the codes of their labels
_MOST_LABELS = 1_000
_MOST_BANDS, _MOST_CROSSINGS = 2_000, 20
_NO_COUNT = r"%|\b(mean|median\w*|average|durchschnitt\w*|moyen|medi[ao]|\w*ratio|\w*quotient)\b"
_FEW = 100  # as few as this are the sum of some ages by chance
_MOST_MEASURES = 30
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


def groups_in(column: Column) -> Groups:
    """The labels that are groups of countries, by their codes."""
    if len(column.texts) > _MOST_LABELS:
        return {}
    sign = countries.GROUP_SIGN if column.is_standard else r"\pL{2}"
    likely = np.flatnonzero(matches(column.texts, sign)).tolist()
    return {code: group for code in likely if (group := group_of(column.texts[code].as_py()))}


def _members(column: Column, groups: Groups, code: int, labels: list[int]) -> list[list[int]]:
    """For each definition of a group, the labels that lie within it."""
    texts = column.distinct()
    own: dict[int, Any] = {e: {country_of(texts[e])} for e in labels if e not in groups}
    own |= {e: groups[e].members[0] for e in labels if e in groups and groups[e].members}
    others = [label for label in own if label != code]
    return [[label for label in others if own[label] <= each] for each in groups[code].members]


def beyond_the_total(
    column: Column, groups: Groups, sizes: Floats, kept: Bools, totals: Totals
) -> Bools:
    """The rows to leave out so that the rest fit their total, and come closest to it."""
    labels, texts = np.unique(column.codes[kept]).tolist(), column.distinct()
    with_members = [e for e in groups if any(_members(column, groups, e, labels) or [True])]
    continents = [code for code, group in groups.items() if group.is_continent]
    below = [e for e in labels if e not in continents and not is_residual(texts[e])]
    options = [np.isin(column.codes, each) for each in (with_members, list(groups), below)]
    options = [rows for rows in options[: 3 if continents else 2] if (kept & ~rows).any()]
    fitting = [rows for rows in options if not excess(totals, sizes, kept & ~rows)]
    if not fitting:
        return np.zeros(len(kept), bool)
    if column.take(kept & ~fitting[0]).passing(country_of).mean() > 0.5:
        return fitting[0]  # countries say more than continents, though they may leave a remainder
    return min(fitting, key=lambda rows: shortfall(totals, sizes, kept & ~rows))


def beside_members(
    names: Column, key: Column, groups: Groups, others: Ints, sizes: Floats, reading: Reading | None
) -> Totals:
    """The groups whose members add up to them. `names` has the names of the labels of `key`.

    A group that is ever smaller than its members stands for the rest of them. One that is always
    larger may do so too, or else include them, which the `reading` asks.
    """
    found: Totals = []
    labels, unit = np.unique(names.codes[sizes > 0]).tolist(), rounding_unit(sizes)
    known = [code for code in groups if groups[code].members and code in labels]
    counted_too: dict[int, list[int]] = {}
    doubtful: dict[int, list[int]] = {}
    near: Any = names.codes[near_repeats(names, groups, others, sizes)] if reading else []
    for code in sorted(known, key=lambda code: len(groups[code].members[0])):
        rows = names.codes == code
        whole = np.bincount(others, sizes * rows)
        larger: list[int] = []
        for members in filter(None, _members(names, groups, code, labels)):
            among = np.isin(names.codes, [each for each in members if each not in counted_too])
            parts = np.bincount(others, sizes * among)
            both = (whole > 0) & (parts > 0)
            slack = 0.003 * whole + min(unit, 5) * np.sqrt(len(members)) * (whole > 200)
            if not both.any() or ((whole - parts < -slack) & both).sum() > 0.1 * both.sum():
                continue
            if 2 * ((np.abs(whole - parts) <= slack) & both).sum() >= both.sum():
                counted_too[code] = members
                among = np.isin(names.codes, members)
                rows = rows & (sizes > 0)
                found.append(TotalRows(rows, others, others, (key,), among, False, True))
                break
            larger = larger or members
        if larger and code not in counted_too and code not in near:
            doubtful[code] = larger
    if reading and doubtful:
        _ask(names, key, doubtful, reading)
    return found


def near_repeats(column: Column, groups: Groups, cells: Ints, sizes: Floats) -> Bools:
    """The rows of groups that their many countries nearly add up to, as definitions vary.

    So too of a country that stands twice, as France does with and without its overseas parts.
    """
    texts, sums = column.distinct(), np.bincount(column.codes, sizes)
    labels = [at for at in np.argsort(-sums).tolist() if sums[at] and at not in groups]
    named = {at: country_of(texts[at]) for at in labels}
    first = {name: at for at, name in reversed(named.items())}
    parts = {at: [first[name]] for at, name in named.items() if name and first[name] != at}
    for code in groups:
        found = _members(column, groups, code, [*first.values()])
        if found and len(found[0]) > 4:
            parts[code] = found[0]
    repeats = []
    for code, members in parts.items():
        whole = np.bincount(cells, sizes * (column.codes == code))
        rest = np.bincount(cells, sizes * np.isin(column.codes, members))
        repeats += [code] * bool(abs(rest[whole > 0].sum() - whole.sum()) < 0.12 * whole.sum())
    return np.isin(column.codes, repeats)


def _ask(column: Column, key: Column, members: dict[int, list[int]], reading: Reading) -> None:
    group = key.take(np.isin(column.codes, list(members))).distinct()
    inner = key.take(np.isin(column.codes, np.concatenate(list(members.values())))).distinct()
    problem = f"{quoted(*group)} in {quoted(key.header)} may include {quoted(*inner)}."
    answers = [leaving_out(key, inner), leaving_out(key, group), ALL_DIFFERENT]
    reading.ask_or_warn(problem, answers, key.is_standard)


def with_likely_members(column: Column, groups: Groups, sizes: Floats) -> Groups:
    """Members for the groups that have no fixed ones.

    "Foreign" holds all countries but the home country, which is larger. A part of a continent
    holds those of its countries that stand right under it.
    """
    vague = [code for code, group in groups.items() if group.within]
    if not vague or not are_countries(texts := column.distinct()):
        return groups
    sums, order = np.bincount(column.codes, sizes, len(texts)), pd.unique(column.codes).tolist()
    found = dict(groups)
    for code in vague:
        within = groups[code].within
        if within == countries.countries_in(countries.WORLD):
            home = {country_of(texts[e]) for e in np.flatnonzero(sums > sums[code])} - {None}
            members = within - home if len(home) < 2 else frozenset()
        else:
            below = (country_of(texts[each]) or "" for each in order[order.index(code) + 1 :])
            members = frozenset(takewhile(within.__contains__, below))
        if len(members) > 1:
            found[code] = Group((members,))
    return found


def unknown_groups(column: Column, groups: Groups, sizes: Floats) -> Groups:
    """Labels such as "Benelux": no country, and right above neighbours who make up most of it."""
    if column.is_standard or not 2 < len(column.texts) <= _MOST_LABELS:
        return {}
    if not are_countries(texts := column.distinct()):
        return {}
    sums, order = np.bincount(column.codes, sizes, len(texts)), pd.unique(column.codes).tolist()
    if len(order) > 4 and (np.diff(sums[order]) <= 0).all():
        return {}  # the order is by size, and shows no groups
    found = {}
    for at, code in enumerate(order[:-2]):
        group = groups.get(code)
        if (group.members or group.within) if group else not countries.is_unrecognised(texts[code]):
            continue
        if code not in groups and 2.1 * sums[code] > sums.sum():
            continue  # rather the total of all
        near = countries.neighbours(country_of(texts[order[at + 1]]) or "")
        below: list[int] = []
        for each in order[at + 1 :]:
            if country_of(texts[each]) not in near or sums[[*below, each]].sum() > sums[code]:
                break
            below.append(each)
        names = [slug(texts[each]) for each in (code, *below)]
        # In an alphabetical list, a former state stands above its countries.neighbours by chance.
        if len(below) > 1 and 2 * sums[below].sum() > sums[code] and names != sorted(names):
            found[code] = Group((frozenset(country_of(texts[each]) or "" for each in below),))
    return found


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
    if count > _MOST_MEASURES:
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
