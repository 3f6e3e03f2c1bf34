"""Closed forms of the model, the outcomes of a run, and the motif analysis of panels and runs."""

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
    from migrasim.analysis.mobility.findings import MotifAnalysis
    from migrasim.analysis.mobility.inequality import gini, lorenz, top_share
    from migrasim.analysis.mobility.mixture import fit_profile
    from migrasim.analysis.mobility.sequences import motif_probabilities
    from migrasim.analysis.mobility.sources import motifs
    from migrasim.analysis.outcomes import (
        capacity_risk,
        components_of_change,
        dependency_ratios,
        life_expectancy,
        mean_age,
        place_concentration,
        total_fertility,
        turnover,
    )

__all__ = [
    "MotifAnalysis",
    "capacity_risk",
    "components_of_change",
    "dependency_ratios",
    "exits_per_day",
    "expected_flows",
    "fit_profile",
    "gini",
    "half_life_years",
    "life_expectancy",
    "lorenz",
    "mean_age",
    "motif_probabilities",
    "motifs",
    "place_concentration",
    "poisson_interval",
    "skellam_interval",
    "top_share",
    "total_fertility",
    "turnover",
]

# Each is imported on first use, since some need scipy and others the engine.
_HOMES = {
    "MotifAnalysis": "mobility.findings",
    "capacity_risk": "outcomes",
    "components_of_change": "outcomes",
    "dependency_ratios": "outcomes",
    "exits_per_day": "closed_forms",
    "expected_flows": "closed_forms",
    "fit_profile": "mobility.mixture",
    "gini": "mobility.inequality",
    "half_life_years": "closed_forms",
    "life_expectancy": "outcomes",
    "lorenz": "mobility.inequality",
    "mean_age": "outcomes",
    "motif_probabilities": "mobility.sequences",
    "motifs": "mobility.sources",
    "place_concentration": "outcomes",
    "poisson_interval": "closed_forms",
    "skellam_interval": "closed_forms",
    "top_share": "mobility.inequality",
    "total_fertility": "outcomes",
    "turnover": "outcomes",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
