import pandas as pd
import pytest

import migrasim
from migrasim import InputError
from workflow.histories import flows, residents, written

FILES = {"scenario.yaml", "results.h5", "forecast.xlsx", "report.html"}


def make(folder, **options):
    return migrasim.make_forecast(
        folder, **{"flows": flows(), "days": 60, "replicates": 4} | options
    )


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_command_gives_what_fit_and_run_give_one_after_the_other(cli, tmp_path):
    written(residents(), tmp_path / "residents.csv")
    done = cli(
        *("forecast", "--population", "residents.csv", "--years", 2, "-o", "out"),
        *("--where", "district!=Bex", "--cohorts", "5-14", "--replicates", 5, "--seed", 9),
    )
    folder = tmp_path / "out"
    assert {path.name for path in folder.iterdir()} >= FILES
    assert "Simulating" in done.stderr and "report.html" in done.stdout
    fitted = migrasim.fit(population=residents().query("district != 'Bex'"), years=2)
    expected = migrasim.run(fitted.scenario, replicates=5, seed=9).table("place", cohorts="5-14")
    for results in (migrasim.open_results(folder / "results.h5"), migrasim.run(folder)):
        pd.testing.assert_frame_equal(results.table("place", cohorts="5-14"), expected)
    sheets = pd.read_excel(folder / "forecast.xlsx", sheet_name=None, header=None)
    stocks = expected.query("measure == 'stock' and cohort == '5-14'")["mean"]
    numbers = pd.concat(sheets.values()).apply(pd.to_numeric, errors="coerce").to_numpy()
    assert all((abs(numbers - mean) <= 0.5).any() for mean in stocks)


def test_a_shock_is_saved_in_the_scenario_and_run_beside_its_baseline(tmp_path):
    shock = {"flow": "arrivals", "nationality": ["Peru"], "multiply": 3}
    stages = []
    outlook = make(tmp_path, shocks=[shock], title="A: b", progress=lambda *at: stages.append(at))
    effect = migrasim.compare(outlook.baseline, outlook.results, by="nationality")
    pd.testing.assert_frame_equal(effect, migrasim.compare(tmp_path, by="nationality"))
    gained = effect.query("measure == 'stock'").set_index("nationality")["mean"]
    assert gained["Chile"] == 0 and gained["Peru"] > 80
    assert outlook.results.scenario.name == "A: b"
    assert ("Simulating without the shocks", 4, 4) in stages
    make(tmp_path, force=True)
    assert not (tmp_path / "baseline.h5").exists()


def test_a_register_is_counted_in_the_cohorts(tmp_path):
    starts = pd.date_range("2020-01-01", "2022-12-31", periods=400).normalize()
    register = pd.DataFrame({"person": range(400), "start": starts, "end": None}).assign(
        nationality="Peru", birth_year=[2012, 1980] * 200, place="Aub"
    )
    outlook = make(tmp_path, flows=None, register=register, cohorts="0-17, 18+")
    assert set(outlook.results.table("cohort")["cohort"]) == {"0-17", "18+"}


def test_force_replaces_a_forecast_and_nothing_else_does(tmp_path):
    make(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="--force"):
        make(tmp_path, seed=2)
    for bad in ({"cohorts": "5-14"}, {"suppress": -1}, {"shocks": [{"multiply": -1}]}):
        with pytest.raises(InputError):
            make(tmp_path, force=True, **bad)
    assert contents(tmp_path) == before
    assert make(tmp_path, seed=2, force=True).results.seed == 2
    assert contents(tmp_path).keys() == before.keys()


@pytest.mark.parametrize("name", ["forecast.xlsx", "report.html", "results.h5"])
def test_force_loses_no_file_that_the_user_changed_or_brought(tmp_path, name):
    make(tmp_path / "changed")
    (tmp_path / "brought").mkdir()
    for folder in (tmp_path / "changed", tmp_path / "brought"):
        with (folder / name).open("ab") as file:
            file.write(b"mine")
        before = contents(folder)
        with pytest.raises(InputError, match=f"It holds {name}"):
            make(folder, force=True)
        assert contents(folder) == before
