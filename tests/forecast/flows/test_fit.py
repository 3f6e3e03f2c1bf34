"""`fit` takes any shape of history, and writes an ordinary scenario."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import migrasim
from forecast.flows.papers.test_estimators import TABLE_2, TABLE_6
from forecast.histories import KEYS, daily_rates, days_in, flows_of, shares_of
from migrasim import InputError, fit

SUBSETS = [keys for size in range(4) for keys in combinations(KEYS, size)]


def two_way(keys, periods=6, frequency="M", seed=0):
    rng = np.random.default_rng(seed)
    shape = [2] * len(keys) + [periods]
    flows = flows_of(rng.poisson(10 * days_in(periods, frequency), shape), frequency, keys)
    return flows.assign(exits=rng.poisson(4 * days_in(periods, frequency), shape).ravel())


def stock_by(keys):
    return flows_of(np.full([2] * len(keys) + [1], 5000), keys=keys, measure="count").iloc[:, 2:]


def mean_of(table, measure):
    return table.loc[table["measure"] == measure, "mean"].to_numpy()


@pytest.mark.parametrize("keys", SUBSETS, ids="-".join)
@pytest.mark.parametrize("stock_keys", [None, ("place",), tuple(KEYS)], ids=str)
def test_any_keys_of_flows_and_stock_give_the_steady_rates(keys, stock_keys):
    method = "paper" if stock_keys == ("place",) and len(keys) % 2 else "auto"
    stock = None if stock_keys is None else stock_by(stock_keys)
    forecast = fit(two_way(keys), stock=stock, days=30, method=method)
    table = migrasim.run(forecast.scenario, replicates=20, workers=1).table(by=keys)
    assert mean_of(table, "arrivals") == pytest.approx([300] * 2 ** len(keys), rel=0.15)
    if stock is None:
        assert not mean_of(table, "exits").any()
        assert any("only arrivals are forecast" in each for each in forecast.notices)
    else:
        assert mean_of(table, "exits") == pytest.approx([120] * 2 ** len(keys), rel=0.2)
        assert forecast.scenario.stock["count"].sum() == stock["count"].sum()


@pytest.mark.parametrize("frequency", ["D", "W", "M", "Q", "Y-SEP"])
@pytest.mark.parametrize("periods", [2, 9])
def test_any_frequency_from_two_periods_on(frequency, periods):
    flows = two_way(["nationality", "place"], periods, frequency)
    forecast = fit(flows, days=400)
    assert forecast.scenario.start == (flows["end"].max() + pd.Timedelta(days=1)).date()
    assert forecast.scenario.days == 400
    rate = flows["arrivals"].sum() / days_in(periods, frequency).sum()
    assert daily_rates(forecast).sum(axis=0) == pytest.approx(np.full(400, rate), rel=0.2)


@settings(max_examples=12)
@given(
    st.lists(st.sampled_from([0, 0, 0, 1, 10, 3000]), min_size=12, max_size=120),
    st.sampled_from(["D", "W", "M", "Y"]),
    st.integers(1, 800),
    st.booleans(),
)
def test_wild_histories_give_finite_forecasts(counts, frequency, days, lists_zeros):
    counts = np.reshape([*counts[: len(counts) // 4 * 4 - 1], 1], (2, 2, -1))
    counts[0, 0, 0] += 1
    flows = flows_of(counts, frequency, ["nationality", "place"])
    forecast = fit(flows if lists_zeros else flows[flows["arrivals"] > 0], days=days)
    rates = daily_rates(forecast)
    busiest = (counts.sum(axis=1) / days_in(counts.shape[2], frequency)).max()
    assert rates.min() >= 0
    assert 0 < rates.mean() < 3 * busiest
    assert "nan" not in forecast.summary()


def test_a_history_of_nobody_forecasts_almost_nobody():
    forecast = fit(flows_of(np.zeros((3, 2, 14), int), keys=["nationality", "place"]), days=30)
    assert daily_rates(forecast).sum() < 0.5
    assert "too empty" in forecast.summary()


def test_the_order_of_rows_changes_nothing():
    flows = two_way(KEYS)
    one, other = (fit(each, days=30) for each in (flows, flows.sample(frac=1, random_state=1)))
    assert one.scenario.packed.fingerprint() == other.scenario.packed.fingerprint()


def test_awkward_labels_survive_the_scenario_file(tmp_path):
    labels = ["NO", "NA", "01010", "null", "Korea, Rep.: {South} #1", "Côte d'Ivoire", '"x"', "~"]
    rng = np.random.default_rng(0)
    spreads = np.geomspace(0.02, 1, 8)[:, None]
    flows = flows_of(rng.poisson(500 * rng.lognormal(0, spreads, (8, 30))))
    path = fit(flows.assign(nationality=np.repeat(labels, 30)), days=30).save(tmp_path)
    scenario = migrasim.load_scenario(path)
    assert set(scenario.rates["nationality"]) == set(labels)
    scales = scenario.inputs.settings.arrivals.uncertainty.errors[1].scale
    assert len(scales) >= 6
    assert scales["NO"] < 1 < scales["~"]


def test_a_dated_stock_is_carried_forward_by_the_later_flows():
    flows = two_way(["nationality"])
    forecast = fit(flows, stock=stock_by(["nationality"]), stock_date="2018-04-01", days=9)
    later = (
        flows[flows["start"] >= "2018-04-01"].groupby("nationality")[["arrivals", "exits"]].sum()
    )
    expected = 5000 + later["arrivals"] - later["exits"]
    assert forecast.scenario.stock["count"].tolist() == expected.tolist()


def test_exits_alone_need_only_a_stock():
    flows = two_way(["nationality"]).drop(columns="arrivals")
    forecast = fit(flows, stock=stock_by(["nationality"]), days=30)
    assert forecast.scenario.rates["exits"].to_numpy() == pytest.approx([4, 4], rel=0.15)


def test_the_papers_method_places_by_the_stock_or_else_by_earlier_arrivals():
    flows = flows_of([[[900, 100], [100, 300]]], "Y", ["nationality", "place"])
    stock = stock_by(["nationality", "place"])[:2].assign(count=[90, 10])
    assert shares_of(fit(flows, days=9, method="paper"))[0] == pytest.approx([0.25, 0.75])
    assert shares_of(fit(flows, stock=stock, days=9, method="paper"))[0] == pytest.approx(
        [0.9, 0.1]
    )


def test_the_papers_method_reports_the_printed_pull_rate():
    stock, arrivals = np.array(TABLE_2).T
    flows = flows_of(arrivals[:, None], "D").assign(end=pd.Timestamp("2018-07-19"))
    people = flows[["nationality"]].assign(count=stock)
    assert "ρ* = 3.29" in fit(flows, stock=people, days=200, method="paper").summary()


def test_the_papers_method_gives_the_printed_rates(real_data):
    folder = real_data / "austria"
    flows, stock = folder / "weekly_by_nationality.csv", folder / "stock_by_nationality.csv"
    rates = fit(flows, stock=stock, days=91, method="paper").scenario.rates.set_index("nationality")
    found = rates.loc[list(TABLE_6), ["arrivals", "exits"]].to_numpy()
    assert found == pytest.approx(np.array(list(TABLE_6.values())), rel=0.02)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flows": None}, "either `population=` or `flows=` or `register=`"),
        ({"days": 0}, "whole number of days"),
        ({"days": 1.5}, "whole number of days"),
        ({"method": "papr"}, "Did you mean 'paper'"),
        ({"until": "2018-01-31"}, "one period"),
        ({"until": "2017-01-31"}, "run from 2018-01-01 to 2018-06-30"),
        ({"since": "1/2/2018"}, "not a date"),
        ({"stock_date": "2018-01-01"}, "no stock"),
        ({"stock": stock_by(["nationality"]), "stock_date": "2019-01-01"}, "after the forecast's"),
        ({"stock": pd.DataFrame({"nationality": ["Syria"], "count": [5]})}, "No nationality here"),
        ({"flows": two_way([]).drop(columns="arrivals")}, "only exits"),
        ({"cohorts": ["0-17", "18+"]}, "only from a register"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        fit(**{"flows": two_way(["nationality"]), "days": 30} | changes)


@pytest.mark.parametrize(
    ("counts", "days", "caution"),
    [
        ([900, 950, 910, 930, 920, 300], 30, 'until="2018-05-31"'),
        ([900, 950, 910], 30, "With only 3 months"),
        ([900] * 6, 365, "more than half as long"),
        ([900] * 6, 7, "shorter than one period"),
    ],
)
def test_doubtful_forecasts_come_with_a_caution(counts, days, caution):
    assert caution in " ".join(fit(flows_of([counts]), days=days).notices)
    assert caution not in " ".join(fit(flows_of([[900] * 6]), days=30).notices)


def test_the_commands_lead_from_flows_to_the_effect_of_a_shock(cli, tmp_path):
    flows = two_way(["nationality", "place"], 14)
    flows[flows["start"] < "2019"].to_csv(tmp_path / "2018.csv", index=False)
    flows[flows["start"] >= "2019"].to_csv(tmp_path / "2019.csv", index=False)
    stock_by(["nationality", "place"]).to_csv(tmp_path / "stock.csv", index=False)
    command = ["fit", "--flows", "2018.csv", "--flows", "2019.csv", "--stock", "stock.csv"]
    command += ["--days", 61, "-o", "next"]
    printed = cli(*command).stdout
    assert "2019-03-01 to 2019-04-30" in printed
    assert "14 months" in printed
    assert "that it had not seen" in printed
    assert "--force" in cli(*command, status=2).stderr

    # The file's own example of a shock, with its comment signs taken off.
    path = tmp_path / "next" / "scenario.yaml"
    path.write_text(path.read_text().replace("# shocks:\n# ", "shocks:\n"))
    effect = migrasim.compare(path, replicates=40, workers=1)
    assert mean_of(effect, "arrivals") == pytest.approx(0.5 * 40 * 61, rel=0.1)
    assert mean_of(effect, "exits") == 0
