"""Backtests see only the past, and their scores agree with independent ones."""

import numpy as np
import pandas as pd
import pytest
import scoringrules
from scipy.stats import poisson

import migrasim
from forecast.histories import daily_rates, flows_of, wandering
from migrasim import InputError, backtest, fit
from migrasim.forecast.core.scores import crps, interval_score

CELLS = ["nationality", "place"]
PLACES = pd.DataFrame({"place": ["p00", "p01", "p02"], "population": [100, 300, 600]})


@pytest.fixture(scope="module")
def flows():
    rng = np.random.default_rng(2)
    means = wandering(rng, 5, 30)[:, None] * rng.dirichlet([3] * 3, 5)[:, :, None]
    return flows_of(rng.poisson(3 * means), keys=CELLS)


@pytest.fixture(scope="module")
def tested(flows):
    return backtest(flows, places=PLACES, horizon=3, origins=2)


def rows_of(tested, method, scope="cells", origin="2020-01-01"):
    rows = tested.forecasts.query("method == @method and scope == @scope")
    return rows[rows["origin"] == origin].reset_index(drop=True)


def test_changing_the_data_after_an_origin_leaves_its_forecast_unchanged(flows, tested):
    is_later = flows["start"] >= "2020-01-01"
    changed = flows.assign(
        arrivals=np.where(is_later, flows["arrivals"][::-1] * 7, flows["arrivals"])
    )
    again = backtest(changed, places=PLACES, horizon=3, origins=2)
    predicted = ["scope", "method", *CELLS, "mean", "q05", "q95"]
    one, other = (each.forecasts.set_index("origin")[predicted] for each in (tested, again))
    pd.testing.assert_frame_equal(one.loc["2020-01-01"], other.loc["2020-01-01"], check_exact=True)
    assert not one.loc["2020-04-01"].equals(other.loc["2020-04-01"])
    fitted = (fit(each, days=91, until="2019-12-31").scenario for each in (flows, changed))
    assert len({each.packed.fingerprint() for each in fitted}) == 1


def test_a_nationality_that_appears_later_is_a_miss_and_no_hint(flows, tested):
    newcomers = flows.query("nationality == 'n00' and start >= '2020'").assign(nationality="a")
    rows = rows_of(
        backtest([pd.concat([flows, newcomers])], horizon=3, origins=2, places=PLACES), "auto"
    )
    is_new = rows["nationality"] == "a"
    assert (rows["mean"][is_new] == 0).all()
    assert not rows["held_90"][is_new].any()
    assert rows["mean"][~is_new].tolist() == rows_of(tested, "auto")["mean"].tolist()


def test_a_stock_is_unseen_before_its_date(flows, tested):
    stock = flows[CELLS].drop_duplicates().assign(count=np.arange(15) ** 3 + 1)
    dated = backtest(
        flows, stock=stock, stock_date="2020-03-01", places=PLACES, horizon=3, origins=2
    )
    for method in ("auto", "paper"):
        pd.testing.assert_frame_equal(rows_of(dated, method), rows_of(tested, method))
    later = (rows_of(each, "paper", origin="2020-04-01")["mean"] for each in (dated, tested))
    assert not pd.Series.equals(*later)


def test_it_scores_the_forecast_that_a_run_gives(flows, tested):
    forecast = fit(flows, places=PLACES, days=91, until="2019-12-31")
    by_nationality = rows_of(tested, "auto", "nationality")["mean"]
    assert daily_rates(forecast).sum(axis=1) == pytest.approx(by_nationality, rel=1e-3)
    table = migrasim.run(forecast.scenario, workers=1).table(by=CELLS)
    table, rows = table[table["measure"] == "arrivals"], rows_of(tested, "auto")
    for name in ("mean", "q05", "q95"):
        # A quantile of 500 draws has a standard error of 0.1 standard deviations.
        gaps = (table[name].to_numpy() - rows[name]) / table["sd"].to_numpy()
        assert gaps.abs().max() < 0.6


