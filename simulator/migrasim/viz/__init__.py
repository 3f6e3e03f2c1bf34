"""Plots of results, forecasts and motifs, the report and the workbook.

Each plot takes a tidy table or the object that holds one, draws on `ax` or on a new figure, and
returns the figure. None touches pyplot or rcParams, so threads may draw at the same time.

>>> import migrasim
>>> figure = migrasim.viz.fan_chart(migrasim.run("austria", replicates=2), "arrivals")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from migrasim.viz.ages import age_structure, cohort_grid, flows_by_age
    from migrasim.viz.bars import half_lives, ranking
    from migrasim.viz.comparisons import calibration, diaspora_pull, placement_ratios
    from migrasim.viz.maps import place_map
    from migrasim.viz.motifs import lorenz_curve, mobility_profile, motif_diagrams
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
    "flows_by_age",
    "half_lives",
    "lorenz_curve",
    "mobility_profile",
    "motif_diagrams",
    "place_map",
    "placement_ratios",
    "ranking",
    "report",
    "workbook",
]

# Each is imported on first use, so that the Mesa model runs without loading matplotlib.
_HOMES = {
    "ages": ("age_structure", "cohort_grid", "flows_by_age"),
    "bars": ("half_lives", "ranking"),
    "comparisons": ("calibration", "diaspora_pull", "placement_ratios"),
    "maps": ("place_map",),
    "motifs": ("lorenz_curve", "mobility_profile", "motif_diagrams"),
    "reporting.page": ("Report", "report"),
    "reporting.workbook": ("workbook",),
    "series": ("cumulative_flows", "fan_chart"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
