"""The rate estimators of Prieto-Curiel et al. (2024) and Källner et al. (2025)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from migrasim.arrays import Floats
from migrasim.days import as_dates
from migrasim.exceptions import Fault, InputError, suggest
from migrasim.forecast.flows.history.gaps import KEYS, fill_unknown_counts, known_sums
from migrasim.forecast.flows.history.periods import periods_of


@dataclass(frozen=True)
class PeriodCounts:
    """Flows as a full table, with a row for each group and a column for each period."""

    groups: pd.Index
    ends: pd.DatetimeIndex
    days: Floats
    counts: Floats
    """Both are 0 where a group's count is not known."""

    @property
    def elapsed(self) -> Floats:
        """The observed days up to the end of each period, t. The clock stops in a gap."""
        return np.cumsum(self.days, axis=1)

    @property
    def cumulative(self) -> Floats:
        """Each group's cumulative count at the end of each period, M(t)."""
        return np.cumsum(self.counts, axis=1)

    @property
    def fitted_rate(self) -> Floats:
        """Each group's constant rate per day, λ*."""
        return fitted_rates(self.counts, self.days)

    @property
    def expected(self) -> Floats:
        """Each group's cumulative count under its constant rate, λ* t."""
        return self.fitted_rate[:, None] * self.elapsed


def fitted_rates(counts: Floats, days: Floats) -> Floats:
    """Fit a constant daily rate λ* to each row's cumulative count, by least squares through zero.

    The columns of `counts` are periods of so many observed `days`.
    """
    elapsed = np.cumsum(days, axis=1) * (days > 0)
    squares = (elapsed**2).sum(axis=1)
    return (np.cumsum(counts, axis=1) * elapsed).sum(axis=1) / np.where(squares, squares, np.nan)


def daily_rate(flows: pd.DataFrame, measure: str, by: Sequence[str]) -> pd.Series:
    """Fit the constant rate per day that best matches each group's cumulative count.

    λ* or μ* = Σ t M(t) / Σ t², with t the last day of each period. For daily data this is Eq. 3 of
    Prieto-Curiel et al. (2024).

    t does not count the days that no period covers, nor those of a count that is not known. An
    absent row is zero, unless the rows on either side make that incredible.

    Args:
        flows: A table with the columns `start` and `end`, the measure and any keys.
        measure: The column to use, "arrivals" or "exits".
        by: The keys that form the groups. With none, there is one group, "all".

    Returns:
        The rate per day of each group.

    Examples:
        >>> days = pd.date_range("2024-01-01", periods=3)
        >>> flows = pd.DataFrame({"start": days, "end": days, "arrivals": 10})
        >>> daily_rate(flows, "arrivals", []).tolist()
        [10.0]
    """
    table = period_counts(flows, measure, by)
    return pd.Series(table.fitted_rate, index=table.groups, name="per_day")


def rate_per_resident(
    counts: pd.Series | ArrayLike, stock: pd.Series | ArrayLike, days: float
) -> float:
    """Fit the pull rate ρ* of arrivals, or the push rate ψ* of exits, per resident and day.

    It is Σ M R / (t Σ R²), Eq. 5 of Prieto-Curiel et al. (2024).

    Args:
        counts: Each group's flow M over the days.
        stock: Each group's residents R. Two Series are matched by label, and a label that one of
            them lacks is zero there.
        days: The number of days t that the counts cover.

    Returns:
        The one rate that fits all groups best, by least squares.

    Examples:
        >>> rate_per_resident([10, 30], [1000, 3000], days=10)
        0.001
    """
    if not days > 0:
        raise InputError(f"A rate needs a positive number of days, not {days}.")
    if isinstance(counts, pd.Series) and isinstance(stock, pd.Series):
        counts = matched(counts, stock.index, "counts")
    moved, residents = np.asarray(counts, dtype=float), np.asarray(stock, dtype=float)
    if moved.ndim != 1 or moved.shape != residents.shape:
        raise InputError("The counts and the stock must each hold one number for every group.")
    check_counts(moved, "counts")
    check_counts(residents, "stock")
    if not residents.any():
        raise InputError("The stock is empty, so there is no rate per resident.")
    return float(moved @ residents / (days * (residents @ residents)))


def matched(values: pd.Series, groups: pd.Index, what: str) -> pd.Series:
    """Return `values` in the order of `groups`, with zero for a group that it lacks.

    If labels repeat or none match, it raises an InputError that calls the values `what`.
    """
    if values.index.nlevels > 1 and set(values.index.names) == set(groups.names) - {None}:
        values = values.reorder_levels(groups.names)
    if values.index.has_duplicates or groups.has_duplicates:
        raise InputError(f"A group is listed twice. Sum the rows of each before matching {what}.")
    if values.index.nlevels != groups.nlevels or not values.index.isin(groups).any():
        raise InputError(f"No label of the {what} names one of the groups. Use the same labels.")
    return values.reindex(groups, fill_value=0)


def period_counts(flows: pd.DataFrame, measure: str, by: Sequence[str]) -> PeriodCounts:
    """Return the counts and observed days of `flows` as full arrays of groups by periods.

    `measure` is the column to sum, "arrivals" or "exits", and `by` the columns that form groups.
    """
    keys = [by] if isinstance(by, str) else list(by)
    check_columns(flows, ["start", "end", measure, *keys], "the flows")
    if flows.empty:
        raise InputError("The flows have no rows.")
    people = flows[measure].to_numpy(dtype=float)
    check_counts(people[~np.isnan(people)], measure)
    periods = periods_of(flows, np.nansum(people))
    rows = fill_unknown_counts(flows, measure, periods, list(dict.fromkeys([*keys, *KEYS])))
    if keys:
        grouped = rows.groupby(keys, observed=True, dropna=False)
        groups, group = grouped.size().index, grouped.ngroup().to_numpy()
    else:
        groups, group = pd.Index(["all"]), np.zeros(len(rows), dtype=int)
    counts, observed = known_sums(rows, group, (len(groups), len(periods)))
    ends = pd.DatetimeIndex(as_dates(periods.stop - 1))
    return PeriodCounts(groups, ends, periods.days * observed, counts)


def check_columns(frame: pd.DataFrame, needed: Sequence[str], what: str) -> None:
    """Raise an InputError that names each `needed` column missing from `frame`, called `what`."""
    faults = [
        Fault(f"There is no column '{name}'.", what, mend=suggest(name, map(str, frame.columns)))
        for name in needed
        if name not in frame.columns
    ]
    if faults:
        raise InputError(*faults)


def check_counts(values: Floats, what: str) -> None:
    """Raise an InputError, calling them `what`, unless all `values` are finite and not negative."""
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(f"Every value of the {what} must be a number, zero or more.")
