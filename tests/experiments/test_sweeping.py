import io

import numpy as np
import pandas as pd
import pytest

import migrasim
from migrasim import InputError, Notice
from small_country import assert_near, country

WAR = {"name": "war", "nationality": "Iran", "multiply": 3}
STATISTICS = ["mean", "sd", "q05", "q50", "q95"]
DIFFERENCES = [f"difference_{name}" for name in STATISTICS]


@pytest.fixture(scope="module")
def scenario():
    return country(shocks=WAR, replicates=4)


def test_each_point_is_its_own_run_paired_with_the_first(scenario, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vary = {"shocks.war.multiply": [1, 2], "exits.per_day": [8, 12]}
    table = migrasim.sweep(scenario, vary, by="place,cohort")
    assert list(table) == ["run", *vary, "place", "cohort", "measure", *STATISTICS, *DIFFERENCES]
    first = scenario.changed({"shocks.war.multiply": 1})
    for values, rows in table.groupby(list(vary)):
        point = scenario.changed(dict(zip(vary, values, strict=True)))
        own = migrasim.run(point).table("place,cohort")
        change = migrasim.compare(first, point, "place,cohort")
        assert (rows[STATISTICS].to_numpy() == own[STATISTICS].to_numpy()).all()
        assert (rows[DIFFERENCES].to_numpy() == change[STATISTICS].to_numpy()).all()
    assert table["run"].nunique() == 4
    assert not list(tmp_path.iterdir())


def test_runs_are_paired_only_with_those_of_the_same_seed(scenario):
    table = migrasim.sweep(scenario, {"seed": [1, 2], "shocks.war.multiply": [1, 1]})
    assert table[DIFFERENCES].eq(0).all(axis=None)
    assert table.query("measure == 'stock'")["mean"].nunique() == 2
    with pytest.warns(Notice, match="differ in days are not paired"):
        assert "difference_mean" not in migrasim.sweep(scenario, {"days": [10, 20]})


@pytest.mark.filterwarnings("ignore::migrasim.Notice")
def test_a_nationality_that_only_the_first_run_has_shows_as_a_loss():
    scenario = country(shocks={"name": "war", "add": 900}, replicates=2)
    table = migrasim.sweep(
        scenario, {"shocks.war.nationality": ["Sudan", "Mali"]}, by="nationality"
    )
    sudan = table.query("nationality == 'Sudan' and measure == 'stock'")
    assert sudan["mean"].iloc[1] == 0
    assert sudan["difference_mean"].iloc[1] == -sudan["mean"].iloc[0] < -800


def test_a_slip_in_any_point_is_found_before_anything_is_run(scenario, tmp_path):
    for vary, message in (
        ({"shocks.war.multiply": [1, -1]}, "multiply"),
        ({"shocks.wor.multiply": [1]}, "Did you mean 'war'"),
        ({"shocks.war.multiply": 3}, "no list of values"),
        ({}, "nothing to vary"),
    ):
        with pytest.raises(InputError, match=message):
            migrasim.sweep(scenario, vary, tmp_path / "grid")
    assert not list(tmp_path.iterdir())


def test_a_broken_sweep_is_resumed_and_a_finished_one_is_not_replaced_unasked(scenario, tmp_path):
    vary = {"shocks.war.multiply": [1, 2, 3]}

    def interrupt(done, total):
        if done == 6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        migrasim.sweep(scenario, vary, tmp_path, progress=interrupt)
    written = (tmp_path / "run-001.h5").stat().st_mtime_ns
    with pytest.raises(InputError, match="already holds a sweep"):
        migrasim.sweep(scenario, vary, tmp_path)
    with pytest.warns(Notice, match="run-002.h5: 2 of 4 replicates"):
        resumed = migrasim.sweep(scenario, vary, tmp_path, resume=True)
    pd.testing.assert_frame_equal(resumed, migrasim.sweep(scenario, vary))
    assert (tmp_path / "run-001.h5").stat().st_mtime_ns == written
    with pytest.raises(InputError, match="has changed"):
        migrasim.sweep(scenario, {"shocks.war.multiply": [4, 5, 6]}, tmp_path, resume=True)
    with pytest.warns(Notice, match="also holds run-003"):
        migrasim.sweep(scenario, {"shocks.war.multiply": [4, 5]}, tmp_path, force=True)


def test_the_command_compares_free_choice_with_dispersal(cli, scenario, tmp_path):
    scenario.save(tmp_path / "small")
    (tmp_path / "quota.csv").write_text("place,weight\nDun,1\n")
    policies = "shocks.war.placement=diaspora,{model: population, alpha: 1},quota.csv"
    done = cli("sweep", "small", "--vary", policies, "--by", "place", "-o", "grid")
    table = pd.read_csv(tmp_path / "grid/outcomes.csv")
    pd.testing.assert_frame_equal(table, pd.read_csv(io.StringIO(done.stdout)))
    dun = table.query("place == 'Dun' and measure == 'arrivals'")
    assert dun["shocks.war.placement"].iloc[1] == "{model: population, alpha: 1}"
    extra = 2 * 120 * scenario.rates.query("nationality == 'Iran'")["arrivals"].sum()
    shares = np.array([140 / 5830, 900 / 53_400, 1])  # of Iranians, of everybody, of the quota
    assert_near(dun["difference_mean"], extra * (shares - shares[0]), np.sqrt(extra * shares / 2))
    last = migrasim.open_results(tmp_path / "grid/run-003.h5").table("place")
    assert last["mean"].tolist() == table.query("run == 'run-003'")["mean"].tolist()
