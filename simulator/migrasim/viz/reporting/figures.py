"""The numbers of a report: each replicate's counts, split in the ways that the page shows."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from migrasim.arrays import Ints
from migrasim.ensemble.pairing import subtracted
from migrasim.results.counts import Counts
from migrasim.results.opening import Results
from migrasim.results.reading import ResultsFile
from migrasim.results.replicate import BY_PLACE
from migrasim.viz.tidy import estimates

# Stored counts that one split may read: a few seconds' work. Opening a chunk costs as much as
# reading so many more.
_MOST_COUNTS, _COUNTS_PER_CHUNK = 420_000_000, 10_000
_FEWEST_REPLICATES = 200
_MOST_REGIONS = 60


@dataclass(frozen=True, eq=False)
class Figures:
    """Of a run, or of the difference between two."""

    by_date: Counts
    by_group: Counts
    by_place: Counts
    places: pd.DataFrame
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, results: Results) -> "Figures":
        """From what is stored, never by replay, so that any release can report any run."""
        file = results.file
        dates = pd.DataFrame({"date": file.calendar.dates[file.calendar.period_last_days]})
        by_date, by_group = _stored(file, dates, file.labels.groups)
        _, by_place = _stored(file, dates, file.labels.places[["place"]], BY_PLACE)
        return cls(by_date, by_group, by_place, results.places)

    def less(self, base: "Figures") -> "Figures":
        keys = [key for key in self.by_group.cells if key in base.by_group.cells]
        groups = (_summed(each.by_group, each.by_group.cells[keys]) for each in (base, self))
        return Figures(
            subtracted(base.by_date, self.by_date),
            subtracted(*groups),
            subtracted(base.by_place, self.by_place),
            pd.concat([self.places, base.places]).drop_duplicates("place", ignore_index=True),
        )

    @property
    def replicates(self) -> int:
        return self.by_date.replicates

    def total(self, measure: str) -> Ints:
        """One for each replicate."""
        if measure not in self.by_date.measures:
            return np.zeros(self.replicates, np.int64)
        values = self.by_date.of(measure).astype(np.int64)
        return values[:, -1] if measure == "stock" else values.sum(axis=1)

    @cached_property
    def flows(self) -> list[str]:
        """Those of arrivals, exits and moves that happen at all."""
        return [name for name in ("arrivals", "exits", "moves_in") if self.total(name).any()]

    @property
    def leading(self) -> str:
        """The measure that tells the story: the first flow that happens, or else the stock."""
        return next(iter(self.flows), "stock")

    @cached_property
    def regions(self) -> list[str]:
        """The attributes that gather the places into a few groups."""
        own = ("place", "name", "population", "lat", "lon", *self.by_group.cells)
        sizes = self.places.drop(columns=list(own), errors="ignore").nunique()
        most = min(_MOST_REGIONS, len(self.places) / 2)
        return [str(key) for key, size in sizes.items() if 1 < size <= most][:2]

    def splits_by(self, key: str) -> bool:
        return key in self.regions or bool(self.table(key)[key].nunique() > 1)

    def table(self, key: str) -> pd.DataFrame:
        """In the columns of `Results.table`."""
        if key not in self._tables:
            self._tables[key] = self._counts(key).table()
        return self._tables[key]

    def by(self, key: str, measure: str) -> pd.DataFrame:
        return estimates(self.table(key), [key], measure).set_index(key)

    def _counts(self, key: str) -> Counts:
        if key in ("date", "place"):
            return self.by_date if key == "date" else self.by_place
        if key in self.by_group.cells:
            return _summed(self.by_group, self.by_group.cells[[key]])
        labels = self.places.set_index("place").loc[self.by_place.cells["place"], [key]]
        return _summed(self.by_place, labels.fillna("").astype(str).replace("", "(none)"))


def _stored(
    file: ResultsFile, dates: pd.DataFrame, cells: pd.DataFrame, suffix: str = ""
) -> tuple[Counts, Counts]:
    """By date and by cell, in one pass. Of a huge run, only the first replicates are read."""
    # Nobody changes place on a birthday.
    measures = tuple(each for each in file.manifest.measures if not suffix or each != "net_ageing")
    work = len(measures) * (len(dates) * len(cells) + _COUNTS_PER_CHUNK)
    # Places get half as much, since it is the totals that readers quote.
    work *= 2 if suffix else 1
    most = max(_MOST_COUNTS // work // 100 * 100, _FEWEST_REPLICATES)
    replicates = min(file.manifest.replicates, most)
    by_date, by_cell = (Counts.blank(each, measures, replicates) for each in (dates, cells))
    with file.counts() as stored:
        for measure, replicate in product(measures, range(replicates)):
            values = stored.read(measure + suffix, replicate)
            by_date.values[measure][replicate] = values.sum(axis=1, dtype=values.dtype)
            whole = values[-1] if measure == "stock" else values.sum(axis=0, dtype=values.dtype)
            by_cell.values[measure][replicate] = whole
    return by_date, by_cell


def _summed(counts: Counts, labels: pd.DataFrame) -> Counts:
    """Within each replicate, over the cells that have the same `labels`."""
    codes = labels.groupby(list(labels.columns), sort=False, observed=True).ngroup().to_numpy()
    order = np.argsort(codes, kind="stable")
    starts = np.flatnonzero(np.diff(codes[order], prepend=-1))
    sums = {
        measure: np.add.reduceat(values[:, order], starts, axis=1, dtype=values.dtype)
        for measure, values in counts.values.items()
    }
    return Counts(labels.iloc[order[starts]].reset_index(drop=True), sums)
