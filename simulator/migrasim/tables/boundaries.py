"""Outlines of places, from GeoJSON."""

import json
from pathlib import Path
from typing import Any

from migrasim.tables.source import Source, TableSource


def read_boundaries(source: Source, *, base: str | Path | None = None) -> dict[str, dict[str, Any]]:
    """The GeoJSON geometry of each place."""
    mapping = TableSource.model_validate(source)
    features = json.loads((Path(base or "") / mapping.file).read_bytes())["features"]
    key = mapping.columns.get("place", "place")
    return {str(feature["properties"][key]): feature["geometry"] for feature in features}
