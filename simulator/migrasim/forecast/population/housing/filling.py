"""The migration that fills the planned dwellings, and keeps them occupied."""

from dataclasses import dataclass, replace

import numpy as np

from migrasim.arrays import Bools, Floats, ratio
from migrasim.demography.households import drift_ahead, model_headship
from migrasim.demography.life_tables import survivorship
from migrasim.demography.schedules import migration_schedule
from migrasim.forecast.population.housing.occupancy import Occupancy
from migrasim.forecast.population.housing.plans import BuildingPlan, heads_of
from migrasim.forecast.population.method.expected_year import ExpectedYear
from migrasim.forecast.population.scenario.solving import CentralProjection

_TOLERANCE = 0.01
_PACE_YEARS, _PACE_KEPT = 5, 0.5


def model_new_residents(ages: int) -> Floats:
    """Return the shares by age of those who move into new homes.

    The schedule is stylised: adults of about 30, their small children, and a few older people.
    """
    age = np.arange(ages)
    adults = 2.0 * np.exp(-0.5 * (np.log((age + 0.5) / 31) / 0.24) ** 2)
    weights = (
        1.4 * np.exp(-age / 8) + adults + 0.45 * survivorship(ages) * np.exp(-((age / 80) ** 4))
    )
    return weights / weights.sum()


@dataclass(frozen=True, eq=False)
class HousingControl:
    """Tells, for each year, whom migration must add or take away for the homes to be occupied."""

    targets: Floats
    """Model households at each year's end, shaped (years, places)."""
    is_planned: Bools

    def __call__(self, index: int, year: ExpectedYear) -> Floats | None:
        """Return the people who are lacking in each cell, at the ages that move most."""
        people = year.people
        gap = (self.targets[index] - heads_of(people)) * self.is_planned
        if (np.abs(gap) < _TOLERANCE).all():
            return None
        # Whoever comes is partly like the region's people, or an old place could never renew.
        region = people.sum(0) * ratio(people.sum((1, 2, 3)) + 1, people.sum())[:, None, None, None]
        region = _nationalities(people) * region.sum(1, keepdims=True)
        movers = np.where(gap[:, None, None, None] > 0, (people + region) / 2, people)
        movers = movers * migration_schedule(people.shape[-1])
        return np.maximum(movers * ratio(gap, heads_of(movers))[:, None, None, None], -0.9 * people)


def with_planned_homes(
    trend: CentralProjection, plan: BuildingPlan, occupancy: Occupancy, newcomers: Floats
) -> tuple[CentralProjection, HousingControl]:
    """Return the trend's migration with the plan's building, and the control that holds it there.

    The trend's growth stands for homes that it would have built. The plan's take their place, with
    people of the ages `newcomers`, and a demolition takes people of every age. After the plan a
    place changes as the trend does, and the pace that the plan kept beyond that halves each year.
    """
    people = [trend.stock, *(year.people for year in trend.years)]
    free = heads_of(np.array(people))
    level = np.exp(drift_ahead(np.arange(len(free), dtype=float))[:, None] * occupancy.drift)
    heads, pace, targets, years = free[0], np.zeros(len(free[0])), [], []
    beyond = [pace] * _PACE_YEARS
    for index, (year, covered) in enumerate(zip(trend.years, plan.covered, strict=True)):
        homes, change = plan.future[index], plan.future[index + 1] - plan.future[index]
        drift, growth = level[index + 1] / level[index] - 1, free[index + 1] - free[index]
        built = np.maximum(change, 0) * occupancy.of_new_homes * level[index + 1]
        lost = heads * ratio(np.maximum(-change, 0), homes)
        planned = built - lost + covered * drift * (heads - lost)
        # What is left of a place after a demolition has only its share of the trend.
        trended = growth * np.minimum(ratio(heads, free[index], 1.0), 1)
        beyond.append(planned - covered * trended)
        # The median takes no single estate for a pace.
        pace = np.where(covered == 1, np.median(beyond[-_PACE_YEARS:], axis=0), _PACE_KEPT * pace)
        heads = np.maximum(heads + planned + (1 - covered) * (trended + pace), 0)
        new = built - covered * np.maximum(growth - drift * free[index], 0) + (1 - covered) * pace
        cells = _nationalities(year.people) * newcomers / year.people.shape[2]
        cells = cells * (new / (newcomers @ model_headship(len(newcomers))))[:, None, None, None]
        cells = (
            cells - year.people * np.minimum(ratio(lost, free[index + 1]), 0.9)[:, None, None, None]
        )
        years.append(
            replace(year, net_migration=year.net_migration + np.maximum(cells, -0.9 * year.people))
        )
        targets.append(heads)
    return replace(trend, years=years), HousingControl(np.array(targets), plan.ends > 0)


def drawn_from_region(
    led: CentralProjection, trend: CentralProjection, share: float
) -> CentralProjection:
    """Return the migration of `led`, with a share of each place's gain lost by the other places.

    The gain is that beyond the trend, and the others lose it by their people of the same ages.
    """
    years = []
    for year, free in zip(led.years, trend.years, strict=True):
        people = year.people + 1e-9
        asked = share * ratio(year.net_migration - free.net_migration, people.sum(0) - people)
        lost = np.minimum(people * (asked.sum(0) - asked), 0.9 * people)
        years.append(replace(year, net_migration=year.net_migration - lost))
    return replace(led, years=years)


def _nationalities(people: Floats) -> Floats:
    """Return each place's shares of nationalities, pulled a little towards the region's."""
    own = people.sum((2, 3), keepdims=True)
    own = own + 100 * own.sum(0) / own.sum()
    return own / own.sum(1, keepdims=True)
