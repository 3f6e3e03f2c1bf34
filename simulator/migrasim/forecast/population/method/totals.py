"""Control totals: an office's own projection, which the mean forecast is made to meet."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.arrays import Floats, Ints, ratio
from migrasim.demography.cohort_step import one_year_older
from migrasim.demography.schedules import migration_schedule, model_fertility
from migrasim.exceptions import Fault, InputError, listed, suggest
from migrasim.forecast.core.cells import label_codes
from migrasim.forecast.population.history.counts import KEYS, PopulationHistory
from migrasim.tables import Table
from migrasim.tables.values.ages import age_band

_MOST_APART = 0.1
_MOST_APART_A_YEAR = 0.04


@dataclass(frozen=True, eq=False)
class ControlTotals:
    """Future totals that the forecast must meet, and the cells that each one sums."""

    name: str
    group: Ints
    """The total that each cell counts towards, from 1. It is 0 where there is none."""
    years: Floats
    """After the last count."""
    counts: Floats
    """Shaped (years, totals). NaN where a total is not given."""


def read_control_totals(
    table: Table, history: PopulationHistory, places: pd.DataFrame | None
) -> ControlTotals:
    """Match a table of future totals to the history's cells.

    Its `place` may also be an attribute of the places, such as their state.
    """
    frame = table.frame[table.frame["date"] > history.last_date].dropna(subset="count")
    if frame.empty:
        problem = f"It has no total after the last count, of {history.last_date:%Y-%m-%d}."
        raise InputError(Fault(problem, table.name, mend="Give the years to come."))
    group, row = np.zeros(history.people.shape[1:], int), np.zeros(len(frame), int)
    covered = np.ones(group.shape, bool)
    for axis, key in enumerate(KEYS):
        given = list(frame[key].unique()) if key in frame else []
        # The totals are summed over a key that the population lacks.
        if not given or key not in history.labels:
            continue
        if given == ["all"] and "all" not in history.labels[key]:
            continue
        own = _members(key, given, history, places, table.name)
        own = own.reshape([-1 if each == axis else 1 for each in range(4)])
        group, covered = group * len(given) + own, covered & (own >= 0)
        row = row * len(given) + label_codes(frame[key], given)
    counts = frame["count"].groupby([frame["date"], row]).sum().unstack()
    group = (counts.columns.get_indexer(pd.Index(group.ravel())).reshape(group.shape) + 1) * covered
    years = [_years_after(history, date) for date in counts.index]
    return ControlTotals(table.name, group, np.array(years), counts.to_numpy(float))


def _years_after(history: PopulationHistory, date: pd.Timestamp) -> float:
    """Return the years from the last count to `date`, as a whole number if it nearly is one."""
    years = (date - history.last_date).days / 365.25
    return round(years) if abs(years - round(years)) < 0.01 else years


def _members(
    key: str, given: list[str], history: PopulationHistory, places: pd.DataFrame | None, file: str
) -> Ints:
    """For each label or age of the history, return the index of its label in `given`, or -1."""
    if key == "cohort":
        members = np.full(history.ages, -1)
        for index, label in enumerate(given):
            if (band := age_band(label)) is None:
                raise InputError(Fault(f"The cohort '{label}' is no band of ages.", file))
            ages = members[band.first : None if band.last is None else band.last + 1]
            if not len(ages) or (ages >= 0).any():
                problem = f"The cohort '{label}' overlaps another, or lies past the oldest age."
                raise InputError(Fault(problem, file, mend="Give one set of ages, up to 100+."))
            ages[:] = index
        return members
    own = history.labels[key]
    options = [own]
    if key == "place" and places is not None:
        listing = places.set_index("place").reindex(own)
        options += [listing[column].astype(str).tolist() for column in listing]
    for labels in options:
        if set(given) <= set(labels):
            return pd.Index(given).get_indexer(pd.Index(labels))
    strange = [label for label in given if label not in own]
    mend = f"{suggest(strange[0], own)} Or leave the column out, to give the sum of all.".strip()
    raise InputError(Fault(f"The population has no {key} {listed(strange, 4)}.", file, mend=mend))


def apply_control_totals(last: Floats, path: Floats, totals: ControlTotals) -> Floats:
    """Adjust the projected `path` to meet the control totals, starting from the `last` count.

    Each year's gap is closed by migration, and those migrants stay, age and have children.
    """
    group, ages = totals.group.ravel(), last.shape[-1]

    def sums(people: Floats) -> Floats:
        """Sum the cells into the groups that have a control total."""
        return np.bincount(group, people.ravel(), totals.counts.shape[1] + 1).astype(float)

    wanted = _yearly(np.stack([sums(each) for each in (last, *path)]), totals)
    mothers, moving = model_fertility(*last.shape[-2:]), migration_schedule(ages)
    before, free, result = last, last, []
    for people, goal in zip(path, wanted, strict=False):
        factor = ratio(one_year_older(before), one_year_older(free), 1.0)
        if ages > 1:
            born = ratio((mothers * before).sum((2, 3)), (mothers * free).sum((2, 3)), 1.0)
            factor[..., 0] = born[..., None]
        before, free = people * factor, people
        for _ in range(3):
            step = np.nan_to_num(ratio(goal - sums(before), sums(before * moving)))
            before = before * np.exp(np.clip(step, -0.3, 0.3)[totals.group] * moving)
        before = before * np.nan_to_num(ratio(goal, sums(before), 1.0), nan=1)[totals.group]
        result.append(before)
    return np.stack(result)


def _yearly(own: Floats, totals: ControlTotals) -> Floats:
    """Return a target for each total in every year, by interpolating its ratio to our `own` sum.

    The ratio is held after the last given year. Totals far from our own raise an InputError.
    """
    years, wanted = np.arange(len(own)), np.full(own.shape, np.nan)
    gaps, sizes = np.zeros(2)
    for index, counts in enumerate(totals.counts.T, 1):
        at, counts = totals.years[~np.isnan(counts)], counts[~np.isnan(counts)]
        # Past our own last year, our sum goes on as it ended.
        ours = np.interp(at, years, own[:, index])
        ours *= ratio(own[-1, index], own[-2, index], 1.0) ** np.maximum(at - years[-1], 0)
        ratios = np.interp(years, [0, *at], [1, *ratio(counts, ours, 1.0)])
        wanted[:, index] = own[:, index] * ratios
        gaps, sizes = gaps + counts[0], sizes + ours[0]
    if abs(np.log((gaps + 1) / (sizes + 1))) > _MOST_APART + _MOST_APART_A_YEAR * totals.years[0]:
        problem = f"Its first totals add up to {gaps:,.0f}, where about {sizes:,.0f} are expected."
        mend = "Give totals of the same people and places as the population, in persons."
        raise InputError(Fault(problem, totals.name, mend=mend))
    return wanted[1:]
