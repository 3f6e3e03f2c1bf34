"""From a projection to all the numbers of its scenario."""

from dataclasses import dataclass
from functools import cached_property

from migrasim.arrays import Floats
from migrasim.forecast.population.method.projection import Projection
from migrasim.forecast.population.scenario.errors import Errors
from migrasim.forecast.population.scenario.offsetting import offset
from migrasim.forecast.population.scenario.solving import Course, solved
from migrasim.forecast.population.scenario.turnover import Turnover, turnover
from migrasim.forecast.population.scenario.twin import Forces
from migrasim.forecast.population.trials.rehearsal import Expected, Rehearsal


@dataclass(frozen=True, eq=False)
class Plan:
    projection: Projection
    expected: Expected
    turnover: Turnover
    course: Course
    errors: Errors

    @cached_property
    def forces(self) -> list[Forces]:
        """As they are written, to go with the errors."""
        return list(offset(self.course, self.errors.lasting_variances()))


def planned(projection: Projection, rehearsal: Rehearsal) -> Plan:
    history, expected = projection.history, rehearsal.expected(projection)

    def yearly(*levels: str) -> Floats:
        sizes = [expected.sizes[level][..., 0] for level in levels if level in expected.sizes]
        return (sum(size**2 for size in sizes) + 0 * history.totals[-1]) ** 0.5 / expected.years

    shared = yearly("nationality" if "nationality" in expected.sizes else "region")
    flows = turnover(history, shared, yearly("place", "place and nationality"))
    course = solved(projection, flows)
    return Plan(projection, expected, flows, course, Errors(history, course, expected))
