"""The errors of a housing-led forecast: of occupancy, and of homes that come late or never."""

from dataclasses import replace

import numpy as np

from migrasim.arrays import Bools, Floats, ratio
from migrasim.forecast.population.evaluation.rolling_origins import ExpectedErrors
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.forecast.population.housing.occupancy import Occupancy, error_after
from migrasim.forecast.population.housing.plans import BuildingPlan, heads_of
from migrasim.forecast.population.scenario.forecast_errors import ErrorTerm, ForecastErrors
from migrasim.forecast.population.scenario.solving import CentralProjection

PLAN_ERROR = 0.15
"""The standard error of the homes that stand, as a share of those planned by then."""
_NEW_OCCUPANCY = 0.08
"""The standard error of the people in a new home, as a share of them."""
_WIDEST = 0.8


def with_new_districts(expected: ExpectedErrors, is_new: Bools) -> ExpectedErrors:
    """Return the error sizes with those of a usual place for the places that have nobody yet."""
    sizes = dict(expected.sizes)
    for level in (each for each in sizes if each.startswith("place")):
        usual = np.median(sizes[level][~is_new], axis=0)
        sizes[level] = np.where(is_new[:, None, None], usual, sizes[level])
    return replace(expected, sizes=sizes)


def with_occupancy_errors(
    expected: ExpectedErrors, occupancy: Occupancy, plan: BuildingPlan, people: Floats
) -> ExpectedErrors:
    """Return the error sizes with those of occupancy for the trend's, as far as the plans reach.

    `people` are each place's residents in the year that the sizes are for.
    """
    years, sizes = expected.years, dict(expected.sizes)
    led = np.minimum(plan.ends / years, 1)
    own = error_after(occupancy.regional_error, years, people.sum())
    factor = 1 + np.average(led, weights=people) * (own / sizes["region"] - 1)
    sizes["region"] = sizes["region"] * factor
    if "nationality" in sizes:
        # Homes limit how many people there are, but hardly of which nationality.
        sizes["nationality"] = sizes["nationality"] * np.sqrt(factor)
    if "place" in sizes:
        own = error_after(occupancy.local_errors, years, people)[:, None, None]
        sizes["place"] = sizes["place"] + led[:, None, None] * (own - sizes["place"])
    return replace(expected, sizes=sizes)


class HousingErrors(ForecastErrors):
    """The usual error terms, and one more on each place's arrivals for its new homes.

    Like the others it has mean 1, so the forecast stays centred on the plan.
    """

    def __init__(
        self,
        history: PopulationHistory,
        central: CentralProjection,
        expected: ExpectedErrors,
        plan: BuildingPlan,
        of_new_homes: Floats,
        plan_error: float,
    ) -> None:
        """Size the new term for the year by which nine tenths of a place's plan are carried out."""
        super().__init__(history, central, expected)
        places = np.arange(len(plan.ends))
        error = ErrorTerm("migration", ("place",) * (len(places) > 1), (1.0, 0.0, 0.0), "new homes")
        changed = np.abs(np.diff(plan.future, axis=0)).cumsum(0)
        year = (changed >= 0.9 * changed[-1]).argmax(0)
        people = np.array([each.people for each in central.years])[year, places]
        housed = (
            changed[year, places] * of_new_homes * ratio(people.sum((1, 2, 3)), heads_of(people))
        )
        response = self._response(error)[0].sum((2, 3))[year, places]
        deviation = np.hypot(plan_error, _NEW_OCCUPANCY) * ratio(housed, response)
        spread = np.minimum(np.sqrt(np.log1p(deviation**2)), _WIDEST)
        if spread.any():
            # Errors are written in reverse, and the last one leaves the others their draws.
            self.errors.insert(0, replace(error, spread=spread[:, None, None]))
