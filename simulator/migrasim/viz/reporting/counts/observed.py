"""The observed counts: those of the first morning, and any history before it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from migrasim.arrays import Bools, Ints
from migrasim.results.margins import summed
from migrasim.results.suppression import first_veil, is_hidden
from migrasim.viz.reporting.counts.history import History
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

    @cached_property
    def history(self) -> History | None:
        return History.of(self._scope)
