"""Closed forms of the model, and the motif analysis of panels and runs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from migrasim.analysis.closed_forms import (
        exits_per_day,
        expected_flows,
        half_life_years,
        poisson_interval,
        skellam_interval,
    )
    from migrasim.analysis.concentration import gini, lorenz, top_share
    from migrasim.analysis.findings import MotifAnalysis
    from migrasim.analysis.mixture import fit_profile
    from migrasim.analysis.sequences import motif_probabilities
    from migrasim.analysis.sources import motifs

__all__ = [
    "MotifAnalysis",
    "exits_per_day",
    "expected_flows",
    "fit_profile",
    "gini",
    "half_life_years",
    "lorenz",
    "motif_probabilities",
    "motifs",
    "poisson_interval",
    "skellam_interval",
    "top_share",
]

# Lightest first: a name's module is imported on first use, and the later ones need scipy.
_MODULES = ("closed_forms", "concentration", "mixture", "sequences", "sources")


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    modules = (import_module(f"{__name__}.{module}") for module in _MODULES)
    return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return list(__all__)
