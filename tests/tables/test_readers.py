"""Places, registers, panels, pairs and boundaries."""

import json

import numpy as np
import pandas as pd
import pytest

from migrasim.tables import (
    read_boundaries,
    read_flows,
    read_pairs,
    read_panel,
    read_places,
    read_register,
    read_values,
)

PLACES = "GKZ;Gemeinde;State;Einwohner;Latitude;lng\n01;Rust;B;1.964;47,803;-16,686\n02;Au;;7;1;2\n"
REGISTER = (
    "person,start,end,citizenship,date of birth,place\n"
    "aB,01.02.2020,13.03.2021,NA,05.06.1980,01\n"
    "Ab,01.02.2020,31.12.9999,,,02\n"
)
SQUARE = [[[0, 0], [1, 0], [1, 1], [0, 0]]]


def test_places(file):
    frame = read_places(file(PLACES)).frame
    assert list(frame) == ["place", "name", "population", "lat", "lon", "state"]
    assert frame.values.tolist() == [
        ["01", "Rust", 1964, 47.803, -16.686, "B"],
        ["02", "Au", 7, 1, 2, ""],
    ]


def test_a_place_needs_only_its_label(file):
    frame = read_places(file("place,name,state\nA,,\nB,Bee,x\nC,,\n")).frame
    assert frame["place"].tolist() == ["A", "B", "C"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("place,population\nA,1\na,2", "given twice"),
        ("place,lat,lon\nA,91,0", "between -90 and 90"),
        ("place,lat\nA,1", "no column 'lon'"),
        ("place,population\nA,1\nB,\nC,1", "row 3: The population is missing"),
        ("place,population\nA,1\n,5\nC,1", "row 3: The place is missing"),
    ],
)
def test_bad_places(file, refusal, text, cause):
    assert cause in refusal(read_places, file(text))


def test_register(file, refusal):
    frame = read_register(file(REGISTER)).frame
    day = pd.Timestamp
    assert frame.iloc[0].tolist() == ["aB", day("2020-02-01"), day("2021-03-13"), "NA", 1980, "01"]
    assert frame.iloc[1][["person", "nationality"]].tolist() == ["Ab", ""]
    assert frame.iloc[1].isna().tolist() == [False, False, True, False, True, False]
    assert "row 2" in refusal(read_register, file(REGISTER.replace("13.03", "31.04")))


def test_panels_long_and_wide(file):
    long = read_panel(file("id,year,city,Sex\n1,2020,A,f\n1,2021,B,f\n2,2020,,m\n2,2021,A,m\n"))
    wide = read_panel(file("person,sex,2020,2021\n1,f,A,B\n2,m,,A\n"))
    expected = [["1", 2020, "A", "f"], ["1", 2021, "B", "f"], ["2", 2021, "A", "m"]]
    assert long.frame.values.tolist() == wide.frame.values.tolist() == expected
    assert list(long.frame) == ["person", "year", "place", "sex"]


def test_pairs_as_rows_or_as_a_matrix(file):
    expected = [["1", "2", 5], ["2", "1", 7]]
    sources = [
        file("from,to,distance\n1,2,5\n2,1,7\n", "long.csv"),
        file(",1,2\n1,,5\n2,7,\n", "matrix.csv"),
        file("place,1,2,Total\n1,,5,5\n2,7,,7\nTotal,7,5,12\n", "totals.csv"),
        pd.DataFrame([[np.nan, 5], [7, np.nan]], index=[1, 2], columns=[1, 2]),
    ]
    for source in sources:
        assert read_pairs(source, "distance").frame.values.tolist() == expected


def test_moves_are_summed_over_years_only_when_asked(file, refusal):
    text = "year,origin,destination,moves\n2020,A,B,1\n2021,A,B,2\n"
    assert "'year'" in refusal(read_pairs, file(text), "moves")
    assert read_pairs(file(text, where={"year": "*"}), "moves").frame["moves"].tolist() == [3]