def test_the_rivals_worked_by_hand(flows, tested):
    def quarter(name):
        rows = flows[flows["start"].dt.to_period("Q") == name]
        return rows.groupby(CELLS)["arrivals"].sum().to_numpy()

    before, seen, last = quarter("2019Q4"), quarter("2020Q1"), rows_of(tested, "last")
    assert last["observed"].tolist() == seen.tolist()
    assert last["mean"].to_numpy() == pytest.approx(before * 91 / 92)
    assert last["q95"].to_numpy() == pytest.approx(poisson.ppf(0.95, last["mean"]), rel=0.05)
    gravity = rows_of(tested, "gravity")
    totals = rows_of(tested, "paper", "nationality")["mean"]
    assert gravity["mean"].to_numpy() == pytest.approx(np.outer(totals, [0.1, 0.3, 0.6]).ravel())
    placed = np.outer(seen.reshape(5, 3).sum(axis=1), [0.1, 0.3, 0.6]).ravel()
    assert gravity["misplaced"].sum() == pytest.approx(np.abs(placed - seen).sum() / 2)


def test_scores_pool_the_forecasts(tested):
    rows = tested.forecasts.query("method == 'auto' and scope == 'cells'")
    score = tested.scores.iloc[0]
    miss = (rows["mean"] - rows["observed"]).abs()
    assert score[["measure", "scope", "method", "forecasts"]].tolist() == [
        "arrivals",
        "cells",
        "auto",
        30,
    ]
    assert score["relative_error"] == pytest.approx(miss.sum() / rows["observed"].sum())
    inside = rows["observed"].between(rows["q05"], rows["q95"])
    assert score["coverage_90"] == inside[rows["before"] >= 10].mean()
    assert len(tested.scores) == 4 * 4


def test_scores_equal_those_of_scoringrules():
    rng = np.random.default_rng(0)
    draws, seen = np.sort(rng.gamma(2, 9, (40, 25)), axis=0), rng.gamma(2, 15, 25)
    theirs = scoringrules.crps_ensemble(seen, draws.T, estimator="fair", backend="numpy")
    assert crps(draws, seen) == pytest.approx(theirs)
    theirs = scoringrules.interval_score(seen, draws[2], draws[-3], 0.1, backend="numpy")
    assert interval_score(draws[2], draws[-3], seen, 0.9) == pytest.approx(theirs)


def test_the_verdict_follows_the_scores():
    rng = np.random.default_rng(3)
    calm = rng.poisson(500 * rng.lognormal(0, 0.1, (20, 12)))
    assert "use auto for arrivals" in backtest(flows_of(calm), horizon=1, origins=2).summary()
    calm[:, -1] *= 3
    assert "too narrow" in " ".join(
        backtest(flows_of(calm), horizon=1, origins=1).summary().split()
    )


def test_origins_avoid_gaps(flows):
    gappy = flows[flows["start"] != "2020-05-01"].drop(columns="place")
    origins = backtest(gappy, horizon=2, origins=2).forecasts["origin"].unique()
    assert origins.strftime("%Y-%m").tolist() == ["2020-01", "2020-03"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 29}, "shorter horizon"),
        ({"horizon": 0}, "1 or more"),
        ({"until": "2018-02-28"}, "2 months"),
    ],
)
def test_bad_input_is_refused(flows, options, message):
    with pytest.raises(InputError, match=message):
        backtest(flows, **options)


def test_the_command_prints_a_verdict_and_writes_the_scores(cli, tmp_path, flows):
    flows.to_csv(tmp_path / "flows.csv", index=False)
    done = cli("backtest", "--flows", "flows.csv", "--horizon", 2, "--origins", 1, "-o", "s.csv")
    assert "Verdict" in done.stdout
    assert "Gravity is not scored" in done.stderr
    assert set(pd.read_csv(tmp_path / "s.csv")["method"]) == {"auto", "paper", "last"}


@pytest.mark.parametrize(
    ("file", "horizon", "origins", "rival", "targets"),
    [
        (
            "austria/weekly_by_nationality.csv",
            13,
            4,
            "paper",
            {"arrivals": (0.6, 0.25), "exits": (0.8, 0.3)},
        ),
        ("london/flows.csv", 1, 2, "last", {"arrivals": (1.0, 0.45)}),
        ("us_green_cards/flows.csv", 1, 2, "last", {"arrivals": (1.0, 0.55)}),
    ],
)
def test_real_forecasts_beat_the_papers_and_hold(real_data, file, horizon, origins, rival, targets):
    scores = backtest(real_data / file, horizon=horizon, origins=origins).scores
    scores = scores[scores["scope"] == "cells"].set_index(["measure", "method"])
    for measure, (error, interval) in targets.items():
        auto, paper = scores.loc[measure, "auto"], scores.loc[measure, rival]
        assert auto["absolute_error"] <= error * paper["absolute_error"]
        assert auto["interval_score"] <= interval * paper["interval_score"]
        assert 0.85 <= auto["coverage_90"] <= 0.95
