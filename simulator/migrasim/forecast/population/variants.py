"""From a fitted history and stated assumptions to the numbers of each variant."""

from dataclasses import dataclass
from functools import cached_property

from migrasim.forecast.population.assumptions.reading import MAIN, Statement
from migrasim.forecast.population.assumptions.totals import ControlTotals
from migrasim.forecast.population.evaluation.rolling_origins import ExpectedErrors
from migrasim.forecast.population.housing.leading import Housing
from migrasim.forecast.population.method.projection import PopulationProjection
from migrasim.forecast.population.scenario.inputs import ScenarioInputs, scenario_inputs

Stated = dict[str, list[Statement]]
"""The user's assumptions, by variant."""


@dataclass(frozen=True, eq=False)
class VariantSolver:
    """All of a fit that does not depend on the stated assumptions."""

    projection: PopulationProjection
    expected: ExpectedErrors
    plans: Housing | None
    controls: ControlTotals | None

    @cached_property
    def _fitted(self) -> ScenarioInputs:
        """The forecast with nothing stated and no building plan."""
        return scenario_inputs(self.projection, self.expected)

    def planned(self, main: list[Statement]) -> dict[str, ScenarioInputs]:
        """Return the main variant, and that of any other building plan, under `main`'s paths."""
        if self.plans:
            return self.plans.variants(self.projection, self.expected, main, self.controls)
        return {MAIN: self._fitted.as_stated(main, self.controls)}

    @staticmethod
    def names(planned: dict[str, ScenarioInputs], stated: Stated) -> list[str]:
        """Name the variants of the building plans and of the assumptions, with `main` first."""
        return list(dict.fromkeys([*planned, *stated]))

    @staticmethod
    def variant(name: str, planned: dict[str, ScenarioInputs], stated: Stated) -> ScenarioInputs:
        """Return one variant: its own building plan or else the main one, as it is stated."""
        own = planned.get(name, planned[MAIN])
        return own.variant(stated[name]) if name in stated and name != MAIN else own

    def variants(self, stated: Stated, standard: bool) -> dict[str, ScenarioInputs]:
        """Return every variant by name, with the `standard` ones if they are wanted."""
        planned = self.planned(stated[MAIN])
        found = {name: self.variant(name, planned, stated) for name in self.names(planned, stated)}
        usual = planned[MAIN].standard_variants() if standard else ()
        return found | {name: each for name, each in usual if name not in found}
