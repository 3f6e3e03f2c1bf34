"""From counts of residents and stated assumptions to a scenario for each variant."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from migrasim.days import Day
from migrasim.forecast.core.arguments import Sources, check_length
from migrasim.forecast.core.folder import (
    SCENARIO,
    FittedForecast,
    remove_forecast,
    replaceable_files,
)
from migrasim.forecast.population.assumptions.quantities import NET_MIGRATION
from migrasim.forecast.population.assumptions.reading import MAIN, Statement, read_assumptions
from migrasim.forecast.population.assumptions.schedules import read_schedules
from migrasim.forecast.population.assumptions.totals import read_control_totals
from migrasim.forecast.population.editions.revision import EarlierEdition, Revision
from migrasim.forecast.population.editions.runs import VARIANTS_FOLDER
from migrasim.forecast.population.evaluation import scoring
from migrasim.forecast.population.evaluation.rolling_origins import RollingOrigins
from migrasim.forecast.population.history.checks import with_credible_components
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.forecast.population.history.reading import read_population_data
from migrasim.forecast.population.housing.leading import Housing, HousingOptions
from migrasim.forecast.population.method.projection import project
from migrasim.forecast.population.scenario.inputs import ScenarioInputs
from migrasim.forecast.population.variants import VariantSolver
from migrasim.forecast.population.writing.assumptions import assumptions_table
from migrasim.forecast.population.writing.scenario_files import scenario_files
from migrasim.forecast.population.writing.summary import (
    adjustment_notices,
    break_notices,
    fit_summary,
    list_assumptions,
)
from migrasim.paths import user_path
from migrasim.scenario.packing import Packed
from migrasim.tables import Source, read_population

MOST_YEARS = 60
_LONGEST_TESTED = 30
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
    assumptions: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each variant's yearly fertility, life expectancy and net migration in its central run."""
    variants: dict[str, "PopulationForecast"] = field(default_factory=dict)
    """The variants other than this main one, by name. Each can be run or saved alone."""
    _earlier: EarlierEdition | None = None
    _revision: Revision | None = None
    _solver: VariantSolver | None = None

    @property
    def revision(self) -> pd.DataFrame | None:
        """With `previous`, the new central run less the old: a `count` by date, place and cause."""
        return None if self._revision is None else self._revision.table

    def __repr__(self) -> str:
        """Name the forecast by its length."""
        return f"<Forecast of residents: {len(self._plan.central.years)} years>"

    def summary(self) -> str:
        """Return text on the total, what was assumed, and how the method did on the history."""
        revised = "" if self._revision is None else f"\n\n{self._revision.summary()}"
        return self._summary + revised

    def save(self, folder: str | Path, *, force: bool = False) -> Path:
        """Write `scenario.yaml`, its tables, `assumptions.csv`, and each of `variants/NAME`.

        Args:
            folder: Where to write. It is made if it does not exist.
            force: Whether to replace an earlier forecast there, with its variants. A file that
                `fit` did not write, or that was changed since, is never lost.

        Returns:
            The path of the main variant's `scenario.yaml`.

        Examples:
            >>> import migrasim
            >>> import pandas as pd
            >>> counts = pd.DataFrame({"date": ["2020-01-01", "2024-01-01"], "count": [900, 950]})
            >>> migrasim.fit(population=counts, years=5).save("residents").name
            'scenario.yaml'
        """
        # A refusal halfway would leave a new main variant beside old ones.
        for name, variant in self.variants.items() if force else ():
            files = [SCENARIO, *variant._files.tables, *variant._further_tables()]
            replaceable_files(user_path(folder) / VARIANTS_FOLDER / name, files)
        path = super().save(folder, force=force)
        others = path.parent / VARIANTS_FOLDER
        for earlier in sorted(others.glob("*/scenario.yaml")) if force else ():
            if earlier.parent.name not in self.variants:
                remove_forecast(earlier.parent, self.notices)
        for name, variant in self.variants.items():
            replace(variant, notices=self.notices).save(others / name, force=force)
        return path

    def _further_tables(self) -> dict[str, pd.DataFrame]:
        """Return the yearly assumptions and any revision, which are saved beside the scenario."""
        revised = {} if self._revision is None else {"revision.csv": self._revision.table}
        return {"assumptions.csv": self.assumptions, **revised}

    def _revised(self) -> "PopulationForecast":
        """Return the forecast with the revision of its scenario, if it has an earlier edition."""
        if self._earlier is None:
            return self
        revision = self._earlier.revised_by(self.scenario)
        notices = list(dict.fromkeys([*self.notices, *revision.notices]))
        return replace(self, _revision=revision, notices=notices)


