import os
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import migrasim
from migrasim import InputError, Notice
from migrasim.experiments.observations import Observations
from small_country import CELL, PLACES, STOCK, country

ARRIVALS = {"arrivals.per_day": (1, 60)}


def table(measure, value, **keys):
    return pd.DataFrame({"measure": np.ravel(measure).tolist(), "value": value, **keys})


def calibrated(scenario, vary, observed, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)
        return migrasim.calibrate(scenario, vary, observed, workers=1, **options)


def test_a_poisson_count_gives_the_gamma_posterior():
    fitted = calibrated(country(), ARRIVALS, table("arrivals", 2400))
    exact, found = stats.gamma(2401, scale=1 / 120), fitted.parameters.iloc[0]
    assert list(found.index) == ["parameter", "mean", "sd", "q05", "q50", "q95"]
    assert found["sd"] == pytest.approx(exact.std(), rel=0.15)
    assert list(found[3:]) == pytest.approx(exact.ppf([0.05, 0.5, 0.95]), abs=0.4 * exact.std())
    assert fitted.notices == []
    assert fitted.scenario.rates["arrivals"].sum() == pytest.approx(found["mean"], rel=1e-4)


@pytest.mark.skipif("MIGRASIM_SLOW_TESTS" not in os.environ, reason="It takes over a minute.")
def test_the_intervals_hold_the_truth_in_32_of_40_trials():
    """The data are stocks, whose errors add up, and exits, which depend on both parameters."""
    scenario = country(days=182, diaspora="live", exits={"push_rate": 1e-3})
    vary = ARRIVALS | {"exits.push_rate": (1e-4, 5e-3)}
    rng, held, scores = np.random.default_rng(24), [], []
    for trial in range(40):
        truth = {key: rng.uniform(*ends) for key, ends in vary.items()}
        world = migrasim.run(scenario.changed(truth), seed=1000 + trial, replicates=1)
        observed = world.table("date", measure=["stock", "exits"], each_replicate=True)
        found = calibrated(scenario, vary, observed, seed=2 * trial, replicates=20).parameters
        true = np.array(list(truth.values()))
        held.append((found["q05"] <= true) & (true <= found["q95"]))
        scores.append((found["mean"] - true) / found["sd"])
    print("held", np.sum(held, axis=0), "sd of scores", np.std(scores))
    assert (np.sum(held, axis=0) >= 32).all()
    assert 0.75 < np.std(scores) < 1.25  # nor are they wider than need be


def test_a_parameter_that_the_data_cannot_tell_is_named():
    vary = ARRIVALS | {"exits.per_day": (1, 9)}
    with pytest.warns(Notice, match="cannot tell 'exits.per_day'"):
        fitted = migrasim.calibrate(country(), vary, table("arrivals", 2400), replicates=20)
    assert fitted.undetermined == ["exits.per_day"]
    assert fitted.notices[0] in fitted.scenario.assumptions


def test_parameters_that_make_up_for_each_other_are_named():
    vary = {"arrivals.per_day": (10, 40), "exits.per_day": (1, 20)}
    fitted = calibrated(country(), vary, table("net", 1200), replicates=20)
    assert fitted.undetermined == list(vary)
    assert "makes up" in fitted.notices[0]
    assert np.subtract(*fitted.values.values()) == pytest.approx(10, abs=1)


def test_data_that_no_value_fits_are_reported():
    months = ["2024-01", "2024-02", "2024-03"]
    fitted = calibrated(country(), ARRIVALS, table(["arrivals"] * 3, [300, 900, 500], date=months))
    assert "No values fit" in fitted.notices[0]
    assert fitted.parameters["sd"][0] > 3  # Poisson's alone would be 0.45


def test_a_range_that_cuts_off_the_best_value_is_reported():
    fitted = calibrated(country(), {"arrivals.per_day": "5..19.5"}, table("arrivals", 2400))
    assert any("end of its range, 19.5" in each for each in fitted.notices)


def test_each_row_is_matched_with_the_cells_that_it_names(tmp_path):
    path = tmp_path / "observed.csv"
    path.write_text(
        "Measure;Date;Age;State;Value\n"
        "stock;01.03.2024;;West;1\n"
        "Arrivals;31.01.2024;0-34;Total;2\n"
        "net;01.02.2024;35+;east;-3\n"
    )
    fitted = calibrated(country(), ARRIVALS, path, replicates=10)
    results = migrasim.run(fitted, replicates=10)

    def mean(measure, period, **where):
        return results.table("date", measure=measure, where=where)["mean"][period]

    expected = [
        mean("stock", 1, state="West"),
        mean("arrivals", 0, age="0-34"),
        mean("net", 1, age="35+", state="East"),
    ]
    assert list(fitted.fit["mean"]) == pytest.approx(expected)
    assert list(fitted.fit["observed"]) == [1, 2, -3]


