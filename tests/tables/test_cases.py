"""Small tables with invented figures, each of which stands for a kind of trap."""

from pathlib import Path

import pytest

from migrasim.tables import read


def case(name, **settings):
    return {"file": str(Path(__file__).parent / "cases" / f"{name}.csv"), **settings}


def per_year(table, flow="arrivals"):
    periods = table.frame[["start", "end"]].drop_duplicates()
    days = (periods["end"] - periods["start"]).dt.days.sum() + len(periods)
    return table.frame[flow].sum() / days * 365


@pytest.mark.parametrize(
    ("name", "year", "people"),
    [
        ("union-among-members", 2023, 18_908),
        ("total-plus-one-sex", 2023, 2_000),
        ("parts-fall-short", 2023, 6_000),
        ("codes-and-labels", 2023, 820),
        ("codes-and-labels", 2017, 790),
        ("labels-written-once", 2023, 18_906),
        ("both-directions-coded", 2023, 2_400),
    ],
)
def test_arrivals_of_a_year(name, year, people):
    frame = read(case(name), "arrivals").frame
    assert frame["arrivals"][frame["start"].dt.year == year].sum() == people


@pytest.mark.parametrize(
    ("source", "people"),
    [
        (case("total-inside-label", columns={"count": "n2", "place": "y2_statefips"}), 4_400),
        (case("over-64"), 30_187),
        (case("danish-thousands"), 1_204 + 17 + 12_030),
    ],
)
def test_stocks(source, people):
    assert read(source, "stock").frame["count"].sum() == people


def test_a_remainder_has_a_label_of_its_own():
    frame = read(case("parts-fall-short"), "flows").frame
    assert frame.query("nationality == 'remainder'")["arrivals"].tolist() == [350] * 6


def test_nested_measures_are_asked_about(answers):
    tables = answers(case("nested-measures"), "arrivals")
    assert [each.frame["arrivals"][:1].sum() for each in tables.values()] == [1000, 900, 1900]


def test_an_unreported_year_is_not_zero():
    table = read(case("last-year-unreported"), "arrivals")
    assert table.frame["arrivals"].isna().tolist() == [False] * 15 + [True]
    assert table.summary.endswith("2023-12-31: arrivals 400 and 1 cell not known")


def test_small_withheld_cells_are_counted():
    table = read(case("double-dash"), "arrivals")
    assert "4 withheld cells ('--')" in table.notices[0]
    assert table.frame["arrivals"].notna().all()


@pytest.mark.parametrize(
    ("source", "people"),
    [
        (case("last-working-day"), 36_000),
        (case("dutch-quarters", period="quarter"), 3_600),
        (case("eurostat-days"), 3_650),
        (case("statcube-weeks"), 3_650),
        (case("unknown-week"), 3_650 * 1_545 / 1_540),
    ],
)
def test_periods(source, people):
    assert per_year(read(source, "flows")) == pytest.approx(people)


def test_quarters_or_weeks_are_asked_about(answers):
    tables = answers(case("dutch-quarters"), "flows")
    assert [round(per_year(each)) for each in tables.values()] == [3_600, 46_929]


def test_abridged_ages():
    bands = [f"{age}-{age + 4}" for age in range(5, 80, 5)]
    frame = read(case("abridged-ages"), "stock").frame
    assert frame["cohort"].tolist() == ["0", "1-4", *bands, "80+"]


def test_coded_directions(answers):
    table = read(case("both-directions-coded"), "flows")
    assert (per_year(table), per_year(table, "exits")) == pytest.approx((2_400, 960))
    tables = answers(case("both-directions-coded", fixed={"flow": "arrivals"}), "flows")
    assert [round(per_year(each)) for each in tables.values()][:2] == [2_400, 960]


def test_a_region_of_origin_is_no_place():
    table = read(case("region-of-origin"), "flows")
    assert "place" not in table.frame
    assert table.roles["Region"] == ""
    assert "place" in read(case("region-of-origin", columns={"place": "Region"}), "flows").frame


def test_spanish_headers():
    frame = read(case("spanish-headers"), "stock").frame
    assert frame[["place", "nationality", "cohort"]].nunique().tolist() == [2, 2, 2]


@pytest.mark.parametrize("settings", [{}, {"columns": {"arrivals": "net migration"}}])
def test_net_figures(refusal, settings):
    message = refusal(read, case("net-only", **settings), "flows")
    assert "net figures" in message
    assert "withheld" not in message
