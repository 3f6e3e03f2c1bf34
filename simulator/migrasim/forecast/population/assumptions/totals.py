"""Control totals: an office's own projection, which the central projection is made to meet."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from migrasim.arrays import Bools, Floats, Ints, ratio
from migrasim.demography.schedules import migration_schedule
from migrasim.exceptions import Fault, InputError, listed, suggest
from migrasim.forecast.core.cells import label_codes
from migrasim.forecast.population.assumptions.meeting import shares_of_change
from migrasim.forecast.population.history.counts import KEYS, PopulationHistory
from migrasim.forecast.population.method.expected_year import ExpectedYear
from migrasim.tables import Table
from migrasim.tables.values.ages import age_band

_MOST_APART = 0.1
_MOST_APART_A_YEAR = 0.04
_FEW = 20
_ONE_APART, _ONE_APART_A_YEAR, _ONE_FEW = 0.4, 0.08, 100
"""How far one total may stray from our own figure, on the log scale, and the people who are few."""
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
    labels: list[str]
    """What each total is of, such as "Linz, 85+"."""

    @property
    def edges(self) -> Ints:
        """The ages at which one total ends and another begins."""
        return np.flatnonzero(np.diff(self.group).any((0, 1, 2))) + 1

    def held(self, is_stated: Bools) -> Bools:
        """Flag the cells whose migration is changed to meet the totals.

        Cells flagged `is_stated` have a net migration of their own, which they keep if their total
        has other cells to make up the difference.
        """
        is_stated = np.broadcast_to(is_stated, self.group.shape)
        return (self.group > 0) & ~(is_stated & np.isin(self.group, self.group[~is_stated]))


def read_control_totals(
    table: Table, history: PopulationHistory, places: pd.DataFrame | None
) -> ControlTotals:
    """Return the future population totals in `table`, matched to the categories of `history`.

    These are totals that the forecast must meet, such as an office's projection. The table's
    `place` may also name values of a column of `places`, such as states.
    """
    frame = table.frame[table.frame["date"] > history.last_date]
    frame = frame[frame.groupby("date")["count"].transform("count") > 0]
    if frame.empty:
        problem = f"It has no total after the last count, of {history.last_date:%Y-%m-%d}."
        raise InputError(Fault(problem, table.name, mend="Give the years to come."))
    group, row = np.zeros(history.people.shape[1:], int), np.zeros(len(frame), int)
    covered, keys, summed = np.ones(group.shape, bool), [], []
    for axis, key in enumerate(KEYS):
        given = list(frame[key].unique()) if key in frame else []
        if not given or (given == ["all"] and "all" not in history.labels.get(key, [])):
            continue
        # The totals are summed over a key that the population lacks.
        if key not in history.labels:
            _check_covers_everybody(key, given, history.name, table.name)
            summed.append(key)
            continue
        keys.append(key)
        own = _members(key, given, history, places, table.name)
        own = own.reshape([-1 if each == axis else 1 for each in range(4)])
        group, covered = group * len(given) + own, covered & (own >= 0)
        row = row * len(given) + label_codes(frame[key], given)
    _check_no_part_lacking(frame, keys, summed, history.name, table.name)
    counts = frame["count"].groupby([frame["date"], row]).sum(min_count=1).unstack()
    counts = counts.dropna(axis=1, how="all")
    group = (counts.columns.get_indexer(pd.Index(group.ravel())).reshape(group.shape) + 1) * covered
    years = np.array([_years_after(history, date) for date in counts.index])
    firsts = frame[keys].groupby(row).first().reindex(counts.columns)
    labels = [", ".join(each) or "everybody" for each in firsts.to_numpy(str)]
    return ControlTotals(
        table.name, group, history.last_date.year, years, counts.to_numpy(float), labels
    )


def _check_no_part_lacking(
    frame: pd.DataFrame, keys: list[str], summed: list[str], population: str, file: str
) -> None:
    """Raise an InputError if a control total would be the sum of only some of its parts.

    The rows of `frame` make a total for each date and label of `keys`, by adding up over the keys
    `summed`. `population` and `file` are the two tables' names, for the message.
    """
    for key in summed:
        # Tables leave out the ages and nationalities of which a place has nobody.
        within = ["date", *keys] if key == "sex" else ["date"]
        parts = frame.groupby(within)[key].transform("nunique")
        is_short = (parts < frame[key].nunique()) & (key in ("place", "sex"))
        is_known = frame.groupby(["date", *keys])["count"].transform("count") > 0
        is_short &= frame.groupby(within)["count"].transform("sum") > _ONE_FEW
        if (is_faulty := is_short | (frame["count"].isna() & is_known)).any():
            problem = (
                f"A figure of {frame['date'][is_faulty].iloc[0]:%Y-%m-%d} is missing, so they "
                f"cannot be added up over `{key}`, which {population} lacks."
            )
            raise InputError(Fault(problem, file, mend="Fill it in, or give the sums."))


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

    def __init__(
        self,
        totals: ControlTotals,
        stock: Floats,
        free: list[ExpectedYear],
        held: Bools | None = None,
    ) -> None:
        """Work out a target for every year from future population `totals` given at a few dates.

        `stock` is the starting population, `free` the years projected without the totals, and
        `held` flags the cells that may change. Each total's ratio to that projection is
        interpolated, and held after its last date.
        """
        self._totals, self._held = totals, totals.group > 0 if held is None else held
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
        self.notices = self._check_each_total(own)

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

    def _check_each_total(self, own: Floats) -> list[str]:
        """Refuse a total that falls absurdly far behind `own`, and return notices of steep rises.

        `own` holds the sums as projected without the totals. A new estate can multiply a place's
        people, but hardly anything drives most of them away.
        """
        totals, rises = self._totals, []
        ratios = np.log((self._targets + _ONE_FEW) / (own + _ONE_FEW))
        for index, (label, counts) in enumerate(
            zip(totals.labels, totals.counts.T, strict=True), 1
        ):
            given = np.round([0, *totals.years[~np.isnan(counts)]])
            dates = np.unique(np.clip(given, 0, len(own) - 1)).astype(int)
            allowed = _ONE_APART + _ONE_APART_A_YEAR * np.diff(dates)
            apart = np.diff(ratios[dates, index]) / allowed
            for at in np.flatnonzero(np.abs(apart) > 1):
                before, after = (
                    f"{self._targets[year, index]:,.0f} in {totals.first_year + year}"
                    for year in dates[at : at + 2]
                )
                change = f"{label} from {before} to {after}"
                if apart[at] < 0:
                    problem = f"It takes {change}, which only absurd migration could do."
                    raise InputError(Fault(problem, totals.name, mend="Check those figures."))
                rises.append(change)
        notice = f"{totals.name} takes {listed(rises, 3)}. Check so steep a rise."
        return [notice] if rises else []

    def __call__(self, index: int, year: ExpectedYear) -> Floats | None:
        """Return the people to add, or if negative remove, for a projected `year` to meet its
        totals. `index` is the year's number from 0. They are by place, nationality, sex and age,
        mostly at the ages that migrate most. It returns None if the control totals are already met.
        """
        group, people = self._totals.group, year.people
        gap = np.nan_to_num(self._targets[index + 1] - self._sums(people))
        if (np.abs(gap) < _TOLERANCE).all():
            return None
        shared = 0 * people
        if not len(self._totals.edges) and abs(gap.sum()) > 1 and (people * self._held).any():
            # The region's gap gets the ages that a stated net migration would, so the two agree.
            net, own = year.net_migration * self._held, people * self._held
            shared = gap.sum() * shares_of_change(net, own, gap.sum(), None)
            gap = gap - self._sums(shared)
        # Whoever comes to an empty place is like the region's movers.
        movers = people + (gap > 0)[group] * 1e-6 * (people.mean(0) + 1e-6)
        movers = movers * migration_schedule(people.shape[-1]) * self._held
        return np.maximum(shared + movers * ratio(gap, self._sums(movers))[group], -0.9 * people)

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
