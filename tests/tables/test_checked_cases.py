"""Small synthetic tables, each of which once gave a wrong total or date, or advice that failed."""

import json
from pathlib import Path

import pytest

import migrasim
from migrasim.tables import read, read_boundaries

CASES = {path.stem: path for path in (Path(__file__).parent / "cases" / "checked").iterdir()}


def case(name, **settings):
    return {"file": str(CASES[name]), **settings}


def last(table):
    return table.totals["count"], *table.last_period


@pytest.mark.parametrize(
    ("name", "people", "date", "labels"),
    [
        ("country-row-added-to-its-parts", 66_902, "2023-01-01", {"place": 700}),
        ("two-levels-summed", 51_162, "2023-01-01", {"place": 12}),
        ("regions-plus-some-of-their-towns", 31_530, "2023-01-01", {"place": 5}),
        ("one-place-region", 4_244, "2023-01-01", {"place": 20}),
        ("countries-among-aggregates", 1_410_067, "2023-01-01", {"nationality": 30}),
        ("wrong-measure-taken-as-residents", 8_111, "2023-01-01", {"place": 4}),
        ("places-summed-away", 8_111, "2023-01-01", {"place": 4}),
        ("jsonstat-geo-role", 62, "2023-01-01", {"place": 2}),
        ("sdmx-ref-area", 3_213, "2023-01-01", {"place": 4}),
        ("eurostat-sex-T", 340, "2023-01-01", {"place": 2}),
        ("jsonstat-elimination-code", 120, "2023-01-01", {"place": 4}),
        ("mid-year-read-as-1-january", 8_111, "2023-07-01", {"place": 4}),
        ("mid-year-cell-read-as-1-january", 8_111, "2023-07-01", {"place": 4}),
        ("year-end-read-as-year-start", 8_111, "2024-01-01", {"place": 4}),
        ("jsonstat-refperiod", 62, "2024-01-01", {"place": 2}),
        ("legend-under-table-taken-for-blocks", 8_111, "2023-01-01", {"place": 4}),
        ("stray-quote-in-footnote", 8_111, "2023-01-01", {"place": 4}),
        ("year-glued-to-header", 8_111, "2023-01-01", {"place": 4}),
        ("several-keys-in-one-header", 6_112, "2023-01-01", {"place": 3, "cohort": 3, "sex": 2}),
        ("space-aligned-advice", 10_144, "2023-01-01", {"cohort": 91, "sex": 2}),
        ("plain-headers-unknown", 5_072, "2023-01-01", {"cohort": 91}),
        ("px-first-keyword", 62, "2023-01-01", {"place": 2}),
    ],
)
def test_residents_with_no_setting(name, people, date, labels):
    table = read(case(name), "population")
    assert last(table) == (people, date)
    assert table.frame.drop(columns=["date", "count"]).nunique().to_dict() == labels


@pytest.mark.parametrize(
    ("name", "totals"),
    [
        ("nested-codes-under-total", [1_100, 350, 540]),
        ("px-units-1000s", [62_900, 62.9]),
        ("px-elimination-not-a-total", [1_520, 1_513]),
    ],
)
def test_questions(answers, name, totals):
    tables = answers(case(name), "population").values()
    assert [each.totals["count"] for each in tables] == pytest.approx(totals)


@pytest.mark.parametrize(("measure", "date"), [("Residents", "2023"), ("Voters", "2024")])
def test_each_measure_has_its_own_reference_day(measure, date):
    source = case("px-refperiod-of-other-measure", where={"contents": measure})
    assert read(source, "population").last_period == (f"{date}-01-01",)


@pytest.mark.parametrize(
    ("name", "women", "men"), [("sex-H-M", 165, 150), ("jsonstat-sex-code-over-label", 122, 10)]
)
def test_sexes(name, women, men):
    frame = read(case(name), "population").frame
    assert frame.groupby("sex")["count"].sum().to_dict() == {"female": women, "male": men}


@pytest.mark.parametrize(
    ("name", "unknown"),
    [("eurostat-confidential", 1), ("px-one-dot", 3), ("px-hierarchy-with-dots", 1)],
)
def test_cells_that_are_not_known(name, unknown):
    assert read(case(name), "population").frame["count"].isna().sum() == unknown


@pytest.mark.parametrize(
    ("name", "periods"),
    [
        ("px-timeval-halfyear", "2023-01-01 2023-06-30 2023-07-01 2023-12-31"),
        ("px-timeval-labels", "2023-04-01 2023-06-30 2023-07-01 2023-09-30"),
        ("sdmx-trimester", "2023-05-01 2023-08-31 2023-09-01 2023-12-31"),
        ("sdmx-reporting-year", "2022-07-01 2023-06-30 2023-07-01 2024-06-30"),
        ("sdmx-annual-A1", "2022-01-01 2022-12-31 2023-01-01 2023-12-31"),
        ("sdmx-time-range", "2022-01-01 2022-12-31 2023-01-01 2023-12-31"),
    ],
)
def test_the_last_two_periods(name, periods):
    frame = read(case(name), "arrivals").frame[["start", "end"]].drop_duplicates().astype(str)
    assert " ".join(frame.tail(2).to_numpy().ravel()) == periods


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("", {"Northby": 110, "Southby": 200}),
        ("dataflow,XX:POP(1.0),D,Southby,2023,\n", {"Northby": 110}),
        ("dataflow,XX:POP(1.0),D,Southby,,\n", {"Northby": 110}),
    ],
)
def test_later_rows_replace_and_delete(file, row, expected):
    frame = read(file(CASES["sdmx-action-replace"].read_text() + row), "stock").frame
    assert dict(frame.to_numpy().tolist()) == expected


def test_a_national_system_of_degrees():
    (feature,) = json.loads(CASES["geojson-national-crs"].read_text())["features"]
    assert read_boundaries(case("geojson-national-crs")) == {"A": feature["geometry"]}


@pytest.mark.parametrize("name", ["year-olds-not-known-as-ages", "wave-dash-ages"])
def test_ages_in_other_spellings_lead_to_a_forecast(name):
    assert migrasim.fit(population=case(name), years=5).scenario
