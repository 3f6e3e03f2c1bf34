"""Distances, destination models, and their fit to observed moves. See docs/reference/spatial.md."""

from migrasim.spatial.constrained import doubly_constrained, moves_between
from migrasim.spatial.fitting import (
    DestinationFit,
    compare_destinations,
    fit_destinations,
    score_destinations,
)
from migrasim.spatial.haversine import distance
from migrasim.spatial.models import (
    competing_destinations,
    diffusion,
    gravity,
    mean_field,
    radiation,
    row_normalizer,
    scale_to_share,
    simini_radiation,
    stouffer,
    xia,
)

__all__ = [
    "DestinationFit",
    "compare_destinations",
    "competing_destinations",
    "diffusion",
    "distance",
    "doubly_constrained",
    "fit_destinations",
    "gravity",
    "mean_field",
    "moves_between",
    "radiation",
    "row_normalizer",
    "scale_to_share",
    "score_destinations",
    "simini_radiation",
    "stouffer",
    "xia",
]
