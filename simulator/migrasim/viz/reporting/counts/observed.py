"""The observed counts of a report: the base population, and any history before it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from migrasim.arrays import Bools, Floats, Ints
from migrasim.results.margins import summed
from migrasim.results.suppression import (
    Perturbation,
    first_perturbation,
    is_hidden,
    perturbation_of,
)
from migrasim.viz.reporting.counts.cubes import START, Cube, CubeSpec
from migrasim.viz.reporting.counts.scope import PLACE, Scope


@dataclass(frozen=True, eq=False)
class PastCounts:
    """The residents who were counted before the start, on the axes of a report."""

    scope: Scope
    days: Ints
    counts: Floats
    """By day, the run's groups, and its places followed by all former ones as one."""
    perturbations: Perturbation
    lacking: set[str]
    """The keys whose labels it cannot tell apart. Their first label stands for all."""
    former: list[str]
    """Places that ended before the run, as in a merger. They count in the whole alone."""

    @classmethod
    def of(cls, scope: Scope) -> "PastCounts | None":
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
        perturbations = np.zeros(counts.shape, complex)
        for at, each in enumerate(counts if scope.threshold else []):
            perturbations[at] = perturbation_of(
                np.nan_to_num(each).round().astype(np.int64), file, scope.threshold
            )
        return cls(scope, dates, counts, perturbations, lacking, former)

    def cubes(self, margins: list[tuple[Ints, ...]], by_place: bool) -> list[Cube]:
        """Return cubes for the margins that tell places apart, or else for the other margins."""
        is_whole = not by_place and not _narrows(self.scope, "place")
        counts, perturbations = (
            self._on_axes(each, is_whole) for each in (self.counts, self.perturbations)
        )
        cubes = []
        for margin in margins:
            pairs = zip(self.scope.labels, margin, strict=True)
            classes = tuple(codes * (key not in self.lacking) for key, codes in pairs)
            if classes[PLACE].any() == by_place:
                sums = summed(counts, classes)
                known = np.nan_to_num(sums).round().astype(np.int64)
                hidden = np.isnan(sums) | is_hidden(
                    known, summed(perturbations, classes), self.scope.threshold
                )
                spec = CubeSpec(classes, ("stock",), self.days)
                cubes.append(Cube.of(spec, known[None], 1, None, hidden))
        return cubes

    def _on_axes(self, values: NDArray, with_former: bool) -> NDArray:
        own = values[..., :-1].copy()
        if with_former:
            own[..., 0] += values[..., -1]
        return np.stack([self.scope.on_axes(day) for day in own])


class ObservedCounts:
    """The base population and the history, with what suppression hides of them."""

    def __init__(self, scope: Scope) -> None:
        self._scope, self.threshold = scope, scope.threshold
        files = [run.file for run in scope.runs]
        self._firsts = [scope.on_axes(file.first_stock, side) for side, file in enumerate(files)]
        self._perturbations = [
            scope.on_axes(first_perturbation(file, scope.threshold), side)
            for side, file in enumerate(files if scope.threshold else [])
        ]

    def hidden(self, classes: Sequence[Ints]) -> Bools:
        """Return which cells must be hidden to protect a small base count in either run."""
        hidden = np.zeros([each.max() + 1 for each in classes], bool)
        for first, perturbation in zip(self._firsts, self._perturbations, strict=False):
            hidden |= is_hidden(
                summed(first, classes), summed(perturbation, classes), self._scope.threshold
            )
        return hidden

    def start(self, classes: tuple[Ints, ...], is_effect: bool = False) -> Cube:
        """Return the base population as a cube, or its difference from the baseline's."""
        first = self._firsts[0] - self._firsts[1] if is_effect else self._firsts[0]
        spec = CubeSpec(classes, ("stock",), np.array([START]))
        return Cube.of(spec, summed(first, classes)[None, None], 1, None, self.hidden(classes))

    @cached_property
    def history(self) -> PastCounts | None:
        return PastCounts.of(self._scope)


def _without_outsiders(rows: pd.DataFrame, levels: dict[str, list[str]]) -> pd.DataFrame:
    """Drop the rows of labels that still have people but that the run leaves out."""
    latest = rows[(rows["day"] == rows["day"].max()) & (rows["count"].fillna(1) > 0)]
    for key, labels in levels.items():
        # Other labels in place of the run's, such as other bands of age, are the same people.
        if key in rows and (any if key == "place" else all)(
            pd.Index(labels).isin(rows[key].unique())
        ):
            rows = rows[rows[key].isin(labels) | ~rows[key].isin(latest[key].unique())]
    return rows


def _narrows(scope: Scope, key: str) -> bool:
    """Whether the report leaves out some labels of a key."""
    labels, split = scope.run.file.labels, scope.breakdown(0, scope.years[-1:])
    axis, members = (
        (split.places, labels.places) if key == "place" else (split.groups, labels.groups)
    )
    return members[key][axis.codes < len(axis.keys)].nunique() < len(labels.of(key))
