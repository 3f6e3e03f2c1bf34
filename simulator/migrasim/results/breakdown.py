"""How a table splits a run: by which keys, and over which part of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TypeAlias

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Ints
from migrasim.engines.recording import Grouping
from migrasim.exceptions import Fault, Faults, InputError, suggest
from migrasim.model.calendar import Calendar
from migrasim.model.dimensions import Labels
from migrasim.scenario.people.cohorts import Ages, age_bands, cohorts_within, span_of
from migrasim.scenario.people.selection import chosen_labels

Cohorts: TypeAlias = str | Sequence[str] | None
"""Ranges of ages, such as "0-5,6-14,15+"."""


def regrouped(cohorts: Sequence[str], ages: Ages, ranges: str | Sequence[str]) -> dict[str, str]:
    """Return the range of ages that each cohort falls in.

    A cohort outside all ranges is left out, and one without ages keeps its own label.
    """
    texts = [
        str(text).strip() for text in (ranges.split(",") if isinstance(ranges, str) else ranges)
    ]
    faults, members = Faults(), {}
    for text in filter(None, texts):
        with faults.gathered():
            members[text] = cohorts_within(text, ages)
    faults.raise_any()
    in_order = sorted(members, key=span_of)
    for younger, older in pairwise(in_order):
        if span_of(older)[0] < span_of(younger)[1]:
            mend = "Give each age one range, as in 0-5,6-14,15+."
            faults.add(Fault(f"The ages {younger} and {older} overlap.", mend=mend))
    faults.raise_any()
    labels = {cohort: text for text in in_order for cohort in members[text]}
    return labels | {cohort: cohort for cohort in cohorts if cohort not in ages}


@dataclass(frozen=True, eq=False)
class Axis:
    """One dimension of a table: its rows, and which days, groups or places each sums.

    `codes` has each member's row of `keys`, or `len(keys)` for one that is left out.
    """

    keys: pd.DataFrame
    codes: Ints

    def over(self, parts: Ints) -> "Axis | None":
        """Return the same rows as sums of coarser parts, or None if a row would cut a part."""
        codes = np.zeros(parts.max() + 1, np.int64)
        codes[parts] = self.codes
        return Axis(self.keys, codes) if np.array_equal(codes[parts], self.codes) else None

    def gather(self, values: Ints, axis: int = -1) -> Ints:
        """Sum one dimension of `values` into this axis's rows."""
        if self._keeps_each:
            return values
        order, rows, starts = self._runs
        members = np.moveaxis(values, axis, 0)
        sums = np.zeros((len(self.keys), *members.shape[1:]), np.result_type(values, np.int32))
        if axis % values.ndim < values.ndim - 1 and values.shape[-1] * len(order) > 500 * len(rows):
            # Adding whole lines is many times quicker than `reduceat` across them.
            for row, run in zip(rows, np.split(order, starts[1:]), strict=True):
                members[run].sum(axis=0, out=sums[row])
        elif len(order):
            sums[rows] = np.add.reduceat(members[order], starts)
        return np.moveaxis(sums, 0, axis)

    def over_time(self, measure: str, values: Ints) -> Ints:
        """Gather the first dimension: a flow is summed, and the stock is taken at the end."""
        if measure != "stock" or self._keeps_each:
            return self.gather(values, 0)
        return values[np.flatnonzero(np.diff(self.codes, append=-1))]

    @cached_property
    def _keeps_each(self) -> bool:
        return np.array_equal(self.codes, np.arange(len(self.keys)))

    @cached_property
    def _runs(self) -> tuple[Ints, Ints, Ints]:
        order = np.argsort(self.codes, kind="stable")[: np.sum(self.codes < len(self.keys))]
        return order, *np.unique(self.codes[order], return_index=True)


def whole(members: int) -> Axis:
    """Return an axis that sums all members into one row."""
    return Axis(pd.DataFrame(index=[0]), np.zeros(members, np.int64))


By: TypeAlias = str | Sequence[str]
Where: TypeAlias = Mapping[str, str | Sequence[str]]


def key_list(by: By) -> list[str]:
    """Return names, given as a list or with commas between them, as a list with each once."""
    keys = (key.strip() for key in (by.split(",") if isinstance(by, str) else by))
    return list(dict.fromkeys(key for key in keys if key))


def age_as_cohort(labels: Labels, by: By, where: Where | None) -> tuple[By, Where, dict[str, str]]:
    """Return `by` and `where` with `cohort` for `age`, and the columns to give their name back.

    An attribute that is really called `age` keeps its meaning.
    """
    by, where = key_list(by), where or {}
    if "age" in (*labels.dimensions, *labels.place_keys):
        return by, where, {}
    if {"age", "cohort"} <= set(where):
        raise InputError(Fault("`age` and `cohort` are the same key.", mend="Choose by one."))
    keys = key_list(["cohort" if key == "age" else key for key in by])
    chosen = {"cohort" if key == "age" else key: given for key, given in where.items()}
    return keys, chosen, {"cohort": "age"} if "age" in by else {}


