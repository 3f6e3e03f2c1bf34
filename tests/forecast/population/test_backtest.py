import numpy as np
import pandas as pd
import pytest

from forecast.population import towns
from migrasim.exceptions import InputError
from migrasim.forecast.population import backtest_population, fit_population
from migrasim.forecast.population.evaluation.baselines import FIVES, hamilton_perry


def _errors(backtest, cells):
    return backtest.scores.query("cells == @cells").set_index("method")["error"]


def test_baselines_are_the_textbooks():
    counts = [100, 110, 120, 150, 140]
    frame = pd.DataFrame({"date": pd.date_range("2000", periods=5, freq="YS"), "count": counts})
    errors = _errors(backtest_population(frame, horizon=2, origins=1), "total")
    assert errors["no change"] == pytest.approx(20 / 140)
    assert errors["linear"] == pytest.approx(0)


def test_hamilton_perry_by_hand():
    before, now = np.zeros((2, 101))
    before[FIVES], now[FIVES] = 100, 100
    now[[5, 10, 80]] = 120, 90, 150
    ahead = hamilton_perry(now, before, FIVES, 5)
    assert ahead[[1, 2, 3, 16]] == pytest.approx([120, 120 * 0.9, 90, 250 * 150 / 200])
    assert ahead[0] == pytest.approx(100)


def test_cohorts_beat_trends_where_generations_differ():
    backtest = backtest_population(towns.with_ages(years=12, wave=0.3), origins=2)
    errors = _errors(backtest, "place x cohort")
    assert list(errors.index) == ["migrasim", "no change", "linear", "hamilton-perry"]
    assert errors["migrasim"] < errors[["no change", "linear"]].min() / 5
    # In this world no rate ever changes, so Hamilton-Perry is its true model.
    assert errors["migrasim"] < 1.25 * errors["hamilton-perry"]
    assert "5 years ahead, from 2 past counts" in backtest.summary()


def test_the_verdict_names_a_baseline_that_did_better():
    frame = towns.totals_only(years=10, noise=0)
    stalled = frame.groupby("place")["count"].transform(lambda counts: counts.iloc[5])
    frame["count"] = frame["count"].where(frame["date"] <= "2005", stalled)
    summary = " ".join(backtest_population(frame).summary().split())
    assert "No change did better for the total, by place." in summary


def test_an_impossible_horizon_is_refused_with_those_that_work():
    with pytest.raises(InputError, match="can be tried: 5"):
        backtest_population(towns.of_years(towns.totals_only(), 2000, 2005, 2010), horizon=3)


def _spoilt(frame, column):
    """Everything after the count of 2008 is other, and has a further place."""
    late = frame[frame[column] > "2008-01-01"]
    late = late.assign(count=late["count"] * 3 + 7)
    new = late.assign(place="New town").pipe(towns.summed)
    return pd.concat([frame.drop(late.index), late, new.assign(count=new["count"] // 3 + 1)])


def test_data_after_a_cut_cannot_change_its_forecast():
    frame = towns.in_bands(towns.with_ages(years=12))
    births = towns.yearly_flows(
        range(2000, 2012), births={f"Town {n}": 100 * 2**n for n in range(3)}
    )
    options = {"years": 3, "until": "2008-01-01"}
    forecasts = [
        fit_population(frame, components=births, **options),
        fit_population(_spoilt(frame, "date"), components=_spoilt(births, "end"), **options),
    ]
    assert len({each._files.fingerprint() for each in forecasts}) == 1


def test_a_trial_is_the_forecast_that_its_past_alone_gives():
    frame = towns.in_bands(towns.with_ages(years=12))
    spoilt = _spoilt(frame, "date").query("place != 'New town'")
    trials = backtest_population(spoilt, horizon=4, origins=1).trials
    alone = fit_population(frame, years=4, until="2008-01-01")._plan.central.years[-1].people.sum()
    outcome = towns.of_years(spoilt, 2012)["count"].sum()
    assert trials["missed"].iloc[0] == pytest.approx(abs(alone - outcome))


@pytest.mark.parametrize("name", ["australia", "uk"])
def test_real_places_are_forecast_better_than_by_any_baseline(real_data, name):
    folder = real_data / "populations" / name
    files = {"components": list(folder.glob("components.*")), "origins": 4}
    backtest = backtest_population(next(folder.glob("population.*")), **files)
    assert _errors(backtest, "place").idxmin() == "migrasim"
    assert 0.8 < backtest.scores.query("cells == 'place'")["coverage"].iloc[0] < 0.99
