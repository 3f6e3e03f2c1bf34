"""How a table splits a run: by which keys, and over which part of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Ints
from migrasim.engine.recording import Grouping
from migrasim.errors import Fault, Faults, suggest
from migrasim.scenario.calendar import Calendar
from migrasim.scenario.people.labels import Labels
from migrasim.scenario.people.naming import known_labels

By: TypeAlias = str | Sequence[str]
Where: TypeAlias = Mapping[str, str | Sequence[str]]


@dataclass(frozen=True, eq=False)
class Axis:
    """Periods, groups or places, gathered into the rows of `keys`.

    A member that is left out has the code `len(keys)`.
    """

    keys: pd.DataFrame
    codes: Ints

    def gather(self, values: Ints) -> Ints:
        """Sum the last dimension of `values` into this axis's rows."""
        if self._keeps_each:
            return values
        order, rows, starts = self._runs
        sums = np.zeros((*values.shape[:-1], len(self.keys)), np.int32)
        if len(order):
            sums[..., rows] = np.add.reduceat(values.take(order, axis=-1), starts, axis=-1)
        return sums

    @cached_property
    def _keeps_each(self) -> bool:
        return np.array_equal(self.codes, np.arange(len(self.keys)))

    @cached_property
    def _runs(self) -> tuple[Ints, Ints, Ints]:
        order = np.argsort(self.codes, kind="stable")[: np.sum(self.codes < len(self.keys))]
        return order, *np.unique(self.codes[order], return_index=True)


@dataclass(frozen=True, eq=False)
class Breakdown:
    by: list[str]
    periods: Axis
    groups: Axis
    places: Axis
    splits_groups: bool
    splits_places: bool

    @classmethod
    def of(cls, labels: Labels, calendar: Calendar, by: By, where: Where | None) -> "Breakdown":
        by = [key.strip() for key in (by.split(",") if isinstance(by, str) else by)]
        by = list(dict.fromkeys(key for key in by if key))
        chosen = _chosen(labels, by, where or {})
        dates = pd.DataFrame({"date": calendar.dates[calendar.period_last_days]})
        periods = Axis(dates, np.arange(len(dates)))
        if "date" not in by:
            periods = Axis(pd.DataFrame(index=[0]), np.zeros(len(dates), np.int64))
        keys = {*by, *chosen}
        return cls(
            by,
            periods,
            _axis(labels, labels.groups, by, chosen),
            _axis(labels, labels.places[labels.place_keys], by, chosen),
            bool(keys & set(labels.dimensions)) and labels.group_count > 1,
            bool(keys & set(labels.place_keys)) and len(labels.places) > 1,
        )

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.periods.keys), len(self.groups.keys), len(self.places.keys)

    def grouping(self, calendar: Calendar) -> Grouping:
        period_of_day = self.periods.codes[calendar.period_of_day]
        return Grouping(period_of_day, self.groups.codes, self.places.codes)

    def gather(self, by_group_and_place: Ints) -> Ints:
        return self.groups.gather(self.places.gather(by_group_and_place).T).T

    def over_periods(self, measure: str, values: Ints) -> Ints:
        if "date" in self.by:
            return values
        return values[-1:] if measure == "stock" else values.sum(axis=0, keepdims=True)

    @cached_property
    def order(self) -> tuple[int, ...]:
        """The three axes, as their keys first come in `by`."""
        axes = (self.periods, self.groups, self.places)
        firsts = [min(map(self.by.index, axis.keys.columns), default=-1) for axis in axes]
        return tuple(map(int, np.argsort(firsts, kind="stable")))

    def cells(self) -> pd.DataFrame:
        """The keys of each cell, in the order of `order`."""
        axes = [(self.periods, self.groups, self.places)[at] for at in self.order]
        indices = np.indices([len(axis.keys) for axis in axes], np.int32).reshape(3, -1)
        parts = (
            axis.keys.take(at).reset_index(drop=True)
            for axis, at in zip(axes, indices, strict=True)
        )
        return pd.concat(parts, axis=1)[self.by]


def _chosen(labels: Labels, by: list[str], where: Where) -> dict[str, list[str]]:
    faults, chosen = Faults(), {}
    keys = [*labels.dimensions, *labels.place_keys]
    for key in by:
        if key not in (*keys, "date"):
            faults.add(
                Fault(f"A table cannot be split by '{key}'.", mend=suggest(key, [*keys, "date"]))
            )
    for key, given in where.items():
        if key not in keys:
            faults.add(Fault(f"Rows cannot be chosen by '{key}'.", mend=suggest(key, keys)))
            continue
        chosen[key], unknown = known_labels(
            [given] if isinstance(given, str) else given, key, labels
        )
        faults.add(*unknown)
    faults.raise_any()
    return chosen


def _axis(
    labels: Labels, members: pd.DataFrame, by: list[str], chosen: dict[str, list[str]]
) -> Axis:
    kept: Bools = np.ones(len(members), bool)
    for key in set(chosen) & set(members.columns):
        kept &= members[key].isin(chosen[key]).to_numpy()
    keys = [key for key in by if key in members]
    ranks = np.zeros((len(members), len(keys) + 1), np.int64)
    for column, key in enumerate(keys):
        ranks[:, column] = pd.Index(labels.of(key)).get_indexer(members[key])
    _, firsts, codes = np.unique(ranks[kept], axis=0, return_index=True, return_inverse=True)
    rows = members.loc[kept, keys].iloc[firsts] if keys else pd.DataFrame(index=[0])
    all_codes = np.full(len(members), len(rows))
    all_codes[kept] = codes.ravel()
    return Axis(rows.reset_index(drop=True), all_codes)
