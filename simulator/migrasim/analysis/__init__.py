"""Closed forms of the model, the outcomes of a run, and the motif analysis of panels and runs."""

from typing import TYPE_CHECKING

from migrasim.lazy import lazy_imports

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
    from migrasim.analysis.outcomes.ages import dependency_ratios, mean_age
    from migrasim.analysis.outcomes.capacity import capacity_risk
    from migrasim.analysis.outcomes.components import components_of_change, turnover
    from migrasim.analysis.outcomes.concentration import place_concentration
    from migrasim.analysis.outcomes.headship import households
    from migrasim.analysis.outcomes.need_counts import needs
    from migrasim.analysis.outcomes.vital_rates import life_expectancy, total_fertility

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
    "households",
    "life_expectancy",
    "lorenz",
    "mean_age",
    "motif_probabilities",
    "motifs",
    "needs",
    "place_concentration",
    "poisson_interval",
    "skellam_interval",
    "top_share",
    "total_fertility",
    "turnover",
]

# Each is imported on first use, since some need scipy and others the engine.
__getattr__, __dir__ = lazy_imports(__name__)
