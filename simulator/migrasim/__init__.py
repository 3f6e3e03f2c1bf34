"""An agent-based Monte Carlo simulator of human migration.

>>> import migrasim
>>> results = migrasim.run("austria", replicates=10)
>>> by_nationality = results.table(by="nationality")
"""

from typing import TYPE_CHECKING

from migrasim.exceptions import InputError, Notice
from migrasim.lazy import lazy_imports
from migrasim.version import __version__

if TYPE_CHECKING:
    from migrasim import analysis, forecast, spatial, viz
    from migrasim.analysis import motifs
    from migrasim.experiments.calibrating import Calibration, calibrate
    from migrasim.experiments.comparing import compare
    from migrasim.experiments.running import run
    from migrasim.experiments.sensitivities import sensitivity
    from migrasim.experiments.sweeping import sweep
    from migrasim.forecast import backtest, fit
    from migrasim.results.opening import Results, open_results
    from migrasim.rules.functions import RuleError
    from migrasim.rules.state import State
    from migrasim.scenario.bundled import bundled_scenarios, init
    from migrasim.scenario.checking import check
    from migrasim.scenario.loading import Scenario, load_scenario
    from migrasim.tables import read
    from migrasim.viz import report, workbook
    from migrasim.workflow import make_forecast

__all__ = [
    "Calibration",
    "InputError",
    "Notice",
    "Results",
    "RuleError",
    "Scenario",
    "State",
    "__version__",
    "analysis",
    "backtest",
    "bundled_scenarios",
    "calibrate",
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
    "sensitivity",
    "spatial",
    "sweep",
    "viz",
    "workbook",
]

__getattr__, __dir__ = lazy_imports(__name__)
