"""Matching a user's rates to the cells of a run, and summing residents times those rates."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from migrasim.analysis.outcomes.estimates import rows_of
from migrasim.arrays import Bools, Floats, Ints
from migrasim.engines.workers import in_parallel
from migrasim.exceptions import Fault, InputError, listed, notify, suggest
from migrasim.model.dimensions import ALL, Labels
from migrasim.results.breakdown import Where
from migrasim.results.counting import Progress
from migrasim.results.margins import summed
from migrasim.results.opening import Results
from migrasim.scenario.people.cohorts import Ages
from migrasim.scenario.people.naming import aligned
from migrasim.tables import Source, Table
from migrasim.tables.rates import KEYS, read_rates
from migrasim.tables.values.ages import age_band

_OLDEST = 105


@dataclass(frozen=True, eq=False)
class RateTable:
    """Rates per resident, with the labels of a run."""

    table: Table
    labels: Labels
    ages: Ages

    @classmethod
    def read(cls, source: Source | Table, labels: Labels, ages: Ages) -> "RateTable":
        """Read rates, and refuse labels that the run lacks."""
        attributes = [key for key in (*labels.dimensions, *labels.place_keys) if key != "name"]
        table = source if isinstance(source, Table) else read_rates(source, attributes)
        frame = table.frame
        frame = frame.assign(
            need=frame.get("need", "need"),
            rate=frame["rate"] / (frame["per"].fillna(1) if "per" in frame else 1),
        )
        if "per" in frame:
            frame["per"] = 1.0  # so that the table can be stored and read again
        for key in (
            each for each in dict.fromkeys((*KEYS, "cohort", *attributes)) if each in frame
        ):
            known = labels.of(key) if key in attributes else [ALL]
            is_named = ~frame[key].str.casefold().isin(["", ALL]) | frame[key].isin(known)
            is_named &= frame[key] != ALL
            frame[key] = frame[key].where(is_named, "")
            if not is_named.any():
                del frame[key]
            elif known == [ALL]:
                mend = f"Give rates for all people together, or a population by {key}."
                raise InputError(table.fault(is_named.idxmax(), f"The run is not by {key}.", mend))
            elif key != "cohort":
                named = aligned(replace(table, frame=frame.loc[is_named, [key]]), labels)
                frame.loc[is_named, key] = named.frame[key]
        return cls(replace(table, frame=frame), labels, ages)

    @property
    def needs(self) -> list[str]:
        """The names of the needs, in the table's order."""
        return list(self.table.frame["need"].unique())

    @property
    def keys(self) -> list[str]:
        """The run's keys by which the rates differ."""
        return [
            k for k in (*self.labels.dimensions, *self.labels.place_keys) if k in self.table.frame
        ]

    def of(self, need: str, years: Ints, groups: pd.DataFrame, places: pd.DataFrame) -> Floats:
        """Return a need's rates, in an array that broadcasts to (years, groups, places).

        A row with more labels overrides one with fewer. Rates run straight between stated years,
        and hold before the first and after the last.
        """
        rows = self.table.frame[self.table.frame["need"] == need]
        keys = [key for key in self.keys if key != "cohort" and (rows[key] != "").any()]
        years = years if "year" in rows else years[:1]
        shape = len(groups), len(places) if set(keys) & set(places) else 1
        rates, depth = np.zeros((len(years), *shape)), np.full(shape, -1)
        is_covered = np.zeros(shape, bool)
        codes = {k: pd.factorize((groups if k in groups else places)[k]) for k in keys}
        cohort, cohorts = pd.factorize(groups.get("cohort", pd.Series(ALL, groups.index)))
        series = list(rows.groupby(keys, sort=False)) if keys else [((), rows)]
        for labels, own in sorted(series, key=lambda each: sum(map(bool, each[0]))):
            inside: Bools = np.ones(shape, bool)
            for key, label in zip(keys, labels, strict=True):
                if label:
                    is_it = np.asarray(codes[key][1] == label)[codes[key][0]]
                    inside = inside & (is_it[:, None] if key in groups else is_it)
            by_cohort = self._by_cohort(own, years, list(cohorts))[:, cohort]
            is_covered |= inside
            inside &= ~np.isnan(by_cohort[0])[:, None]
            if (depth[inside] == (level := sum(map(bool, labels)))).any():
                problem = "This row and another give rates for some of the same people."
                mend = f"Fill in {listed(keys)} in both, so that it is clear which one holds."
                raise InputError(self.table.fault(own.index[0], problem, mend))
            depth[inside] = level
            rates[:, inside] = by_cohort[:, np.nonzero(inside)[0]]
        self._check_covered(need, is_covered, groups, places, keys)
        return rates

    def _by_cohort(self, rows: pd.DataFrame, years: Ints, cohorts: list[str]) -> Floats:
        """Return one series' rates as (years, cohorts), with NaN for the ages that it lacks."""
        by_age = np.full((len(years), _OLDEST + 1), np.nan)
        found = np.full((len(years), len(cohorts)), np.nan)
        given = rows["cohort"].to_numpy() if "cohort" in rows else np.full(len(rows), "")
        when = rows["year"].to_numpy() if "year" in rows else np.full(len(rows), np.nan)
        rate = rows["rate"].to_numpy()
        for label in sorted(set(given)):
            at = np.flatnonzero(given == label)
            at = at[np.argsort(when[at])]
            if len(at) > 1 and np.isnan(when[at]).any():
                problem = "The year is empty, and other rows for the same people name theirs."
                raise InputError(self.table.fault(rows.index[at[-1]], problem, "Fill it in."))
            path = np.interp(years, np.nan_to_num(when[at]), rate[at])[:, None]
            band = self.ages.get(label) or age_band(label)
            if not label:
                by_age[:], found[:] = path, path
            elif band and self.ages:
                by_age[:, band[0] : None if band[1] is None else band[1] + 1] = path
            elif label in (known := self.labels.of("cohort")):
                found[:, np.array(cohorts) == label] = path
            else:
                problem = f"The cohort '{label}' is no band of the run's ages."
                raise InputError(
                    self.table.fault(rows.index[at[0]], problem, suggest(label, known))
                )
        for index, cohort in enumerate(cohorts):
            if cohort in self.ages:
                first, last = self.ages[cohort]
                own = np.nan_to_num(
                    by_age[:, min(first, _OLDEST) : None if last is None else last + 1]
                )
                if (own != own[:, :1]).any():
                    raise InputError(self._cut(cohort))
                found[:, index] = by_age[:, min(first, _OLDEST)]
        return found

    def _cut(self, cohort: str) -> Fault:
        """Return the fault of rates that differ within one of the run's cohorts."""
        problem = f"Its ages cut through the run's cohort '{cohort}'."
        mend = f"Give one rate for all of {cohort}, or make the forecast with `single_ages=True`."
        return Fault(problem, self.table.name, mend=mend)

    def _check_covered(
        self, need: str, covered: Bools, groups: pd.DataFrame, places: pd.DataFrame, keys: list[str]
    ) -> None:
        """Refuse rates that leave out a place, and give notice of other people without one."""
        if covered.all():
            return
        if len(lacking := np.flatnonzero(~covered.any(0))) and covered.shape[1] > 1:
            key = next(each for each in keys if each in places)
            problem = f"'{need}' has no rate for {listed(places[key].iloc[lacking].unique(), 4)}."
            mend = f"Add rows with an empty {key}, which hold for all others, if need be with 0."
            raise InputError(Fault(problem, self.table.name, mend=mend))
        whom = groups.loc[~covered.all(1), [key for key in keys if key in groups]].drop_duplicates()
        names = listed([" and ".join(each) for each in whom.to_numpy()], 4) or "the chosen places"
        notify(f"{self.table.name}: '{need}' has no rate for {names}, so it is taken as 0.")


