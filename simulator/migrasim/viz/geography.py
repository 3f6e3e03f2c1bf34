"""Project places onto a plane, as points and outlines in kilometres."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path as FilePath
from typing import TYPE_CHECKING, Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from matplotlib.path import Path

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError
from migrasim.viz.tidy import need_columns

if TYPE_CHECKING:
    from migrasim.results.opening import Results
    from migrasim.scenario.loading import Scenario

Places: TypeAlias = "pd.DataFrame | Scenario | Results"
Boundaries: TypeAlias = Mapping[str, Any] | str | FilePath

_EARTH_KM = 6371.0
# Outlines are snapped to a grid of so many steps across the map: finer than a screen shows.
_STEPS = 2000


@dataclass(frozen=True, eq=False)
class MapGeometry:
    """The names, populations, points and outlines of places. What is not known is NaN."""

    names: pd.Series
    populations: pd.Series
    points: pd.DataFrame
    outlines: dict[str, Path]

    @property
    def can_be_mapped(self) -> bool:
        """Whether at least half of the places are located, and they are more than one point."""
        located = self.points["x"].notna().sum()
        return bool(2 * located >= len(self.names) and (located > 1 or self.outlines))


_KNOWN: WeakKeyDictionary[Any, MapGeometry] = WeakKeyDictionary()


def geography_of(places: Places, boundaries: Boundaries | None = None) -> MapGeometry:
    """Return the projected places. It is cached for a scenario or results, to speed animations."""
    if isinstance(boundaries, str | FilePath):
        from migrasim.tables import read_boundaries

        boundaries = read_boundaries(boundaries)
    if isinstance(places, pd.DataFrame):
        return _projected(places, boundaries or {})
    if not hasattr(places, "places"):
        problem = f"`places` is a {type(places).__name__}."
        raise InputError(Fault(problem, mend="Give a table of places, a scenario or results."))
    if boundaries is not None:
        return _projected(places.places, boundaries)
    if places not in _KNOWN:
        source: Any = places
        holder = source.resolved if hasattr(source, "resolved") else source.file.packed()
        _KNOWN[places] = _projected(places.places, holder.boundaries or {})
    return _KNOWN[places]


def _projected(places: pd.DataFrame, boundaries: Mapping[str, Any]) -> MapGeometry:
    need_columns(places, ["place"])
    table = places.astype({"place": str}).drop_duplicates("place").set_index("place")
    numbers = table.reindex(columns=["population", "lon", "lat"]).astype(float)
    rings = {place: _rings(boundaries[place]) for place in table.index if place in boundaries}
    degrees = numbers[["lon", "lat"]].to_numpy(copy=True)
    for at, parts in zip(table.index.get_indexer(list(rings)), rings.values(), strict=True):
        if np.isnan(degrees[at]).any():
            degrees[at] = max(parts, key=len).mean(axis=0)
    centre = _centre(degrees)
    points = pd.DataFrame(_flattened(degrees, centre), table.index, ["x", "y"])
    flat = {place: [_flattened(ring, centre) for ring in parts] for place, parts in rings.items()}
    outlines = {}
    if flat:
        corners = np.concatenate([ring for parts in flat.values() for ring in parts])
        step = np.ptp(corners, axis=0).max() / _STEPS or 1
        outlines = {place: _outline(parts, step) for place, parts in flat.items()}
    return MapGeometry(_names(table), numbers["population"], points, outlines)


def _names(table: pd.DataFrame) -> pd.Series:
    """Return each place's name, with its code added where two places share a name."""
    codes = table.index.to_series()
    names = table["name"].fillna("").astype(str) if "name" in table else codes
    names = names.where(names != "", codes)
    return names.where(~names.duplicated(keep=False), names + " (" + codes + ")")


def _rings(geometry: Mapping[str, Any]) -> list[Floats]:
    """Return a GeoJSON shape's rings, with holes wound clockwise so that they stay unfilled."""
    polygons = geometry["coordinates"]
    rings = []
    for polygon in [polygons] if geometry["type"] == "Polygon" else polygons:
        for number, corners in enumerate(polygon):
            ring = np.array(corners, float)[:, :2]
            x, y = (ring - ring[0]).T
            is_anticlockwise = x[:-1] @ y[1:] > x[1:] @ y[:-1]
            rings.append(ring if is_anticlockwise == (number == 0) else ring[::-1])
    return rings


def _centre(degrees: Floats) -> tuple[float, float]:
    """Return the spherical mean of the points, as longitude and latitude in radians."""
    lon, lat = np.radians(degrees[~np.isnan(degrees).any(axis=1)]).T
    if not len(lon):
        return 0, 0
    east, front = (np.cos(lat) * np.sin(lon)).sum(), (np.cos(lat) * np.cos(lon)).sum()
    return np.arctan2(east, front), np.arctan2(np.sin(lat).sum(), np.hypot(east, front))


def _flattened(degrees: Floats, centre: tuple[float, float]) -> Floats:
    """Return the points in kilometres, by Lambert's azimuthal equal-area projection."""
    lon, lat = np.radians(degrees[:, 0]) - centre[0], np.radians(degrees[:, 1])
    sine, cosine = np.sin(centre[1]), np.cos(centre[1])
    nearness = 1 + sine * np.sin(lat) + cosine * np.cos(lat) * np.cos(lon)
    scale = _EARTH_KM * np.sqrt(2 / np.maximum(nearness, 1e-9))
    north = cosine * np.sin(lat) - sine * np.cos(lat) * np.cos(lon)
    return np.column_stack([scale * np.cos(lat) * np.sin(lon), scale * north])


def _outline(rings: list[Floats], step: float) -> Path:
    """Simplify rings by snapping them to a grid, which opens no gaps between neighbours."""
    parts: list[Path] = []
    for ring in rings:
        snapped = np.round(ring / step) * step
        kept = snapped[np.append(True, np.diff(snapped, axis=0).any(axis=1))]
        if len(kept) > 3 or not parts:
            corners = kept if len(kept) > 3 else ring[:: max(len(ring) // 8, 1)]
            is_closed = (corners[0] == corners[-1]).all()
            parts.append(Path(corners if is_closed else [*corners, corners[0]], closed=True))
    return parts[0] if len(parts) == 1 else Path.make_compound_path(*parts)
