"""Plots of results, forecasts and motifs, the report and the workbook.

Each plot takes a tidy table or the object that holds one, draws on `ax` or on a new figure, and
returns the figure. None touches pyplot or rcParams, so threads may draw at the same time.

>>> import migrasim
>>> figure = migrasim.viz.fan_chart(migrasim.run("austria", replicates=2), "arrivals")
"""

from typing import TYPE_CHECKING

from migrasim.lazy import lazy_imports

if TYPE_CHECKING:
    from migrasim.viz.ages import age_structure, cohort_grid, flows_by_age
    from migrasim.viz.bars import half_lives, ranking
    from migrasim.viz.comparisons import calibration, diaspora_pull, placement_ratios
    from migrasim.viz.maps import place_map
    from migrasim.viz.motifs import lorenz_curve, mobility_profile, motif_diagrams
    from migrasim.viz.parameters import fit_beside_data, posteriors, sobol_indices
    from migrasim.viz.reporting.page import Report, report
    from migrasim.viz.reporting.workbook import workbook
    from migrasim.viz.series import cumulative_flows, fan_chart

__all__ = [
    "Report",
    "age_structure",
    "calibration",
    "cohort_grid",
    "cumulative_flows",
    "diaspora_pull",
    "fan_chart",
    "fit_beside_data",
    "flows_by_age",
    "half_lives",
    "lorenz_curve",
    "mobility_profile",
    "motif_diagrams",
    "place_map",
    "placement_ratios",
    "posteriors",
    "ranking",
    "report",
    "sobol_indices",
    "workbook",
]

# Each is imported on first use, so that the Mesa model runs without loading matplotlib.
__getattr__, __dir__ = lazy_imports(__name__)