@dataclass(frozen=True, eq=False)
class Breakdown:
    """The cells of a table: the keys `by`, and an axis each for periods, groups and places."""

    by: list[str]
    periods: Axis
    groups: Axis
    places: Axis

    @classmethod
    def of(
        cls,
        labels: Labels,
        calendar: Calendar,
        by: By,
        where: Where | None,
        cohorts: Cohorts = None,
        ages: Ages | None = None,
    ) -> "Breakdown":
        """Make the breakdown by some keys over the part `where`, and refuse unknown ones.

        Its axes sum single days, groups and places. `ages` are those of the cohorts; by default,
        what their labels say.
        """
        by = key_list([*key_list(by), *(["cohort"] if cohorts else [])])
        ages = age_bands(labels.of("cohort"), {}) if ages is None else ages
        place_keys = [key for key in labels.place_keys if key != "date"]
        keys = [*labels.dimensions, *place_keys]
        times = [key for key in ("date", "year") if key not in keys]
        faults, chosen = Faults(), {}
        for key in (key for key in by if key not in (*keys, *times)):
            mend = suggest(key, [*keys, *times])
            faults.add(Fault(f"A table cannot be split by '{key}'.", mend=mend))
        for key, given in (where or {}).items():
            with faults.gathered():
                if key not in keys:
                    problem = f"Rows cannot be chosen by '{key}'."
                    raise InputError(Fault(problem, mend=suggest(key, keys)))
                chosen[key] = chosen_labels(given, key, labels, ages)
        faults.raise_any()
        groups, levels = labels.groups, {key: labels.of(key) for key in by if key in keys}
        if cohorts:
            ranges = regrouped(labels.of("cohort"), ages, cohorts)
            chosen["cohort"] = _whole_ranges(ranges, chosen.get("cohort", list(ranges)))
            groups = groups.assign(cohort=groups["cohort"].map(ranges))
            levels["cohort"] = list(dict.fromkeys(ranges.values()))
        return cls(
            by,
            _periods(calendar, [key for key in by if key in times]),
            _axis(groups, levels, chosen),
            _axis(labels.places[place_keys], levels, chosen),
        )

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.periods.keys), len(self.groups.keys), len(self.places.keys)

    @property
    def grouping(self) -> Grouping:
        """What an engine must count to fill these cells."""
        return Grouping(self.periods.codes, self.groups.codes, self.places.codes)

    def over(self, stored: Grouping) -> "Breakdown | None":
        """Return the same cells as sums of stored counts, or None if those are too coarse."""
        axes = map(Axis.over, (self.periods, self.groups, self.places), stored)
        periods, groups, places = axes
        return (
            Breakdown(self.by, periods, groups, places) if periods and groups and places else None
        )

    def gather(self, by_group_and_place: Ints) -> Ints:
        """Sum the last two dimensions."""
        return self.places.gather(self.groups.gather(by_group_and_place, -2))

    @cached_property
    def order(self) -> tuple[int, ...]:
        """The three axes, as their keys first come in `by`."""
        axes = (self.periods, self.groups, self.places)
        firsts = [min(map(self.by.index, axis.keys.columns), default=-1) for axis in axes]
        return tuple(map(int, np.argsort(firsts, kind="stable")))

    def cells(self) -> pd.DataFrame:
        """Return the keys of each cell, with the axes nested as `order` says."""
        axes = [(self.periods, self.groups, self.places)[at] for at in self.order]
        indices = np.indices([len(axis.keys) for axis in axes], np.int32).reshape(3, -1)
        parts = (
            axis.keys.take(at).reset_index(drop=True)
            for axis, at in zip(axes, indices, strict=True)
        )
        return pd.concat(parts, axis=1)[self.by]


def _whole_ranges(ranges: dict[str, str], cohorts: list[str]) -> list[str]:
    """Return the ranges that the chosen cohorts make up, and refuse a part of one."""
    chosen = [ranges[cohort] for cohort in cohorts if cohort in ranges]
    for cohort, text in ranges.items():
        if text in chosen and cohort not in cohorts:
            problem = f"The chosen cohorts are only a part of the ages {text}."
            raise InputError(Fault(problem, mend="Choose whole ranges, or give other ranges."))
    return chosen


def _periods(calendar: Calendar, keys: list[str]) -> Axis:
    """Return the axis of time. A `year` goes by the calendar year that it begins in."""
    if not keys:
        return whole(calendar.days)
    codes = calendar.period_of_day if "date" in keys else calendar.year_of_day
    lasts = np.flatnonzero(np.diff(codes, append=-1))
    years = calendar.start.year + calendar.year_of_day[lasts]
    return Axis(pd.DataFrame({"date": calendar.dates[lasts], "year": years})[keys], codes)


def _axis(
    members: pd.DataFrame, levels: dict[str, list[str]], chosen: dict[str, list[str]]
) -> Axis:
    """Return the axis that sums the `chosen` members by the keys of `levels`, in their order."""
    kept: Bools = np.ones(len(members), bool)
    for key in set(chosen) & set(members.columns):
        kept &= members[key].isin(chosen[key]).to_numpy()
    keys = [key for key in levels if key in members]
    ranks = np.zeros((len(members), len(keys) + 1), np.int64)
    for column, key in enumerate(keys):
        ranks[:, column] = pd.Index(levels[key]).get_indexer(members[key])
    _, firsts, codes = np.unique(ranks[kept], axis=0, return_index=True, return_inverse=True)
    rows = members.loc[kept, keys].iloc[firsts] if keys else pd.DataFrame(index=[0])
    all_codes = np.full(len(members), len(rows))
    all_codes[kept] = codes.ravel()
    return Axis(rows.reset_index(drop=True), all_codes)