def fit_population(
    population: Source,
    *,
    components: Sources | None = (),
    years: int,
    assumptions: Source | None = None,
    standard_variants: bool = False,
    schedules: Source | None = None,
    single_ages: bool = False,
    totals: Source | None = None,
    previous: str | Path | None = None,
    housing: HousingOptions | None = None,
    places: Source | None = None,
    since: Day = None,
    until: Day = None,
) -> PopulationForecast:
    """Forecast the `years` years after the last count of `population`, and return the forecast.

    It holds a scenario to simulate, and any variants. `components` are past births, deaths and
    migration, `assumptions` their future levels, `schedules` their age patterns, and `totals`
    future populations to meet. `migrasim.fit` describes every argument.
    """
    check_length(years, "years", MOST_YEARS)
    earlier = None if previous is None else EarlierEdition(previous)
    fewest_counts = 2 if assumptions is None else 1
    new = housing.tables.new_districts if housing else ()
    observed = read_population_data(
        population, components, places, since, until, fewest_counts, new
    )
    plans = Housing(housing, observed, years) if housing else None
    history, notices = observed.history, observed.notices
    if schedules is not None:
        history = replace(history, schedules=read_schedules(schedules, history, notices))
    stated = {MAIN: []} if assumptions is None else read_assumptions(assumptions, history, notices)
    controls = None
    if totals is not None:
        table = read_population(totals)
        controls = read_control_totals(table, history, observed.places)
        notices += table.notices
    evaluation, projection = RollingOrigins(history), project(history, years)
    solver = VariantSolver(projection, evaluation.expected(projection), plans, controls)
    variants = solver.variants(stated, standard_variants)
    notices += [*variants[MAIN].notices, *with_credible_components(history)[1]]
    notices += break_notices(history, projection.adjusted)
    notices += adjustment_notices(history, projection.adjusted)
    notices += _cautions(history, stated[MAIN], years, single_ages)
    record, origins = _track_record(evaluation, years)
    yearly, forecasts = assumptions_table(variants), {}
    for name, inputs in variants.items():
        is_main = name == MAIN
        is_held = is_main or (housing and name in housing.tables.variants and name not in stated)
        held = Path(controls.name).name if controls and is_held else None
        is_overruled = bool(controls) or any(each.column == NET_MIGRATION for each in inputs.paths)
        of_homes = plans.sentences(name, is_overruled, not is_held) if plans else []
        sentences = list_assumptions(inputs, held, of_homes)
        own = yearly if is_main else yearly[yearly["variant"] == name].assign(variant=MAIN)
        summary = fit_summary(
            variants if is_main else {MAIN: inputs}, own, sentences, record, origins
        )
        files = scenario_files(
            inputs, observed.places, sentences, record, name * (not is_main), single_ages
        )
        files = plans.with_dwellings(files, name) if plans else files
        forecasts[name] = PopulationForecast([], inputs, summary, files, own.reset_index(drop=True))
    return replace(
        forecasts.pop(MAIN), notices=notices, variants=forecasts, _earlier=earlier, _solver=solver
    )._revised()


def _cautions(
    history: PopulationHistory, stated: list[Statement], years: int, single_ages: bool
) -> list[str]:
    """Return notices of what a forecast of `years` years had to assume, or of its great length.

    `stated` holds the user's own assumptions, and `single_ages` says whether single ages were asked
    for.
    """
    notices, columns = [], {each.column.split("_")[0] for each in stated}
    if history.is_single_count and history.ages > 1:
        if "life" not in columns and "deaths" not in history.flows:
            notices.append("One count cannot show mortality: a model life table stands in for it.")
        if NET_MIGRATION.split("_")[0] not in columns:
            notices.append("One count cannot show net migration: it is taken as zero.")
    if single_ages and history.ages == 1:
        notices.append(f"{history.name} has no ages, so there are no single ages either.")
    elif single_ages and len(history.edges) < history.ages:
        notices.append("Single ages are estimated from the counts' bands, whose sums they keep.")
    if years > _LONGEST_TESTED:
        notices.append(f"The method is tested up to {_LONGEST_TESTED} years ahead, and no further.")
    return notices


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