class WeightedResidents:
    """Sums of residents times weights by `keys`, counted as finely as the weights need."""

    def __init__(
        self, results: Results, keys: list[str], where: Where | None, finer: Sequence[str]
    ) -> None:
        """Split a run by `keys` and by the keys `finer`, which are summed after weighting."""
        self._results, self._coarse = results, results.breakdown(keys, where)
        self._fine = results.breakdown([*keys, *finer], where)
        self.groups, self.places = self._fine.groups.keys, self._fine.places.keys
        self._rows = [
            rows_of(own, [key for key in keys if key in own])[1]
            for own in (self.groups, self.places)
        ]
        calendar = results.file.calendar
        lasts = np.flatnonzero(np.diff(self._fine.periods.codes, append=-1))
        self.dates: pd.DatetimeIndex = calendar.dates[lasts]
        self.years: Ints = calendar.start.year + calendar.year_of_day[lasts]
        self.cells = self._coarse.cells()

    def at_start(self, weights: Floats) -> Floats:
        """Return the sums on the first morning, with the first period's weights."""
        first = self._fine.gather(self._results.file.first_stock) * weights[:1]
        sums = np.broadcast_to(summed(first, self._rows), self._coarse.shape)
        return sums.transpose(self._coarse.order).ravel()

    def replicates(
        self, weights: Mapping[str, Floats], progress: Progress | None
    ) -> Iterator[dict[str, Floats]]:
        """Yield each replicate's sums, by the name of their weights, in the order of `cells`."""
        total, order = self._results.replicates, self._coarse.order
        with self._results.source(self._fine) as source:

            def sums(replicate: int) -> dict[str, Floats]:
                stock = source.read(replicate)["stock"]
                return {
                    name: summed(stock * each, self._rows).transpose(order).ravel()
                    for name, each in weights.items()
                }

            for done, each in enumerate(in_parallel(sums, range(total), source.workers), 1):
                if progress is not None and not source.is_stored:
                    progress(done, total)
                yield each


def rates_of(results: Results, given: Source | None, key: str) -> RateTable | None:
    """Return the rates that were `given`, or else those under `key` in the run's scenario."""
    source = results.scenario.inputs.tables.get((key,)) if given is None else given
    if source is None:
        return None
    rates = RateTable.read(source, results.file.labels, results.file.manifest.age_bands)
    notify(*(rates.table.notices if given is not None else ()))
    return rates
