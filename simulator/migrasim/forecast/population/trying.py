"""Trying other assumptions on a forecast, without fitting its history again."""

from collections.abc import Iterator

import pandas as pd

from migrasim.forecast.population.assumptions.past import past_indicators
from migrasim.forecast.population.assumptions.reading import MAIN, Statement, read_assumptions
from migrasim.forecast.population.fitting import PopulationForecast
from migrasim.forecast.population.scenario.inputs import ScenarioInputs
from migrasim.forecast.population.variants import Stated
from migrasim.forecast.population.writing.assumptions import assumptions_table
from migrasim.forecast.population.writing.scenario_files import scenario_files
from migrasim.scenario.loading import Scenario
from migrasim.tables import Source

RESIDENTS = "residents"


class AssumptionTrials:
    """Gives the central run of each variant of a fit, under any table of assumptions.

    Every table that it returns has the year as its index. Rates are of the year that begins then,
    and `residents` are counted at its beginning.
    """

    def __init__(self, fitted: PopulationForecast) -> None:
        """Keep the fit. `past` holds its estimates of the history, in `columns` and `residents`."""
        assert fitted._solver is not None
        self._solver, self._history = fitted._solver, fitted._plan.projection.history
        history, yearly = self._history, assumptions_table({MAIN: fitted._plan})
        self.first_year = history.last_date.year
        self.columns = [k for k in yearly.columns[2:] if k != "mean_age_at_birth"]
        years = pd.RangeIndex(self.first_year - history.years, self.first_year + 1)
        counted = pd.Series(history.totals.sum((1, 2)), years).where(history.counted)
        past = past_indicators(history, self.columns).reindex(years)
        self.past = past.assign(**{RESIDENTS: counted})[-1 if history.is_single_count else 0 :]
        self._main: object = None
        self._planned: dict[str, ScenarioInputs] = {}
        self._stated: Stated = {MAIN: []}
        self._tables: dict[object, pd.DataFrame] = {}

    def variants(
        self, assumptions: Source | None, standard: bool, first: str = MAIN
    ) -> Iterator[tuple[str, pd.DataFrame]]:
        """Yield each variant's name and yearly figures as soon as it is solved.

        `first` comes before all others but `main`. Only what changed since the last call is solved
        again. `standard` says whether to add the standard variants.
        """
        stated: Stated = {MAIN: []}
        if assumptions is not None:
            stated = read_assumptions(assumptions, self._history, [])
        if self._main != (main := _values(stated[MAIN])):
            self._planned, self._tables = self._solver.planned(stated[MAIN]), {}
            self._main = main
        self._stated, names = stated, self._solver.names(self._planned, stated)
        for name in sorted(names, key=lambda name: (name != MAIN, name != first)):
            if (key := (name, _values(stated.get(name, [])))) not in self._tables:
                self._tables[key] = self._table(self._solver.variant(name, self._planned, stated))
            yield name, self._tables[key]
        for name, inputs in self._planned[MAIN].standard_variants() if standard else ():
            if name not in names:
                yield name, self._table(inputs)

    @property
    def names(self) -> list[str]:
        """The variants that `scenario` can give, which the standard ones are not among."""
        return self._solver.names(self._planned, self._stated)

    def scenario(self, name: str) -> Scenario:
        """Return a variant of the last assumptions, or else `main`, as a scenario to simulate."""
        inputs = self._solver.variant(name, self._planned, self._stated)
        return Scenario(scenario_files(inputs, None, [], None, "", False).document("scenario.yaml"))

    def _table(self, inputs: ScenarioInputs) -> pd.DataFrame:
        """Return the whole region's assumptions and residents in a variant's central run."""
        central = inputs.central
        people = [central.stock.sum(), *(year.people.sum() for year in central.years)]
        years = pd.RangeIndex(self.first_year, self.first_year + len(people))
        # The rows of places and nationalities come after the region's.
        yearly = assumptions_table({MAIN: inputs}).drop_duplicates("year").set_index("year")
        return yearly[self.columns].reindex(years).assign(**{RESIDENTS: people})


def _values(statements: list[Statement]) -> tuple[object, ...]:
    """Return what tells these statements from others, in a form that can be compared."""
    return tuple((s.column, s.labels, tuple(s.years), tuple(s.values)) for s in statements)
