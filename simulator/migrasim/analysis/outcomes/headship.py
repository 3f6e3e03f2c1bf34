"""Households and the dwellings that they need, by the headship-rate method."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from migrasim.analysis.outcomes.estimates import Estimates, outcome_table, ratio
from migrasim.analysis.outcomes.rate_tables import RateTable, WeightedResidents, rates_of
from migrasim.arrays import Floats, Ints
from migrasim.demography.households import drift_ahead, model_headship, yearly_drift
from migrasim.demography.life_tables import AGES, survivorship
from migrasim.exceptions import Fault, InputError, listed, notify
from migrasim.model.dimensions import ALL
from migrasim.results.breakdown import By, Where, key_list
from migrasim.results.counting import Progress
from migrasim.results.opening import Results
from migrasim.scenario.loading import Scenario
from migrasim.scenario.people.cohorts import age_bands
from migrasim.scenario.people.naming import aligned
from migrasim.tables import Source, Table, read_population

VACANCY = 0.03
"""The share of dwellings that are vacant or second homes, where nothing tells it."""
_SIZES = (1.0, 8.0)
"""Residents for each household of a region: fewer or more is a mistake."""
_NEAR = 0.6
"""Years. A count of households so near to one of residents goes with it."""


def households(
    results: Results,
    by: By = (),
    *,
    counts: Source | None = None,
    headship: Source | None = None,
    institutions: Source | None = None,
    vacancy: float | None = None,
    where: Where | None = None,
    baseline: Results | None = None,
    each_replicate: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Return the households, their mean size and the dwellings that they need.

    Households are the residents outside institutions times headship rates, within each replicate.
    The rates are scaled to each place's last count of households, and a change in that scale over
    the earlier counts carries on, fading. What is not given comes from the run's scenario.

    Args:
        results: The results of a run.
        by: The keys to split by: `date`, `year`, `place` and attributes of places.
        counts: Households by `date` and `place`. They can be left out if `headship` is given.
        headship: The share of people who head a household, in a table as for `needs`. By default,
            a model schedule by age.
        institutions: The share of people who live in institutions, in such a table. By default,
            nobody does, so the size is that of all residents for each household.
        vacancy: The share of dwellings that are vacant or second homes. By default it is each
            place's own if the scenario has `dwellings`, and else 0.03.
        where: The places to count, as in `{"place": "Graz"}`.
        baseline: A paired run. The table then holds the difference from it, at the same rates.
        each_replicate: Whether to give every replicate's value, and not their statistics.
        progress: A function to call with the work done so far and the work in all.

    Returns:
        A table in the columns of `Results.table`, with the measures `households`,
        `household_size` and `dwellings_needed`.

    Examples:
        >>> import migrasim
        >>> results = migrasim.run(migrasim.load_scenario("city", {"days": 365}), replicates=2)
        >>> count = pd.DataFrame({"date": ["2026-01-01"], "count": [55_000]})
        >>> households(results, counts=count)["measure"].tolist()
        ['households', 'household_size', 'dwellings_needed']
    """
    keys, labels = key_list(by), results.file.labels
    if people := [key for key in (*keys, *(where or {})) if key in (*labels.dimensions, "age")]:
        problem = f"Households cannot be split by {people[0]}, since their members differ in it."
        raise InputError(Fault(problem, mend="Split by place, date or year."))
    table = None if counts is None else read_population(counts)
    notify(*(table.notices if table else ()))
    rates = rates_of(results, headship, "headship"), rates_of(results, institutions, "institutions")
    model = HouseholdModel.of(results.scenario, table, *rates, vacancy)
    notify(*model.notices)
    return outcome_table(
        lambda side, report: model.estimates(side, keys, where, report),
        results,
        baseline,
        keys,
        each_replicate,
        progress,
    )