@pytest.mark.parametrize(
    ("read", "text", "options"),
    [
        (read_places, PLACES, {}),
        (read_register, REGISTER, {}),
        (read_panel, "person,2020,2021\n1,A,B\n", {}),
        (read_flows, "week,cohort,arrivals\n2023-01,all,1.5\n2023-02,all,2\n", {}),
        (lambda source: read_pairs(source, "weight"), ",A,B\nA,0,1\nB,2,0\n", {}),
        (lambda source: read_values(source, "count", ["place"]), "A,B\n1,2\n", {"wide": "place"}),
        (lambda source: read_values(source, "count", []), "place,count\nA,1\nB,2\n", {}),
    ],
)
def test_a_clean_frame_reads_as_itself(file, read, text, options):
    frame = read(file(text, **options)).frame
    again = read(frame)
    pd.testing.assert_frame_equal(again.frame, frame)
    assert again.notices == []


def test_dataframes_of_any_types():
    frame = pd.DataFrame(
        {
            "date": pd.to_datetime(["2023-01-01 23:30", "2023-01-02 00:30"]).tz_localize(
                "Asia/Tokyo"
            ),
            "place": [10101.0, 123456789012.0],
            "nationality": pd.Categorical(["A", "B"], categories=["Total", "B", "A"]),
            "cohort": [1, "2+"],
            "arrivals": pd.array([1, 2], "Int32"),
        }
    ).set_index(["nationality", "cohort"])
    before = frame.copy()
    assert read_flows(frame).frame.drop(columns="end").values.tolist() == [
        [pd.Timestamp("2023-01-01"), "A", "1", "10101", 1],
        [pd.Timestamp("2023-01-02"), "B", "2+", "123456789012", 2],
    ]
    pd.testing.assert_frame_equal(frame, before)


def geojson(*features):
    return json.dumps(
        {
            "type": "FeatureCollection",
            "features": [
                {"properties": properties, "geometry": {"type": "Polygon", "coordinates": rings}}
                for properties, rings in features
            ],
        }
    )


def test_boundaries(file, refusal):
    text = geojson(*(({"iso": code, "label": "x"}, SQUARE) for code in (101, "02", 101.0)))
    assert "columns: {place: PROPERTY}" in refusal(read_boundaries, file(text))
    assert read_boundaries(file(text.encode("utf-16"), columns={"place": "ISO"})) == {
        "101": {"type": "MultiPolygon", "coordinates": [SQUARE, SQUARE]},
        "02": {"type": "Polygon", "coordinates": SQUARE},
    }
    assert list(read_boundaries(file(text, columns={"place": "iso"}, where={"place": "0*"}))) == [
        "02"
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"type": "Topology"}', "not a GeoJSON"),
        ('{"features": [', "not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        (
            geojson(({"place": "A"}, [[[6e5, 4e5]] * 4])),
            "feature 1: The coordinates are not degrees",
        ),
        (geojson(({"place": "A"}, [["<script>"] * 4])), "three points"),
        (geojson(({"place": "A"}, SQUARE), ({}, SQUARE)), "feature 2"),
    ],
    ids=range(6),
)
def test_bad_boundaries(file, refusal, text, cause):
    assert cause in refusal(read_boundaries, file(text))


def test_codes_that_were_taken_for_numbers(file, refusal):
    assert read_places(file("place\n101.0\n102.0\n")).frame["place"].tolist() == ["101", "102"]
    assert read_places(file("place\n1.0\n1.1\n")).frame["place"].tolist() == ["1.0", "1.1"]
    assert "exponent" in refusal(read_panel, file("person,year,place\n1.23E+11,2020,A\n"))


def test_a_total_row_may_hold_summed_coordinates(file):
    text = "place,population,lat,lon\nA,1,50,1\nB,2,50,1\nTotal,3,100,2\n"
    assert read_places(file(text)).frame["place"].tolist() == ["A", "B"]


def test_places_that_have_a_bare_code_or_only_a_name(file):
    assert read_places(file("code,name\n01,Au\n")).frame.values.tolist() == [["01", "Au"]]
    assert read_places(file("name,population\nAu,5\n")).frame.values.tolist() == [["Au", 5]]


def test_marks_for_no_place_make_no_moves(file, refusal):
    text = "person,year,place\n1,2020,Graz\n1,2021,.\n1,2022,-9\n1,2023,NA\n"
    table = read_panel(file(text))
    assert table.frame["place"].tolist() == ["Graz", "NA"]
    assert "withheld: [NA]" in table.notices[0]
    assert read_panel(file(text, withheld="NA")).frame["place"].tolist() == ["Graz"]
    assert "row 3: '#N/A'" in refusal(read_panel, file(text.replace(".", "#N/A")))
