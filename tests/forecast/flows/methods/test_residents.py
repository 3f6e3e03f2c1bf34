"""Over years, exits follow the residents, and a backtest scores those."""

import numpy as np
import pandas as pd
import pytest

import migrasim
from forecast.histories import days_in, flows_of
from migrasim import InputError, backtest, fit

ARRIVALS, RATES = np.array([[3000.0], [1000.0]]), np.array([[0.25], [0.05]])


def closed_form(years):
    """The residents of two places that began empty."""
    return ARRIVALS / RATES * -np.expm1(-RATES * np.asarray(years))


def history(years, frequency="Y", per_year=1):
    periods = years * per_year
    edges = np.r_[0, days_in(periods, frequency).cumsum()] / 365.25
    people, arrivals = closed_form(edges), ARRIVALS * np.diff(edges)
    flows = flows_of(arrivals.round(), frequency, ["place"])
    flows["exits"] = (arrivals - np.diff(people)).round().ravel()
    counts = flows_of(people[:, ::per_year].round(), "Y", ["place"], measure="count")
    return flows, counts.drop(columns="end").rename(columns={"start": "date"})


def means(table, measure):
    return table.loc[table["measure"] == measure, "mean"].to_numpy()


@pytest.mark.parametrize(("frequency", "per_year"), [("Y", 1), ("Q", 4)])
def test_the_residents_level_off_as_in_the_closed_form(frequency, per_year):
    flows, counts = history(8, frequency, per_year)
    forecast = fit(flows, stock=counts, years=10)
    sure = forecast.scenario.changed({f"{flow}.uncertainty": {} for flow in ("arrivals", "exits")})
    table = migrasim.run(sure, replicates=10, workers=1).table(by="place")
    # Exits that stayed as they were would leave 15% too many in the first place.
    assert means(table, "stock") == pytest.approx(closed_form(18).ravel(), rel=0.04)
    assert "`population=`" not in " ".join(forecast.notices)


def test_the_first_year_keeps_the_exits_of_a_short_forecast():
    flows, counts = history(8)
    short, long = (fit(flows, stock=counts, years=each).scenario for each in (1, 2))
    exits = [
        means(migrasim.run(each, replicates=60, workers=1).table(by="date"), "exits")[0]
        for each in (short, long)
    ]
    assert exits[1] == pytest.approx(exits[0], rel=0.02)


def test_more_arrivals_bring_more_exits():
    flows, counts = history(8)
    shock = {"name": "surge", "flow": "arrivals", "start": "2026-01-01", "multiply": 2}
    scenario = fit(flows, stock=counts, years=5).scenario.changed({"shocks": [shock]})
    effect = migrasim.compare(scenario, replicates=10, workers=1)
    assert means(effect, "stock") == pytest.approx(closed_form(5).sum(), rel=0.08)


def test_a_backtest_scores_the_stock_of_a_run_beside_no_change():
    flows, counts = history(10)
    forecasts = backtest(flows, stock=counts, horizon=3, origins=1).forecasts
    rows = forecasts.query("measure == 'stock' and scope == 'cells'").set_index("method")
    assert rows.loc["auto", "observed"].to_numpy() == pytest.approx(closed_form(10).ravel(), 1e-3)
    assert rows.loc["no change", "mean"].to_numpy() == pytest.approx(closed_form(7).ravel(), 1e-3)
    forecast = fit(flows, stock=counts, years=3, until="2024-12-31")
    table = migrasim.run(forecast.scenario, replicates=300, workers=1).table(by="place")
    stated = forecast.summary().split("Exits: ")[1].split()[0].replace(",", "")
    assert means(table, "exits").sum() == pytest.approx(int(stated), rel=0.03)
    table = table[table["measure"] == "stock"]
    for name in ("mean", "q05", "q95"):
        gaps = (table[name].to_numpy() - rows.loc["auto", name]) / table["sd"].to_numpy()
        assert gaps.abs().max() < 0.6


def test_later_counts_cannot_change_a_forecast_of_the_stock():
    flows, counts = history(10)
    other = counts.assign(count=counts["count"].mask(counts["date"] > "2025-01-01", 77))
    one, two = (backtest(flows, stock=e, horizon=3, origins=1).forecasts for e in (counts, other))
    pd.testing.assert_frame_equal(one[["mean", "q05", "q95"]], two[["mean", "q05", "q95"]])
    assert not one["observed"].equals(two["observed"])


def test_flows_that_do_not_explain_the_residents_point_to_the_population():
    flows, counts = history(8)
    naturalised = counts.assign(count=(counts["count"].clip(upper=4000)))
    for stock in (naturalised, naturalised[naturalised["date"] == "2026-01-01"]):
        notice = fit(flows, stock=stock, years=5).notices[-1]
        assert "cannot explain the residents" in notice
        assert "`population=`" in notice
    summary = backtest(flows, stock=naturalised, horizon=2, origins=1).summary()
    assert "with `population=`" in " ".join(summary.split())


def test_a_count_with_unknown_parts_is_left_out():
    flows, counts = history(8)
    counts.loc[counts.index[-1], "count"] = np.nan
    stock = fit(flows, stock=counts, days=9).scenario.stock["count"]
    assert stock.to_numpy() == pytest.approx(closed_form(8).ravel(), rel=1e-3)
    with pytest.raises(InputError, match="several dates of its own"):
        fit(flows, stock=counts, stock_date="2020-01-01", days=9)
