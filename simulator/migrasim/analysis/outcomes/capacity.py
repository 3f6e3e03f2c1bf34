"""The chance that a place passes a capacity, and when."""

import warnings
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np
import pandas as pd

from migrasim.analysis.outcomes.accounts import time_keys
from migrasim.analysis.outcomes.capacities import Capacity, read_capacities
from migrasim.analysis.outcomes.estimates import (
    check_choice,
    described,
    first_stock,
    rows_of,
    shown_measures,
)
from migrasim.arrays import Floats, Ints
from migrasim.exceptions import Fault, InputError, Notice
from migrasim.experiments.comparing import difference
from migrasim.results.breakdown import By, Where, key_list
from migrasim.results.counting import Progress
from migrasim.results.counts import QUANTILES, Counts
from migrasim.results.opening import Results

_LEVELS = ("stock", "growth")


def capacity_risk(
    results: Results,
    capacity: Capacity,
    by: By | None = None,
    *,
    measure: str = "stock",
    per_period: bool = False,
    where: Where | None = None,
    baseline: Results | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """For each place, the `chance` that a count rises above its capacity, and by which dates.

    `capacity` is one number for all rows, a mapping by place, or a table with a `capacity` column.
    `by` is the table's keys unless given, or else `place`. `measure` is `stock`, its `growth` since
    the start, or a flow, which is summed from the start unless `per_period`. With a `baseline`, the
    count is the paired difference from it: the extra people.

    The count is read on the first morning and at the end of each recorded period. `date_q05`,
    `date_q50` and `date_q95` are the first dates by which 5%, 50% and 95% of all replicates have
    passed the capacity. With `date` in `by`, the rows give the chance of having passed it by then.
    """
    asked = None if by is None else key_list(by)
    if "year" in time_keys(results, asked or []):
        mend = "Split by `date`, which gives the chance by the end of each recorded period."
        raise InputError(Fault("A capacity is not passed by `year`.", mend=mend))
    by_date = "date" in (asked or ())
    keys = None if asked is None else [key for key in asked if key != "date"]
    _check(results, measure, per_period)
    capacities = read_capacities(capacity, results.file.labels, keys, where or {})
    for notice in capacities.notices:
        warnings.warn(notice, Notice, stacklevel=2)
    dated = [*capacities.keys, "date"]
    if baseline is None:
        counts = results.counted(dated, capacities.where, progress)
    else:
        counts = difference(baseline, results, dated, capacities.where, progress=progress)
    cells = rows_of(counts.cells, capacities.keys)[0]
    cells["capacity"] = capacities.of(cells)
    calendar = results.file.calendar
    dates = calendar.dates[np.append(0, calendar.period_last_days)]
    levels = _levels(counts, measure, per_period, len(dates) - 1)
    passed, peaks, start = _passages(levels, np.asarray(cells["capacity"]), counts.replicates)
    if by_date:
        table = _by_date(cells, passed, dates, counts.replicates)
    else:
        table = _overall(cells.assign(at_start=start), passed, peaks, dates)
    table = table[table["capacity"].notna()].reset_index(drop=True)
    return table[list(dict.fromkeys([*(asked or capacities.keys), *table.columns]))]


def _check(results: Results, measure: str, per_period: bool) -> None:
    check_choice("measure", measure, [*shown_measures(results), "net", "growth"])
    if per_period and measure in _LEVELS:
        problem = f"Only a flow can be counted per period, and '{measure}' is none."
        raise InputError(Fault(problem, mend="Choose a measure such as arrivals."))


def _levels(counts: Counts, measure: str, per_period: bool, periods: int) -> Iterator[Ints]:
    """For each replicate, a row for each cell: the first morning, then each period's end."""
    first = first_stock(counts, periods)[:, None]
    for values in counts.of("stock" if measure in _LEVELS else measure):
        values = values.reshape(-1, periods)
        if measure in _LEVELS:
            yield np.hstack([first, values]) - first * (measure == "growth")
        else:
            yield np.hstack([0 * first, values if per_period else values.cumsum(axis=1)])


def _passages(
    levels: Iterator[Ints], capacity: Floats, replicates: int
) -> tuple[Ints, Floats, Ints]:
    """How many replicates have passed the capacity by each date; their peaks; the first level."""
    passed, peaks = np.zeros(1, np.int64), np.empty((replicates, len(capacity)))
    for replicate, level in enumerate(levels):
        highest = np.maximum.accumulate(level, axis=1)
        passed, peaks[replicate] = passed + (highest > capacity[:, None]), highest[:, -1]
    return passed, peaks, level[:, 0]


def _overall(
    cells: pd.DataFrame, passed: Ints, peaks: Floats, dates: pd.DatetimeIndex
) -> pd.DataFrame:
    table = cells.assign(**_chances(passed[:, -1], len(peaks)))
    for name, quantile in QUANTILES.items():
        reached = passed / len(peaks) >= quantile
        table[f"date_{name}"] = dates[reached.argmax(axis=1)].where(reached[:, -1])
    statistics = described(peaks)
    return table.assign(**{f"peak_{name}": statistics[name].round(6) for name in QUANTILES})


def _by_date(
    cells: pd.DataFrame, passed: Ints, dates: pd.DatetimeIndex, replicates: int
) -> pd.DataFrame:
    table = cells.iloc[np.arange(len(cells)).repeat(len(dates) - 1)]
    chances = _chances(passed[:, 1:].ravel(), replicates)
    return table.assign(date=np.tile(dates[1:], len(cells)), **chances)


def _chances(passed: Ints, replicates: int) -> dict[str, Floats]:
    """With Wilson's 90% interval, which says how well so many replicates fix the chance."""
    chance, slack = passed / replicates, NormalDist().inv_cdf(0.95) ** 2 / replicates
    reach = np.sqrt(slack * chance * (1 - chance) + slack**2 / 4)
    low, high = (abs(chance + slack / 2 + side * reach) / (1 + slack) for side in (-1, 1))
    return {"chance": chance.round(6), "chance_low": low.round(4), "chance_high": high.round(4)}
