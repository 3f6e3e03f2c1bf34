"""Commands resume, spare their inputs, and cope with full disks and drives without locks."""

import errno
import os
import sys

import h5py
import pandas as pd
import pytest

import migrasim
from migrasim import InputError, Notice
from migrasim.experiments.run_files import RunFiles

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs flock and limits on files")
TINY = {"start": "2024-01-01", "days": 9, "replicates": 3, "arrivals": {"per_day": 9}}


def forecast(folder, **options):
    inputs = {"population": folder / "people.csv", "years": 3, "replicates": 6, "workers": 1}
    return migrasim.make_forecast(folder / "out", **inputs | options)


def write_people(folder):
    """Synthetic counts of two places."""
    ages = [*(f"{age}-{age + 9}" for age in range(0, 80, 10)), "80+"]
    rows = [
        (f"{year}-01-01", place, cohort, 300 + size * (year - 2015) - 20 * at + year * at % 7)
        for year in range(2015, 2025)
        for size, place in enumerate("AB")
        for at, cohort in enumerate(ages)
    ]
    table = pd.DataFrame(rows, columns=["date", "place", "cohort", "count"])
    table.to_csv(folder / "people.csv", index=False)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    write_people(folder := tmp_path_factory.mktemp("town"))
    return folder, forecast(folder).results


def test_a_saved_forecast_is_the_scenario_that_was_run(made):
    folder, results = made
    before = (folder / "out/results.h5").read_bytes()
    migrasim.run(folder / "out", folder / "out/results.h5", resume=True)
    assert (folder / "out/results.h5").read_bytes() == before
    assert "total" in set(migrasim.load_scenario(folder / "out").track_record["cells"])
    with pytest.raises(InputError, match="another forecast"):
        forecast(folder, years=4, resume=True)
    assert results.table().equals(migrasim.open_results(folder / "out").table())


@pytest.mark.parametrize("by_run", [False, True])
def test_an_interrupted_forecast_goes_on(made, tmp_path, by_run):
    def interrupt(stage, done, total):
        if done == 4:
            raise KeyboardInterrupt

    write_people(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        forecast(tmp_path, progress=interrupt)
    with pytest.warns(Notice, match="4 of 6 replicates are already done"):
        if by_run:
            migrasim.run(tmp_path / "out", tmp_path / "out/results.h5", resume=True)
        resumed = forecast(tmp_path, resume=True)
    assert resumed.results.table("place").equals(made[1].table("place"))
    assert (tmp_path / "out/report.html").exists()


def test_a_table_replaces_any_file_but_an_input(made, cli):
    folder = made[0]
    (folder / "mine.csv").write_text("old")
    cli("table", "out", "--measure", "stock", "--quantiles", "0.1", "-o", "mine.csv", cwd=folder)
    assert list(pd.read_csv(folder / "mine.csv")) == ["measure", "mean", "sd", "q10"]
    for name in ("out/stock.csv", "people.csv"):
        before = (folder / name).read_bytes()
        assert "is an input" in cli("table", "out", "-o", name, cwd=folder, status=2).stderr
        assert (folder / name).read_bytes() == before


def test_results_know_their_inputs_wherever_they_lie(tmp_path, cli):
    (tmp_path / "stock.csv").write_text("place,count\nA,5\n")
    migrasim.run(TINY | {"stock": tmp_path / "stock.csv"}, tmp_path / "runs/a.h5")
    assert "is an input" in cli("table", "runs/a.h5", "-o", "stock.csv", status=2).stderr


@posix
@pytest.mark.parametrize("by", ["place", "place,cohort,date"])
def test_a_workbook_that_does_not_fit_leaves_one_line_and_no_file(made, cli, tmp_path, by):
    import resource

    done = cli(
        *("table", made[0] / "out", "--by", by, "-o", "t.xlsx"),
        status=2,
        env=os.environ | {"TMPDIR": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)),
    )
    assert len(done.stderr.splitlines()) == 1 and "cannot be written" in done.stderr
    assert list(tmp_path.iterdir()) == []


@posix
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_a_drive_without_locks_takes_one_run_at_a_time(tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    def opened(source, *arguments, opened=h5py.File, **options):
        if isinstance(source, os.PathLike) and options.get("locking") is not False:
            flock()
        return opened(source, *arguments, **options)

    monkeypatch.setattr("fcntl.flock", flock)
    monkeypatch.setattr(h5py, "File", opened)
    path = tmp_path / "a.h5"
    with (
        RunFiles(path, migrasim.load_scenario(TINY), False, False).locked(),
        pytest.raises(InputError, match="Another run is writing"),
    ):
        migrasim.run(TINY, path)
    migrasim.run(TINY, path)
    assert migrasim.open_results(path).table().equals(migrasim.run(TINY).table())
    assert list(tmp_path.iterdir()) == [path]
