"""The module that Solara's server runs. It draws `Page` once for each visitor."""

import gc

import solara
from solara.server import patch

from migrasim.scenario.loading import Scenario
from migrasim.viz.live.dashboard import Dashboard
from migrasim.viz.live.model import MigrationModel

_served: list[Scenario] = []


def prepare(scenario: Scenario) -> None:
    # One step compiles the loop, and meets any fault while it can still be shown in the terminal.
    MigrationModel(scenario).step()
    # Solara gives each visitor their own rcParams, which slows every plot, and ours read no state.
    undo = patch.patch_matplotlib()
    undo()
    gc.freeze()  # spares each collection the libraries' million objects
    _served[:] = [scenario]


@solara.component
def Page() -> None:
    Dashboard(_served[0])
