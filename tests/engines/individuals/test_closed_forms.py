"""Each process of the life course against a textbook result."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg

import migrasim
from small_country import assert_near, assert_poisson, assert_shares, counts, rows

YEAR = 365 / 365.25
"""A year of ages, in the years of rates."""


def run(stock, years, replicates=1, **keys):
    scenario = {"start": "2021-01-01", "end": f"{2020 + years}-12-31", "seed": 5, "stock": stock}
    scenario["record"] = {"every": "year", "trajectories": 0}
    return migrasim.run(scenario | keys, replicates=replicates)


def ages(**columns):
    size = len(next(each for each in columns.values() if np.ndim(each)))
    return pd.DataFrame({"cohort": list(map(str, range(size))), **columns})


def assert_binomial(observed, trials, chance):
    assert_near(observed, trials * chance, np.sqrt(trials * chance * (1 - chance)) + 0.3)


def test_survivors_follow_a_life_table():
    hazards = 0.002 + 0.0004 * np.exp(0.07 * np.arange(100))
    results = run(rows("cohort count", ["0", 50_000]), 95, deaths={"rate": ages(rate=hazards)})
    # Each is exposed to the rest of the age of 0, to whole years, and to a part of the last.
    part = (np.arange(365)[:, None] + 0.5) / 365
    passed = np.append(0, np.cumsum(hazards))
    exposure = passed[1:96] + part * hazards[1:96] - part * hazards[0]
    survivors = counts(results, "date", "stock")[0]
    assert_binomial(survivors, 50_000, np.exp(-exposure).mean(axis=0))


def test_a_probability_at_the_years_end_is_that_of_a_birth_cohort():
    deaths = {"probability": ages(probability=[0, 0.1, 0.5, 1]), "age_at": "year_end"}
    stock = counts(run(ages(count=[40_000] * 3), 1, deaths=deaths), "cohort", "stock")[0]
    assert_binomial(stock[["1", "2"]], 40_000, np.array([0.9, 0.5]) ** YEAR)
    assert stock.sum() == stock[["1", "2"]].sum()


def test_a_population_settles_to_its_leslie_matrixs_growth_and_ages():
    fertility = np.array([0, 0, 0.5, 0.9, 0.9, 0.7, 0.3, 0, 0, 0])
    hazards = np.array([0.1, 0.02, 0.02, 0.03, 0.05, 0.08, 0.1, 0.2, 0.4, 0.8])
    results = run(
        ages(count=[400] * 10, sex="female"),
        40,
        replicates=8,
        attributes=["sex"],
        births={"rate": ages(rate=fertility), "boys": 0.6},
        deaths={"rate": pd.concat([ages(rate=hazards), rows("cohort rate", ["10+", 0.8])])},
    )
    steps = 20  # to a year
    survival = np.exp(-hazards.repeat(steps) / steps)
    leslie = np.diag(np.sqrt(survival[:-1] * survival[1:]), -1)
    born = 0.4 * fertility.repeat(steps) / steps
    leslie[0] = (born + np.append(born[1:], 0) * survival) / 2 * np.sqrt(survival[0])
    roots, vectors = linalg.eig(leslie)
    dominant = np.argmax(roots.real)
    women = results.table("date,cohort", where={"sex": "female"}, each_replicate=True)
    women = women[women.measure == "stock"].set_index(["date", "cohort", "replicate"]).value
    totals = women.groupby(["date", "replicate"]).sum().unstack()
    growth = np.log(totals.iloc[-1] / totals.iloc[19]) / 20
    assert_near(growth.mean(), steps * np.log(roots[dominant].real), growth.sem())
    last = women.loc[totals.index[-1]].unstack().loc[list(map(str, range(10)))]
    shares, stable = last / last.sum(), vectors[:, dominant].real.reshape(10, steps).sum(axis=1)
    assert_near(shares.mean(axis=1), stable / stable.sum(), shares.sem(axis=1), errors=6)
    assert_shares(counts(results, "sex", "births").sum(axis=1), [0.4, 0.6])


def test_a_wave_of_arrivals_brings_its_own_wave_of_exits():
    results = run(
        rows("nationality count", ["old", 60_000]),
        6,
        exits={"rate": rows("stay rate", ["0", 0.5], ["1-2", 0.2], ["3+", 0.02])},
        shocks={"nationality": "new", "add": 80_000, "end": "2021-01-01"},
    )
    stock = counts(results, "nationality,date", "stock")[0]
    came = counts(results, "nationality", "arrivals")[0]["new"]
    days = np.cumsum([365, 365, 365, 366, 365, 365]) / 365.25
    assert_binomial(stock["old"], 60_000, np.exp(-0.02 * days))
    assert_binomial(stock["new"], came, np.exp(-np.cumsum([0.5, 0.2, 0.2, 0.02, 0.02, 0.02])))


def test_the_stocks_own_stays_count():
    stock = rows("nationality stay count", ["a", "0", 50_000], ["b", "5+", 50_000])
    left = run(stock, 1, exits={"rate": rows("stay rate", ["0", 1], ["1+", 0])})
    left = counts(left, "nationality", "exits")[0]
    assert left["b"] == 0
    assert_binomial(left["a"], 50_000, 1 - (1 - np.exp(-YEAR)) / YEAR)


def test_competing_processes_share_those_who_go():
    results = run(
        rows("nationality count", ["foreign", 100_000], ["Swiss", 0]),
        3,
        deaths={"rate": {"foreign": 0.05, "Swiss": 0}},
        exits={"rate": {"foreign": 0.2, "Swiss": 0}},
        naturalisations={"rate": 0.1, "to": "swiss"},
    )
    totals, gone = counts(results)[0], 1 - np.exp(-0.35 * 3 * YEAR)
    observed = totals[["deaths", "exits", "naturalised_in"]]
    assert_binomial(observed, 100_000, gone * np.array([0.05, 0.2, 0.1]) / 0.35)
    assert counts(results, "nationality", "stock")[0]["Swiss"] == totals["naturalised_out"]


def test_children_are_born_at_their_mothers_place_with_the_stated_nationality():
    stock = rows(
        "nationality sex cohort place count",
        ["foreign", "F", "25-29", "A", 60_000],
        ["Swiss", "M", "25-29", "B", 60_000],
    )
    births = {
        "rate": rows("cohort rate", ["15-49", 0.2]),
        "nationality": {"foreign": {"Swiss": 0.25}},
    }
    born = counts(
        run(stock, 1, attributes="sex", births=births), "cohort,place,nationality,sex", "births"
    )[0]
    assert_near(born.sum(), 12_000 * YEAR, np.sqrt(12_000))
    assert born["0-4"]["A"].sum() == born.sum()
    assert_shares(born["0-4"]["A"], np.outer([0.25, 0.75], [0.488, 0.512]).ravel())


def test_moves_by_age_follow_their_markov_chain():
    rates = {
        "0-17": [[0, 0.5, 0.1], [0.2, 0, 0], [0, 0.9, 0]],
        "18+": [[0, 0, 1], [0.3, 0, 0.1], [0.2, 0.2, 0]],
    }
    table = rows(
        "cohort origin destination rate",
        *(
            [age, "ABC"[i], "ABC"[j], each[i][j]]
            for age, each in rates.items()
            for i, j in np.ndindex(3, 3)
        ),
    )
    stock = rows(
        "cohort place count",
        *([age, place, 40_000 * (place == "A")] for age in rates for place in "ABC"),
    )
    stocks = counts(run(stock, 2, moves={"rate": table}), "cohort,place", "stock")[0]
    for age, each in rates.items():
        generator = np.array(each) - np.diag(np.sum(each, axis=1))
        assert_shares(stocks[age], linalg.expm(generator * 2 * YEAR)[0])


def test_counts_of_arrivals_are_poisson_by_year_and_even_within_their_ages():
    table = rows(
        "year nationality cohort per_year",
        [2019, "a", "20-23", 800],
        [2022, "a", "20-23", 80],
        [2023, "b", "0-1", 400],
    )
    stock = ages(count=[0] * 21 + [10], nationality="a")
    results = run(stock, 4, replicates=200, arrivals={"per_year": table})
    came = counts(results, "nationality,date", "arrivals")
    assert_poisson(came.loc["a"], [800, 80, 80, 80])
    assert_poisson(came.loc["b"][2:], [400, 400])
    assert not came.loc["b"][:2].to_numpy().any()
    by_age = counts(results, "nationality,cohort", "arrivals").sum(axis=1)["a"]
    assert_shares(by_age, by_age.index.isin(["20", "21", "22", "23"]))


def test_newcomers_ages_at_the_years_end_are_those_of_the_table():
    arrivals = {"per_year": ages(per_year=[300, 0, 0, 500]), "age_at": "year_end"}
    results = run(ages(count=[0, 0]), 1, replicates=50, ageing=True, arrivals=arrivals)
    stock = counts(results, "cohort", "stock")
    assert_poisson(stock.loc[["0", "3"]], [300, 500])
    assert stock.to_numpy().sum() == stock.loc[["0", "3"]].to_numpy().sum()


@pytest.mark.parametrize("flow", ["exits", "deaths"])
def test_counts_fall_on_residents_evenly_whatever_their_number(flow):
    stock = rows(
        "cohort place count", ["0-9", "A", 3000], ["10-79", "A", 6000], ["10-79", "B", 2000]
    )
    table = rows("cohort per_year", ["0-9", 100], ["10+", 900])
    results = run(stock, 3, replicates=100, ageing=False, **{flow: {"per_year": table}})
    assert_poisson(counts(results, "cohort", flow).loc[["0-9", "10-79"]], [300, 2700])
    assert_shares(counts(results, "cohort,place", flow).sum(axis=1)["10-79"], [3, 1])


def test_a_count_follows_people_into_its_ages_and_reports_what_it_cannot_meet():
    exits = {"per_year": rows("cohort per_year", ["11", 100_000])}
    results = run(rows("cohort count", ["10", 2000]), 2, ageing=True, exits=exits)
    assert counts(results)[0][["exits", "stock"]].tolist() == [2000, 0]
    assert any("could not happen" in notice for notice in results.notices)


def test_a_count_by_age_at_the_years_end_is_met_in_january_too():
    deaths = {"per_year": ages(per_year=[0] * 5 + [100] * 15), "age_at": "year_end"}
    record = {"every": "month", "trajectories": 0}
    results = run(ages(count=[1000] * 20), 2, replicates=10, deaths=deaths, record=record)
    assert_poisson(counts(results, "date", "deaths").iloc[12], 1500 * 31 / 365)


def test_a_shock_takes_ranges_of_single_ages():
    shocks = [
        {"flow": "deaths", "cohort": ["0-1", "8+"], "multiply": 3},
        {"nationality": "new", "add": 20_000, "cohort_mix": {"0-3": 0.8, "4": 0.1, "5-6": 0.1}},
    ]
    stock = ages(count=[10_000] * 10, nationality="old")
    results = run(stock, 1, ageing=False, deaths={"rate": 0.05}, shocks=shocks)
    by_age, ten = counts(results, "nationality,cohort")[0], list(map(str, range(10)))
    rates = 0.05 * np.array([3, 3, 1, 1, 1, 1, 1, 1, 3, 3])
    assert_binomial(by_age["old"][:, "deaths"][ten], 10_000, 1 - np.exp(-rates * YEAR))
    assert_shares(by_age["new"][:, "arrivals"][ten], [4, 4, 4, 4, 2, 1, 1, 0, 0, 0])


def test_a_rate_of_arrivals_feeds_on_itself():
    results = run(
        rows("count", [1000]), 4, replicates=200, arrivals={"rate": 0.5}, exits={"rate": 0.2}
    )
    stock = counts(results, measure="stock")
    assert_near(stock.mean(), 1000 * np.exp(0.3 * 4), stock.sem())


def test_each_places_moves_in_and_out_are_kept():
    stock = rows("place count", *([place, 400_000] for place in "ABC"))
    totals = rows("place moves_in moves_out", ["A", 1000, 1000], ["B", 1500, 500], ["C", 1500, 500])
    model = {"model": "doubly_constrained", "totals": totals, "scale_to": "moves_in"}
    moved = counts(run(stock, 1, moves={"destination": model}), "place")[0].unstack()
    expected = np.array([[1000, 2000], [1500, 1000], [1500, 1000]])
    assert_near(moved[["moves_in", "moves_out"]], expected, np.sqrt(expected))


TOWNS = [f"p{number}" for number in range(30)]
PAIRS = rows("origin destination rate", *([a, b, 0.5 / 29] for a in TOWNS for b in TOWNS))
TOTALS = pd.DataFrame({"place": TOWNS, "moves_in": 1000, "moves_out": 1000})


@pytest.mark.parametrize(
    "given",
    [
        {"rate": 0.5},
        {"rate": PAIRS},
        {"rate": 0.5, "destination": {"model": "doubly_constrained", "totals": TOTALS}},
    ],
)
def test_return_motifs_have_the_papers_chances_in_the_life_course(given):
    stock = pd.DataFrame({"place": TOWNS, "count": 2000})
    moves = {"profile": [{"share": 0.5, "rate": 0}, {"share": 0.5, "rate": 4}], "return_rate": 0.7}
    events = run(stock, 1, moves=moves | given).trajectories()
    paths = events.groupby("agent").place.agg(["size", "nunique"])
    chances = 0.5 * np.exp(-YEAR) * np.array([YEAR, YEAR**2 / 2 * 0.7, YEAR**2 / 2 * 0.3])
    assert_binomial(paths.value_counts()[[(2, 2), (3, 2), (3, 3)]], 60_000, chances)
