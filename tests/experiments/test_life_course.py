"""Comparing, sweeping and resuming runs of the life course."""

import re

import pandas as pd
import pytest

import migrasim
from experiments.same_results import assert_same_results
from migrasim import Notice
from migrasim.engines.workers import Runner
from migrasim.results.replaying import Replayer
from small_country import CELL, LIFE, LIVES, PEOPLE, country, counts

WAVE = {"name": "wave", "nationality": "Peru", "end": "2024-06-30", "multiply": 6}
pytestmark = pytest.mark.filterwarnings("error::migrasim.Notice")


@pytest.fixture(scope="module")
def scenario():
    return country(**LIFE, shocks=WAVE, replicates=4)


@pytest.fixture(scope="module")
def results(scenario):
    return migrasim.run(scenario, workers=1)


def test_stored_and_simulated_sides_give_one_difference(scenario, results):
    ask = {"by": "place,sex,year", "cohorts": "0-34,35+", "each_replicate": True}
    calm = migrasim.run(scenario.without_shocks())
    before, after = calm.table(**ask), results.table(**ask)
    by_hand = after.assign(value=after["value"] - before["value"])
    for sides in ([scenario], [results], [calm, results]):
        pd.testing.assert_frame_equal(migrasim.compare(*sides, **ask), by_hand)
    effect = by_hand.groupby("measure")["value"].sum()
    assert (effect[["arrivals", "births", "exits", "naturalised_in"]] > 0).all()


def test_a_sweep_pairs_its_runs(scenario, results):
    table = migrasim.sweep(scenario, {"shocks.wave.multiply": [1, 6]}, by="cohort,place")
    calm, wave = (rows for _, rows in table.groupby("run"))
    assert calm["difference_q95"].eq(0).all()
    assert (
        wave["difference_sd"].tolist()
        == migrasim.compare(results, by="cohort,place")["sd"].tolist()
    )


@pytest.mark.parametrize("every", ["month", "year"])
def test_all_keys_are_stored_as_a_replay_would_count_them(every, monkeypatch):
    scenario = country(**LIVES["lives with everything"], record={"every": every}, replicates=2)
    results = migrasim.run(scenario)
    breakdown = results.breakdown([*CELL, "sex", "year"])
    assert breakdown.periods.keys["year"].tolist() == [2023, 2024, 2025, 2026]
    with results.file.counts() as stored:
        replayed = Replayer(results.file, results.scenario).source(breakdown, stored).read(1)
    monkeypatch.setattr(Runner, "run", None)
    with results.source(breakdown) as source:
        found = source.read(1)
    assert "turned_away" in found
    assert {k: v.tolist() for k, v in found.items()} == {k: v.tolist() for k, v in replayed.items()}


def test_a_broken_run_is_resumed_to_the_same_numbers(scenario, results, tmp_path):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        migrasim.run(scenario, tmp_path / "run.h5", progress=interrupt)
    with pytest.warns(Notice, match="2 of 4 replicates"):
        migrasim.run(scenario, tmp_path / "run.h5", resume=True, workers=2)
    resumed = migrasim.open_results(tmp_path / "run.h5")
    assert_same_results(resumed, results)
    assert resumed.trajectories(3).equals(results.trajectories(3))
    assert resumed.trajectories()["mother"].notna().any()


def test_compare_says_when_the_pairing_is_inexact():
    crowded = country(**LIVES["lives by count"], shocks=WAVE, replicates=1)
    for side in (crowded, migrasim.run(crowded)):
        with pytest.warns(Notice, match="pairing is not exact"):
            migrasim.compare(side)
    with pytest.warns(Notice, match="only one uses the keys of the life course"):
        migrasim.compare(country(), country(deaths={"rate": 0.01}))


def test_the_summary_shows_every_component_and_the_first_count(results):
    summary, totals = results.summary(), counts(results).mean(axis=1)
    assert f"{PEOPLE['count'].sum():,} people at the start" in summary
    titles = {"Births": "births", "Deaths": "deaths", "Naturalisations": "naturalised_in"}
    for title, measure in titles.items():
        assert re.search(rf"^{title} +{totals[measure]:,.0f} ", summary, re.MULTILINE)
    assert "Births" not in migrasim.run(country()).summary()
