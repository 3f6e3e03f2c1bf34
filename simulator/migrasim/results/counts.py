"""Each replicate's count in each cell of a table, and the tidy tables made from them."""

import shutil
import tempfile
from dataclasses import dataclass
from math import prod

import numpy as np
import pandas as pd

from migrasim.arrays import Floats, Ints
from migrasim.engines.workers import in_parallel, worker_count
from migrasim.exceptions import Fault, InputError, suggest
from migrasim.limits import free_memory, in_units, require_memory
from migrasim.results.measures import MEASURES

QUANTILES = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
_BLOCK = 2**19
_COARSER = "Group by fewer keys, or choose a part with `where=`."


@dataclass(frozen=True, eq=False)
class Counts:
    cells: pd.DataFrame
    values: dict[str, Ints]
    """By measure, shaped (replicates, cells). `net` is worked out when it is asked for."""

    @classmethod
    def blank(cls, cells: pd.DataFrame, measures: tuple[str, ...], replicates: int) -> "Counts":
        """Zeros, on disk if they would take much of the memory."""
        shape = (len(measures), replicates, len(cells))
        size = 4 * prod(shape)
        if size < min(1e9, free_memory() / 4):
            return cls(cells, dict(zip(measures, np.zeros(shape, np.int32), strict=True)))
        if size > shutil.disk_usage(tempfile.gettempdir()).free:
            problem = f"This table needs {in_units(size)} of temporary disk space."
            raise InputError(Fault(problem, mend=_COARSER))
        with tempfile.TemporaryFile() as file:
            values = np.memmap(file, np.int32, "w+", shape=shape)
        return cls(cells, dict(zip(measures, values, strict=True)))

    @property
    def measures(self) -> list[str]:
        return [name for name in MEASURES if name in self.values or name == "net"]

    @property
    def replicates(self) -> int:
        return len(self.values["stock"])

    def of(self, measure: str, cells: slice = slice(None)) -> Ints:
        if measure not in self.measures:
            problem = f"This run has no measure '{measure}'."
            raise InputError(Fault(problem, mend=suggest(measure, self.measures)))
        if measure == "net":
            return self.values["arrivals"][:, cells] - self.values["exits"][:, cells]
        return self.values[measure][:, cells]

    def table(self, each_replicate: bool = False) -> pd.DataFrame:
        measures = self.measures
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
            return table.assign(value=values.ravel().astype(np.int64))
        columns = self._statistics().reshape(2 + len(QUANTILES), rows)
        return table.assign(**dict(zip(("mean", "sd", *QUANTILES), columns, strict=True)))

    def _statistics(self) -> Floats:
        """Shaped (statistics, cells, measures)."""
        measures = self.measures
        statistics = np.empty((2 + len(QUANTILES), len(self.cells), len(measures)))
        width = max(_BLOCK // self.replicates, 16)

        def describe(start: int) -> None:
            cells = slice(start, start + width)
            for column, measure in enumerate(measures):
                statistics[:, cells, column] = _described(self.of(measure, cells))

        list(in_parallel(describe, range(0, len(self.cells), width), worker_count(None, 0)))
        return statistics


def _described(values: Ints) -> Floats:
    """Mean, sample standard deviation and quantiles (as NumPy interpolates them) of each column."""
    replicates = len(values)
    ranked = values.T.copy()
    ranked.sort(axis=1)
    mean = ranked.sum(axis=1, dtype=np.int64) / replicates
    deviations = ranked - mean[:, None]
    squares = np.einsum("ij,ij->i", deviations, deviations)
    rows = [mean, np.sqrt(squares / (replicates - 1 or np.nan))]
    for quantile in QUANTILES.values():
        below, part = divmod(quantile * (replicates - 1), 1)
        low, high = ranked[:, int(below)], ranked[:, min(int(below) + 1, replicates - 1)]
        rows.append(np.round(low + part * (high.astype(float) - low), 6))
    return np.array(rows)
