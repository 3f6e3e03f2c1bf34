"""What the dashboard shows, without a browser."""

import io
import zipfile
from collections import defaultdict

import numpy as np
import pytest
from PIL import Image

import migrasim
from migrasim.apps.dashboard import charts, shock_form
from migrasim.apps.dashboard.canvas import Canvas
from migrasim.apps.dashboard.model import DashboardModel
from viz.live.live_cases import PLACES, STOCK, replicate_table, stepped, town, write_town

PART = {"nationality": ["NO", "Syria"], "cohort": ["18-64"]}


def watched(scenario, steps=10**6, replicate=0):
    return stepped(DashboardModel(migrasim.load_scenario(scenario), replicate, 7), steps)


def first_replicate(table, key, measure):
    rows = table[(table["replicate"] == 0) & (table["measure"] == measure)]
    return dict(zip(rows[key], rows["value"], strict=True))


@pytest.mark.parametrize("measure", ["stock", "arrivals", "exits", "net", "moves_in"])
def test_filtered_counts_are_those_of_the_batch_run(measure):
    scenario = town(record={"every": "week"}, ageing=True)
    model, results = watched(scenario), migrasim.run(scenario, workers=1)

    def expected(key):
        return first_replicate(results.table(key, where=PART, each_replicate=True), key, measure)

    series = model.by_date(measure, PART)
    assert (series if measure == "stock" else series.diff()).iloc[1:].to_dict() == expected("date")
    assert model.by_place(measure, PART).to_dict() == expected("place")
    assert model.by_group("cohort", measure, PART).to_dict() == expected("cohort")
    assert model.totals(PART)[measure] == sum(expected("place").values())
    assert watched(scenario, 2).by_place(measure, PART, at_end=True).to_dict() == expected("place")


def test_the_gap_to_the_baseline_is_what_compare_gives():
    model = watched(town(), 4)
    assert model.baseline is None
    model.add_shock(multiply=3, nationality=["Syria"], state=["South"])
    assert model.by_date("stock", {}).equals(model.baseline.by_date("stock", {}))
    stepped(model)
    gap = model.by_place("stock", {}) - model.baseline.by_place("stock", {})
    compared = migrasim.compare(model.source, by="place", each_replicate=True, workers=1)
    assert gap.to_dict() == first_replicate(compared, "place", "stock")
    assert gap.sum() > 100


def test_live_motifs_are_those_of_the_finished_run():
    scenario = town(days=200)
    model = watched(scenario)
    analysis = migrasim.motifs(migrasim.run(scenario, workers=1), by="nationality")
    for selection, expected in [
        ({}, analysis),
        ({"nationality": ["NO"]}, analysis.subgroups["NO"]),
    ]:
        live, batch = (
            each.set_index("motif") for each in (model.motifs(selection), expected.frequencies)
        )
        assert len(live) > 10
        assert live.to_dict() == batch[["people", "observed"]].to_dict()
    assert watched(scenario, 0).motifs({})["motif"].tolist() == ["A"]


@pytest.mark.parametrize("event", ["start", "arrival", "move", "exit"])
def test_a_picked_agent_fits_the_filter(event):
    model = watched(town())
    for _ in range(5):
        agent = model.agent(model.pick(event, PART))
        assert event in set(agent.history["event"])
        assert agent.nationality in PART["nationality"] and agent.cohort in PART["cohort"]
    assert (watched(town(), 0).pick(event, PART) is None) == (event != "start")


def pixels(chart):
    return np.asarray(Image.open(io.BytesIO(chart.png)))


@pytest.mark.parametrize("view", [({}, "stock", "change"), (PART, "net", "effect")])
def test_a_reused_figure_keeps_nothing_of_earlier_frames(view, monkeypatch):
    monkeypatch.setattr(Canvas, "keep_range", lambda self, axis, headroom=0: None)
    model, canvases, view = watched(town(), 1), defaultdict(Canvas), charts.ChartChoice(*view)
    model.add_shock(multiply=5)
    for _ in range(3):
        model.step()
        reused = charts.overview(canvases, model, view)
    for name, fresh in charts.overview(defaultdict(Canvas), model, view).items():
        assert np.array_equal(pixels(reused[name]), pixels(fresh)), name


ONE_PLACE = {"places": None, "moves": None}
SHAPES = {
    "no coordinates": (town(places=PLACES[["place"]], moves=None), ["map", "ages"]),
    "one cohort": (town(stock=STOCK.drop(columns="cohort")), ["map", "nationalities"]),
    "one place": (town(stock=STOCK.drop(columns="place"), **ONE_PLACE), ["ages", "nationalities"]),
    "nobody": (town(stock=None, exits=None, arrivals={"per_day": {"NA": 0}}, **ONE_PLACE), []),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_scenarios_of_every_shape_are_drawn(shape):
    scenario, expected = SHAPES[shape]
    model, canvases = watched(scenario, 0), defaultdict(Canvas)
    for _ in range(2):
        for measure in ("stock", "arrivals"):
            drawn = charts.overview(canvases, model, charts.ChartChoice({}, measure, "people"))
            assert list(drawn) == [*expected, "series"]
        model.step()


def test_the_downloads_run_anywhere_and_give_the_numbers_on_the_screen(tmp_path, monkeypatch):
    # A lone shock without a list, a table with options, and a table named in a command.
    path = write_town(
        tmp_path / "my town",
        stock={"file": "stock.csv", "where": {"nationality": ["NO", "Syria"]}},
        shocks={"name": "wave", "series": "wave.csv", "nationality": "NO"},
    )
    (path.parent / "wave.csv").write_text("date,count\n2024-01-05,40\n2024-01-06,60\n")
    PLACES.assign(population=[1, 2, 3, 4]).to_csv(tmp_path / "other.csv", index=False)
    monkeypatch.chdir(tmp_path)
    original = migrasim.load_scenario(path, {"places": "other.csv", "seed": 8})
    model = watched(original, 3, replicate=1)
    model.add_shock(flow="exits", multiply="2.5", place=["01"])
    stepped(model, 2).add_shock(add=200, nationality=["NO"], end="2024-02-29")
    shown = stepped(model).table(["nationality", "place"]).set_index(["nationality", "place"])

    elsewhere = tmp_path / "downloads"
    elsewhere.mkdir()
    assert shock_form.has_files(original)
    (elsewhere / "a.yaml").write_text(shock_form.scenario_yaml(original, model.source), "utf-8")
    zipfile.ZipFile(io.BytesIO(shock_form.scenario_zip(model.source))).extractall(elsewhere / "zip")
    monkeypatch.chdir(elsewhere)
    for download in ("a.yaml", "zip"):
        table = replicate_table(migrasim.run(download, workers=1), ["nationality", "place"], 1)
        assert table.to_dict() == shown.to_dict()


def test_tables_in_memory_are_offered_only_with_the_tables():
    assert not shock_form.has_files(migrasim.load_scenario(town()))
