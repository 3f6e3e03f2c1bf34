"""A count that is not known is no zero, and an absent row of a sparse table is one."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forecast.histories import daily_rates, days_in, flows_of, shares_of
from migrasim import InputError, backtest, fit
from migrasim.forecast import constant_rate_test, daily_rate, rate_errors, stability_error
from migrasim.forecast.flows.history.counts import build_flow_history

CELLS = ["nationality", "place"]
PER_DAY = np.array([[30, 10, 5], [4, 8, 12]])


def steady(periods=12, frequency="M"):
    return flows_of(PER_DAY[..., None] * days_in(periods, frequency), frequency, CELLS)


def with_blanks(flows, blank):
    return flows.assign(arrivals=flows["arrivals"].mask(blank))


@settings(max_examples=6)
@given(st.sets(st.integers(0, 71), min_size=1, max_size=11), st.sampled_from(["W", "M", "Y"]))
def test_no_unknown_cells_change_a_steady_forecast(lost, frequency):
    flows = with_blanks(whole := steady(12, frequency), whole.index.isin(lost))
    assert daily_rate(flows, "arrivals", CELLS).to_numpy() == pytest.approx(PER_DAY.ravel())
    for method in ("auto", "paper"):
        forecast = fit(flows, days=60, method=method)
        cells = daily_rates(forecast).mean(axis=1, keepdims=True) * shares_of(forecast)
        assert cells == pytest.approx(PER_DAY, rel=0.04)


@pytest.mark.parametrize(
    "lost",
    ["place == 'p00'", "place == 'p01' & nationality == 'n00'", "nationality == 'n01'"],
)
@pytest.mark.parametrize("months", [[1], [5, 6, 7], [12], [8, 9, 10, 11, 12]])
def test_absent_rows_of_a_full_table_are_unknown(lost, months):
    flows = steady(36)
    is_lost = flows.eval(lost) & flows["start"].dt.month.isin(months)
    is_lost &= flows["start"].dt.year == (2018 if months == [1] else 2020)
    history = build_flow_history(flows[~is_lost], "arrivals")
    assert (~history.row_known).sum() == is_lost.sum()
    assert history.cells(0, 36) == pytest.approx(PER_DAY * days_in(36).sum())


@pytest.mark.parametrize("clustering", [1, 3, 30])
def test_absent_rows_of_a_sparse_table_are_zeros(clustering):
    rng = np.random.default_rng(0)
    means = rng.lognormal(0, 1.5, (10, 40, 1)) * np.ones(24)
    counts = rng.poisson(rng.gamma(means / clustering, clustering))
    flows = flows_of(counts, keys=CELLS)
    history = build_flow_history(flows[flows["arrivals"] > 0], "arrivals")
    assert history.row_count.sum() == pytest.approx(counts.sum(), rel=0.002)


def test_a_new_name_is_not_counted_beside_the_old():
    flows = steady(8, "Y")
    is_renamed = (flows["nationality"] == "n01") & (flows["start"].dt.year == 2025)
    renamed = flows.assign(nationality=flows["nationality"].mask(is_renamed, "new"))
    assert build_flow_history(renamed, "arrivals").row_known.all()
    assert "n01 stop early" in " ".join(fit(renamed, years=1).notices)


@pytest.mark.parametrize("first", ["2018-05", "2018-12"])
def test_a_row_that_one_of_two_joined_files_lacks_is_unknown(first):
    flows = steady()
    exits = flows[(flows["start"] != first) | (flows["nationality"] != "n00")]
    stock = pd.DataFrame({"nationality": ["n00", "n01"], "count": [90_000, 90_000]})
    exits = exits.rename(columns={"arrivals": "exits"})
    forecast = fit(arrivals=flows, exits=exits, stock=stock, days=30, method="paper")
    assert forecast.scenario.rates["exits"].to_numpy() == pytest.approx(PER_DAY.sum(axis=1))


def test_exits_that_begin_late_are_learnt_and_carried_from_their_own_periods():
    arrivals = flows_of([100 * days_in(24)])
    exits = flows_of([40 * days_in(24)], measure="exits")[15:]
    stock = pd.DataFrame({"date": ["2018-01-01"], "nationality": ["n00"], "count": [9000]})
    scenario = fit(arrivals=arrivals, exits=exits, stock=stock, days=30).scenario
    assert scenario.rates["exits"].item() == pytest.approx(40, rel=0.01)
    assert scenario.stock["count"].item() == 9000 + 60 * 730
    scores = backtest(arrivals=arrivals, exits=exits, horizon=4).scores
    assert scores["relative_error"].max() < 0.01
    assert scores.groupby("measure")["forecasts"].max().to_dict() == {"arrivals": 4, "exits": 1}


def test_unknown_outcomes_are_left_out_of_the_scores():
    flows = steady()
    blank = flows.eval("place == 'p00' & nationality == 'n00' & start.dt.month in [10, 12]")
    tested = backtest(with_blanks(flows, blank), horizon=1, origins=2)
    assert tested.scores["relative_error"].max() < 0.03
    cells = tested.forecasts.query("scope == 'cells' and method == 'last'")
    assert cells.groupby("origin").size().tolist() == [6, 5]


def test_the_papers_diagnostics_skip_what_is_not_known():
    flows = with_blanks(steady(), steady().index.isin([3, 4, 11]))
    assert not constant_rate_test(flows, "arrivals", CELLS)["rejected"].any()
    assert rate_errors(flows, "arrivals", CELLS).to_numpy() == pytest.approx(0, abs=1e-9)
    assert stability_error(flows, "arrivals", CELLS).to_numpy() == pytest.approx(0, abs=1e-9)


def test_a_group_or_a_flow_that_is_never_known_is_named():
    flows = steady()
    forecast = fit(with_blanks(flows, flows["nationality"] == "n01"), days=9)
    assert "No arrivals of n01 are known" in " ".join(forecast.notices)
    exits = flows[flows["start"] == "2018-12"].rename(columns={"arrivals": "exits"})
    with pytest.raises(InputError, match="one period of exits"):
        fit(arrivals=flows, exits=exits, stock=flows[CELLS][::12].assign(count=900), days=9)
