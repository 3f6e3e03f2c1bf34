"""The labels of a scenario's groups and places, in an order that no input row can change."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import prod

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints

ALL = "all"
PLACE_MEASURES = ("population", "lat", "lon")


def in_order(labels: Iterable[str]) -> list[str]:
    """Each label once, with numbers in their natural order: 5-9 comes before 10-14."""

    def key(label: str) -> tuple[list[str], str]:
        parts = re.split(r"([0-9]+)", label.casefold())
        return [part.zfill(20) if at % 2 else part for at, part in enumerate(parts)], label

    return sorted(set(labels), key=key)


@dataclass(frozen=True)
class Coding:
    """A numbering of groups, or of places, by the labels of some keys; the last runs fastest."""

    codes: Ints
    levels: dict[str, list[str]]

    @property
    def size(self) -> int:
        return prod(map(len, self.levels.values()))

    def of_rows(self, frame: pd.DataFrame) -> Ints:
        """The code of each row of a table that has these keys."""
        return _codes(frame, self.levels)


@dataclass(frozen=True, eq=False)
class Labels:
    """Groups are all combinations of `dimensions`: nationality, cohort, then any attributes."""

    dimensions: dict[str, list[str]]
    places: pd.DataFrame
    outsiders: tuple[str, ...] = ()
    """Nationalities in no stock or rate table, whom only a shock brings."""
    like: dict[str, str] = field(default_factory=dict)
    """For some outsiders, the nationality whose rates and placement they borrow."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.dimensions.values()))

    @property
    def group_count(self) -> int:
        return prod(self.shape)

    @cached_property
    def groups(self) -> pd.DataFrame:
        index = pd.MultiIndex.from_product(self.dimensions.values(), names=list(self.dimensions))
        return index.to_frame(index=False)

    @cached_property
    def group_labels(self) -> list[tuple[str, ...]]:
        return list(self.groups.itertuples(index=False, name=None))

    @cached_property
    def is_outsider(self) -> Bools:
        return self.groups["nationality"].isin(self.outsiders).to_numpy()

    @cached_property
    def lender(self) -> Ints:
        """For each group, the one whose rates it borrows, which for most is itself."""
        lent = self.groups.replace({"nationality": self.like}) if self.like else self.groups
        return _codes(lent, self.dimensions)

    def lender_in(self, frame: pd.DataFrame) -> Ints:
        """Return `lender`, except that a nationality with rows in this table borrows nothing."""
        own = np.arange(self.group_count)
        if not self.like or "nationality" not in frame:
            return own
        return np.where(self.groups["nationality"].isin(frame["nationality"]), own, self.lender)

    @cached_property
    def place_names(self) -> list[str]:
        return self.places["place"].tolist()

    @property
    def place_keys(self) -> list[str]:
        """`place`, and the attributes of places."""
        unfit = (*PLACE_MEASURES, *self.dimensions)
        return [column for column in self.places.columns if column not in unfit]

    @property
    def populations(self) -> Floats | None:
        """None unless every place has one."""
        if "population" not in self.places or self.places["population"].isna().any():
            return None
        return np.array(self.places["population"], float)

    def of(self, key: str) -> list[str]:
        if key in self.dimensions:
            return self.dimensions[key]
        return self.place_names if key == "place" else in_order(self.places[key].tolist())

    def group_coding(self, keys: Sequence[str] | pd.Index) -> Coding:
        """Keys that do not belong to groups are passed over."""
        levels = {key: labels for key, labels in self.dimensions.items() if key in keys}
        return Coding(_codes(self.groups, levels), levels)

    def place_coding(self, keys: Sequence[str] | pd.Index) -> Coding:
        """Keys that do not belong to places are passed over, as are those that `place` implies."""
        keys = ["place"] if "place" in keys else [key for key in self.place_keys if key in keys]
        levels = {key: self.of(key) for key in keys}
        return Coding(_codes(self.places, levels), levels)


def _codes(frame: pd.DataFrame, levels: dict[str, list[str]]) -> Ints:
    codes = np.zeros(len(frame), np.int64)
    for key, labels in levels.items():
        codes = codes * len(labels) + pd.Index(labels).get_indexer(frame[key])
    return codes