@dataclass(frozen=True, eq=False)
class HouseholdModel:
    """Headship rates, with each place's factor on them and its share of occupied dwellings."""

    scenario: Scenario
    headship: RateTable | None
    institutions: RateTable | None
    places: pd.DataFrame
    """By place: the `factor` at its last count, that count's `time`, `drift` and `occupied`."""
    notices: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        scenario: Scenario,
        counts: Table | None,
        headship: RateTable | None,
        institutions: RateTable | None,
        vacancy: float | None,
    ) -> "HouseholdModel":
        """Fit the model to a scenario's start and history. Its own `households` are the default."""
        counts = counts or scenario.inputs.tables.get(("households",))
        vacancy = scenario.inputs.settings.vacancy if vacancy is None else vacancy
        if counts is None and headship is None:
            mend = "Give a table of `date`, `place` and `count` as `households=`, or `headship=`."
            raise InputError(Fault("The run has no count of households.", mend=mend))
        if vacancy is not None and not 0 <= vacancy < 1:
            raise InputError(
                Fault(f"A vacancy of {vacancy:g} is no share.", mend="Give 0.03 for 3%.")
            )
        for rates in (each for each in (headship, institutions) if each):
            for row in rates.table.frame.query("rate > 1 or need != need.iloc[0]").index[:1]:
                mend = "Give one set of shares from 0 to 1, with no `need`."
                raise InputError(rates.table.fault(row, "This is no share of the people.", mend))
        names = scenario.resolved.labels.place_names
        places = pd.DataFrame({"factor": 1.0, "time": 0.0, "drift": 0.0}, index=names)
        model = cls(scenario, headship, institutions, places)
        model = model if counts is None else model._scaled(counts)
        return replace(model, places=model.places.assign(occupied=model._occupied(vacancy)))

    def estimates(
        self, results: Results, keys: list[str], where: Where | None, progress: Progress | None
    ) -> Estimates:
        """Return the three measures in each replicate and cell of a run."""
        finer = [key for rates in (self.headship, self.institutions) if rates for key in rates.keys]
        sums = WeightedResidents(results, keys, where, ["place", "cohort", *finer])
        private, heads = self._rates(sums.years, sums.groups, sums.places)
        own = self.places.reindex(sums.places["place"]).fillna(self.places.median())
        heads = heads * _factors(own, self._times(sums.dates + pd.Timedelta(days=1)))[:, None]
        weights = {"people": private, "heads": heads, "homes": heads / own["occupied"].to_numpy()}
        measures = (
            {
                "households": each["heads"],
                "household_size": ratio(each["people"], each["heads"]),
                "dwellings_needed": each["homes"],
            }
            for each in sums.replicates(weights, progress)
        )
        return Estimates.of(sums.cells, measures)

    def _rates(
        self, years: Ints, groups: pd.DataFrame, places: pd.DataFrame
    ) -> tuple[Floats, Floats]:
        """Return the shares of residents who live in households, and who head one, unscaled."""
        private: Floats = np.ones((1, len(groups), 1))
        if rates := self.institutions:
            private = 1 - rates.of(rates.needs[0], years, groups, places)
        if rates := self.headship:
            return private, private * rates.of(rates.needs[0], years, groups, places)
        cohorts = groups["cohort"].unique().tolist()
        bands = age_bands(cohorts, self.scenario.inputs.settings.cohorts)
        shares = dict.fromkeys(cohorts, model_headship(1)[0])
        for cohort, (first, last) in bands.items():
            ages = slice(min(first, AGES - 1), None if last is None else last + 1)
            shares[cohort] = np.average(
                model_headship(AGES)[ages], weights=survivorship(AGES)[ages]
            )
        return private, private * groups["cohort"].map(shares).to_numpy(float)[:, None]

    def _times(self, dates: pd.Series | pd.Index) -> Floats:
        """Return dates as years since the first morning."""
        return (
            np.asarray((pd.DatetimeIndex(dates) - pd.Timestamp(self.scenario.start)).days) / 365.25
        )

    def _unscaled(self) -> tuple[Floats, Floats, Floats]:
        """Return the times of the counts of residents, and their people and heads by place.

        The history counts only if it has every key that the rates need.
        """
        resolved, history = self.scenario.resolved, self.scenario.history
        labels, start = resolved.labels, pd.Timestamp(self.scenario.start)
        counts = [(start, labels.groups, resolved.model.stock)]
        keys = [key for key, each in labels.dimensions.items() if len(each) > 1]
        needed = {k for rates in (self.headship, self.institutions) if rates for k in rates.keys}
        if history is not None and ({"cohort"} | needed) & {*keys} <= {*history}:
            history = history.assign(**{k: ALL for k in ("place", "cohort") if k not in history})
            by = [key for key in labels.dimensions if key in history]
            cells = history[history["date"] < start].groupby(["date", *by, "place"])["count"].sum()
            wide = cells.unstack().reindex(columns=labels.place_names).fillna(0)
            counts[:0] = [
                (pd.Timestamp(str(date)), rows.index.to_frame(index=False), rows.to_numpy())
                for date, rows in wide.groupby("date")
            ]
        # A year's rates go with the residents at its end.
        heads = [
            (self._rates(np.array([date.year - 1]), groups, labels.places)[1][0] * people).sum(0)
            for date, groups, people in counts
        ]
        times = self._times(pd.Index([each[0] for each in counts]))
        return times, np.array([each[2].sum(0) for each in counts]), np.array(heads)

    def _by_place(self, table: Table) -> pd.DataFrame:
        """Return a table's counts with a row for each time, and a column for each place or all."""
        labels, frame = self.scenario.resolved.labels, table.frame.dropna(subset="count")
        if "place" in frame and labels.place_names != [ALL] and set(frame["place"]) != {ALL}:
            frame = aligned(replace(table, frame=frame[["date", "place", "count"]]), labels).frame
        else:
            frame = frame.assign(place=ALL)
        wide = frame.groupby(["date", "place"])["count"].sum().unstack()
        wide = wide if ALL in wide else wide.reindex(columns=labels.place_names)
        return wide.set_axis(self._times(wide.index))

    def _scaled(self, table: Table) -> "HouseholdModel":
        """Return the model with the factors that give the counts. Later counts are not used."""
        counts, (times, people, heads) = self._by_place(table), self._unscaled()
        notices = []
        if (counts.index > _NEAR).any():
            notices.append(f"{table.name}: Counts after the forecast's start are not used.")
        counts = counts[(counts.index > times[0] - _NEAR) & (counts.index <= _NEAR)]
        if counts.empty:
            problem = "It has no count from a time at which the residents are known."
            mend = (
                f"Give households within half a year of {self.scenario.start}, or of the history."
            )
            raise InputError(Fault(problem, table.name, mend=mend))
        if ALL in counts:
            people, heads = people.sum(1, keepdims=True), heads.sum(1, keepdims=True)
        at, counted = counts.index.to_numpy(float), counts.to_numpy(float)
        people, heads = (
            np.stack([np.interp(at, times, x) for x in y.T], 1) for y in (people, heads)
        )
        is_known = (counted > 0) & (heads > 0)
        sizes = ratio((people * is_known).sum(1), np.where(is_known, counted, 0).sum(1))
        for size in sizes[~((sizes >= _SIZES[0]) & (sizes <= _SIZES[1]))][-1:]:
            problem = f"It would mean {np.nan_to_num(size):,.1f} residents for each household."
            mend = "Give the number of all households, not in thousands and not only the new ones."
            raise InputError(Fault(problem, table.name, mend=mend))
        factors = np.where(is_known, ratio(counted, heads), np.nan)
        last, each = len(at) - 1 - is_known[::-1].argmax(0), np.arange(counted.shape[1])
        weights = np.where(is_known, counted, 0)[last, each]
        # Rates by year already say how headship changes.
        drifts = not (self.headship and "year" in self.headship.table.frame)
        drift = yearly_drift(factors, at, weights) * drifts
        own = np.column_stack([factors[last, each], at[last], drift])
        own[weights == 0] = np.average(own[weights > 0], axis=0, weights=weights[weights > 0])
        if len(lacking := counts.columns[(weights == 0) & (people[-1] > 0)]):
            notices.append(f"{table.name} lacks {listed(lacking, 4)}: the region's rates are used.")
        places = self.places.copy()
        places[:] = np.broadcast_to(own, places.shape)
        return replace(self, places=places, notices=tuple(notices))

    def _occupied(self, vacancy: float | None) -> Floats | float:
        """Return the households for each dwelling: as stated, or as each place has at the start."""
        table = self.scenario.inputs.tables.get(("dwellings",))
        if vacancy is not None or table is None:
            return 1 - (VACANCY if vacancy is None else vacancy)
        heads = self._unscaled()[2][-1] * _factors(self.places, np.zeros(1))[0]
        stock = self._by_place(table)
        known = (stock[place].dropna() for place in stock)
        homes = np.array([np.interp(0, own.index, own) if len(own) else 0 for own in known])
        heads = heads.sum(keepdims=True) if ALL in stock else heads
        is_known = (homes > 0) & (heads > 0)
        usual = heads[is_known].sum() / homes[is_known].sum() if is_known.any() else 1 - VACANCY
        return np.where(is_known, ratio(heads, homes), usual) * np.ones(len(self.places))


def _factors(places: pd.DataFrame, times: Floats) -> Floats:
    """Return each place's factor on the headship rates at these times, as (times, places)."""
    factor, time, drift = places[["factor", "time", "drift"]].to_numpy().T
    return factor * np.exp(drift * drift_ahead(times[:, None] - time))
