"""Files of every released format keep opening. Never change a sample in `formats`; add one."""

import io
import shutil

import pandas as pd
import pytest

from migrasim import InputError, load_scenario, open_results, run
from migrasim.engines.pools.engine import PoolsEngine
from migrasim.results.manifest import FORMAT_VERSION
from migrasim.results.replicate import ReplicateMaker
from results.samples import BUNDLED, SAMPLES, bundled_digests, digests, kept

each_way = pytest.mark.parametrize(
    "path", sorted(SAMPLES.glob("*/ways/*.h5")), ids=lambda path: f"{path.parts[-3]}-{path.stem}"
)
FIRST = SAMPLES / "1"


def assert_as_kept(frame, path):
    found = pd.read_csv(io.StringIO(frame.to_csv(index=False)))
    pd.testing.assert_frame_equal(found, pd.read_csv(path))


def test_all_that_was_stored_opens():
    results = open_results(FIRST / "results.h5")
    for name, by in {"by-group": "nationality,cohort,sex", "by-place": "place,date"}.items():
        assert_as_kept(results.table(by, each_replicate=True), FIRST / f"{name}.csv.gz")
    assert_as_kept(results.trajectories(), FIRST / "trajectories.csv.gz")
    assert "Synthetic" in results.summary()


def test_the_scenario_opens_from_its_files_and_from_the_results():
    written = load_scenario(FIRST / "scenario.yaml")
    embedded = open_results(FIRST / "results.h5").scenario
    for part in ("stock", "rates", "places"):
        pd.testing.assert_frame_equal(getattr(written, part), getattr(embedded, part))
    assert written.stock["count"].sum() == 300
    assert run(written).table("date").shape == run(embedded).table("date").shape


def test_every_format_has_samples():
    assert all(any(SAMPLES.glob(f"{each + 1}/ways/*.h5")) for each in range(FORMAT_VERSION))


def test_a_finished_run_of_an_older_format_is_taken_as_complete(tmp_path):
    path = shutil.copy(FIRST / "results.h5", tmp_path)
    assert run(FIRST / "scenario.yaml", path, resume=True).file.version == 1


def test_the_first_sample_replays():
    replayed = open_results(FIRST / "results.h5").table("nationality,place", each_replicate=True)
    assert_as_kept(replayed, FIRST / "replayed.csv.gz")


@each_way
def test_each_way_of_drawing_replays_without_the_reader(path, monkeypatch):
    monkeypatch.setattr("migrasim.tables.reading.Reading", None)
    assert digests(open_results(path)) == kept(path.with_suffix(".json"))


@each_way
def test_each_way_of_drawing_runs_from_its_scenario_as_it_did(path):
    assert digests(run(path.with_suffix(".yaml"), workers=1)) == kept(path.with_suffix(".json"))


def test_a_forecast_folder_of_format_2_opens_replays_and_runs_as_it_did():
    folder = SAMPLES / "2/forecast"
    assert digests(open_results(folder)) == kept(folder / "digests.json")
    assert digests(run(folder, replicates=3)) == kept(folder / "digests.json")


@pytest.mark.parametrize("name", kept(BUNDLED))
def test_a_bundled_scenario_gives_the_numbers_that_it_gave(name):
    assert bundled_digests(name) == kept(BUNDLED)[name]


def test_an_old_file_replays_though_a_later_release_stores_more(monkeypatch):
    counts = ReplicateMaker.counts
    monkeypatch.setattr(ReplicateMaker, "counts", lambda *given: counts(*given) | {"novel": 1})
    path = SAMPLES / "1/ways/ageing.h5"
    assert digests(open_results(path)) == kept(path.with_suffix(".json"))


def test_other_draws_than_a_file_names_do_not_replay_it(monkeypatch):
    results = open_results(SAMPLES / "1/ways/ageing.h5")
    monkeypatch.setattr(PoolsEngine, "draws", "pools-99")
    with pytest.raises(InputError, match="differs"):
        results.trajectories(1)


def test_a_change_of_attributes_still_sums_the_packed_tables():
    scenario = open_results(SAMPLES / "1/ways/ageing.h5").scenario
    by_sex = scenario.stock.groupby(["nationality", "cohort", "place"])["count"].sum()
    summed = scenario.changed({"attributes": None}).stock
    assert "sex" not in summed
    assert summed.set_index(by_sex.index.names)["count"].to_dict() == by_sex.to_dict()


def test_a_new_nationality_that_settled_like_the_natives_replays_as_it_ran():
    folder = SAMPLES / "2/natives"
    assert digests(open_results(folder / "scenario.h5")) == kept(folder / "scenario.json")
    today = run(folder / "scenario.yaml").table(
        "place", where={"nationality": "Chad"}, measure="arrivals"
    )
    assert today.set_index("place")["mean"].idxmax() == "Bex"
