"""From a projection to all the numbers of its scenario."""

from dataclasses import dataclass
from functools import cached_property

from migrasim.arrays import Floats
from migrasim.forecast.population.evaluation.rolling_origins import ExpectedErrors, RollingOrigins
from migrasim.forecast.population.method.projection import PopulationProjection
from migrasim.forecast.population.scenario.bias_correction import correct_mean_bias
from migrasim.forecast.population.scenario.expected_projection import YearlyRates
from migrasim.forecast.population.scenario.forecast_errors import ForecastErrors
from migrasim.forecast.population.scenario.gross_flows import GrossFlows, estimate_gross_flows
from migrasim.forecast.population.scenario.solving import SolvedComponents, solve_components


@dataclass(frozen=True, eq=False)
class ScenarioInputs:
    """All the numbers of a population scenario, and the mean forecast that they reproduce."""

    projection: PopulationProjection
    expected: ExpectedErrors
    gross_flows: GrossFlows
    components: SolvedComponents
    errors: ForecastErrors

    @cached_property
    def rates(self) -> list[YearlyRates]:
        """Each year's arrivals and rates as written: corrected for the errors' mean bias."""
        return list(correct_mean_bias(self.components, self.errors.lasting_variances()))


def scenario_inputs(projection: PopulationProjection, evaluation: RollingOrigins) -> ScenarioInputs:
    """Find the gross flows, yearly rates and error terms whose run reproduces a projection."""
    history, expected = projection.history, evaluation.expected(projection)

    def yearly(*levels: str) -> Floats:
        """Return the combined error of these levels for one year, by place and nationality."""
        sizes = [expected.sizes[level][..., 0] for level in levels if level in expected.sizes]
        return (sum(size**2 for size in sizes) + 0 * history.totals[-1]) ** 0.5 / expected.years

    shared = yearly("nationality" if "nationality" in expected.sizes else "region")
    flows = estimate_gross_flows(history, shared, yearly("place", "place and nationality"))
    components = solve_components(projection, flows)
    return ScenarioInputs(
        projection, expected, flows, components, ForecastErrors(history, components, expected)
    )
