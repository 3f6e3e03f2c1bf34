"""From counts of residents to a scenario of the years to come."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from migrasim.days import Day
from migrasim.forecast.core.arguments import Sources, check_length
from migrasim.forecast.core.folder import FittedForecast
from migrasim.forecast.population.evaluation import scoring
from migrasim.forecast.population.evaluation.rolling_origins import LONGEST_TESTED, RollingOrigins
from migrasim.forecast.population.history.reading import read_population_data
from migrasim.forecast.population.method.projection import project
from migrasim.forecast.population.method.totals import apply_control_totals, read_control_totals
from migrasim.forecast.population.scenario.inputs import ScenarioInputs, scenario_inputs
from migrasim.forecast.population.writing.scenario_files import scenario_files
from migrasim.forecast.population.writing.summary import (
    adjustment_notices,
    break_notices,
    fit_summary,
    list_assumptions,
)
from migrasim.scenario.packing import Packed
from migrasim.tables import Source, read_population

MOST_YEARS = 60
_TRIED_YEARS = 5
_TRIED_ORIGINS = 3


@dataclass(frozen=True, eq=False, repr=False)
class PopulationForecast(FittedForecast):
    """A forecast of residents, as `fit(population=...)` returns it. `run` simulates it."""

    notices: list[str]
    """What was dropped, filled in or taken for a break, and what to beware of."""
    _plan: ScenarioInputs
    _summary: str
    _files: Packed

    def __repr__(self) -> str:
        """Name the forecast by its length."""
        return f"<Forecast of residents: {len(self._plan.components.years)} years>"

    def summary(self) -> str:
        """Return text on the total, what was assumed, and how the method did on the history."""
        return self._summary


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
    check_length(years, "years", MOST_YEARS)
    observed = read_population_data(population, components, places, since, until)
    history, notices = observed.history, observed.notices
    projection, office = project(history, years), None
    if totals is not None:
        table = read_population(totals)
        given, office = read_control_totals(table, history, observed.places), Path(table.name).name
        people = apply_control_totals(projection.history.people[-1], projection.people, given)
        projection = replace(projection, people=people)
        notices += table.notices
    evaluation = RollingOrigins(history)
    inputs = scenario_inputs(projection, evaluation)
    record, origins = _track_record(evaluation, years)
    assumptions = list_assumptions(inputs, office)
    notices += break_notices(history, projection.adjusted)
    notices += adjustment_notices(history, projection.adjusted)
    if years > LONGEST_TESTED:
        notices.append(f"The method is tested up to {LONGEST_TESTED} years ahead, and no further.")
    summary = fit_summary(inputs, assumptions, record, origins)
    files = scenario_files(inputs, observed.places, assumptions, record)
    return PopulationForecast(notices, inputs, summary, files)


def _track_record(evaluation: RollingOrigins, years: int) -> tuple[pd.DataFrame | None, int]:
    """Backtest the method from a few past counts, up to five years ahead.

    It returns the pooled scores and the number of origins, or None and 0 if the history is too
    short.
    """
    horizon = scoring.usual_horizon(evaluation.history, min(years, _TRIED_YEARS))
    if horizon is None:
        return None, 0
    origins = scoring.chosen_origins(evaluation.history, horizon, _TRIED_ORIGINS)
    return scoring.pool_origins(scoring.score_origins(evaluation, origins, horizon)), len(origins)
