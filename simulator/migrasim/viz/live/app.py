"""The module that Solara's server runs. It draws `Page` once for each visitor."""

import solara

from migrasim.scenario.loading import Scenario
from migrasim.viz.live.dashboard import Dashboard
from migrasim.viz.live.model import MigrationModel

_served: list[Scenario] = []


def prepare(scenario: Scenario) -> None:
    # One step compiles the loop, and meets any fault while it can still be shown in the terminal.
    MigrationModel(scenario).step()
    _served[:] = [scenario]


@solara.component
def Page() -> None:
    Dashboard(_served[0])
