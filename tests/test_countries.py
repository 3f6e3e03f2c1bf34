"""Whole countries: the bundled scenarios against the papers, and real stocks as they are."""

import numpy as np
import pandas as pd
import pytest

import migrasim
from migrasim import load_scenario, run
from migrasim.scenario.bundled import synthetic_note
from small_country import assert_near, assert_poisson, counts

# Källner et al., "Arriving Young, Leaving Old(er)", Tables 6 and 8: arrivals and exits a day.
PRINTED = {
    "nationality": {
        "Serbia": (17.82, 14.34), "Turkey": (24.24, 13.65), "Germany": (49.12, 15.91),
        "Bosnia and Herzegovina": (14.46, 8.14), "Romania": (43.95, 17.75),
        "Croatia": (21.74, 6.88), "Syria": (41.01, 8.21), "Ukraine": (47.69, 32.23),
        "Hungary": (37.55, 10.64), "Afghanistan": (10.87, 5.86), "Poland": (12.10, 5.35),
        "Russia": (10.46, 5.79), "Slovakia": (11.77, 4.77), "Bulgaria": (11.69, 5.01),
        "Kosovo": (5.93, 3.35), "North Macedonia": (5.51, 2.23), "Italy": (11.69, 4.06),
        "Iran": (8.09, 3.90), "Iraq": (1.46, 2.61), "China": (7.49, 3.38),
        "Slovenia": (4.88, 1.55), "India": (7.68, 5.66), "Somalia": (3.16, 1.28),
        "Czechia": (3.75, 1.65), "United Kingdom": (2.13, 1.58),
    },
    "cohort": {
        "2-17": (84.20, 30.58), "18-34": (222.18, 97.93), "35-54": (146.86, 72.63),
        "55-69": (34.88, 21.75), "70+": (9.15, 14.17),
    },
}  # fmt: skip


@pytest.fixture(scope="module")
def austria():
    return run("austria", replicates=100)


@pytest.mark.parametrize("key", PRINTED)
def test_austria_gives_each_printed_rate(austria, key):
    printed = pd.DataFrame(PRINTED[key], index=["arrivals", "exits"]).T
    for flow, per_day in printed.items():
        assert_poisson(counts(austria, key, flow).loc[per_day.index], 731 * per_day)


def test_austria_gives_the_printed_totals_and_the_skellam_spread(austria):
    totals = counts(austria)
    assert_poisson(totals.loc[["arrivals", "exits"]], [731 * 497.27, 731 * 237.06])
    spread = np.sqrt(731 * (497.27 + 237.06))
    assert_near(totals.loc["net"].std(), spread, spread / np.sqrt(200))
    assert (totals.loc["stock"] - totals.loc["net"] == 1_433_830).all()


def test_austria_says_that_it_is_synthetic(austria):
    assert "Synthetic input" in austria.summary()
    assert len(austria.places) > 2000


def test_austria_2022_gives_the_papers_figure_for_poland():
    arrivals = counts(run("austria-2022", replicates=50), "nationality", "arrivals")
    assert_poisson(arrivals.loc["Poland"], 2802)


@pytest.mark.parametrize("name", migrasim.bundled_scenarios()["name"])
def test_a_copy_of_each_bundled_scenario_runs(name, tmp_path):
    copy = load_scenario(migrasim.init(name, tmp_path / name), {"replicates": 1})
    assert copy.synthetic
    assert run(copy.changed({"record.trajectories": 0})).table()["mean"].iloc[1:].max() > 1000


def test_the_city_has_every_process_no_notice_and_a_history_known_as_synthetic(tmp_path):
    results = run(migrasim.init("city", tmp_path), replicates=1)
    assert results.notices == []
    flows = ["arrivals", "exits", "moves_in", "births", "deaths", "naturalised_in"]
    assert (counts(results)[0][flows] > 1000).all()
    for name in ("population.csv", "components.csv"):
        assert "history are all synthetic" in synthetic_note({"file": tmp_path / name})
    (tmp_path / "population.csv").write_text("date,count\n2020-01-01,5\n")
    assert synthetic_note(tmp_path / "population.csv") == ""


@pytest.mark.parametrize(("city", "people"), [("london", 1_975_232), ("vienna", 678_866)])
def test_real_stocks_run_as_they_are(real_data, city, people):
    stock = pd.read_csv(real_data / city / "stock.csv", dtype={"place": str})
    scenario = {
        "start": "2023-01-01",
        "days": 100,
        "replicates": 60,
        "places": real_data / city / "places.csv",
        "stock": real_data / city / "stock.csv",
        "arrivals": {"pull_rate": 3.56e-4},
        "exits": {"push_rate": 1.76e-4},
    }
    results = run(scenario)
    by_cell = counts(results, "nationality,place")
    first = (by_cell.xs("stock", level="measure") - by_cell.xs("net", level="measure"))[0]
    assert first.sum() == people
    given = stock.groupby(["nationality", "place"])["count"].sum()
    assert (first[given.index] == given).all()
    expected = 3.56e-4 * 100 * given
    arrivals = by_cell.xs("arrivals", level="measure").loc[given.index].mean(axis=1)
    assert_near(arrivals, expected, np.sqrt(expected / 60), errors=5)


def test_austria_runs_on_its_real_municipalities(real_data):
    results = run(
        load_scenario("austria", {"places": real_data / "austria/places.csv"}), replicates=20
    )
    assert len(results.table("place")) == 4 * 2115
    assert_poisson(counts(results, measure="arrivals"), 731 * 497.27)
    vienna = counts(results, "state").loc["Vienna"]
    assert_near(vienna.loc["stock"] - vienna.loc["net"], 591_056, 200, errors=1)
