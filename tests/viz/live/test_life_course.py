"""The Mesa model and the dashboard's counts, where people are born, die and are naturalised."""

from collections import defaultdict

import pandas as pd
import pytest

import migrasim
from migrasim import InputError
from migrasim.apps.dashboard import charts
from migrasim.apps.dashboard.canvas import Canvas
from migrasim.apps.dashboard.model import DashboardModel
from migrasim.apps.forms import chosen_groups, describe, group_choices
from migrasim.viz.live import MigrationModel, playback
from small_country import CELL, LIFE, country
from viz.live.live_cases import replicate_table, stepped

SHORT = LIFE | {"days": 420, "record": {"every": "week"}}
PART = {"cohort": ["0-17", "35+"], "sex": ["female"], "state": ["West"]}


@pytest.fixture(scope="module")
def life():
    return country(**SHORT)


@pytest.fixture(scope="module")
def results(life):
    return migrasim.run(life, workers=1)


@pytest.mark.parametrize("counts_ahead", [1, 5000, 2**24])
def test_stepping_gives_the_batch_runs_weeks_and_lives(life, results, counts_ahead, monkeypatch):
    monkeypatch.setattr(playback, "_MOST_COUNTS_AHEAD", counts_ahead)
    model = stepped(MigrationModel(life, replicate=1, days_per_step=7), 30)
    events = results.trajectories(1)
    so_far = events[events["date"] <= pd.Timestamp(model.date)].reset_index(drop=True)
    pd.testing.assert_frame_equal(model.trajectories(), so_far)
    collected = stepped(model).datacollector.get_model_vars_dataframe().set_index("date").iloc[1:]
    names = {"moves_in": "moves", "naturalised_in": "naturalisations"}
    weeks = replicate_table(results, ["date"], 1).rename(columns=names)
    measures = ["stock", "arrivals", "exits", "moves", "births", "deaths", "naturalisations"]
    assert collected[measures].to_dict() == weeks[measures].to_dict()
    assert collected[measures].sum().min() > 50
    cells = replicate_table(results, CELL, 1)
    assert model.table(CELL).set_index(CELL).to_dict() == cells.to_dict()


@pytest.mark.parametrize("size", [{"multiply": 4}, {"add": 150}])
@pytest.mark.parametrize(
    "flow", ["arrivals", "exits", "moves", "births", "deaths", "naturalisations"]
)
def test_a_shock_to_any_process_keeps_the_past_and_gives_the_batch_run(life, flow, size):
    model = stepped(MigrationModel(life, days_per_step=100), 2)
    past = model.trajectories()
    model.add_shock(flow=flow, **size)
    pd.testing.assert_frame_equal(model.trajectories(), past)
    expected = replicate_table(migrasim.run(model.source, replicates=1), ["place"], 0)
    assert stepped(model).table("place").set_index("place").to_dict() == expected.to_dict()
    counted = [
        each.datacollector.get_model_vars_dataframe()[flow].sum()
        for each in (model, stepped(MigrationModel(life, days_per_step=420)))
    ]
    assert counted[0] > counted[1] + 50


def test_a_shock_that_would_rewrite_the_past_is_refused():
    model = stepped(MigrationModel(country(), days_per_step=30), 1)
    with pytest.raises(InputError, match="simulated already"):
        model.add_shock(flow="deaths", add=10)
    assert not model.source.resolved.shocks


def test_the_counts_of_a_region_and_a_group_are_the_batch_runs(life, results):
    model = stepped(DashboardModel(life, 0, 7))

    def expected(key, measure):
        table = results.table(key, where=PART, each_replicate=True)
        return table.query("replicate == 0 and measure == @measure").set_index(key)["value"]

    for measure in charts.measures(model):
        series = model.by_date(measure, PART)
        weeks = (series if measure == "stock" else series.diff()).iloc[1:]
        assert weeks.to_dict() == expected("date", measure).to_dict()
        by_age = expected("cohort", measure)
        assert model.by_group("cohort", measure, PART).to_dict() == by_age.to_dict()
        assert model.totals(PART)[measure] == by_age.sum()
    assert {"births", "deaths", "naturalised_in"} <= set(charts.measures(model))


def test_a_child_knows_its_mother_and_the_dead_are_gone(life, results):
    model = stepped(DashboardModel(life, 0, 420))
    child = model.agent(model.pick("birth", {"place": ["Bex"]}))
    assert child.history.iloc[0][["event", "place"]].tolist() == ["birth", "Bex"]
    mother = model.agent(child.mother)
    assert child.number in mother.children and mother.mother is None
    assert set(mother.history["sex"]) == {"female"}
    assert not model.agent(model.pick("death", {})).present
    events = results.trajectories()
    starters, gone = (
        set(events["agent"][events["event"].isin(each)]) for each in (["start"], ["exit", "death"])
    )
    assert model.motifs({})["people"].sum() == len(starters - gone)


def test_the_map_names_the_chosen_place_and_the_shocked_one(life):
    model, canvases = stepped(DashboardModel(life, 0, 100), 1), defaultdict(Canvas)
    model.add_shock(flow="deaths", multiply=3, place=["Dun"])
    model.step()
    charts.overview(canvases, model, charts.ChartChoice({"place": ["Aub"]}, "deaths", "people"))
    bold = [each.get_text() for each in canvases["map"]._ax.texts if each.get_weight() == "bold"]
    assert sorted(text.partition(":")[0] for text in bold) == ["Aub", "Dun"]


def test_the_citys_map_names_a_whole_region_and_keeps_its_key():
    city, canvases = migrasim.load_scenario("city", {"days": 2, "end": None}), defaultdict(Canvas)
    model, texts = DashboardModel(city), {}
    for name, selection in {"all": {}, "inner": {"zone": ["inner"]}}.items():
        charts.overview(canvases, model, charts.ChartChoice(selection, "stock", "people"))
        texts[name] = {each.get_text(): each.get_weight() for each in canvases["map"]._ax.texts}
    assert {text for text in texts["all"] if ":" not in text} < texts["inner"].keys()
    bold = {text.partition(":")[0] for text, weight in texts["inner"].items() if weight == "bold"}
    assert bold == set(city.resolved.labels.places.query("zone == 'inner'")["place"])

    selection = chosen_groups({"cohort": ["5 to 9", "10", "9"], "sex": []}, group_choices(city))
    assert selection == {"cohort": [str(age) for age in range(5, 11)]}
    model.add_shock(multiply=2, **selection)
    assert "× 2, ages 5 to 10," in describe(model.source.inputs.settings.shocks[-1], city)
    with pytest.raises(InputError, match="Make 'multiply' smaller"):
        model.add_shock(multiply=1e12)
