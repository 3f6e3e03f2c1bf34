"""The observed counts: those of the first morning, and any history before it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints
from migrasim.results.margins import summed
from migrasim.results.suppression import first_veil, is_hidden, veil_of
from migrasim.viz.reporting.counts.layers import START, Layer, Split
from migrasim.viz.reporting.counts.scope import Scope


class Observed:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        files = [run.file for run in scope.runs]
        self._firsts = [scope.on_axes(file.first_stock, side) for side, file in enumerate(files)]
        self._veils = [
            scope.on_axes(first_veil(file, scope.least), side)
            for side, file in enumerate(files if scope.least else [])
        ]

    def hidden(self, classes: Sequence[Ints]) -> Bools:
        """The cells whose first count, in either run, may not be given back."""
        hidden = np.zeros([each.max() + 1 for each in classes], bool)
        for first, veil in zip(self._firsts, self._veils, strict=False):
            hidden |= is_hidden(summed(first, classes), summed(veil, classes), self._scope.least)
        return hidden

    def start(self, classes: tuple[Ints, ...], is_effect: bool = False) -> Layer:
        first = self._firsts[0] - self._firsts[1] if is_effect else self._firsts[0]
        split = Split(classes, ("stock",), np.array([START]))
        return Layer.of(split, summed(first, classes)[None, None], 1, None, self.hidden(classes))

    @property
    def has_history(self) -> bool:
        return self._history is not None

    def history(self, classes: tuple[Ints, ...]) -> Layer | None:
        """By those of the classes that the history can tell apart."""
        if self._history is None:
            return None
        days, counts, veils, lacking = self._history
        classes = tuple(
            codes * (key not in lacking)
            for key, codes in zip(self._scope.labels, classes, strict=True)
        )
        sums = summed(counts, classes)
        known = np.nan_to_num(sums).round().astype(np.int64)
        hidden = np.isnan(sums) | is_hidden(known, summed(veils, classes), self._scope.least)
        return Layer.of(Split(classes, ("stock",), days), known[None], 1, None, hidden)

    @cached_property
    def _history(self) -> tuple[Ints, Floats, np.ndarray, set[str]] | None:
        """The days, the counts and their veils on the axes, and the keys that it lacks."""
        scope, file = self._scope, self._scope.run.file
        rows = None if scope.scenario is None else scope.scenario.history
        if rows is None:
            return None
        days = (pd.to_datetime(rows["date"]) - pd.Timestamp(scope.run.start)).dt.days - 1
        rows = rows.assign(day=days)[days < START]
        levels = file.labels.dimensions | {"place": file.labels.place_names}
        if "place" in rows and len(levels["place"]) > 1:
            rows = rows[rows["place"].isin(levels["place"])]
        # Where the history has other labels than the run, only their sum carries on.
        lacking = {
            key
            for key, labels in levels.items()
            if len(labels) > 1 and not (key in rows and rows[key].isin(labels).all())
        }
        days, day_codes = np.unique(rows["day"], return_inverse=True)
        codes = [
            pd.Index(labels).get_indexer(rows[key])
            if key not in lacking and len(labels) > 1
            else np.zeros(len(rows), np.int64)
            for key, labels in levels.items()
        ]
        counts = np.zeros((len(days), *map(len, levels.values())))
        np.add.at(counts, (day_codes, *codes), rows["count"].to_numpy(float, na_value=np.nan))
        counts = counts.reshape(len(days), file.labels.group_count, len(levels["place"]))
        if "place" not in lacking:
            is_counted = np.zeros((len(days), 1, counts.shape[2]), bool)
            is_counted[day_codes, 0, codes[-1]] = True
            counts = np.where(is_counted, counts, np.nan)
        if not len(days) or any(self._narrows(key) for key in lacking):
            return None
        veils = np.zeros(counts.shape, complex)
        for at, each in enumerate(counts if scope.least else []):
            veils[at] = veil_of(np.nan_to_num(each).round().astype(np.int64), file, scope.least)
        on_axes = (np.stack([scope.on_axes(day) for day in each]) for each in (counts, veils))
        return days, next(on_axes), next(on_axes), lacking

    def _narrows(self, key: str) -> bool:
        """Whether the report leaves out some labels of a key."""
        scope, labels = self._scope, self._scope.run.file.labels
        split = scope.breakdown(0, scope.years[-1:])
        axis, members = (
            (split.places, labels.places) if key == "place" else (split.groups, labels.groups)
        )
        return members[key][axis.codes < len(axis.keys)].nunique() < len(labels.of(key))
