import re

import pandas as pd
import pytest
from pytest import approx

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


def printed(text, label):
    """The numbers in the last row of this label."""
    row = re.findall(rf"^ *{label}  +(.*)", text, re.MULTILINE)[-1]
    return [float(each.replace(",", "")) for each in re.findall(r"[+-]?[\d,]+", row)]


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
    start = residents().query("date == '2023-01-01' and age in ['5-9', '10-14']")
    expected["mean"] = migrasim.run(fitted, central=True).table("place", cohorts="5-14")["mean"]
    figures = expected.query("measure == 'stock' and place == 'Aub'")[["mean", "q05", "q95"]]
    assert printed(done.stdout, "Aub") == approx(
        [start.query("district == 'Aub'")["residents"].sum(), *figures.iloc[0]], abs=0.999
    )
    sheets = pd.read_excel(folder / "forecast.xlsx", None, header=None, engine="openpyxl")
    stocks = expected.query("measure == 'stock' and cohort == '5-14'")["mean"]
    numbers = pd.concat(sheets.values()).apply(pd.to_numeric, errors="coerce").to_numpy()
    assert all((abs(numbers - mean) < 1).any() for mean in stocks)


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
    for name in FILES:
        (tmp_path / name).unlink()
    with pytest.raises(InputError, match=r"baseline\.h5: It already exists"):
        make(tmp_path)


def test_a_shock_may_bring_a_table_and_a_nationality(tmp_path):
    series = pd.DataFrame({"date": ["2024-01-05", "2024-01-06"], "arrivals": [300, 500]})
    path, folder = written(series, tmp_path / "series.csv"), tmp_path / "out"
    outlook = make(folder, shocks=[{"series": str(path), "nationality": "Cuba"}])
    path.unlink()
    effect = migrasim.compare(folder, by="nationality").query("measure == 'arrivals'")
    figures = effect.set_index("nationality").loc["Cuba", ["mean", "q05", "q95"]]
    assert figures["mean"] == approx(800, abs=4 * (800 / 4) ** 0.5)
    assert printed(outlook.summary, "Cuba") == approx([0, *figures], abs=0.5)
    assert printed(outlook.summary, "Peru")[1:] == [0, 0, 0]
    with pytest.raises(InputError, match=r"^`shocks=`: 'multiply' is '-1'"):
        make(folder, force=True, shocks=[{"multiply": -1}])
    make(folder, force=True)
    assert not [*folder.glob("baseline*"), *folder.glob("shocks-*")]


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
    with pytest.raises(InputError, match="force=True"):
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
