"""What a report counts: a run and any baseline, on shared axes of labels."""

from functools import cached_property
from math import prod
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from migrasim.arrays import Ints
from migrasim.engines.limits import AgentsNeededError
from migrasim.exceptions import Fault, InputError
from migrasim.experiments.comparing import part_of
from migrasim.forecast.population.editions.central_run import CentralRun
from migrasim.forecast.population.editions.runs import central_results
from migrasim.results.breakdown import Axis, Breakdown, Cohorts, Where
from migrasim.results.margins import five_year_bands, region_keys
from migrasim.results.opening import Results, open_results
from migrasim.results.suppression import check_least, over_rows
from migrasim.scenario.loading import Scenario
from migrasim.tables.values.ages import age_band
from migrasim.viz.geography import geography_of

Run = Results | str | Path
PLACE, NATIONALITY, COHORT = range(3)


class Scope:
    """The runs of a report and their axes: place, nationality, cohort and then any attributes.

    Observed counts under `threshold` are suppressed.
    """

    def __init__(
        self,
        results: Run,
        baseline: Run | None = None,
        where: Where | None = None,
        cohorts: Cohorts = None,
        threshold: int | None = None,
    ) -> None:
        check_least(threshold)
        self.runs = [_opened(results), *([] if baseline is None else [_opened(baseline)])]
        self.run, self.base = self.runs[0], None if baseline is None else self.runs[1]
        self.where, self.threshold, self.is_regrouped = (
            dict(where or {}),
            int(threshold or 0),
            bool(cohorts),
        )
        self._cohorts = cohorts
        self.replicates = min(run.replicates for run in self.runs)
        shared = set.intersection(*(set(run.file.labels.dimensions) for run in self.runs))
        keys = ["place", *(key for key in self.run.file.labels.dimensions if key in shared)]
        splits = [
            run.breakdown(keys, part_of(run, other, where), cohorts)
            for run, other in zip(self.runs, reversed(self.runs), strict=True)
        ]
        rows = [[split.places.keys, *[split.groups.keys] * (len(keys) - 1)] for split in splits]
        self.labels: dict[str, list[str]] = {
            key: list(dict.fromkeys(label for own in rows for label in own[at][key]))
            for at, key in enumerate(keys)
        }
        self.shape = tuple(map(len, self.labels.values()))
        if not all(self.shape):
            raise InputError(Fault("Nobody fits all of `where=`.", mend="Drop one of its choices."))
        self._cells = [
            (self._axis(split.groups, keys[1:]), self._axis(split.places, keys[:1]))
            for split in splits
        ]

    def _axis(self, own: Axis, keys: list[str]) -> Axis:
        """Renumber a run's rows as cells of the shared axes."""
        shape = [len(self.labels[key]) for key in keys]
        codes = [pd.Index(self.labels[key]).get_indexer(own.keys[key]) for key in keys]
        cells = np.append(np.ravel_multi_index(codes, shape), prod(shape))
        return Axis(pd.DataFrame(index=range(prod(shape))), cells[own.codes])

    def breakdown(
        self, side: int, days: Ints, groups: bool = True, places: bool = True
    ) -> Breakdown:
        """Return how to count one run: in periods that end on `days`, by group, place or both."""
        codes = np.searchsorted(days, np.arange(self.run.days))
        axes = [
            axis if apart else Axis(axis.keys[:1], axis.codes // len(axis.keys))
            for axis, apart in zip(self._cells[side], (groups, places), strict=True)
        ]
        return Breakdown([], Axis(pd.DataFrame(index=days), codes), *axes)

    def shaped(self, values: NDArray) -> NDArray:
        """Reshape (..., groups, places) to the report's axes. A summed axis has one entry."""
        *front, groups, places = values.shape
        sizes = self.shape[1:] if groups > 1 else [1] * (len(self.shape) - 1)
        return values.swapaxes(-1, -2).reshape(*front, places, *sizes)

    def on_axes(self, values: NDArray, side: int = 0) -> NDArray:
        """Sum values by one run's own groups and places onto the report's axes."""
        return self.shaped(over_rows(values, self.breakdown(side, self.years[-1:])))

    @cached_property
    def years(self) -> Ints:
        """The last day of each year of the run, counted from the start."""
        return np.flatnonzero(np.diff(self.run.file.calendar.year_of_day, append=-1))

    @cached_property
    def measures(self) -> tuple[str, ...]:
        kept = dict.fromkeys(name for run in self.runs for name in run.file.manifest.measures)
        return tuple(name for name in kept if name != "mothers")

    @cached_property
    def scenario(self) -> Scenario | None:
        return scenario_of(self.run)

    @property
    def is_of_residents(self) -> bool:
        """Whether the run is a forecast of residents, which continues a history of counts."""
        return self.scenario is not None and self.scenario.inputs.settings.history is not None

    @cached_property
    def centrals(self) -> list[Results] | None:
        """The central run of each of `runs`, where that is the headline in place of the mean.

        It is for a forecast of residents whose scenario names its `engine`, as `fit` writes it. One
        from before there were central runs keeps the figures that it was published with.
        """
        scenario = self.scenario if self.is_of_residents else None
        if scenario is None or "engine" not in scenario.inputs.settings.model_fields_set:
            return None
        centrals = [each for each in map(central_results, self.runs) if each is not None]
        return centrals if len(centrals) == len(self.runs) else None

    @cached_property
    def demography(self) -> CentralRun | None:
        """A forecast's central run by single age, with its rates, if it can have one."""
        if self.scenario is None or not self.is_of_residents or self.run.file.manifest.rules:
            return None
        try:
            return CentralRun(self.scenario)
        except AgentsNeededError:
            return None

    def of_variant(self, variant: Run) -> "Scope":
        """Return the same part of a variant of this run. One of other people is refused."""
        ours, theirs = self.run.file, (run := _opened(variant)).file
        if not (
            ours.labels.dimensions == theirs.labels.dimensions
            and list(ours.labels.place_names) == list(theirs.labels.place_names)
            and (self.run.start, self.run.days) == (run.start, run.days)
            and np.array_equal(ours.first_stock, theirs.first_stock)
        ):
            problem = "It is no variant of this forecast: its people or its dates are others."
            raise InputError(Fault(problem, theirs.name, mend="Run it again, or move it away."))
        return Scope(run, None, self.where, self._cohorts)

    @cached_property
    def places(self) -> pd.DataFrame:
        """The table of the chosen places, indexed by their codes."""
        table = pd.concat([run.places for run in self.runs]).drop_duplicates("place")
        return table.set_index("place").loc[self.labels["place"]]

    @cached_property
    def names(self) -> list[str]:
        names = geography_of(self.run).names
        return [names.get(place, place) for place in self.labels["place"]]

    @cached_property
    def regions(self) -> dict[str, tuple[list[str], Ints]]:
        """For each attribute that groups places, its labels and each place's index among them."""
        columns = self.places[region_keys(self.run.file.labels)].fillna("").astype(str)
        coded = {
            key: pd.factorize(each.replace("", "(none)"), sort=True)
            for key, each in columns.items()
        }
        return {
            str(key): (list(found), codes)
            for key, (codes, found) in coded.items()
            if len(found) > 1
        }

    @cached_property
    def ages(self) -> list[tuple[int, int | None]] | None:
        """The first and last age of each cohort, or None unless they follow on with no gap."""
        stated = {} if self.is_regrouped else self.run.file.manifest.age_bands
        ages = [stated.get(label) or age_band(label) for label in self.labels["cohort"]]
        known = [(age[0], age[1]) for age in ages if age]
        meet = [last for _, last in known[:-1]] == [first - 1 for first, _ in known[1:]]
        return known if meet and len(known) == len(ages) else None

    @cached_property
    def bands(self) -> Ints:
        """The five-year band of each cohort. Ranges that were asked for stay as they are."""
        is_fine = self.ages and not self.is_regrouped
        return five_year_bands(self.ages or []) if is_fine else np.arange(self.shape[COHORT])

    @property
    def band_names(self) -> list[str]:
        """The label of each of `bands`."""
        cohorts, ages = self.labels["cohort"], self.ages
        bands = (np.flatnonzero(self.bands == band) for band in range(self.bands.max() + 1))
        return [
            f"{ages[each[0]][0]}-{ages[each[-1]][1]}"
            if ages and len(each) > 1
            else cohorts[each[0]]
            for each in bands
        ]

    def classes(self, **chosen: Ints | bool) -> tuple[Ints, ...]:
        """Give each label of each axis a class. An axis that is not named is one class.

        The names are `place`, `nationality`, `cohort` and `attributes`. True keeps each label
        apart.
        """
        names = ["place", "nationality", "cohort", *["attributes"] * (len(self.shape) - 3)]
        given = [chosen.get(name, False) for name in names]
        return tuple(
            np.arange(size) * each if isinstance(each, bool) else each
            for size, each in zip(self.shape, given, strict=True)
        )


def scenario_of(results: Results) -> Scenario | None:
    """Return the run's scenario, or None if this release can no longer read it."""
    try:
        return results.scenario
    except InputError:
        return None


def _opened(results: Run) -> Results:
    if isinstance(results, Results):
        return results
    if not isinstance(results, str | Path):
        problem = f"A report is made from results, not from a {type(results).__name__}."
        raise InputError(Fault(problem, mend="Give what migrasim.run returns, or its file."))
    return open_results(results)
