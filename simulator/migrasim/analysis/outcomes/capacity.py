"""The probability that a place exceeds a capacity and when, and the reading of capacities."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from statistics import NormalDist
from typing import TypeAlias

import numpy as np
import pandas as pd

from migrasim.analysis.labelled import checked
from migrasim.analysis.outcomes.estimates import (
    check_choice,
    first_stock,
    rows_of,
    shown_measures,
    summary_statistics,
    time_keys,
)
from migrasim.analysis.outcomes.need_counts import chosen_need, need_levels, need_rates
from migrasim.arrays import Floats, Ints
from migrasim.exceptions import Fault, InputError, Notice, listed
from migrasim.experiments.comparing import difference
from migrasim.model.dimensions import Labels
from migrasim.results.breakdown import By, Where, key_list
from migrasim.results.counting import Progress
from migrasim.results.counts import QUANTILES, Counts
from migrasim.results.opening import Results
from migrasim.scenario.people.naming import aligned, known_labels
from migrasim.tables import Source, read_values

CapacitySource: TypeAlias = float | Mapping[str, float] | pd.Series | Source


@dataclass(frozen=True, eq=False)
class Capacities:
    """The capacities that a user gave, with a row of `table` for each combination of `keys`."""

    keys: list[str]
    """What the rows are split by."""
    where: Where
    """The part of the run that the capacities are for."""
    table: pd.DataFrame
    notices: tuple[str, ...] = ()

    def of(self, cells: pd.DataFrame) -> Floats:
        """Return the capacity of each cell, or NaN where it has none."""
        if len(self.table.columns) == 1:
            return np.full(len(cells), self.table["capacity"].iloc[0], float)
        return np.asarray(cells.merge(self.table, "left", on=self.keys)["capacity"], float)


def read_capacities(
    capacity: CapacitySource, labels: Labels, keys: list[str] | None, where: Where
) -> Capacities:
    """Read one number, a mapping or a table as capacities, summed to `keys`.

    With no `keys`, the rows are those of the table, or else the places.
    """
    if isinstance(capacity, Real):
        table = pd.DataFrame({"capacity": [float(checked("The capacity", capacity))]})
        return Capacities(["place"] if keys is None else keys, where, table)
    frame, name, notices = _read(capacity, labels, keys)
    own = [key for key in frame.columns if key != "capacity"]
    if "place" in own:
        own = [key for key in own if key == "place" or key in labels.dimensions]
        frame = frame[[*own, "capacity"]].merge(labels.places[labels.place_keys], on="place")
    keys = own if keys is None else keys
    if lacking := [key for key in keys if key not in frame]:
        mend = "Add the column, or split by fewer keys."
        raise InputError(Fault(f"It gives no capacity by {listed(lacking)}.", name, mend=mend))
    frame = _chosen(frame, labels, where)
    if frame.empty:
        raise InputError(Fault("It has no capacity for the part that was chosen.", name))
    # People count only where the table has a capacity, also when its rows are summed.
    part = {**where, **{key: frame[key].unique().tolist() for key in own}}
    if not keys:
        return Capacities(keys, part, frame[["capacity"]].sum().to_frame().T, notices)
    return Capacities(keys, part, frame.groupby(keys, as_index=False)["capacity"].sum(), notices)


def _read(
    capacity: CapacitySource, labels: Labels, keys: list[str] | None
) -> tuple[pd.DataFrame, str, tuple[str, ...]]:
    """Return the capacities as a table with the run's labels, its name and its notices."""
    if isinstance(capacity, Mapping) and "file" not in capacity:
        capacity = pd.Series(capacity)
    if isinstance(capacity, pd.Series):
        usual = _key_of(capacity.index, labels, keys or [])
        names = [name or usual for name in capacity.index.names]
        capacity = capacity.rename_axis(names).rename("capacity").reset_index()
    known = [*labels.dimensions, *(key for key in labels.place_keys if key != "name")]
    table = read_values(capacity, "capacity", known)
    frame = table.frame
    if "place" in frame:
        frame = frame.drop(columns=labels.place_keys[1:], errors="ignore")
        frame = frame.assign(place=_codes_for_names(frame["place"], labels))
    return aligned(replace(table, frame=frame), labels).frame, table.name, tuple(table.notices)


