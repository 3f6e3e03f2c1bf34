"""From counts of residents to a scenario of the years to come."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from migrasim.days import Day
from migrasim.exceptions import InputError
from migrasim.forecast.population.history.sources import Sources, observe
from migrasim.forecast.population.method.projection import project
from migrasim.forecast.population.method.totals import constrained, totals_of
from migrasim.forecast.population.scenario.planning import Plan, planned
from migrasim.forecast.population.trials import scoring
from migrasim.forecast.population.trials.rehearsal import LONGEST, Rehearsal
from migrasim.forecast.population.writing import words
from migrasim.forecast.population.writing.files import scenario_files
from migrasim.forecast.writing.folder import save_folder
from migrasim.scenario.loading import Scenario
from migrasim.scenario.packing import Packed
from migrasim.tables import Source, read_population

MOST_YEARS = 60
_TRIED_YEARS = 5
_TRIED_ORIGINS = 3


@dataclass(frozen=True, eq=False, repr=False)
class PopulationForecast:
    """What `fit(population=...)` returns. `run(forecast.scenario)` simulates it."""

    notices: list[str]
    """What was dropped, filled in or taken for a break, and what to beware of."""
    _plan: Plan
    _summary: str
    _files: Packed

    def __repr__(self) -> str:
        return f"<Forecast of residents: {len(self._plan.course.years)} years>"

    @cached_property
    def scenario(self) -> Scenario:
        return Scenario(self._files.document("scenario.yaml"))

    def summary(self) -> str:
        """The total, what was assumed, and how such a forecast did on the history."""
        return self._summary

    def save(self, folder: str | Path, *, force: bool = False) -> Path:
        """Write `scenario.yaml` and its tables, and return its path.

        `force` replaces an earlier forecast, and never a table that `fit` did not write.
        """
        return save_folder(self._files, folder, force=force, notices=self.notices)


def fit_population(
    population: Source,
    *,
    components: Sources | None = (),
    years: int,
    totals: Source | None = None,
    places: Source | None = None,
    since: Day = None,
    until: Day = None,
) -> PopulationForecast:
    """Forecast the `years` years after the last count of `population`.

    `components` are births, deaths and migration. The mean is made to meet `totals`, a projection
    in the columns of a population. `since` and `until` keep a part of the history.
    """
    if not pd.api.types.is_integer(years) or not 1 <= years <= MOST_YEARS:
        raise InputError(f"A forecast takes a whole number of years from 1 to {MOST_YEARS}.")
    observed = observe(population, components, places, since, until)
    history, notices = observed.history, observed.notices
    projection, office = project(history, years), None
    if totals is not None:
        table = read_population(totals)
        given, office = totals_of(table, history, observed.places), Path(table.name).name
        people = constrained(projection.history.people[-1], projection.people, given)
        projection = replace(projection, people=people)
        notices += table.notices
    rehearsal = Rehearsal(history)
    plan = planned(projection, rehearsal)
    record, origins = _track_record(rehearsal, years)
    assumptions = words.assumptions(plan, office)
    notices += words.break_notices(history, projection.mended)
    notices += words.adjustment_notices(history, projection.mended)
    if years > LONGEST:
        notices.append(f"The method is tested up to {LONGEST} years ahead, and no further.")
    summary = words.fit_summary(plan, assumptions, record, origins)
    files = scenario_files(plan, observed.places, assumptions, record)
    return PopulationForecast(notices, plan, summary, files)


def _track_record(rehearsal: Rehearsal, years: int) -> tuple[pd.DataFrame | None, int]:
    horizon = scoring.usual_horizon(rehearsal.history, min(years, _TRIED_YEARS))
    if horizon is None:
        return None, 0
    origins = scoring.chosen_origins(rehearsal.history, horizon, _TRIED_ORIGINS)
    return scoring.pooled(scoring.trials(rehearsal, origins, horizon)), len(origins)
