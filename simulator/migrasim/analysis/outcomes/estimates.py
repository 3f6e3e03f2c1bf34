"""An outcome in each replicate and cell, and the tidy table made from it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from migrasim.arrays import Floats, Ints
from migrasim.exceptions import Fault, InputError, suggest
from migrasim.experiments.comparing import share_of
from migrasim.experiments.pairing import check_pairing, joined
from migrasim.model.processes import PROCESSES
from migrasim.results.breakdown import Where
from migrasim.results.counting import Progress
from migrasim.results.counts import QUANTILES, Counts
from migrasim.results.measures import MEASURES
from migrasim.results.opening import Results


@dataclass(frozen=True, eq=False)
class Estimates:
    cells: pd.DataFrame
    values: dict[str, Floats]
    """By measure, shaped (replicates, cells); NaN where nobody is there to have the outcome."""
    means: dict[str, Floats] = field(default_factory=dict)
    """For the measures whose mean over replicates would not do."""

    @classmethod
    def of(cls, cells: pd.DataFrame, replicates: Iterable[dict[str, Floats]]) -> "Estimates":
        rows = list(replicates)
        return cls(cells, {name: np.array([row[name] for row in rows]) for name in rows[0]})

    def minus(self, base: "Estimates") -> "Estimates":
        """In the cells and measures that both have."""
        _, at, _ = joined(base.cells, self.cells)
        theirs = np.flatnonzero(at < len(self.cells))
        theirs = theirs[np.argsort(at[theirs])]
        ours, paired = at[theirs], min(self._replicates, base._replicates)
        values: dict[str, Floats]
        means: dict[str, Floats]
        with np.errstate(invalid="ignore"):
            values = {
                name: each[:paired, ours] - base.values[name][:paired, theirs]
                for name, each in self.values.items()
                if name in base.values
            }
            means = {name: m[ours] - base.means[name][theirs] for name, m in self.means.items()}
        return Estimates(self.cells.iloc[ours], values, means)

    def table(self, each_replicate: bool) -> pd.DataFrame:
        names, repeats = list(self.values), self._replicates if each_replicate else 1
        table = self.cells.iloc[np.arange(len(self.cells)).repeat(repeats * len(names))]
        table, rows = table.reset_index(drop=True), np.arange(len(table))
        if each_replicate:
            table["replicate"] = rows // len(names) % repeats
        table["measure"] = pd.Index(names).take(rows % len(names))
        if each_replicate:
            return table.assign(value=np.stack([v.T for v in self.values.values()], -1).ravel())
        statistics = [described(self.values[name]) for name in names]
        for name, mean in self.means.items():
            statistics[names.index(name)]["mean"] = mean
        for column in statistics[0]:
            table[column] = np.stack([each[column] for each in statistics], -1).ravel().round(6)
        return table

    @property
    def _replicates(self) -> int:
        return len(next(iter(self.values.values())))


def outcome_table(
    estimate: Callable[[Results, Progress | None], Estimates],
    results: Results,
    baseline: Results | None,
    by: list[str],
    each_replicate: bool,
    progress: Progress | None,
) -> pd.DataFrame:
    """With a baseline, the outcome less the baseline's, replicate by replicate."""
    if baseline is None:
        estimates = estimate(results, progress)
    else:
        check_pairing(baseline, results, by_date=bool({"date", "year"} & set(by)))
        estimates = estimate(results, share_of(progress, 0, 2))
        estimates = estimates.minus(estimate(baseline, share_of(progress, 1, 2)))
    table = estimates.table(each_replicate)
    return table[[*by, *table.columns[len(by) :]]]


def described(values: Floats) -> dict[str, Floats]:
    """The statistics of each column, over the replicates in which it is not NaN."""
    known = ~np.isnan(values)
    count, ranked = known.sum(axis=0), np.sort(values, axis=0)
    with np.errstate(invalid="ignore"):
        mean = ratio(values.sum(axis=0, where=known), count)
        variance = ratio(((values - mean) ** 2).sum(axis=0, where=known), count - 1)
        statistics = {"mean": mean, "sd": np.sqrt(variance)}
        for name, quantile in QUANTILES.items():
            position = quantile * np.maximum(count - 1, 0)
            low, high = (
                ranked[rounded(position).astype(int), np.arange(len(count))]
                for rounded in (np.floor, np.ceil)
            )
            part = position % 1
            statistics[name] = np.where(low == high, low, low * (1 - part) + high * part)
    return statistics


def ratio(above: Floats | Ints, below: Floats | Ints) -> Floats:
    """NaN where there is nothing to divide by."""
    return np.asarray(above / np.where(below > 0, below, np.nan))


def rows_of(cells: pd.DataFrame, keys: list[str]) -> tuple[pd.DataFrame, Ints]:
    """The distinct labels of `keys`, in the order that they come, and each cell's row in them."""
    if not keys:
        return pd.DataFrame(index=[0]), np.zeros(len(cells), np.int64)
    rows = cells.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    return cells[keys].drop_duplicates(ignore_index=True), rows


def first_stock(counts: Counts, periods: int) -> Ints:
    """Each row's people on the first morning, from counts whose last key is the date."""
    signs = {"stock": 1} | {each.name: -each.effect for p in PROCESSES for each in p.measures}
    terms = [signs[name] * values[0, ::periods] for name, values in counts.values.items()]
    return np.asarray(np.sum(terms, axis=0))


def shown_measures(results: Results) -> list[str]:
    return [name for name in results.file.manifest.measures if name in MEASURES]


def check_all_ages(what: str, keys: list[str], where: Where | None) -> None:
    if "cohort" in (*keys, *(where or {})):
        raise InputError(Fault(f"{what} is worked out over all ages.", mend="Leave out `cohort`."))


def check_choice(what: str, given: str, options: list[str]) -> None:
    if given not in options:
        raise InputError(Fault(f"There is no {what} '{given}'.", mend=suggest(str(given), options)))
