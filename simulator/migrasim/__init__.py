"""An agent-based Monte Carlo simulator of human migration.

>>> import migrasim
>>> results = migrasim.run("austria", replicates=10)
>>> by_nationality = results.table(by="nationality")
"""

import re
from importlib import import_module
from pathlib import Path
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


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that a command loads only the libraries it needs.

    Its module is looked up in the imports above, which otherwise only type checkers read.
    """
    if name not in __all__:
        raise AttributeError(f"module 'migrasim' has no attribute '{name}'")
    home = re.findall(rf"from (\S+) import .*\b{name}\b", Path(__file__).read_text("utf-8"))[0]
    return (
        import_module(f".{name}", home) if home == __name__ else getattr(import_module(home), name)
    )


def __dir__() -> list[str]:
    return __all__
