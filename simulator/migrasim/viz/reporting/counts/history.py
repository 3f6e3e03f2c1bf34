"""The counts before the start, on the axes of a report."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from migrasim.arrays import Floats, Ints
from migrasim.results.margins import summed
from migrasim.results.suppression import Veil, is_hidden, veil_of
from migrasim.viz.reporting.counts.layers import START, Layer, Split
from migrasim.viz.reporting.counts.scope import PLACE, Scope


@dataclass(frozen=True, eq=False)
class History:
    scope: Scope
    days: Ints
    counts: Floats
    """By day, the run's groups, and its places followed by all former ones as one."""
    veils: Veil
    lacking: set[str]
    """The keys whose labels it cannot tell apart. Their first label stands for all."""
    former: list[str]
    """Places that ended before the run, as in a merger. They count in the whole alone."""

    @classmethod
    def of(cls, scope: Scope) -> "History | None":
        if scope.scenario is None or (rows := scope.scenario.history) is None:
            return None
        file = scope.run.file
        levels = file.labels.dimensions | {"place": file.labels.place_names}
        days = (pd.to_datetime(rows["date"]) - pd.Timestamp(scope.run.start)).dt.days - 1
        rows = _without_outsiders(rows.assign(day=days), levels).query(f"day < {START}")
        lacking = {
            key
            for key, labels in levels.items()
            if not (key in rows and (np.any if key == "place" else np.all)(rows[key].isin(labels)))
        }
        if rows.empty or any(_narrows(scope, key) for key in lacking):
            return None
        dates, day_codes = np.unique(rows["day"], return_inverse=True)
        codes = [
            np.zeros(len(rows), int) if key in lacking else pd.Index(labels).get_indexer(rows[key])
            for key, labels in levels.items()
        ]
        counts = np.zeros((len(dates), *file.labels.shape, len(levels["place"]) + 1))
        np.add.at(counts, (day_codes, *codes), rows["count"].to_numpy(float, na_value=np.nan))
        counts = counts.reshape(len(dates), file.labels.group_count, -1)
        former = []
        if "place" not in lacking:
            former = list(rows["place"][codes[-1] < 0].unique())
            is_counted = np.zeros((len(dates), 1, counts.shape[2]), bool)
            is_counted[day_codes, 0, codes[-1]] = is_counted[..., -1] = True
            counts = np.where(is_counted, counts, np.nan)
        veils = np.zeros(counts.shape, complex)
        for at, each in enumerate(counts if scope.least else []):
            veils[at] = veil_of(np.nan_to_num(each).round().astype(np.int64), file, scope.least)
        return cls(scope, dates, counts, veils, lacking, former)

    def layers(self, margins: list[tuple[Ints, ...]], by_place: bool) -> list[Layer]:
        """Of those margins that tell places apart, or else of the others."""
        is_whole = not by_place and not _narrows(self.scope, "place")
        counts, veils = (self._on_axes(each, is_whole) for each in (self.counts, self.veils))
        layers = []
        for margin in margins:
            pairs = zip(self.scope.labels, margin, strict=True)
            classes = tuple(codes * (key not in self.lacking) for key, codes in pairs)
            if classes[PLACE].any() == by_place:
                sums = summed(counts, classes)
                known = np.nan_to_num(sums).round().astype(np.int64)
                hidden = np.isnan(sums) | is_hidden(known, summed(veils, classes), self.scope.least)
                split = Split(classes, ("stock",), self.days)
                layers.append(Layer.of(split, known[None], 1, None, hidden))
        return layers

    def _on_axes(self, values: NDArray, with_former: bool) -> NDArray:
        own = values[..., :-1].copy()
        if with_former:
            own[..., 0] += values[..., -1]
        return np.stack([self.scope.on_axes(day) for day in own])


def _without_outsiders(rows: pd.DataFrame, levels: dict[str, list[str]]) -> pd.DataFrame:
    """Less those whom the run leaves out: their label lives on beside the run's own."""
    latest = rows[(rows["day"] == rows["day"].max()) & (rows["count"].fillna(1) > 0)]
    for key, labels in levels.items():
        # Other labels in place of the run's, such as other bands of age, are the same people.
        if key in rows and (any if key == "place" else all)(pd.Index(labels).isin(rows[key])):
            rows = rows[rows[key].isin(labels) | ~rows[key].isin(latest[key])]
    return rows


def _narrows(scope: Scope, key: str) -> bool:
    """Whether the report leaves out some labels of a key."""
    labels, split = scope.run.file.labels, scope.breakdown(0, scope.years[-1:])
    axis, members = (
        (split.places, labels.places) if key == "place" else (split.groups, labels.groups)
    )
    return members[key][axis.codes < len(axis.keys)].nunique() < len(labels.of(key))
