"""Control totals: an office's own projection, which the central projection is made to meet."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.arrays import Floats, Ints, ratio
from migrasim.demography.schedules import migration_schedule
from migrasim.exceptions import Fault, InputError, listed, suggest
from migrasim.forecast.core.cells import label_codes
from migrasim.forecast.population.history.counts import KEYS, PopulationHistory
from migrasim.forecast.population.method.expected_year import ExpectedYear
from migrasim.tables import Table
from migrasim.tables.values.ages import age_band

_MOST_APART = 0.1
_MOST_APART_A_YEAR = 0.04
_FEW = 20
_TOLERANCE = 0.01


@dataclass(frozen=True, eq=False)
class ControlTotals:
    """Future totals that the forecast must meet, and the cells that each one sums."""

    name: str
    group: Ints
    """The total that each cell counts towards, from 1. It is 0 where there is none."""
    first_year: int
    years: Floats
    """After the last count."""
    counts: Floats
    """Shaped (years, totals). NaN where a total is not given."""


def read_control_totals(
    table: Table, history: PopulationHistory, places: pd.DataFrame | None
) -> ControlTotals:
    """Return the future population totals in `table`, matched to the categories of `history`.

    These are totals that the forecast must meet, such as an office's projection. The table's
    `place` may also name values of a column of `places`, such as states.
    """
    frame = table.frame[table.frame["date"] > history.last_date].dropna(subset="count")
    if frame.empty:
        problem = f"It has no total after the last count, of {history.last_date:%Y-%m-%d}."
        raise InputError(Fault(problem, table.name, mend="Give the years to come."))
    group, row = np.zeros(history.people.shape[1:], int), np.zeros(len(frame), int)
    covered = np.ones(group.shape, bool)
    for axis, key in enumerate(KEYS):
        given = list(frame[key].unique()) if key in frame else []
        if not given or (given == ["all"] and "all" not in history.labels.get(key, [])):
            continue
        # The totals are summed over a key that the population lacks.
        if key not in history.labels:
            _check_covers_everybody(key, given, history.name, table.name)
            continue
        own = _members(key, given, history, places, table.name)
        own = own.reshape([-1 if each == axis else 1 for each in range(4)])
        group, covered = group * len(given) + own, covered & (own >= 0)
        row = row * len(given) + label_codes(frame[key], given)
    counts = frame["count"].groupby([frame["date"], row]).sum().unstack()
    group = (counts.columns.get_indexer(pd.Index(group.ravel())).reshape(group.shape) + 1) * covered
    years = [_years_after(history, date) for date in counts.index]
    return ControlTotals(
        table.name, group, history.last_date.year, np.array(years), counts.to_numpy(float)
    )


def _check_covers_everybody(key: str, given: list[str], population: str, file: str) -> None:
    """Raise an InputError if control totals cover only one sex or only some ages.

    It is for a `key`, "sex" or "cohort", that the population is not split by, and `given` lists the
    totals' labels. `population` and `file` are the two tables' names, for the message.
    """
    bands = [band for band in map(age_band, given) if band is not None]
    is_part = key == "sex" and len(given) == 1
    if key == "cohort" and bands:
        ages = {
            age for first, last in bands for age in range(first, 101 if last is None else last + 1)
        }
        is_part = not ages >= set(range(80))
    if is_part:
        problem = f"It covers only the {key} {listed(given, 4)}, and {population} is not by {key}."
        raise InputError(Fault(problem, file, mend="Give totals of all the people."))


def _years_after(history: PopulationHistory, date: pd.Timestamp) -> float:
    """Return the years from the last count to `date`, as a whole number if it nearly is one."""
    years = (date - history.last_date).days / 365.25
    return round(years) if abs(years - round(years)) < 0.01 else years


def _members(
    key: str, given: list[str], history: PopulationHistory, places: pd.DataFrame | None, file: str
) -> Ints:
    """Return which control total each place, nationality, sex or age of `history` belongs to.

    `key` says which of these, and the result holds indices into `given`, the totals' labels, or -1.
    Places may also be matched by a column of `places`. Labels that do not fit raise an InputError
    that names `file`.
    """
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


class TotalsControl:
    """Tells, for each year, whom migration must add or take away for the totals to hold."""

    def __init__(self, totals: ControlTotals, stock: Floats, free: list[ExpectedYear]) -> None:
        """Work out a target for every year from future population `totals` given at a few dates.

        `stock` is the starting population, and `free` the years projected without the totals. Each
        total's ratio to that projection is interpolated, and held after its last date.
        """
        self._totals = totals
        own = np.stack([self._sums(each) for each in (stock, *(year.people for year in free))])
        years, self._targets = np.arange(len(own)), np.full(own.shape, np.nan)
        for index, counts in enumerate(totals.counts.T, 1):
            at, counts = totals.years[~np.isnan(counts)], counts[~np.isnan(counts)]
            # Past our own last year, our sum goes on as it ended.
            ours = np.interp(at, years, own[:, index])
            ours *= ratio(own[-1, index], own[-2, index], 1.0) ** np.maximum(at - years[-1], 0)
            if (ours > np.minimum(counts, _FEW) / 2).all():
                self._targets[:, index] = own[:, index] * np.interp(
                    years, [0, *at], [1, *counts / ours]
                )
            else:  # a place that is still empty
                self._targets[:, index] = np.interp(years, [0, *at], [own[0, index], *counts])
        self._check_plausible(own)

    def _sums(self, people: Floats) -> Floats:
        """Return the sum of `people` for each control total, after a first sum of those under
        none.
        """
        groups = self._totals.counts.shape[1] + 1
        return np.bincount(self._totals.group.ravel(), people.ravel(), groups).astype(float)

    def _check_plausible(self, own: Floats) -> None:
        """Raise an InputError for control totals that only absurd migration could meet.

        `own` holds the same sums as projected without them, shaped (years, totals).
        """
        sums = np.stack([own[:, 1:].sum(1), self._targets[:, 1:].sum(1)])
        dates = np.unique(np.clip(np.round([0, *self._totals.years]), 0, len(own) - 1)).astype(int)
        apart = np.diff(np.log((sums[1, dates] + _FEW) / (sums[0, dates] + _FEW)))
        is_odd = np.abs(apart) > _MOST_APART + _MOST_APART_A_YEAR * np.diff(dates)
        if is_odd.any() and own[0, 1:].any():
            ours, theirs = sums[:, (year := dates[1:][is_odd][0])]
            problem = (
                f"Its totals of {self._totals.first_year + year} add up to {theirs:,.0f}, where "
                f"about {ours:,.0f} are expected."
            )
            mend = "Give totals of the same people and places as the population, in persons."
            raise InputError(Fault(problem, self._totals.name, mend=mend))

    def __call__(self, index: int, year: ExpectedYear) -> Floats | None:
        """Return the people to add, or if negative remove, for a projected `year` to meet its
        totals. `index` is the year's number from 0. They are by place, nationality, sex and age,
        mostly at the ages that migrate most. It returns None if the control totals are already met.
        """
        group, people = self._totals.group, year.people
        gap = np.nan_to_num(self._targets[index + 1] - self._sums(people))
        if (np.abs(gap) < _TOLERANCE).all():
            return None
        # Whoever comes to an empty place is like the region's movers.
        movers = people + (gap > 0)[group] * 1e-6 * (people.mean(0) + 1e-6)
        movers = movers * migration_schedule(people.shape[-1])
        return np.maximum(movers * ratio(gap, self._sums(movers))[group], -0.9 * people)

    def check_met(self, years: list[ExpectedYear]) -> None:
        """Raise an InputError, with the year and figures, if the projected `years` miss a total."""
        for index, year in enumerate(years, 1):
            found, wanted = self._sums(year.people), self._targets[index]
            for at in np.flatnonzero(np.abs(found - wanted) > 0.5 + 1e-6 * wanted)[:1]:
                problem = (
                    f"A total of {wanted[at]:,.0f} in {self._totals.first_year + index} cannot be "
                    f"met: the nearest that migration gives is {found[at]:,.0f}."
                )
                raise InputError(Fault(problem, self._totals.name, mend="Check that figure."))