def _key_of(given: pd.Index, labels: Labels, keys: list[str]) -> str:
    """Tell which key a mapping is by: one of `keys` that has its labels, or else the place."""
    known = (key for key in keys if key in (*labels.dimensions, *labels.place_keys))
    return next((key for key in known if given.isin(labels.of(key)).any()), "place")


def _codes_for_names(places: pd.Series, labels: Labels) -> pd.Series:
    """Replace the names of places by their codes, where a name is unique."""
    if "name" not in labels.places:
        return places
    codes = labels.places.drop_duplicates("name", keep=False).set_index("name")["place"]
    return places.where(places.isin(labels.place_names), places.map(codes)).fillna(places)


def _chosen(frame: pd.DataFrame, labels: Labels, where: Where) -> pd.DataFrame:
    """Return the rows that `where` selects."""
    for key, given in where.items():
        if key in frame and key != "capacity":
            wanted = [given] if isinstance(given, str) else given
            chosen, unknown = known_labels(wanted, key, labels)
            if unknown:
                raise InputError(*unknown)
            frame = frame[frame[key].isin(chosen)]
    return frame


_LEVELS = ("stock", "growth")


def capacity_risk(
    results: Results,
    capacity: CapacitySource,
    by: By | None = None,
    *,
    measure: str = "stock",
    per_period: bool = False,
    need: str | None = None,
    rates: Source | None = None,
    where: Where | None = None,
    baseline: Results | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Return the probability that a count rises above a capacity, and by which dates.

    The probability is the share of replicates in which the count is above the capacity on the first
    morning, or at the end of any recorded period.

    Args:
        results: The results of a run.
        capacity: One number for all rows, a mapping by place, or a table with a `capacity` column.
        by: The keys to split by. By default they are those of the table, or else `place`. With
            `date`, each row gives the probability of having passed the capacity by then.
        measure: The count: "stock", its "growth" since the start, or a flow such as "arrivals".
        per_period: Whether a flow is counted within each period, and not summed from the start.
        need: A need to count in place of the people, such as "care". See `needs`.
        rates: The rates of that need. By default, the `needs` of the run's scenario.
        where: The labels to count, by key, as in `{"cohort": "0-14"}`.
        baseline: A paired run. The count is then the difference from it: the extra people.
        progress: A function to call with the work done so far and the work in all.

    Returns:
        A table of each row's `capacity` and `chance`, with Wilson's 90% interval from `chance_low`
        to `chance_high`. Unless it is by date, `date_q05`, `date_q50` and `date_q95` are the first
        dates by which 5%, 50% and 95% of all replicates have passed the capacity, and `peak_q05` to
        `peak_q95` are quantiles of the highest count.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run(migrasim.load_scenario("city", {"days": 365}), replicates=2)
        >>> capacity_risk(results, {"College": 10_000})[["place", "chance"]].to_numpy().tolist()
        [['College', 1.0]]
    """
    asked = None if by is None else key_list(by)
    if "year" in time_keys(results, asked or []):
        mend = "Split by `date`, which gives the chance by the end of each recorded period."
        raise InputError(Fault("A capacity is not passed by `year`.", mend=mend))
    by_date = "date" in (asked or ())
    keys = None if asked is None else [key for key in asked if key != "date"]
    needed = None if need is None and rates is None else need_rates(results, rates)
    if needed and measure not in (*_LEVELS, *needed.needs):
        raise InputError(
            Fault(f"A need follows the stock, not the {measure}.", mend="Leave it out.")
        )
    if needed and measure not in _LEVELS:
        need, measure = measure, "stock"
    _check(results, measure, per_period)
    capacities = read_capacities(capacity, results.file.labels, keys, where or {})
    for notice in capacities.notices:
        warnings.warn(notice, Notice, stacklevel=2)
    dated = [*capacities.keys, "date"]
    calendar = results.file.calendar
    dates = calendar.dates[np.append(0, calendar.period_last_days)]
    levels: Iterable[Floats | Ints]
    if needed:
        name = chosen_need(needed, need)
        cells, each = need_levels(
            results, baseline, needed, name, dated, capacities.where, progress
        )
        levels, replicates = each - each[..., :1] * (measure == "growth"), len(each)
    else:
        if baseline is None:
            counts = results.counted(dated, capacities.where, progress)
        else:
            counts = difference(baseline, results, dated, capacities.where, progress=progress)
        cells, replicates = counts.cells, counts.replicates
        levels = _levels(counts, measure, per_period, len(dates) - 1)
    cells = rows_of(cells, capacities.keys)[0]
    cells["capacity"] = capacities.of(cells)
    passed, peaks, start = _first_passages(levels, np.asarray(cells["capacity"]), replicates)
    if by_date:
        table = _by_date(cells, passed, dates, replicates)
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
    """Yield each replicate's counts, a row per cell: at the start, then at each period's end."""
    first = first_stock(counts, periods)[:, None]
    for values in counts.of("stock" if measure in _LEVELS else measure):
        values = values.reshape(-1, periods)
        if measure in _LEVELS:
            yield np.hstack([first, values]) - first * (measure == "growth")
        else:
            yield np.hstack([0 * first, values if per_period else values.cumsum(axis=1)])


def _first_passages(
    levels: Iterable[Floats | Ints], capacity: Floats, replicates: int
) -> tuple[Ints, Floats, Floats | Ints]:
    """Count the replicates that have passed each capacity by each date.

    Also return each replicate's peaks, and the counts at the start.
    """
    passed, peaks = np.zeros(1, np.int64), np.empty((replicates, len(capacity)))
    for replicate, level in enumerate(levels):
        highest = np.maximum.accumulate(level, axis=1)
        passed, peaks[replicate] = passed + (highest > capacity[:, None]), highest[:, -1]
    return passed, peaks, level[:, 0]


def _overall(
    cells: pd.DataFrame, passed: Ints, peaks: Floats, dates: pd.DatetimeIndex
) -> pd.DataFrame:
    """Tabulate each cell's probability of passing, with quantiles of the date and the peak."""
    table = cells.assign(**_chances(passed[:, -1], len(peaks)))
    for name, quantile in QUANTILES.items():
        reached = passed / len(peaks) >= quantile
        table[f"date_{name}"] = dates[reached.argmax(axis=1)].where(reached[:, -1])
    statistics = summary_statistics(peaks)
    return table.assign(**{f"peak_{name}": statistics[name].round(6) for name in QUANTILES})


def _by_date(
    cells: pd.DataFrame, passed: Ints, dates: pd.DatetimeIndex, replicates: int
) -> pd.DataFrame:
    """Tabulate each cell's probability of having passed its capacity by each period's end."""
    table = cells.iloc[np.arange(len(cells)).repeat(len(dates) - 1)]
    chances = _chances(passed[:, 1:].ravel(), replicates)
    return table.assign(date=np.tile(dates[1:], len(cells)), **chances)


def _chances(passed: Ints, replicates: int) -> dict[str, Floats]:
    """Return the share of replicates that passed, with Wilson's 90% score interval."""
    chance, slack = passed / replicates, NormalDist().inv_cdf(0.95) ** 2 / replicates
    reach = np.sqrt(slack * chance * (1 - chance) + slack**2 / 4)
    low, high = (abs(chance + slack / 2 + side * reach) / (1 + slack) for side in (-1, 1))
    return {"chance": chance.round(6), "chance_low": low.round(4), "chance_high": high.round(4)}
