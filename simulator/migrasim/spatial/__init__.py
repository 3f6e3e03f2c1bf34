"""Distances and destination models."""

from migrasim.spatial.haversine import distance
from migrasim.spatial.models import (
    competing_destinations,
    diffusion,
    gravity,
    mean_field,
    radiation,
    simini_radiation,
    stouffer,
    xia,
)
from migrasim.spatial.scaling import row_normalizer, scale_to_share

__all__ = [
    "competing_destinations",
    "diffusion",
    "distance",
    "gravity",
    "mean_field",
    "radiation",
    "row_normalizer",
    "scale_to_share",
    "simini_radiation",
    "stouffer",
    "xia",
]
