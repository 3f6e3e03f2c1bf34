"""Publishers' files, unedited, against their own totals and against reshaped copies."""

import pandas as pd
import pytest

import migrasim
from migrasim.tables import read_flows, read_pairs, read_panel, read_places, read_values

KEYS = ["nationality", "cohort", "place"]
VIENNA = "vie-bez-pop-sex-age5-stk-nat-geo4-2002f.csv"


@pytest.fixture
def published(real_data):
    return lambda name, **options: {"file": real_data / "as_published" / name, **options}


def plain(path):
    return pd.read_csv(
        path,
        keep_default_na=False,
        dtype={"place": str, "person": str},
    )


def test_vienna(published, real_data, refusal):
    wide = {"key": "nationality", "columns": ["EEA", "REU", "TCN"]}
    table = read_values(published(VIENNA, wide=wide, where={"year": "2023"}), "count", KEYS)
    assert table.frame["count"].sum() == 678_866
    by_group = table.frame.groupby("nationality")["count"].sum()
    expected = plain(real_data / "vienna/stock.csv").groupby("nationality")["count"].sum()
    assert by_group.to_dict() == expected.to_dict()
    assert "REF_YEAR" in refusal(read_values, published(VIENNA, wide=wide), "count", KEYS)


def test_vienna_finds_its_columns_of_people_unaided(published):
    where = {"year": 2023, "nationality": {"not": "AUT"}}
    table = read_values(published(VIENNA, wide="nationality", where=where), "count", KEYS)
    assert table.frame["count"].sum() == 678_866


@pytest.mark.parametrize("layout", [{"wide": "nationality"}, {"columns": {"count": 5}}])
@pytest.mark.parametrize("sheet", ["QS203EW_Numbers", "2"])
def test_census_with_nested_totals(published, sheet, layout):
    source = published("census2011_qs203ew.xls", sheet=sheet, where={"place": "E09*"}, **layout)
    frame = read_values(source, "count", KEYS).frame
    assert frame["count"].sum() == 8_173_941
    assert frame["place"].nunique() == 33


@pytest.mark.parametrize(
    ("year", "start", "place", "boroughs"),
    [(2012, 2011, "Code", {"Code": "E09*"}), (2008, 2007, "Area", {"Area Code": "00*"})],
)
def test_registrations(published, real_data, year, start, place, boroughs):
    names = {"Rep of Ireland": "Ireland", "Rep of Lithuania": "Lithuania", "USA": "United States"}
    source = published(
        f"nino-registrations-overseas-borough-{year}.csv",
        columns={"place": place},
        where=boroughs,
        wide={"key": "nationality", "value": "arrivals"},
        fixed={"start": f"{start}-04-01", "end": f"{year}-03-31"},
        labels={
            "nationality": {**names, "China Peoples Rep": "China"},
            "place": {"Kingston-upon-Thames": "Kingston upon Thames"},
        },
    )
    ours = read_flows(source).frame.set_index(["nationality", "place"])["arrivals"]
    flows = plain(real_data / "london/flows.csv").query(f"start == '{start}-04-01'")
    if place == "Area":
        places = plain(real_data / "london/places.csv").set_index("place")["name"]
        flows["place"] = flows["place"].map(places)
    expected = flows.set_index(["nationality", "place"])["arrivals"]
    assert len(expected) == 26 * 33
    assert ours[expected.index].tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("name", "year", "afghans", "total"),
    [
        ("fy2018_immsuptable2d.csv", 2018, 340, 1_096_611),
        ("fy2020_immsuptable2d.xlsx", 2020, 208, 707_362),
    ],
)
def test_green_cards(published, refusal, name, year, afghans, total):
    source = published(
        name,
        wide="place",
        fixed={"flow": "arrivals", "year": f"FY{year}"},
        year_starts="October",
    )
    assert "where: {block: COUNTRY}" in refusal(read_flows, source)
    table = read_flows({**source, "where": {"block": "COUNTRY"}})
    arrivals = table.frame.set_index(["nationality", "place"])["arrivals"]
    assert arrivals["Afghanistan", "New York-Newark-Jersey City, NY-NJ-PA"] == afghans
    assert table.frame["start"].min() == pd.Timestamp(year - 1, 10, 1)
    assert arrivals.sum() == total
    assert any("withheld cells ('D')" in notice for notice in table.notices)


