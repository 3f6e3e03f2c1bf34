"""Files as they were downloaded from statistical offices, against the offices' own figures."""

import pytest

from migrasim.tables import read

VIENNA = "../as_published/vie-bez-pop-sex-age5-stk-nat-geo4-2002f.csv"


@pytest.fixture
def download(real_data):
    return lambda name, **settings: {"file": str(real_data / "downloads" / name), **settings}


def total(table, flow, period=""):
    frame = table.frame
    rows = frame["start"].astype(str).str.startswith(period) if period else slice(None)
    return frame[flow][rows].sum()


@pytest.mark.parametrize(
    ("name", "settings", "flow", "period", "people"),
    [
        ("estat_permits.csv", {}, "arrivals", "2023", 3_824_762),
        ("oecd_mig_ita.csv", {}, "arrivals", "2022", 336_495),
        ("oecd_mig_ita.csv", {}, "arrivals", "2001", 172_836),
        ("statsnz_ITM331901.csv", {}, "arrivals", "1978", 10_564),
        ("homeoffice_irregular.xlsx", {"sheet": "Data - Irr_D01"}, "arrivals", "2022", 54_702),
        ("EN_ODP-PR-Citz.xlsx", {}, "arrivals", "2022", 437_590),
        ("scb_immigration.csv", {}, "arrivals", "2024", 116_197),
        ("scb_immigration.csv", {}, "exits", "2024", 86_449),
        ("ine_flujo_inmigracion.xlsx", {}, "arrivals", "2021", 528_856),
        ("destatis_2019.xlsx", {}, "arrivals", "2019-01", 136_116),
        ("destatis_2019.xlsx", {}, "exits", "2019-01", 90_965),
    ],
)
def test_flows(download, name, settings, flow, period, people):
    table = read(download(name, **settings), flow)
    assert total(table, flow, period) == people
    assert ("place" in table.frame) == name.startswith("estat")
    assert any("withheld cells ('--')" in each for each in table.notices) == ("Citz" in name)


@pytest.mark.parametrize(
    ("name", "settings", "people", "labels"),
    [
        ("unhcr_demographics.csv", {"where": {"year": 2022}}, 257_732, [171]),
        ("renaper_extranjeros.csv", {}, 3_007_251, [11, 20, 24]),
        ("12521-0002.csv", {}, 13_383_910, [6]),
        (
            "UN_MigrantStockTotal_2015.xlsx",
            {"sheet": "Table 1", "where": {"year": 2015}},
            243_700_236,
            [232],
        ),
        (VIENNA, {"where": {"year": 2023}}, 1_982_097, [4, 17, 23]),
    ],
)
def test_stocks(download, name, settings, people, labels):
    frame = read(download(name, **settings), "stock").frame
    assert frame.pop("count").sum() == people
    assert frame.nunique().tolist() == labels


@pytest.mark.parametrize(
    ("name", "people", "date"),
    [
        ("cbs_bevolking.csv", 18_045_532, "2025-01-01"),
        ("dst_FOLK1A.csv", 5_757_171, "2020-01-01"),
        ("census_co-est2019-annres.xlsx", 328_239_523, "2019-07-01"),
        ("ibge_tabela6579.csv", 211_755_692, "2020-01-01"),
        ("statcan_1710000901.csv", 40_528_396, "2023-10-01"),
        ("genesis_12411-0005.csv", 83_237_124, "2022-01-01"),
        ("ssb_10211.csv", 5_488_984, "2023-01-01"),
        ("mois_gangwon.csv", 1_541_502, "2019-01-01"),
        ("worldbank_pop.csv", 7_346_633_037, "2015-01-01"),
    ],
)
def test_residents_with_no_setting(download, name, people, date):
    table = read(download(name), "population")
    assert (table.totals, table.last_period) == ({"count": people}, (date,))


def test_vienna_has_residents_in_bands_of_five_years(download, refusal):
    frame = read(download(VIENNA), "population").frame
    assert list(frame) == ["date", "place", "nationality", "cohort", "sex", "count"]
    assert frame["cohort"].unique().tolist()[::8] == ["0-4", "40-44", "80+"]
    for settings in ({}, {"wide": {"key": "nationality", "value": "arrivals"}}):
        assert "counts residents" in refusal(read, download(VIENNA, **settings), "flows")


def test_the_choice_of_a_measure(download, answers):
    tables = answers(download("migr_asyappctzm_1_Data.csv"), "arrivals")
    assert [total(each, "arrivals", "2017") for each in tables.values()][:2] == [656_800, 604_680]


def test_the_choice_of_a_series(download, answers):
    tables = answers(download("abs_340101.xlsx", sheet="Data1"), "arrivals")
    january = [total(each, "arrivals", "1976-01") for each in tables.values()]
    assert january == [3_780, 5_380, 2_750, 11_910, 143_370]


def test_the_choice_of_a_year(download, answers):
    tables = answers(download("unhcr_demographics.csv"), "stock")
    assert total(tables["'2022'"], "count") == 257_732


def test_those_who_stayed_are_no_arrivals(download, answers):
    source = download(
        "stateinflow2122.csv",
        columns={"place": "y2_statefips"},
        where={"y1_state_name": {"not": "Foreign"}},
        fixed={"year": 2022},
        withheld=[-1],
    )
    # The sum of the file's own totals of moves between states.
    assert total(answers(source, "arrivals")["'n2'"], "arrivals") == 6_961_366


@pytest.mark.parametrize(
    ("name", "kind", "sheet"),
    [
        ("abs_340101.xlsx", "arrivals", "Data1"),
        ("UN_MigrantStockTotal_2015.xlsx", "stock", "Table 1"),
    ],
)
def test_a_sheet_of_contents_is_not_taken_for_the_table(download, refusal, name, kind, sheet):
    assert f"sheet: {sheet}" in refusal(read, download(name), kind)
