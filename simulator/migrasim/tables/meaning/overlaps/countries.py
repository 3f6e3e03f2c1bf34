"""Groups of countries beside their members: a continent, or the EU."""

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
from migrasim.tables.values.countries import Group, are_countries, country_of, group_of
from migrasim.tables.values.labels import is_residual
from migrasim.tables.values.names import slug

Groups = dict[int, Group]  # by the codes of their labels
_MOST_LABELS = 1_000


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
        if larger and code not in counted_too:
            doubtful[code] = larger
    if reading and doubtful:
        _ask(names, key, doubtful, reading)
    return found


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