def test_a_column_for_each_week(published, real_data):
    source = published(
        "arrivals_citizenship.csv",
        columns={"nationality": "1"},
        wide={"key": "date", "value": "arrivals"},
    )
    frame = read_flows(source).frame.sort_values(["start", "nationality"])
    expected = plain(real_data / "austria/weekly_by_nationality.csv")
    assert frame["arrivals"].sum() == 289_000
    assert frame.astype({"start": str, "end": str}).values.tolist() == (
        expected.drop(columns="exits").values.tolist()
    )


def test_municipalities_among_rows_without_a_code(published):
    table = read_places(published("gemliste_knz.csv"))
    assert (len(table.frame), table.frame["population"].sum()) == (2_115, 9_104_772)
    assert table.frame.iloc[0].tolist() == ["10101", "Eisenstadt", 15_729]
    assert any("667 rows" in notice for notice in table.notices)


def test_thousands_dots(published, refusal):
    source = published("OGDEXT_AEST_GEMTAB_1.csv")
    assert read_places({**source, "where": {"year": 2015}}).frame["population"].sum() == 8_670_690
    assert "JAHR" in refusal(read_places, source)


def test_dates_in_words(published):
    name = "Refugee leaving Ukraine - Poland.csv"
    frame = read_flows(published(name, columns={"arrivals": "daily_refugees"})).frame
    assert frame["arrivals"].sum() == 3_627_178
    assert frame["start"].tolist() == list(pd.date_range("2022-02-24", "2022-05-29"))


@pytest.mark.parametrize(
    ("path", "read"),
    [
        ("austria/places.csv", read_places),
        ("us_metros/places.csv", read_places),
        ("austria/weekly_by_cohort_and_region.csv", read_flows),
        ("us_green_cards/flows.csv", read_flows),
        ("london/stock.csv", lambda path: read_values(path, "count", KEYS)),
        ("us_metros/moves.csv", lambda path: read_pairs(path, "moves")),
        ("panels/baseball_cities.csv", read_panel),
    ],
)
def test_clean_files_agree_with_pandas_and_need_no_notice(real_data, path, read):
    table, expected = read(real_data / path), plain(real_data / path)
    assert table.notices == []
    assert sorted(table.frame) == sorted(expected)
    for name, column in table.frame.items():
        ours = (
            column.astype(str) if column.dtype.kind == "M" else column.astype(expected[name].dtype)
        )
        assert ours.tolist() == expected[name].tolist()


def test_a_command_needs_only_its_options(cli, tmp_path, real_data):
    name = real_data / "as_published/nino-registrations-overseas-borough-2012.csv"
    layout = "wide: nationality, fixed: {flow: arrivals, year: 2011/12}, year_starts: April"
    options = ["--column", "place=Code", "--where", "Code=E09*", "--read", layout]
    cli("fit", "--flows", name, *options, "--method", "paper", "--days", 7, "-o", "forecast")
    scenario = migrasim.load_scenario(tmp_path / "forecast")
    flows = plain(real_data / "london/flows.csv").query("start == '2011-04-01'")
    ours = scenario.rates.set_index("nationality")["arrivals"]["Poland"] * 366
    assert str(scenario.start) == "2012-04-01"
    assert ours == pytest.approx(flows.query("nationality == 'Poland'")["arrivals"].sum(), abs=0.1)


def test_a_shock_takes_its_shape_from_a_publishers_file(published):
    series = published("Refugee leaving Ukraine - Poland.csv", columns={"count": "daily_refugees"})
    scenario = {"start": "2022-02-01", "days": 200, "shocks": [{"series": series}]}
    facts = migrasim.check(scenario)
    assert facts["shock 'shock 1'"] == "arrivals + 3,627,178, 2022-02-24 to 2022-05-29"


@pytest.mark.parametrize(("year", "stated"), [(2012, 600_810), (2008, 733_090)])
def test_boroughs_beside_london_and_the_country_count_once(published, year, stated):
    table = migrasim.read(published(f"nino-registrations-overseas-borough-{year}.csv"), "stock")
    assert table.frame["count"].sum() == pytest.approx(stated, abs=100)
