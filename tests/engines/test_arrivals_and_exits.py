"""Runs against the closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from migrasim import run
from small_country import (
    CELL,
    PLACES,
    STOCK,
    assert_near,
    assert_poisson,
    assert_shares,
    country,
    counts,
)

R = STOCK.set_index(CELL)["count"]


def one_group(people, **keys):
    stock = pd.DataFrame({"nationality": ["Iran"], "count": [people]})
    return country(**{"stock": stock, "places": None, "arrivals": None, "exits": None} | keys)


def test_every_cell_is_poisson_in_proportion_to_its_diaspora():
    results = run(country(replicates=600))
    arrivals = counts(results, CELL, "arrivals")
    assert_poisson(arrivals, 20 * 120 * R[arrivals.index] / R.sum())
    lived_in = arrivals[R[arrivals.index] > 0]
    pairs = np.corrcoef(lived_in)[np.triu_indices(len(lived_in), 1)]
    assert_near(pairs, 0, 600**-0.5)


def test_exits_of_a_closed_population_fall_on_everybody_alike():
    exits = counts(run(country(replicates=600, arrivals=None, days=400)), CELL, "exits")
    expected = 8 * 400 * R[exits.index] / R.sum()
    assert_near(exits.mean(axis=1), expected, np.sqrt(expected / 600))


def test_net_migration_is_skellam():
    net = counts(run(country(replicates=1500, days=10)), measure="net")
    edges = stats.skellam.ppf(np.linspace(0.1, 0.9, 9), 200, 80)
    chances = np.diff([0, *stats.skellam.cdf(edges, 200, 80), 1])
    assert_shares(np.bincount(np.searchsorted(edges, net), minlength=10), chances)


@pytest.mark.parametrize("per_day", [0.02, 3, 255, 257, 5000])
def test_days_are_independent_poisson_counts(per_day):
    record = {"every": "day", "trajectories": 0}
    scenario = one_group(10, days=2000, arrivals={"per_day": per_day}, record=record)
    daily = counts(run(scenario, replicates=1), "date", "arrivals")[0].to_numpy()
    assert_poisson(daily, per_day)
    assert_near(np.corrcoef(daily[1:], daily[:-1])[0, 1], 0, 2000**-0.5)


@pytest.mark.parametrize(
    ("placement", "weights"),
    [
        ("population", PLACES.population),
        ({"model": "population", "alpha": 1.4}, PLACES.population**1.4),
        ("uniform", [1, 1, 1, 1]),
        (pd.DataFrame({"place": ["Dun", "Bex"], "weight": [3, 1]}), [0, 1, 0, 3]),
        (pd.DataFrame({"state": ["East", "West"], "weight": [1, 0]}), [40_000, 0, 2_500, 0]),
    ],
)
@pytest.mark.parametrize("rate", [{"per_day": 200}, {"pull_rate": 0.01}])
def test_arrivals_follow_other_placements(placement, weights, rate):
    results = run(country(diaspora="live", arrivals=rate | {"placement": placement}))
    assert_shares(counts(results, "place", "arrivals").sum(axis=1), weights)


def test_exits_follow_place_weights_until_a_place_is_empty():
    stock = pd.DataFrame({"nationality": "Iran", "place": PLACES.place, "count": [9000] * 3 + [5]})
    weights = pd.DataFrame({"place": PLACES.place, "weight": [1, 3, 0, 500]})
    exits = {"per_day": 50, "placement": weights}
    left = counts(run(country(stock=stock, arrivals=None, exits=exits)), "place", "exits")
    assert (left.loc["Dun"] == 5).all()
    assert_shares(left.sum(axis=1).iloc[:3], [1, 3, 0])


def test_a_rate_is_not_a_probability():
    scenario = one_group(100_000, days=1, diaspora="live", exits={"push_rate": 0.5})
    stay = np.exp(-0.5)
    remaining = counts(run(scenario), measure="stock")
    assert_near(remaining, 100_000 * stay, np.sqrt(100_000 * stay * (1 - stay)))


def test_a_closed_live_group_decays_as_a_binomial_even_when_nearly_gone():
    scenario = one_group(2000, days=300, diaspora="live", exits={"push_rate": 0.01})
    remaining, stay = counts(run(scenario, replicates=500), measure="stock"), np.exp(-3)
    variance = 2000 * stay * (1 - stay)
    assert_near(remaining.mean(), 2000 * stay, np.sqrt(variance / 500))
    assert_near(remaining.var(), variance, variance * np.sqrt(2 / 500))


@pytest.mark.parametrize("diaspora", ["fixed", "live"])
@pytest.mark.parametrize("years", [18.63, 13.33, 4.13, 7.54])
def test_half_remain_after_each_printed_half_life(years, diaspora):
    exits = {"half_life_years": years}
    scenario = one_group(400_000, days=round(years * 365.25), diaspora=diaspora, exits=exits)
    assert_near(counts(run(scenario, replicates=1), measure="stock"), 200_000, np.sqrt(100_000))


def test_a_live_diaspora_grows_geometrically_and_a_fixed_one_linearly():
    keys = {"days": 200, "replicates": 300, "arrivals": {"pull_rate": 0.01}}
    fixed = counts(run(one_group(500, **keys)), measure="arrivals")
    assert_poisson(fixed, 1000)
    keys |= {"diaspora": "live", "exits": {"push_rate": 0.004}}
    live = counts(run(one_group(500, **keys)), measure="stock")
    assert_near(live.mean(), 500 * (0.01 + np.exp(-0.004)) ** 200, live.sem())


def test_a_live_diaspora_is_a_polya_urn():
    # From one person in each of two places, with arrivals days apart, any final split is as likely.
    stock = pd.DataFrame({"nationality": "Iran", "place": ["Aub", "Bex"], "count": 1})
    keys = {"stock": stock, "exits": None, "arrivals": {"per_day": 0.05}, "days": 20_000}
    results = run(country(**keys, diaspora="live", replicates=400, record={"every": "year"}))
    final = counts(results, "place", "stock")
    assert stats.kstest(final.loc["Aub"] / final.sum(), "uniform").pvalue > 1e-4


def test_the_stock_stops_at_zero_and_the_shortfall_is_reported():
    results = run(one_group(50, days=100, exits={"per_day": 3}, replicates=200))
    assert (counts(results, measure="stock") == 0).all()
    assert (counts(results, measure="exits") == 50).all()
    (notice,) = (each for each in results.notices if "could not happen" in each)
    assert_near(float(notice.split()[0]), 250, np.sqrt(300 / 200))


def test_a_nationality_with_no_stock_settles_like_all_migrants_with_a_notice():
    results = run(country(arrivals={"per_day": {"Chad": 100}}, exits=None))
    arrivals = counts(results, ["nationality", "place"], "arrivals").loc["Chad"]
    assert_shares(arrivals.sum(axis=1), R.groupby("place").sum())
    assert any("like all migrants: Chad" in notice for notice in results.notices)


def test_with_no_stock_at_all_arrivals_settle_by_population():
    results = run(country(stock=None, exits=None, arrivals={"per_day": {"Chad": 100}}))
    assert_shares(counts(results, "place", "arrivals").sum(axis=1), PLACES.population)
    assert any("by population: Chad" in notice for notice in results.notices)


def test_weekdays_and_seasons_multiply_the_rate():
    season = pd.DataFrame({"start": ["2024-01-08"], "end": ["2024-01-10"], "factor": [3]})
    arrivals = {"per_day": 10, "weekday": {"tue": 0.5, "sun": 0}, "season": season}
    scenario = country(days=14, arrivals=arrivals, record={"every": "day"}, replicates=300)
    factors = np.array([1, 0.5, 1, 1, 1, 1, 0, 3, 1.5, 3, 1, 1, 1, 0])
    assert_poisson(counts(run(scenario), "date", "arrivals"), 10 * factors)


def test_arrivals_times_zero_are_zero_on_exactly_those_days():
    shock = {"start": "2024-01-04", "end": "2024-01-05", "multiply": 0}
    scenario = country(days=8, shocks=[shock], record={"every": "day"})
    daily = counts(run(scenario), "date", "arrivals").sum(axis=1)
    assert daily.index[daily == 0].strftime("%d").tolist() == ["04", "05"]
