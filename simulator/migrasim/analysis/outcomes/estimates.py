"""What all outcomes share: demographic accounts, values by replicate, and their summary table."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from migrasim.analysis.closed_forms import DAYS_PER_YEAR
from migrasim.arrays import Floats, Ints
from migrasim.exceptions import Fault, InputError, suggest
from migrasim.experiments.comparing import check_pairing, joined, share_of
from migrasim.model.processes import sign_of
from migrasim.results.breakdown import Where
from migrasim.results.counting import Progress
from migrasim.results.counts import QUANTILES, Counts
from migrasim.results.measures import shown
from migrasim.results.opening import Results


@dataclass(frozen=True, eq=False)
class Estimates:
    """The values of an outcome's measures in each replicate and each cell, a row of `cells`."""

    cells: pd.DataFrame
    values: dict[str, Floats]
    """By measure, shaped (replicates, cells); NaN where nobody is there to have the outcome."""
    means: dict[str, Floats] = field(default_factory=dict)
    """Means to report in place of the mean over replicates, by measure."""

    @classmethod
    def of(cls, cells: pd.DataFrame, replicates: Iterable[dict[str, Floats]]) -> "Estimates":
        """Collect each replicate's values, which are given by measure."""
        rows = list(replicates)
        return cls(cells, {name: np.array([row[name] for row in rows]) for name in rows[0]})

    def minus(self, base: "Estimates") -> "Estimates":
        """Subtract a baseline replicate by replicate, in the cells and measures that both have."""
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
        """Return a tidy table of each replicate's values, or of their summary statistics."""
        names, repeats = list(self.values), self._replicates if each_replicate else 1
        table = self.cells.iloc[np.arange(len(self.cells)).repeat(repeats * len(names))]
        table, rows = table.reset_index(drop=True), np.arange(len(table))
        if each_replicate:
            table["replicate"] = rows // len(names) % repeats
        table["measure"] = pd.Index(names).take(rows % len(names))
        if each_replicate:
            return table.assign(value=np.stack([v.T for v in self.values.values()], -1).ravel())
        statistics = [summary_statistics(self.values[name]) for name in names]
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
    """Estimate an outcome and tabulate it, as the paired difference from a baseline if given."""
    if baseline is None:
        estimates = estimate(results, progress)
    else:
        check_pairing(baseline, results, by_date=bool({"date", "year"} & set(by)))
        estimates = estimate(results, share_of(progress, 0, 2))
        estimates = estimates.minus(estimate(baseline, share_of(progress, 1, 2)))
    table = estimates.table(each_replicate)
    return table[[*by, *table.columns[len(by) :]]]


def summary_statistics(values: Floats) -> dict[str, Floats]:
    """Return each column's mean, standard deviation and quantiles, leaving out NaN."""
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
    """Divide, with NaN where the denominator is not positive."""
    return np.asarray(above / np.where(below > 0, below, np.nan))


def rows_of(cells: pd.DataFrame, keys: list[str]) -> tuple[pd.DataFrame, Ints]:
    """Return the distinct labels of `keys` in order of appearance, and each cell's row in them."""
    if not keys:
        return pd.DataFrame(index=[0]), np.zeros(len(cells), np.int64)
    rows = cells.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    return cells[keys].drop_duplicates(ignore_index=True), rows


def first_stock(counts: Counts, periods: int) -> Ints:
    """Return each row's starting population: the first period's stock less that period's flows.

    The last key of `counts` must be the date.
    """
    signs = {name: -sign_of(name) for name in counts.values} | {"stock": 1}
    terms = [signs[name] * values[0, ::periods] for name, values in counts.values.items()]
    return np.asarray(np.sum(terms, axis=0))


def shown_measures(results: Results) -> list[str]:
    """Return the run's measures that a user can ask for by name."""
    return shown(results.file.manifest.measures)


def check_all_ages(what: str, keys: list[str], where: Where | None) -> None:
    """Raise InputError if an outcome that needs all ages is split or selected by cohort."""
    if "cohort" in (*keys, *(where or {})):
        raise InputError(Fault(f"{what} is worked out over all ages.", mend="Leave out `cohort`."))


def check_choice(what: str, given: str, options: list[str]) -> None:
    """Raise InputError, with a suggestion, unless `given` is one of the options."""
    if given not in options:
        raise InputError(Fault(f"There is no {what} '{given}'.", mend=suggest(str(given), options)))


@dataclass(frozen=True, eq=False)
class Accounts:
    """A run's demographic accounts: stocks, flows and person-years, period by period.

    The methods return one replicate's values, with a row for each combination of the keys other
    than time, and a column for each period.
    """

    counts: Counts
    days: Ints
    """The length of each period."""
    keys: list[str]
    is_dated: bool

    @classmethod
    def of(
        cls,
        results: Results,
        keys: list[str],
        where: Where | None,
        progress: Progress | None,
        step: str = "year",
    ) -> "Accounts":
        """Count a run by `keys`. Where they name no time, `step` gives the periods.

        Years are the default, since they are stored for any grouping.
        """
        times = time_keys(results, keys)
        steps = times or time_keys(results, [step]) or ["date"]
        counts = results.counted(
            [*(key for key in keys if key not in times), *steps], where, progress
        )
        return cls(counts, np.bincount(results.breakdown(steps).periods.codes), keys, bool(times))

    @property
    def cells(self) -> pd.DataFrame:
        return rows_of(self.counts.cells, self.keys)[0]

    def values(self, measure: str, replicate: int) -> Floats:
        """Return a measure's counts, or zeros if the run lacks that measure."""
        if measure not in self.counts.values:
            return np.zeros((len(self.first), len(self.days)))
        return self.counts.values[measure][replicate].reshape(-1, len(self.days)).astype(float)

    @cached_property
    def first(self) -> Ints:
        return first_stock(self.counts, len(self.days))

    def at_start(self, replicate: int) -> Floats:
        """Return the stock at the start of each period."""
        return np.column_stack([self.first, self.values("stock", replicate)[:, :-1]])

    def person_years(self, replicate: int) -> Floats:
        """Return the years lived in each period, from the mean of its first and last stock."""
        people = (self.at_start(replicate) + self.values("stock", replicate)) / 2
        return people * self.days / DAYS_PER_YEAR

    def summed(self, values: Floats) -> Floats:
        """Return a value for each of `cells`, summing over periods unless time is a key."""
        return values.ravel() if self.is_dated else values.sum(axis=1)


def time_keys(results: Results, keys: list[str]) -> list[str]:
    """Return the keys that split time: `date`, and `year` unless it names an attribute."""
    labels = results.file.labels
    times = {"date", *({"year"} - {*labels.dimensions, *labels.place_keys})}
    return [key for key in keys if key in times]
