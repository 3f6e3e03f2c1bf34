"""The outcomes of the life course, against the rates that were put in."""

import io

import numpy as np
import pandas as pd
import pytest

import migrasim
from migrasim import InputError
from migrasim.analysis import (
    components_of_change,
    dependency_ratios,
    life_expectancy,
    total_fertility,
)
from small_country import LIFE, assert_near, country, counts, rows

AGES = np.arange(110)
FRAILTY = {"female": 1.0, "male": 1.8}
FERTILITY = rows(
    "nationality cohort rate", ["a", "20-29", 0.05], ["a", "30-39", 0.1], ["b", "15-24", 0.25]
)
REPLICATES = 12


def hazards(sex):
    """Gompertz's law, with infants' deaths, and level from the age of 90."""
    return FRAILTY[sex] * (0.01 * (AGES == 0) + 5e-5 * np.exp(0.09 * np.minimum(AGES, 90)))


def years_left(rates, age):
    survivors = np.exp(-np.append(0, np.cumsum(rates[age:])))
    return (-np.diff(survivors) / rates[age:]).sum() + survivors[-1] / rates[-1]


def town(cohorts, **keys):
    labels = {"nationality": ["a", "b"], "sex": list(FRAILTY), "place": ["A", "B"]}
    labels["cohort"] = cohorts
    stock = pd.MultiIndex.from_product(labels.values(), names=labels).to_frame(index=False)
    mortality = pd.concat(
        pd.DataFrame({"sex": sex, "cohort": AGES.astype(str), "rate": hazards(sex)})
        for sex in FRAILTY
    )
    scenario = {
        "start": "2021-01-01",
        "end": "2022-12-31",
        "record": {"every": "year", "trajectories": 0},
        "stock": stock.assign(count=30_000 // len(cohorts)),
        "attributes": ["sex"],
        "births": {"rate": FERTILITY, "nationality": {"b": {"a": 0.5}}},
        "deaths": {"rate": mortality},
    }
    return migrasim.run(scenario | keys, replicates=REPLICATES, workers=1)


SINGLE = [*map(str, range(95)), "95+"]


@pytest.fixture(scope="module")
def results():
    return town(SINGLE)


def assert_means(table, expected, slack=0.0):
    table = table.set_index(list(table.columns[:-5])).loc[list(expected)]
    errors = table["sd"] / np.sqrt(REPLICATES)
    assert_near(table["mean"], list(expected.values()), errors + slack / 4.5)


LEFT = {
    (sex, name): years_left(hazards(sex), age)
    for sex in FRAILTY
    for name, age in (("at_birth", 0), ("at_65", 65))
}
CHILDREN = {
    ("a", "total_fertility"): 1.5,
    ("b", "total_fertility"): 2.5,
    ("a", "mean_age_at_birth"): (0.5 * 25 + 1.0 * 35) / 1.5,
    ("b", "mean_age_at_birth"): 20,
}


def test_life_expectancy_is_that_of_the_life_table(results):
    assert_means(life_expectancy(results, "sex"), LEFT)


def test_fertility_is_the_sum_of_the_mothers_rates_whatever_the_childs_nationality(results):
    assert_means(total_fertility(results, "nationality"), CHILDREN)
    by_year = total_fertility(results, "place,year", where={"nationality": "b"})
    assert_means(
        by_year, {("A", 2021, "total_fertility"): 2.5, ("B", 2022, "total_fertility"): 2.5}
    )
    assert "mothers" not in set(results.table()["measure"])


def test_five_year_bands_give_nearly_the_same():
    results = town([*(f"{age}-{age + 4}" for age in range(0, 95, 5)), "95+"])
    assert_means(total_fertility(results, "nationality"), CHILDREN)
    # An abridged table puts the deaths of a band at its middle.
    assert_means(life_expectancy(results, "sex"), LEFT, slack=0.1)


def test_a_shock_to_deaths_costs_the_years_that_the_life_table_says(results):
    shocked = town(SINGLE, shocks={"flow": "deaths", "sex": "female", "multiply": 1.8})
    effect = life_expectancy(shocked, "sex", baseline=results)
    lost = LEFT["male", "at_birth"] - LEFT["female", "at_birth"]
    assert_means(effect, {("female", "at_birth"): lost})


def test_dependency_ratios_are_those_of_the_head_count(results):
    people = counts(results, "place,cohort", "stock").loc["B"].loc[SINGLE].to_numpy()
    found = dependency_ratios(results, "place", working_ages="20-66", each_replicate=True)
    found = found[found.place == "B"].groupby("measure")["value"].agg(list)
    young, working, old = (part.sum(axis=0) for part in np.split(people, [20, 67]))
    for measure, dependants in {"young": young, "old": old, "total": young + old}.items():
        assert found[measure] == pytest.approx(100 * dependants / working)


@pytest.mark.parametrize("by", [["nationality", "cohort", "place"], ["year", "state"]])
def test_the_components_of_change_lead_from_the_first_stock_to_the_last(by):
    scenario = country(**LIFE)
    results = migrasim.run(scenario)
    table = components_of_change(results, by, each_replicate=True)
    parts = table.pivot(index=[*by, "replicate"], columns="measure", values="value")
    balances = parts.filter(regex="^n")
    assert balances.shape[1] == 5
    assert balances.sum(axis=1).equals(parts["change"].rename(None))
    assert (parts["stock_start"] + parts["change"]).equals(parts["stock_end"].rename(None))
    flows = counts(results, by).stack().unstack("measure").loc[parts.index]
    assert np.array_equal(parts["stock_end"], flows["stock"])
    assert np.array_equal(parts["natural_change"], flows["births"] - flows["deaths"])
    first = parts.loc[2024] if "year" in by else parts
    assert first["stock_start"].sum() == 3 * scenario.stock["count"].sum()


@pytest.mark.parametrize(
    ("ask", "keys", "message"),
    [
        (life_expectancy, {}, "cohorts of at most 10 years"),
        (life_expectancy, {"deaths": None}, "needs deaths"),
        (total_fertility, {"births": None}, "needs births"),
        (total_fertility, {"attributes": None}, "agents have no sex"),
        (lambda run: total_fertility(run, "sex"), {}, "always of women"),
        (lambda run: life_expectancy(run, "cohort"), {}, "over all ages"),
        (dependency_ratios, {}, "cuts through '0-17'"),
        (lambda run: dependency_ratios(run, working_ages="18+"), {}, "nobody older"),
    ],
)
def test_what_a_run_cannot_give_is_refused(ask, keys, message):
    results = migrasim.run(country(**LIFE | {"days": 9} | keys), replicates=1)
    with pytest.raises(InputError, match=message):
        ask(results)


def test_the_command_gives_them(cli, tmp_path, results):
    results.save(tmp_path / "town.h5")
    done = cli("outcomes", "town.h5", "life-expectancy", "--by", "sex")
    assert_means(pd.read_csv(io.StringIO(done.stdout)), LEFT)
