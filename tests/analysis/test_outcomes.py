"""The planners' outcomes, against closed forms and sums taken by hand from a run's tables."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import migrasim
from migrasim import InputError
from migrasim.analysis import capacity_risk, mean_age, place_concentration, turnover
from scenario.four_towns import MOVES, PLACES, STOCK, TOWNS, country, each

WAR = {"nationality": "Ukraine", "add": 3000, "start": "2024-02-01", "end": "2024-02-29"}


@pytest.fixture(scope="module")
def base():
    return migrasim.run(country(moves=MOVES), workers=1)


@pytest.fixture(scope="module")
def shocked():
    return migrasim.run(country(WAR | {"cohort_mix": {"0-17": 1}}, moves=MOVES), workers=1)


def means(table):
    return table.set_index(list(table.columns[:-5]))["mean"]


def test_the_chance_and_date_of_passing_are_those_of_a_poisson_process():
    results = migrasim.run(country(exits=None, replicates=1000), workers=1)
    per_day, room = 20 * 0.3 + 20 * 0.1, 950
    (row,) = capacity_risk(results, {"Birch": 4000 + room}).itertuples()
    by_day = stats.poisson.sf(room, per_day * np.arange(1, 121))
    assert (row.place, row.at_start) == ("Birch", 4000)
    assert row.chance == pytest.approx(by_day[-1], abs=4 * 0.5 / np.sqrt(1000))
    interval = stats.binomtest(round(row.chance * 1000), 1000).proportion_ci(0.9, "wilson")
    assert (row.chance_low, row.chance_high) == pytest.approx(tuple(interval), abs=1e-4)
    for date, quantile in ((row.date_q05, 0.05), (row.date_q50, 0.5)):
        assert abs(date.day_of_year - 1 - np.argmax(by_day >= quantile)) <= 1
    assert pd.isna(row.date_q95)
    curve = capacity_risk(results, {"Birch": room}, "place,date", measure="arrivals")
    assert np.abs(curve["chance"] - by_day).max() < 1.95 / np.sqrt(1000)


def test_a_capacity_that_is_passed_and_regained_still_counts():
    leaving = {"flow": "exits", "add": 9000, "start": "2024-03-01", "end": "2024-03-10"}
    results = migrasim.run(country(leaving), workers=1)
    stock = each(results.table("date", each_replicate=True), "stock")
    (row,) = capacity_risk(results, 21_200, by=()).itertuples()
    assert stock.iloc[:, -1].max() < 21_200
    assert 0 < row.chance == (stock.max(axis=1) > 21_200).mean() < 1
    assert row.peak_q50 == stock.max(axis=1).median()


def test_a_place_that_is_full_at_the_start_has_passed_on_the_first_day(base):
    table = capacity_risk(base, {"Ash": 10_999, "Dale": 10**6}).set_index("place")
    assert table["chance"].to_dict() == {"Ash": 1, "Dale": 0}
    assert table.at["Ash", "date_q95"] == pd.Timestamp("2024-01-01")


def test_a_flow_can_be_held_against_a_capacity_per_period(base):
    daily = each(base.table("date", each_replicate=True), "arrivals")
    table = capacity_risk(base, 58, (), measure="arrivals", per_period=True)
    assert 0 < table.at[0, "chance"] == (daily.max(axis=1) > 58).mean() < 1


def test_capacities_of_places_add_up_to_their_state(base):
    table = capacity_risk(base, {"Ash": 100, "Birch": 50, "Cedar": 7}, "state")
    assert table[["state", "capacity", "at_start"]].to_numpy().tolist() == [
        ["North", 150, 15_000],
        ["South", 7, 3000],
    ]


def test_the_extra_children_of_a_shock_can_be_held_against_a_capacity(base, shocked):
    children = {"where": {"cohort": "0-17"}}
    extra = migrasim.compare(base, shocked, "place,date", each_replicate=True, **children)
    peaks = each(extra, "stock").T.groupby("place").max().T
    table = capacity_risk(shocked, 400, baseline=base, **children)
    assert table["chance"].tolist() == (peaks > 400).mean().tolist()
    assert table["at_start"].eq(0).all()


def test_mean_ages_weigh_the_middle_of_each_band(base):
    counts = base.table("cohort", each_replicate=True)
    for ages, middles in (({}, [9, 41.5, 77.5]), ({"65+": 70}, [9, 41.5, 70])):
        found = mean_age(base, ages=ages, each_replicate=True)
        for measure in ("arrivals", "exits", "stock"):
            people = each(counts, measure)
            assert np.allclose(each(found, measure), people @ middles / people.sum(axis=1))


def test_a_shock_of_children_lowers_the_mean_age_of_its_nationality_alone(base, shocked):
    change = means(mean_age(shocked, "nationality", baseline=base))
    usual = 0.2 * 9 + 0.7 * 41.5 + 0.1 * 77.5
    assert change["Ukraine", "arrivals"] == pytest.approx(3000 / 5400 * (9 - usual), abs=0.3)
    assert change["Syria"].eq(0).all()


def test_where_nobody_leaves_there_is_no_age_of_exits_and_no_half_life():
    results = migrasim.run(country(exits=None, replicates=3))
    assert np.isnan(means(mean_age(results))["exits"])
    assert means(turnover(results))["half_life_years"] == np.inf


def test_turnover_recovers_the_rates_that_were_put_in():
    scenario = country(
        diaspora="live",
        days=730,
        record={"every": "month"},
        arrivals={"pull_rate": 0.1 / 365.25},
        exits={"half_life_years": {"Syria": 2, "Ukraine": 8}},
        moves=MOVES,
    )
    found = turnover(migrasim.run(scenario, workers=1), "nationality")
    found = found.set_index(["nationality", "measure"])
    for nationality, years in (("Syria", 2), ("Ukraine", 8)):
        leaving = np.log(2) / years
        expected = {"arrival_rate": 0.1, "exit_rate": leaving, "turnover": 0.1 + leaving}
        for measure, value in (expected | {"half_life_years": years, "move_rate": 1}).items():
            mean, sd = found.loc[(nationality, measure), ["mean", "sd"]]
            assert mean == pytest.approx(value, abs=4.5 * sd / np.sqrt(40))


def test_the_half_lives_of_austria_are_those_that_the_paper_prints():
    found = means(turnover(migrasim.run("austria", replicates=10, workers=1), "nationality"))
    printed = {"Serbia": 18.63, "Germany": 13.33, "Ukraine": 4.13}
    found = found.xs("half_life_years_paper", level="measure")[list(printed)]
    assert found.to_dict() == pytest.approx(printed, rel=0.015)


def brute_force_indices(own, other):
    own, other = np.asarray(own) / np.sum(own), np.asarray(other) / np.sum(other)
    return np.abs(np.outer(own, other) - np.outer(other, own)).sum() / 2, abs(own - other).sum() / 2


@pytest.mark.parametrize("against", ["population", "others", "even"])
def test_concentration_agrees_with_the_sum_over_all_pairs_of_places(base, against):
    stock = each(base.table("nationality,place", each_replicate=True), "stock").loc[5]
    reference = {"population": PLACES["population"], "others": stock["Syria"], "even": [1] * 4}
    found = place_concentration(base, "nationality", against=against, each_replicate=True)
    found = [each(found, index).at[5, "Ukraine"] for index in ("gini", "dissimilarity")]
    assert found == pytest.approx(brute_force_indices(stock["Ukraine"], reference[against]))


def test_concentration_across_states_and_within_them(base):
    stock = each(base.table("place", each_replicate=True), "stock").loc[0].to_numpy()
    across = place_concentration(base, across="state", each_replicate=True)
    within = place_concentration(base, "state", each_replicate=True)
    expected, _ = brute_force_indices(stock.reshape(2, 2).sum(axis=1), [40, 60])
    assert each(across, "gini")[0] == pytest.approx(expected)
    expected, _ = brute_force_indices(stock[2:], [20, 40])
    assert each(within, "gini").at[0, "South"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda run: capacity_risk(run, -1), "zero or more"),
        (lambda run: capacity_risk(run, {"Brich": 5}), "Did you mean 'Birch'"),
        (lambda run: capacity_risk(run, {"Ash": 5}, "place,cohort"), "no capacity by cohort"),
        (lambda run: capacity_risk(run, 5, measure="stok"), "Did you mean 'stock'"),
        (lambda run: capacity_risk(run, 5, per_period=True), "Only a flow"),
        (lambda run: mean_age(run, ages={"66+": 70}), "no cohort '66\\+'"),
        (lambda run: place_concentration(run, "place"), "nothing to be spread across"),
        (lambda run: place_concentration(run, against="others"), "no others"),
        (lambda run: turnover(run, "town"), "cannot be split by 'town'"),
    ],
)
def test_a_question_that_has_no_answer_is_refused(base, ask, message):
    with pytest.raises(InputError, match=message):
        ask(base)


def test_cohorts_that_name_no_ages_need_them_given():
    results = migrasim.run(country(stock=STOCK.drop(columns="cohort"), replicates=2))
    with pytest.raises(InputError, match="No ages are known for the cohort all"):
        mean_age(results)
    assert means(mean_age(results, ages={"all": 33})).eq(33).all()


def test_the_command_reads_a_planners_table_of_capacities(cli, tmp_path, base, shocked):
    base.save(tmp_path / "base.h5")
    shocked.save(tmp_path / "war.h5")
    (tmp_path / "schools.csv").write_text("Ort;Plätze\nAsh;100\nBirch;5000\nTotal;5100\n", "cp1252")
    done = cli(
        *("outcomes", "war.h5", "capacity", "--baseline", "base.h5", "--where", "cohort=0-17"),
        *("--capacity", "{file: schools.csv, columns: {place: Ort, capacity: Plätze}}"),
    )
    table = pd.read_csv(io.StringIO(done.stdout))
    assert table[["place", "chance"]].to_numpy().tolist() == [[TOWNS[0], 1], [TOWNS[1], 0]]
    refused = cli("outcomes", "war.h5", "age", "--capacity", "5", status=2)
    assert "--capacity does not go with `age`" in refused.stderr
