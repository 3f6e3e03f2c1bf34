"""`previous=`: how an earlier edition did, and why the new one differs."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import migrasim
from forecast.population.towns import in_bands, of_years, summed, totals_only, with_ages
from migrasim import InputError

COUNTS = in_bands(with_ages(8))
STATED = {"year": 2009, "fertility": 1.7, "life_expectancy": 82, "net_migration": 100}


def fit(population=COUNTS, years=6, previous=None, until=None, **stated):
    assumptions = pd.DataFrame([STATED | stated])
    return migrasim.fit(
        population=population, years=years, assumptions=assumptions, previous=previous, until=until
    )


def central(scenario):
    """Residents by the dates of the counts and by place, from the public central run."""
    table = migrasim.run(scenario, central=True).table("date,place", measure="stock")
    start = migrasim.load_scenario(scenario)
    first = start.stock.groupby("place")["count"].sum()
    later = table.assign(date=table["date"] + pd.DateOffset(days=1)).set_index(["date", "place"])
    return pd.concat([pd.concat({pd.Timestamp(start.start): first}), later["mean"]])


def assert_adds_up(new, old):
    sums = new.revision.groupby(["date", "place"])["count"].sum()
    ours, theirs = (central(each).reindex(sums.index, fill_value=0) for each in (new, old))
    assert sums.to_numpy() == approx((ours - theirs).to_numpy(), abs=1e-5)


def at_the_end(revision):
    return revision[revision["date"] == revision["date"].max()].groupby("cause")["count"].sum()


@pytest.fixture(scope="module")
def same_year(tmp_path_factory):
    return fit().save(tmp_path_factory.mktemp("same")).parent


@pytest.fixture(scope="module")
def last_year(tmp_path_factory):
    return fit(until="2007-01-01").save(tmp_path_factory.mktemp("last")).parent


@pytest.mark.parametrize(
    ("cause", "change"),
    [
        ("fertility", {"fertility": 2.0}),
        ("mortality", {"life_expectancy": 85}),
        ("migration", {"net_migration": 300}),
    ],
)
def test_an_edition_that_changes_one_thing_has_one_cause(same_year, cause, change):
    new = fit(previous=same_year, **change)
    causes = at_the_end(new.revision)
    assert causes[cause] > 200
    assert causes.drop(cause).abs().max() < 0.01 * causes[cause]
    assert "were counted" not in new.summary()


def test_the_causes_add_up_on_the_dates_that_both_reach(last_year, tmp_path):
    new = fit(previous=last_year, years=9, fertility=1.9)
    assert_adds_up(new, last_year)
    saved = pd.read_csv(new.save(tmp_path).with_name("revision.csv"))
    assert list(saved) == ["date", "place", "cause", "count"]
    assert list(saved["date"].unique()) == [f"{year}-01-01" for year in range(2008, 2014)]
    assert set(saved.query("date == '2008-01-01' and count != 0")["cause"]) == {"base"}
    expected = central(last_year)["2008-01-01"].sum()
    counted = of_years(COUNTS, 2008)["count"].sum()
    text = " ".join(new.summary().split())
    assert f"expected {expected:,.0f} residents, and {counted:,.0f} were counted" in text
    assert any("ends with the earlier edition" in each for each in new.notices)


def test_merged_places_are_a_change_of_base_and_keep_their_other_causes(same_year):
    merged = summed(COUNTS.replace({"place": {"Town 0": "Both", "Town 1": "Both"}}))
    new = fit(merged, previous=same_year, fertility=2.0)
    assert_adds_up(new, same_year)
    assert set(new.revision.query("place == 'Town 0' and count != 0")["cause"]) == {"base"}
    unmerged = at_the_end(fit(previous=same_year, fertility=2.0).revision)
    assert at_the_end(new.revision)["fertility"] == approx(unmerged["fertility"], rel=0.02)
    assert any("Only one of the editions has Both" in each for each in new.notices)


def test_editions_may_differ_in_their_keys(last_year):
    for counts in (summed(COUNTS, "sex"), summed(COUNTS, "sex", "cohort")):
        new = migrasim.fit(population=counts, years=2, previous=last_year)
        assert_adds_up(new, last_year)
        assert np.isfinite(new.revision["count"]).all()


def test_what_is_no_earlier_edition_is_refused(same_year, tmp_path):
    midyear = totals_only(8).assign(date=lambda rows: rows["date"] + pd.DateOffset(months=6))
    flows = pd.DataFrame({"year": [2021, 2022, 2023], "arrivals": [910, 1040, 1010]})
    migrasim.fit(flows, years=1).save(tmp_path / "flows")
    for population, previous, problem in [
        (COUNTS, tmp_path, "no folder with a scenario.yaml"),
        (COUNTS, tmp_path / "flows", "no forecast of residents"),
        (totals_only(5), same_year, "does not cover the last count"),
        (midyear, same_year, "another day of the year"),
    ]:
        with pytest.raises(InputError, match=problem):
            migrasim.fit(population=population, years=2, previous=previous)
    with pytest.raises(InputError, match="previous"):
        migrasim.fit(flows, years=1, previous=same_year)
