import datetime as dt
import subprocess
import sys

import mesa
import pandas as pd
import pytest

import migrasim
from migrasim import InputError
from migrasim.viz.live import MigrationModel
from viz.live.live_cases import MOVES, STOCK, replicate_table, stepped, town

KEYS = ["nationality", "cohort", "place"]
UNCERTAINTY = {
    "errors": [{"drift": 0.3, "swing": 0.2}, {"by": "place", "swing": 0.3}],
    "place_period_days": 20,
    "clustering": 2,
}
WORLDS = {
    "plain": town(),
    "no moves": town(moves=None),
    "live and ageing": town(
        diaspora="live", ageing=True, arrivals={"pull_rate": 5e-3}, exits={"push_rate": 3e-3}
    ),
    "shocked": town(shocks=[{"nationality": ["Peru"], "start": "2024-02-01", "add": 300}]),
    "uncertain": town(
        arrivals={"per_day": 20, "uncertainty": UNCERTAINTY},
        exits={"per_day": 12, "uncertainty": UNCERTAINTY},
    ),
    "moves to diasporas": town(moves=MOVES | {"destination": "diaspora"}),
}


def assert_is_replicate(model, results, replicate):
    expected = replicate_table(results, KEYS, replicate)
    table = model.table(KEYS).set_index(KEYS)
    assert set(table) == set(expected)
    assert table.to_dict() == expected.to_dict()
    pd.testing.assert_frame_equal(model.trajectories(), results.trajectories(replicate))


@pytest.mark.parametrize("days_per_step", [1, 7, 1000])
@pytest.mark.parametrize("world", WORLDS)
def test_stepping_gives_the_batch_runs_replicate(world, days_per_step):
    scenario = migrasim.load_scenario(WORLDS[world])
    model = stepped(MigrationModel(scenario, replicate=2, days_per_step=days_per_step))
    assert_is_replicate(model, migrasim.run(scenario, workers=1), 2)


def test_the_data_collector_has_the_batch_runs_weeks_of_austria():
    scenario = migrasim.load_scenario("austria", {"record.every": "week", "replicates": 2})
    model = stepped(MigrationModel(scenario, replicate=1, days_per_step=7))
    collected = model.datacollector.get_model_vars_dataframe().set_index("date")
    expected = replicate_table(migrasim.run(scenario, workers=1), ["date"], 1)
    assert isinstance(model, mesa.Model)
    assert collected["stock"].iloc[0] == scenario.stock["count"].sum()
    measures = ["stock", "arrivals", "exits"]
    assert collected.iloc[1:][measures].to_dict() == expected[measures].to_dict()


def test_models_stepped_in_turn_do_not_disturb_each_other():
    scenario = migrasim.load_scenario(town())
    first, second, other = (MigrationModel(scenario, replicate) for replicate in (0, 0, 1))
    for _ in range(20):
        for model in (first, other, second):
            model.step()
    assert first.table(KEYS).equals(second.table(KEYS))
    assert not first.table(KEYS).equals(other.table(KEYS))


def test_what_was_read_does_not_change_and_steps_after_the_end_do_nothing():
    model = stepped(MigrationModel(town(days=10), days_per_step=7), 1)
    read = model.table("place")
    kept = read.copy()
    final = stepped(model).table("place")
    model.step()
    assert read.equals(kept) and not read.equals(final)
    assert model.table("place").equals(final)
    assert (model.date, model.running) == (dt.date(2024, 1, 10), False)
    assert len(model.datacollector.get_model_vars_dataframe()) == 3


def test_the_seed_and_a_part_can_be_chosen():
    model = stepped(MigrationModel(town(), seed=9))
    results = migrasim.run(town(seed=9), workers=1)
    where = {"nationality": "NO", "state": "South"}
    expected = results.table(where=where, each_replicate=True).query("replicate == 0")
    assert model.table(where=where).iloc[0].to_dict() == dict(expected[["measure", "value"]].values)


