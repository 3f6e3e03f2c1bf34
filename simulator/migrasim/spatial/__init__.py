"""Distances and destination models."""

from migrasim.spatial.haversine import distance

__all__ = ["distance"]
