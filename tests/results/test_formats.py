"""Files of every released format keep opening. Never change a sample in `formats`; add one."""

import io
from pathlib import Path

import pandas as pd
import pytest

from migrasim import load_scenario, open_results, run
from migrasim.results.manifest import FORMAT_VERSION

SAMPLES = Path(__file__).with_name("formats")
each_format = pytest.mark.parametrize("version", [str(each + 1) for each in range(FORMAT_VERSION)])


def assert_as_kept(frame, path):
    found = pd.read_csv(io.StringIO(frame.to_csv(index=False)))
    pd.testing.assert_frame_equal(found, pd.read_csv(path))


@each_format
def test_all_that_was_stored_opens(version):
    folder = SAMPLES / version
    results = open_results(folder / "results.h5")
    for name, by in {"by-group": "nationality,cohort,sex", "by-place": "place,date"}.items():
        assert_as_kept(results.table(by, each_replicate=True), folder / f"{name}.csv.gz")
    assert_as_kept(results.trajectories(), folder / "trajectories.csv.gz")
    assert "Synthetic" in results.summary()


@each_format
def test_the_scenario_opens_from_its_files_and_from_the_results(version):
    written = load_scenario(SAMPLES / version / "scenario.yaml")
    embedded = open_results(SAMPLES / version / "results.h5").scenario
    for part in ("stock", "rates", "places"):
        pd.testing.assert_frame_equal(getattr(written, part), getattr(embedded, part))
    assert written.stock["count"].sum() == 300
    assert run(written).table("date").shape == run(embedded).table("date").shape


def test_this_release_draws_as_the_newest_sample_did():
    folder = SAMPLES / str(FORMAT_VERSION)
    replayed = open_results(folder / "results.h5").table("nationality,place", each_replicate=True)
    assert_as_kept(replayed, folder / "replayed.csv.gz")