@pytest.mark.parametrize(
    ("observed", "message"),
    [
        (table("arivals", 5), "Did you mean 'arrivals'"),
        (table("exits", -5), "cannot be -5"),
        (table("exits", 5, place="Aubb"), "Did you mean 'Aub'"),
        (table("exits", 5, sex="female"), "no key 'sex'"),
        (table("exits", 5, name="Aub"), "no key 'name'"),
        (table(["exits", "stock"], 5, unit=["Persons", "thousands"]), "unit 'thousands'"),
        (table("exits", 5, date="2024-02-10"), "does not fit the periods"),
        (table("exits", 5, date="2030-01-31"), "outside the run"),
        (table("exits", 5, year=2027), "outside the run"),
        (table("stock", 5, date="2024-01-01"), "first morning"),
        (table(["exits"] * 2, [5, 6]), "more than once|twice|repeat"),
        (table(["exits"] * 2, 5, date=["2024-12-31", "2025-12-31"]), "a year apart"),
        (table(["exits"] * 2, 5, date=["2024-03-31", "2024-06-30"]), "a quarter apart"),
    ],
)
def test_a_row_that_no_run_can_give_is_refused(observed, message):
    with pytest.raises(InputError, match=message):
        migrasim.calibrate(country(days=731), ARRIVALS, observed)


def test_months_that_a_spreadsheet_made_into_days_are_not_taken_for_single_days():
    observed = table(["exits"] * 3, 240, date=["2024-01-01", "2024-02-01", "2024-04-01"])
    with pytest.raises(InputError, match="a month apart, but a date stands for one day"):
        migrasim.calibrate(country(record={"every": "day"}), ARRIVALS, observed)


def test_a_transitions_measure_keeps_its_capitals_and_cannot_be_negative():
    change = {"attribute": "nationality", "to": "Iran", "rate": 0.1}
    scenario = country(transitions=[change | {"name": "Grant"}, change | {"name": "network"}])
    found = Observations(table(["Grant_in", "grant out"], 5), scenario).frame["measure"]
    assert list(found) == ["Grant_in", "Grant_out"]
    with pytest.raises(InputError, match="cannot be -5"):
        Observations(table("network_in", -5), scenario)


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({}, "nothing to vary"),
        ({"arrivals.per_day": (9, 2)}, "must rise"),
        ({"arrivals.per_day": "1,2"}, "no range"),
        ({"arrivals.per_day": "0...5"}, "no range"),
        ({"arrivals.per_dy": (1, 2)}, "per_day"),
        ({"arrivals.per_day": (-1, 2)}, "per_day"),
        ({"seed": (1, 9)}, "cannot be varied"),
    ],
)
def test_a_bad_range_is_refused(vary, message):
    with pytest.raises(InputError, match=message):
        migrasim.calibrate(country(), vary, table("arrivals", 5))


def test_the_folder_holds_a_scenario_that_runs_and_is_never_replaced(tmp_path):
    steps = []
    options = {"output": tmp_path, "replicates": 10, "progress": lambda *step: steps.append(step)}
    fitted = calibrated(country(), ARRIVALS, table("arrivals", 600), **options)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "parameters.csv"), fitted.parameters)
    again = migrasim.run(tmp_path, replicates=10).table(measure="arrivals")
    assert again["mean"][0] == fitted.fit["mean"][0]
    assert [done for done, _ in steps] == list(range(1, steps[-1][1] + 1))
    steps.clear()
    with pytest.raises(InputError, match="already exists"):
        calibrated(country(), ARRIVALS, table("arrivals", 600), **options)
    assert not steps


def test_counts_are_calibrated_too_and_a_central_run_is_refused():
    yearly = country(days=366, record={"every": "year"}, exits={"rate": 0.1}, engine="counts")
    found = calibrated(yearly, ARRIVALS, table("arrivals", 7320, year=2024)).parameters.iloc[0]
    assert found["mean"] == pytest.approx(20, abs=0.1)
    assert found["sd"] == pytest.approx(7320**0.5 / 366, rel=0.2)
    with pytest.raises(InputError, match="no chance"):
        migrasim.calibrate(yearly.changed({"engine": "central"}), ARRIVALS, table("arrivals", 1))


def test_a_remembered_stock_is_never_taken_for_another():
    margins = [STOCK.groupby(key, as_index=False)["count"].sum() for key in CELL[:2]]
    first = country(stock=margins)
    for changes in (
        {"places": PLACES.assign(population=PLACES["population"][::-1].to_numpy())},
        {"clustering": {"spread": {"state": 1}}},
        {"stock.0.scale": 2},
    ):
        assert not first.changed(changes).stock.equals(first.stock)
        assert first.changed({"seed": 1}).stock.equals(first.stock)
