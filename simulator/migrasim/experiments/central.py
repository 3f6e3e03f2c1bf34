"""A scenario's central run in memory, by single age and with the rates that it used."""

from migrasim.engines.choosing import central_years
from migrasim.engines.recording import CentralYear
from migrasim.scenario.loading import ScenarioLike, load_scenario


def central_projection(scenario: ScenarioLike) -> list[CentralYear]:
    """Return each year of a scenario in expected values, whatever its `engine`.

    The arrays' axes are the strata of `scenario.resolved.model.strata.frame`, the places and single
    ages. Raise `engines.limits.AgentsNeededError` if a key such as `capacity` needs individuals.
    """
    return central_years(load_scenario(scenario).resolved.model)
