import io

import numpy as np
import pandas as pd
import pytest

import migrasim
from migrasim import InputError, Notice
from small_country import MOVES, PLACES, STOCK, assert_poisson, country

WAR = {"name": "war", "nationality": "Iran", "multiply": 3, "end": "2024-01-30"}
pytestmark = pytest.mark.filterwarnings("error:The (runs|pairing):migrasim.Notice")


def test_scenarios_files_and_results_give_one_difference(tmp_path):
    base, war = country(replicates=5), country(shocks=WAR, replicates=5)
    stored = [migrasim.run(each, tmp_path / f"{name}.h5") for name, each in enumerate([base, war])]
    for by in ("nationality,date", "state,cohort"):
        before, after = (results.table(by, each_replicate=True) for results in stored)
        by_hand = after.assign(value=after["value"] - before["value"])
        for sides in ([war], [stored[1]], [base, war], stored, [tmp_path / "0.h5", war]):
            found = migrasim.compare(*sides, by=by, each_replicate=True)
            pd.testing.assert_frame_equal(found, by_hand)


def test_a_comparison_gives_only_the_measures_asked_for():
    war = country(shocks=WAR, replicates=3)
    whole = migrasim.compare(war, by="state")
    stock = whole.query("measure == 'stock'").reset_index(drop=True)
    pd.testing.assert_frame_equal(migrasim.compare(war, by="state", measure="stock"), stock)
    with pytest.raises(InputError, match="stock"):
        migrasim.compare(war, measure="stok")


def test_the_quantiles_are_those_of_the_differences():
    war = country(shocks=WAR, replicates=40)
    differences = migrasim.compare(war, each_replicate=True).query("measure == 'stock'")["value"]
    row = migrasim.compare(war).set_index("measure").loc["stock"]
    expected = [differences.mean(), differences.std(), *differences.quantile([0.05, 0.5, 0.95])]
    assert row.to_dict() == pytest.approx(
        dict(zip(["mean", "sd", "q05", "q50", "q95"], expected, strict=True))
    )


def test_a_changed_rate_is_paired_as_closely_as_a_shock():
    higher = country(arrivals={"per_day": 20.8}, replicates=200)
    found = migrasim.compare(country(replicates=200), higher, each_replicate=True)
    assert_poisson(found.query("measure == 'arrivals'")["value"], 96)


@pytest.mark.parametrize("by", ["", "nationality", "place", "nationality,place"])
def test_a_nationality_or_measure_that_one_side_lacks_counts_as_zero(by):
    other = country(shocks={"nationality": "Sudan", "add": 500}, moves=MOVES, replicates=3)
    part = {"by": by, "where": {"nationality": "Sudan"}, "each_replicate": True}
    own = migrasim.run(other).table(**part)
    for base in (country(replicates=3), migrasim.run(country(replicates=3))):
        found = migrasim.compare(base, other, **part)
        pd.testing.assert_frame_equal(found, own)
        assert migrasim.compare(other, base, **part)["value"].tolist() == (-own["value"]).tolist()


def test_the_order_of_rows_does_not_unpair_runs():
    shuffled = country(stock=STOCK[::-1], places=PLACES[::-1], replicates=3)
    assert migrasim.compare(country(replicates=3), shuffled, "cohort,place")["q95"].eq(0).all()


@pytest.mark.parametrize(
    ("changes", "doubt"),
    [
        ({"seed": 2}, "not paired: their seeds differ"),
        ({"replicates": 2}, "only the first 2 are paired"),
        ({"stock": STOCK.drop(columns="cohort")}, "only partly paired: their labels of cohort"),
        ({"stock": STOCK.assign(count=STOCK["count"] + 1)}, "start from different stocks"),
    ],
)
def test_results_that_pair_badly_are_compared_with_a_warning(changes, doubt):
    sides = [migrasim.run(country(**{"replicates": 3} | each)) for each in ({}, changes)]
    with pytest.warns(Notice, match=doubt):
        assert len(migrasim.compare(*sides)) == 4


def test_results_of_another_release_are_compared_with_a_warning(monkeypatch):
    results = migrasim.run(country(replicates=2))
    monkeypatch.setattr("migrasim.results.manifest.__version__", "99.0")
    with pytest.warns(Notice, match="may not be paired"):
        migrasim.compare(results, country(replicates=2))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"days": 121}, "cannot be paired: they cover 2024-01-01 to 2024-04-29 and"),
        ({"start": "2024-01-02"}, "cannot be paired"),
        ({"record": {"every": "week"}}, "cannot be paired by date"),
    ],
)
def test_runs_of_other_days_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        migrasim.compare(country(), country(**changes), by="date")


def test_there_must_be_something_to_compare():
    with pytest.raises(InputError, match="no shocks"):
        migrasim.compare(country())
    with pytest.raises(InputError, match="Stored results cannot be changed"):
        migrasim.compare(migrasim.run(country(shocks=WAR, replicates=2)), seed=4)


def test_one_command_says_which_municipalities_get_how_many_more_children(cli):
    options = ("--by", "place,name", "--where", "cohort=2-17", "--replicates", 10, "--workers", 1)
    done = cli("compare", "austria-shock", *options)
    arrivals = pd.read_csv(io.StringIO(done.stdout)).query("measure == 'arrivals'")
    rates = migrasim.load_scenario("austria").rates.set_index(["nationality", "cohort"])
    expected = 4 * 184 * rates.at[("Ukraine", "2-17"), "arrivals"]
    assert arrivals["mean"].sum() == pytest.approx(expected, abs=4.5 * np.sqrt(expected / 10))
    assert arrivals["q05"].min() == 0
    assert "synthetic" in done.stderr


def test_a_side_with_one_group_has_nobody_of_another_nationality():
    stock = STOCK.query("nationality == 'Iran'").drop(columns="cohort")
    sides = [country(stock=stock), country(stock=stock, shocks={"nationality": "Chad", "add": 5})]
    ask = {"by": "place", "where": {"nationality": "Chad"}}
    expected = migrasim.run(sides[1]).table(**ask)
    for pair in (sides, map(migrasim.run, sides)):
        pd.testing.assert_frame_equal(migrasim.compare(*pair, **ask), expected)
