"""Outlines of places, from GeoJSON."""

import re
from typing import Any

import numpy as np

from migrasim.exceptions import Fault, InputError, suggest
from migrasim.tables.formats.decoding import json_document
from migrasim.tables.formats.files import file_bytes
from migrasim.tables.formats.frames import cell_text
from migrasim.tables.meaning.selecting import chosen
from migrasim.tables.preparing import Base
from migrasim.tables.reading import Reading, quoted, reading_of
from migrasim.tables.source import Source
from migrasim.tables.values.labels import normal_label
from migrasim.tables.values.names import slug, tier

Json = dict[str, Any]
Features = list[tuple[int, Json, Any]]

_CONVERT = "Convert it to GeoJSON, in degrees of longitude and latitude (WGS 84)."
# WGS 84, and the continental and national systems that lie within two metres of it.
_WORLD_DEGREES = re.compile(
    r"(?i)(CRS:?8[34]|WGS ?84|\b(4326|4979|4258|4269|4617|4674|4283|7844|4167|4619|4171|6706|4151|"
    r"6668|4612|4737|4490|4148|4152|4759|6318|4661|4669|4180|4765|4761|4686|4170|4173|3824))$"
)


def read_boundaries(source: Source, *, base: Base = None) -> dict[str, Json]:
    """Read the outlines of places from GeoJSON. `columns` and `where` refer to its properties.

    Args:
        source: A path, a table mapping or a DataFrame.
        base: The folder from which a relative path starts.

    Returns:
        The GeoJSON geometry of each place. The features of one place are joined.

    Examples:
        >>> import migrasim
        >>> folder = migrasim.init("city", "city").parent
        >>> read_boundaries(folder / "districts.geojson")["Harbour"]["type"]
        '...Polygon'
    """
    with reading_of(source) as reading:
        features = _selected(_features(base, reading), reading)
        key = _place_property(features, reading)
        renames = reading.mapping.labels.get("place", {})
        polygons: dict[str, list[Any]] = {}
        for number, properties, geometry in features:
            place = normal_label(cell_text(properties.get(key)))
            try:
                if not place:
                    raise ValueError(f"The property {quoted(key)} is missing.")
                polygons.setdefault(renames.get(place, place), []).extend(_polygons(geometry))
            except ValueError as error:
                raise InputError(Fault(str(error), reading.name, f"feature {number}")) from None
    joined = {k: {"type": "MultiPolygon", "coordinates": v} for k, v in polygons.items() if v}
    single = {k: v[0] for k, v in polygons.items() if len(v) == 1}
    return joined | {k: {"type": "Polygon", "coordinates": v} for k, v in single.items()}


def _features(base: Base, reading: Reading) -> Features:
    """Each feature's number, properties and geometry."""
    if not isinstance(reading.mapping.file, str):
        raise reading.refusal("Boundaries are read from a GeoJSON file.")
    document = json_document(file_bytes(base, reading), _CONVERT, reading)
    is_feature = isinstance(document, dict) and document.get("type") == "Feature"
    features = [document] if is_feature else isinstance(document, dict) and document.get("features")
    if not features or not isinstance(features, list) or {*map(type, features)} != {dict}:
        raise reading.refusal("The file is not a GeoJSON collection of features.", _CONVERT)
    for owner in (document, *features):
        _check_crs(owner.get("crs"), reading)
    return [(n, _properties(each), each.get("geometry")) for n, each in enumerate(features, 1)]


def _check_crs(crs: Any, reading: Reading) -> None:
    about = crs.get("properties") if isinstance(crs, dict) else None
    about = about if isinstance(about, dict) else {}
    name = cell_text(about.get("name") or about.get("code") or crs)
    if crs and not _WORLD_DEGREES.search(name):
        raise reading.refusal(f"Its `crs` is {quoted(name)}.", _CONVERT)


def _properties(feature: Json) -> Json:
    given = feature.get("properties")
    own_id = {"id": feature["id"]} if "id" in feature else {}
    return own_id | (given if isinstance(given, dict) else {})


def _named_property(name: str, features: Features, reading: Reading) -> str:
    keys = {slug(key): key for _, properties, _ in features for key in properties}
    if slug(name) not in keys:
        raise reading.refusal(f"No feature has {quoted(name)}.", suggest(name, keys.values()))
    return keys[slug(name)]


def _selected(features: Features, reading: Reading) -> Features:
    kept = np.ones(len(features), bool)
    for name, choice in reading.mapping.where.items():
        key = _named_property(reading.mapping.columns.get(name, name), features, reading)
        texts = [cell_text(properties.get(key)) for _, properties, _ in features]
        kept &= chosen(texts, choice, quoted(key), reading)
    if not kept.any():
        raise reading.refusal("No feature meets all of `where`.")
    return [feature for feature, keep in zip(features, kept, strict=True) if keep]


def _place_property(features: Features, reading: Reading) -> str:
    if name := reading.mapping.columns.get("place"):
        return _named_property(name, features, reading)
    keys = list(features[0][1])
    ranks = {key: rank for key in keys if (rank := tier(key, "place")) is not None}
    best = [key for key, rank in ranks.items() if rank == min(ranks.values())] or keys
    if len(best) == 1:
        return best[0]
    problem = f"It is not clear which property names the place: {quoted(*best) or 'none has'}."
    raise reading.refusal(problem, f"To choose, {reading.option('columns: {place: PROPERTY}')}.")


def _polygons(geometry: Any) -> list[Any]:
    """A geometry's polygons, each a list of rings of longitude and latitude."""
    if geometry is None:
        return []
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if kind == "GeometryCollection" and isinstance(geometry.get("geometries"), list):
        return [polygon for part in _areas(geometry) for polygon in _polygons(part)]
    if kind not in ("Polygon", "MultiPolygon"):
        raise ValueError("The geometry is not a Polygon or a MultiPolygon.")
    polygons = geometry.get("coordinates")
    polygons = [polygons] if kind == "Polygon" else polygons
    if not isinstance(polygons, list) or not all(isinstance(each, list) for each in polygons):
        raise ValueError("The geometry has no list of coordinates.")
    return [[_ring(ring) for ring in polygon] for polygon in polygons if polygon]


def _ring(ring: Any) -> list[Any]:
    try:
        points = np.array([point[:2] for point in ring], float)
    except (TypeError, ValueError, KeyError, OverflowError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < 3:
        raise ValueError("An outline is not a list of at least three points.")
    if not (np.abs(points) <= (360, 90)).all():
        raise ValueError(f"The coordinates are not degrees. {_CONVERT}")
    return points.tolist()


def _areas(collection: Json) -> list[Json]:
    """At any depth. Points and lines have no area."""
    parts = [collection]
    for part in parts:
        if part.get("type") == "GeometryCollection" and isinstance(part.get("geometries"), list):
            parts += [each for each in part["geometries"] if isinstance(each, dict)]
    return [part for part in parts if part.get("type") in ("Polygon", "MultiPolygon")]
