"""Each replicate's count in each cell of a table, and the tidy tables made from them."""

import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from migrasim.arrays import Floats, Ints
from migrasim.engines.workers import in_parallel, worker_count
from migrasim.exceptions import Fault, InputError, listed, suggest
from migrasim.limits import free_memory, in_units, require_memory
from migrasim.results.measures import shown

QUANTILES = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
_BLOCK = 2**19
_COARSER = "Group by fewer keys, or choose a part with `where=`."


@dataclass(frozen=True, eq=False)
class Counts:
    """The counts of every replicate in the cells of a table, whose keys are `cells`."""

    cells: pd.DataFrame
    values: dict[str, Ints]
    """By measure, shaped (replicates, cells). `net` is worked out when it is asked for."""

    @classmethod
    def blank(
        cls,
        cells: pd.DataFrame,
        measures: tuple[str, ...],
        replicates: int,
        count_type: DTypeLike = np.int32,
    ) -> "Counts":
        """Return counts of zero, held on disk if they would take much of the memory."""
        shape = (len(measures), replicates, len(cells))
        size = np.dtype(count_type).itemsize * prod(shape)
        if size < min(1e9, free_memory() / 4):
            return cls(cells, dict(zip(measures, np.zeros(shape, count_type), strict=True)))
        if size > shutil.disk_usage(tempfile.gettempdir()).free:
            problem = f"This table needs {in_units(size)} of temporary disk space."
            raise InputError(Fault(problem, mend=_COARSER))
        with tempfile.TemporaryFile() as file:
            values = np.memmap(file, count_type, "w+", shape=shape)
        return cls(cells, dict(zip(measures, values, strict=True)))

    @property
    def measures(self) -> list[str]:
        return shown(dict.fromkeys([*self.values, "net"]))

    @property
    def replicates(self) -> int:
        return len(self.values["stock"])

    def of(self, measure: str, cells: slice = slice(None)) -> Ints:
        """Return one measure's counts, shaped (replicates, cells)."""
        if measure not in self.measures:
            problem = f"This run has no measure '{measure}'."
            raise InputError(Fault(problem, mend=suggest(measure, self.measures)))
        if measure == "net":
            return self.values["arrivals"][:, cells] - self.values["exits"][:, cells]
        return self.values[measure][:, cells]

    def table(
        self,
        each_replicate: bool = False,
        measures: Sequence[str] = (),
        quantiles: Mapping[str, float] = QUANTILES,
    ) -> pd.DataFrame:
        """Return a tidy table of these measures, or of all: by replicate, or as statistics."""
        measures = measures or self.measures
        rows_per_cell = len(measures) * (self.replicates if each_replicate else 1)
        rows = len(self.cells) * rows_per_cell
        require_memory(rows * (90 + 30 * self.cells.shape[1]), f"{rows:,} rows", _COARSER)
        table = self.cells.take(np.arange(len(self.cells)).repeat(rows_per_cell))
        table = table.reset_index(drop=True)
        if each_replicate:
            table["replicate"] = np.arange(rows) // len(measures) % self.replicates
        table["measure"] = pd.Index(measures).take(np.arange(rows) % len(measures))
        if each_replicate:
            values = np.stack([self.of(measure).T for measure in measures], axis=-1)
            values = _without_residue(values)
            return table.assign(value=values.ravel().astype(np.result_type(values, np.int64)))
        columns = self._statistics(measures, list(quantiles.values())).reshape(
            2 + len(quantiles), rows
        )
        return table.assign(**dict(zip(("mean", "sd", *quantiles), columns, strict=True)))

    def _statistics(self, measures: Sequence[str], quantiles: list[float]) -> Floats:
        """Return the mean, sd and quantiles, shaped (statistics, cells, measures)."""
        statistics = np.empty((2 + len(quantiles), len(self.cells), len(measures)))
        width = max(_BLOCK // self.replicates, 16)

        def describe(start: int) -> None:
            cells = slice(start, start + width)
            for column, measure in enumerate(measures):
                statistics[:, cells, column] = _described(self.of(measure, cells), quantiles)

        list(in_parallel(describe, range(0, len(self.cells), width), worker_count(None, 0)))
        return statistics


def quantile_columns(quantiles: float | Sequence[float]) -> dict[str, float]:
    """Name the column of each quantile by its percentage: 0.05 is `q05`, and 0.975 `q97.5`."""
    shares = np.ravel(quantiles).tolist()
    if not all(isinstance(share, int | float) and 0 <= share <= 1 for share in shares):
        mend = "Give numbers from 0 to 1, such as 0.1 and 0.9."
        raise InputError(Fault(f"`quantiles=` cannot be {listed(shares)}.", mend=mend))
    return {f"q{100 * share:02.10g}": share for share in shares}


def _without_residue(values: Ints) -> Ints:
    """Return fractional people to six decimals, so that a sum that should be zero is."""
    return values.round(6) + 0.0 if values.dtype.kind == "f" else values  # type: ignore[return-value]


def _described(values: Ints, quantiles: list[float]) -> Floats:
    """Return each column's mean, sample standard deviation and interpolated quantiles."""
    replicates = len(values)
    ranked = _without_residue(values).T.copy()
    ranked.sort(axis=1)
    mean = ranked.sum(axis=1, dtype=np.result_type(ranked, np.int64)) / replicates
    deviations = ranked - mean[:, None]
    squares = np.einsum("ij,ij->i", deviations, deviations)
    rows = [mean, np.sqrt(squares / (replicates - 1 or np.nan))]
    for quantile in quantiles:
        below, part = divmod(quantile * (replicates - 1), 1)
        low, high = ranked[:, int(below)], ranked[:, min(int(below) + 1, replicates - 1)]
        rows.append(np.round(low + part * (high.astype(float) - low), 6))
    return np.array(rows)
