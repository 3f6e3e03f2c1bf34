import io
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import migrasim
from migrasim.analysis import capacity_risk, needs
from migrasim.exceptions import InputError, Notice

CARE_FILE = Path(__file__).parents[2] / "scenarios" / "city" / "care-rates.csv"
CARE = pd.DataFrame({"need": "care", "cohort": ["65-79", "80+"], "rate": [0.02, 0.15]})
THREE_YEARS = {"end": "2028-12-31", "replicates": 6}


def rows(text):
    return pd.read_csv(io.StringIO(text.replace(" ", "\n")), dtype=str, keep_default_na=False)


@pytest.fixture(scope="module")
def city():
    return migrasim.run(migrasim.load_scenario("city", THREE_YEARS))


@pytest.fixture(scope="module")
def more():
    shock = {"place": "Harbour", "cohort": "80-89", "add": 300, "end": "2026-12-31"}
    return migrasim.run(migrasim.load_scenario("city", THREE_YEARS | {"shocks": [shock]}))


def stock(results, by="", **where):
    return results.table(by, measure="stock", each_replicate=True, where=where)["value"].to_numpy()


def value(results, rates, by="", **options):
    return needs(results, rates, by, each_replicate=True, **options)["value"].to_numpy()


def care(results, by="", **where):
    younger, older = (stock(results, by, cohort=ages, **where) for ages in CARE["cohort"])
    return 0.02 * younger + 0.15 * older


@pytest.mark.parametrize(
    "by", ["", "place,year", "date,zone", "sex,place", "year,nationality,zone"]
)
def test_a_need_is_residents_times_rates_in_each_replicate(city, by):
    assert value(city, CARE, by) == pytest.approx(care(city, by))
    ours, theirs = needs(city, CARE, by), city.table(by, measure="stock")
    assert list(ours) == list(theirs)
    keys = list(ours)[: list(ours).index("measure")]
    assert ours[keys].equals(theirs[keys])


@settings(max_examples=10)
@given(st.lists(st.integers(1, 79), min_size=1, max_size=5, unique=True), st.floats(0, 1))
def test_one_rate_in_any_bands_is_that_share_of_everybody(city, edges, rate):
    edges = [0, *sorted(edges)]
    bands = [f"{a}-{b - 1}" for a, b in pairwise(edges)] + [f"{edges[-1]}+"]
    rates = pd.DataFrame({"need": "x", "cohort": bands, "rate": round(rate, 4)})
    assert value(city, rates) == pytest.approx(round(rate, 4) * stock(city))


def test_rates_run_straight_between_years_and_then_hold(city):
    rates = rows("need,year,rate a,2025,0.1 a,2027,0.3 b,2030,0.5")
    table = needs(city, rates, "year").pivot(index="year", columns="measure", values="mean")
    people = city.table("year", measure="stock")["mean"].to_numpy()
    assert table["a"].to_numpy() == pytest.approx(people * [0.2, 0.3, 0.3])
    assert table["b"].to_numpy() == pytest.approx(people * 0.5)


def test_a_row_with_more_labels_overrides_one_with_fewer(city):
    rates = rows("need,place,sex,rate,per a,,,10,100 a,Harbour,,20,100 a,harbour,F,3,1")
    men, women = (stock(city, place="Harbour", sex=sex) for sex in ("male", "female"))
    assert value(city, rates) == pytest.approx(0.1 * stock(city) + 0.1 * men + 2.9 * women)


def test_people_without_a_rate_are_named(city):
    with pytest.warns(Notice, match="no rate for Local, Neighbouring"):
        found = value(city, rows("need,nationality,rate courses,Overseas,0.5"))
    assert found == pytest.approx(0.5 * stock(city, nationality="Overseas"))


@pytest.mark.filterwarnings("ignore:The pairing")
def test_against_a_baseline(city, more):
    assert value(more, CARE, "place", baseline=city) == pytest.approx(
        care(more, "place") - care(city, "place")
    )


@pytest.mark.filterwarnings("ignore:The pairing")
@pytest.mark.parametrize("is_extra", [False, True])
def test_the_chance_that_care_places_run_out(city, more, is_extra):
    levels = care(more, "year", place="Harbour") - is_extra * care(city, "year", place="Harbour")
    peaks = levels.reshape(3, 6).max(0)
    limit = np.sort(peaks)[3:5].mean()
    baseline = city if is_extra else None
    row = capacity_risk(more, {"Harbour": limit}, rates=CARE, baseline=baseline).iloc[0]
    assert row["chance"] == pytest.approx(2 / 6, abs=1e-5)
    assert row["peak_q50"] == pytest.approx(np.median(peaks))
    assert (row["at_start"] == 0) == is_extra


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("need,place,rate a,Harbor,0.1", "Did you mean 'Harbour'"),
        ("need,place,rate a,Harbour,0.1", "no rate for .* more"),
        ("need,cohort,rate a,65-79,2 a,80+,15", "as if in percent"),
        ("need,cohort,rate a,65-79,2% a,80+,15%", "0.12 for 12%"),
        ("need,cohort,rate a,65-74,0.1 a,80+,0.2", "gap in the ages: 75-79"),
        ("need,cohort,rate a,65-80,0.1 a,80+,0.2", "overlap"),
        ("need,cohort,rate a,65-79,0.1 a,80-89,0.2", "older people have no rate"),
        ("need,cohort,rate a,65-94,0.1 a,95+,0.2", "cut through the run's cohort '90\\+'"),
        ("need,cohort,rate a,old,0.1", "no band"),
        ("need,cohort,rate a,65+,0.1 a,65+,0.2", "same people"),
        ("need,cohort,rate care,0-64,0 Care,65+,0.2", "spelt in two ways"),
        ("rate 0.1 0.2", "same people"),
        ("need,place,sex,rate a,,male,0.1 a,Harbour,,0.2", "which one holds"),
        ("need,year,rate a,,0.1 a,2030,0.2", "year is empty"),
        ("need,cohort,rate a,65+,-0.1", "negative"),
        ("need,cohort,rate a,0-64,0 a,65+,", "empty"),
    ],
)
def test_bad_rates_are_refused(city, text, message):
    with pytest.raises(InputError, match=message):
        needs(city, rows(text))


def test_a_scenario_keeps_its_rates_and_the_commands_use_them(cli, tmp_path):
    rates = rows("need,place,year,cohort,rate a,,,65+,0.1 a,Harbour,2030,65+,0.2 b,,,6-14,1")
    rates.to_csv(tmp_path / "rates.csv", index=False)
    scenario = migrasim.load_scenario("city", THREE_YEARS | {"needs": str(tmp_path / "rates.csv")})
    results = migrasim.run(scenario, tmp_path / "run.h5")
    table = pd.read_csv(io.StringIO(cli("outcomes", "run.h5", "needs").stdout))
    old = stock(results, cohort="65+") + stock(results, cohort="65+", place="Harbour")
    assert table["mean"].tolist() == pytest.approx(
        [0.1 * old.mean(), stock(results, cohort="6-14").mean()]
    )
    assert "care," in cli("outcomes", "run.h5", "needs", "--rates", CARE_FILE).stdout
    ask = ("outcomes", "run.h5", "capacity", "--capacity", 10, "--by", "")
    risk = pd.read_csv(io.StringIO(cli(*ask, "--need", "b").stdout))
    assert risk["peak_q50"].item() >= np.median(stock(results, cohort="6-14"))
    assert "Choose one with --need" in cli(*ask, "--rates", "rates.csv", status=2).stderr
