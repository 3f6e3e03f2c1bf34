"""An agent-based Monte Carlo simulator of human migration.

>>> import migrasim
>>> results = migrasim.run("austria", replicates=10)
>>> by_nationality = results.table(by="nationality")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from migrasim.exceptions import InputError, Notice
from migrasim.version import __version__

if TYPE_CHECKING:
    from migrasim import analysis, forecast, spatial, viz
    from migrasim.analysis import motifs
    from migrasim.experiments.comparing import compare
    from migrasim.experiments.running import run
    from migrasim.experiments.sweeping import sweep
    from migrasim.forecast import backtest, fit
    from migrasim.results.opening import Results, open_results
    from migrasim.scenario.bundled import bundled_scenarios, init
    from migrasim.scenario.checking import check
    from migrasim.scenario.loading import Scenario, load_scenario
    from migrasim.tables import read
    from migrasim.viz import report, workbook
    from migrasim.workflow import make_forecast

__all__ = [
    "InputError",
    "Notice",
    "Results",
    "Scenario",
    "__version__",
    "analysis",
    "backtest",
    "bundled_scenarios",
    "check",
    "compare",
    "fit",
    "forecast",
    "init",
    "load_scenario",
    "make_forecast",
    "motifs",
    "open_results",
    "read",
    "report",
    "run",
    "spatial",
    "sweep",
    "viz",
    "workbook",
]

# Each is imported on first use, so that a command loads only the libraries that it needs.
_HOMES = {
    "Results": "results.opening",
    "Scenario": "scenario.loading",
    "backtest": "forecast",
    "bundled_scenarios": "scenario.bundled",
    "check": "scenario.checking",
    "compare": "experiments.comparing",
    "fit": "forecast",
    "init": "scenario.bundled",
    "load_scenario": "scenario.loading",
    "make_forecast": "workflow",
    "motifs": "analysis",
    "open_results": "results.opening",
    "read": "tables",
    "report": "viz",
    "run": "experiments.running",
    "sweep": "experiments.sweeping",
    "workbook": "viz",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"migrasim.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"migrasim.{name}")
    raise AttributeError(f"module 'migrasim' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