def test_any_agent_is_found_with_the_history_that_the_trajectories_give():
    model = stepped(MigrationModel(WORLDS["live and ageing"]), 60)
    events = model.trajectories()
    numbers = events.groupby("event", observed=True)["agent"].agg(["first", "last"])
    assert set(numbers.index) == {"start", "arrival", "move", "exit", "age"}
    for number in numbers.to_numpy().ravel():
        agent, rows = model.agent(number), events[events["agent"] == number]
        pd.testing.assert_frame_equal(agent.history, rows.reset_index(drop=True))
        assert [agent.nationality, agent.cohort, agent.place] == rows[KEYS].iloc[-1].tolist()
        assert agent.present == ("exit" not in set(rows["event"]))


SHOCKS = {
    "more arrivals": {"multiply": 4, "nationality": ["Syria"]},
    "fewer arrivals": {"multiply": 0.2, "cohort": ["0-17"]},
    "arrivals to a region": {"multiply": 3, "state": ["South"]},
    "no arrivals to a place": {"multiply": 0, "place": ["01"]},
    "newcomers": {"add": 500, "nationality": ["Peru"], "end": "2024-02-20"},
    "more exits": {"flow": "exits", "multiply": 3},
    "exits from a place": {"flow": "exits", "add": 200, "place": ["02"]},
    "fewer exits from a place": {"flow": "exits", "multiply": 0.1, "place": ["02"]},
    "more moves": {"flow": "moves", "multiply": 3},
    "evacuation": {"flow": "moves", "add": 100, "place": ["04"]},
}


@pytest.mark.parametrize("world", ["uncertain", "live and ageing"])
@pytest.mark.parametrize("shock", SHOCKS)
def test_a_shock_leaves_the_past_and_gives_the_changed_scenarios_run(shock, world):
    model = stepped(MigrationModel(WORLDS[world], days_per_step=10), 3)
    past = model.trajectories().astype(str)
    model.add_shock(**SHOCKS[shock])
    pd.testing.assert_frame_equal(model.trajectories().astype(str), past)
    stepped(model)
    unshocked = stepped(MigrationModel(WORLDS[world], days_per_step=10))
    assert not model.table().equals(unshocked.table())
    written = WORLDS[world] | {"shocks": [SHOCKS[shock] | {"start": "2024-01-31"}]}
    assert_is_replicate(model, migrasim.run(written, workers=1), 0)
    collected = model.datacollector.get_model_vars_dataframe()
    assert collected["arrivals"].sum() == model.table()["arrivals"].item()


@pytest.mark.parametrize(
    ("shock", "message"),
    [
        ({"multiply": 2, "start": "2024-01-03"}, "simulated already"),
        ({"multiply": 2, "cohort": ["0-18"]}, "can end at 17"),
        ({"multiply": -1}, "multiply"),
        ({}, "multiply, add"),
    ],
)
def test_a_bad_shock_is_refused_and_changes_nothing(shock, message):
    model = stepped(MigrationModel(town()), 5)
    source = model.source
    with pytest.raises(InputError, match=message) as refusal:
        model.add_shock(**shock)
    assert "changes[" not in str(refusal.value)
    assert model.source is source


def test_a_shock_can_bring_moves_to_a_scenario_without_any():
    model = stepped(MigrationModel(town(moves=None), days_per_step=10), 3)
    past = model.trajectories()
    model.add_shock(flow="moves", add=100, place=["04"])
    pd.testing.assert_frame_equal(model.trajectories(), past)
    assert_is_replicate(stepped(model), migrasim.run(model.source, workers=1), 0)
    assert model.table("place").set_index("place")["moves_out"].idxmax() == "04"


def test_other_bad_input_is_refused():
    model = stepped(MigrationModel(town(), days_per_step=90))
    with pytest.raises(InputError, match="ended on 2024-03-30"):
        model.add_shock(multiply=2)
    with pytest.raises(InputError, match="no agent"):
        model.agent(int(STOCK["count"].sum()))
    with pytest.raises(InputError, match="datacollector"):
        model.table("date")
    for arguments in ({"replicate": -1}, {"replicate": 0.5}, {"days_per_step": 0}):
        with pytest.raises(InputError, match="whole number"):
            MigrationModel(town(), **arguments)


def test_the_model_does_not_load_the_dashboards_libraries():
    code = (
        "import sys; sys.modules.update(solara=None, altair=None, uvicorn=None);"
        "from migrasim.viz.live import MigrationModel"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
