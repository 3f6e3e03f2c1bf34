import json

from migrasim.tables import read_boundaries

AREA = {"type": "Polygon", "coordinates": [[[16, 48], [17, 48], [17, 49], [16, 48]]]}


def collection(geometry, crs):
    feature = {"type": "Feature", "properties": {"place": "A"}, "geometry": geometry}
    return json.dumps({"crs": {"type": "name", "properties": {"name": crs}}, "features": [feature]})


def test_another_crs_is_refused(file, refusal):
    assert "EPSG::31287" in refusal(read_boundaries, file(collection(AREA, "EPSG::31287")))


def test_an_outline_is_found_at_any_depth(file):
    geometry = AREA
    for _ in range(3):
        geometry = {"type": "GeometryCollection", "geometries": [{"type": "Point"}, geometry]}
    text = collection(geometry, "urn:ogc:def:crs:OGC:1.3:CRS84")
    assert read_boundaries(file(text)) == {"A": AREA}
