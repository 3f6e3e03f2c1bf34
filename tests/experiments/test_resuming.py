"""Runs that are killed, interrupted, short of disk or in each other's way."""

import multiprocessing
import os
import random
import signal
import subprocess
import sys
import time
import warnings
from functools import partial

import pytest

import migrasim
from experiments.same_results import assert_same_results
from migrasim import InputError, Notice
from migrasim.experiments.journal import Journal
from small_country import PLACES, STOCK, country

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses signals, fork and rlimits")


@pytest.fixture(scope="module")
def scenario():
    return country(
        shocks={"multiply": 2}, replicates=30, record={"every": "week", "trajectories": 2}
    )


@pytest.fixture(scope="module")
def unbroken(scenario):
    return migrasim.run(scenario, workers=1)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.h5"


def interrupt(scenario, path, after=10, **options):
    def progress(done, total):
        if done == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        migrasim.run(scenario, path, progress=progress, **options)


def resume(scenario, path, **options):
    """The results, and how many replicates were done already."""
    reports = []
    with warnings.catch_warnings(action="ignore", category=Notice):
        options = {"resume": True, "progress": lambda done, _: reports.append(done)} | options
        results = migrasim.run(scenario, path, **options)
    assert [each.name for each in path.parent.glob("run.h5*")] == ["run.h5"]
    return results, reports[0] if reports else scenario.replicates


def journalled(path):
    journal = path.with_name("run.h5.journal")
    if not journal.exists():
        return 0
    with journal.open("rb") as file:
        return len(Journal(file))


def forked(work):
    """A fork has the libraries loaded, so that a kill lands in the run and not in an import."""
    with warnings.catch_warnings(action="ignore"):
        process = multiprocessing.get_context("fork").Process(target=work)
        process.start()
    return process


def run_until_killed(scenario, path, goal, sender):
    def report(done, total):
        if done >= goal:
            sender.send(done)

    migrasim.run(scenario, path, resume=True, workers=2, progress=report)
    sender.send(scenario.replicates)
    time.sleep(60)


def test_a_run_killed_at_20_random_moments_gives_the_numbers_of_an_unbroken_one(scenario, path):
    scenario = scenario.changed({"replicates": 1500})
    unbroken, chance = migrasim.run(scenario, workers=1), random.Random(1)
    # Sixteen kills fall among the replicates, and four while the results file is written.
    reached = [*sorted(chance.sample(range(1200), 16)), *[1500] * 4]
    for goal in reached:
        receiver, sender = multiprocessing.Pipe(duplex=False)
        run = forked(partial(run_until_killed, scenario, path, goal, sender))
        try:
            assert receiver.poll(60)
            done = receiver.recv()
            time.sleep(chance.uniform(0, 0.01 if goal < 1500 else 0.05))
        finally:
            run.kill()
            run.join()
        assert run.exitcode == -signal.SIGKILL
        assert path.exists() or journalled(path) >= done
    results, done_already = resume(scenario, path)
    assert done_already == 1500
    assert_same_results(results, unbroken)


def test_a_journal_that_is_cut_or_damaged_anywhere_is_resumed(scenario, unbroken, path):
    interrupt(scenario, path, after=20)
    journal, chance = path.with_name("run.h5.journal"), random.Random(2)
    whole = journal.read_bytes()
    for at in [7, len(whole) - 1, *chance.sample(range(len(whole)), 1)]:
        for rest in (b"", bytes(500), bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            path.unlink(missing_ok=True)
            journal.write_bytes(whole[:at] + rest)
            assert_same_results(resume(scenario, path)[0], unbroken)


def test_ctrl_c_stops_the_command_and_keeps_what_is_done(scenario, path):
    file = scenario.changed({"replicates": 500_000}).save(path.parent / "small")
    command = [sys.executable, "-m", "migrasim", "run", file, "-o", path, "--workers", "1"]
    # A shell's background job ignores Ctrl-C, and its children would too.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as run:
        try:
            while run.poll() is None and journalled(path) < 5:
                time.sleep(0.1)
            with pytest.raises(InputError, match="Another run is writing this file"):
                migrasim.run(scenario, path, force=True)
            run.send_signal(signal.SIGINT)
            _, complaint = run.communicate(timeout=60)
        finally:
            run.kill()
    assert (run.returncode, "--resume" in complaint, "Traceback" in complaint) == (1, True, False)
    assert journalled(path) >= 5
    with pytest.raises(InputError, match="unfinished"):
        migrasim.open_results(path)


@pytest.mark.parametrize("share", [0.001, 0.7, 0.99])
def test_a_full_disk_loses_nothing(scenario, unbroken, path, share):
    """A limit on file size stands in. It strikes the journal's head, its body, or the results."""
    import resource

    interrupt(scenario, path, after=30)
    sizes = [path.with_name("run.h5.journal").stat().st_size, len(unbroken.file.source)]
    path.with_name("run.h5.journal").unlink()
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def run():
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(share * sizes[share > 0.9]),) * 2)
        try:
            migrasim.run(scenario, path)
        except OSError as error:
            sender.send(str(error))

    forked(run).join()
    assert receiver.poll()
    complaint, kept = receiver.recv(), journalled(path)
    assert "could not be written" in complaint
    assert (f"{kept} finished replicates are kept" if kept else "No replicate") in complaint
    assert (kept > 0, kept == 30) == (share > 0.1, share > 0.9)
    assert not path.exists()
    results, done_already = resume(scenario, path)
    assert done_already == kept
    assert_same_results(results, unbroken)


def test_resume_starts_afresh_with_nothing_to_resume_and_leaves_a_finished_run(
    scenario, unbroken, path
):
    results, done_already = resume(scenario, path)
    assert done_already == 0
    assert_same_results(results, unbroken)
    written = path.stat().st_mtime_ns
    assert resume(scenario, path)[1] == 30
    assert path.stat().st_mtime_ns == written


def test_the_same_command_takes_up_its_own_journal_unless_forced(scenario, path):
    interrupt(scenario, path)
    with pytest.warns(Notice, match="10 of 30 replicates are already done"):
        interrupt(scenario, path, after=12)
    assert resume(scenario, path, resume=False, force=True)[1] == 0


CHANGES = [
    {"seed": 2},
    {"replicates": 31},
    {"shocks.0.multiply": 3},
    {"stock": STOCK.assign(count=STOCK["count"] + (STOCK.index == 3))},
    {"places": PLACES.rename(columns={"state": "stateline"})},
]


@pytest.mark.parametrize("changes", CHANGES)
def test_a_changed_scenario_is_refused_and_nothing_is_lost(scenario, path, changes):
    interrupt(scenario, path)
    for options in ({"resume": True}, {}):
        with pytest.raises(InputError, match="scenario has changed"):
            migrasim.run(scenario.changed(changes), path, **options)
    assert resume(scenario, path)[1] == 10
    with pytest.raises(InputError, match="scenario has changed"):
        migrasim.run(scenario.changed(changes), path, resume=True)


def test_a_scenario_whose_rows_are_reordered_has_not_changed(scenario, unbroken, path):
    interrupt(scenario, path)
    results, done_already = resume(scenario.changed({"stock": STOCK[::-1]}), path, workers=2)
    assert done_already == 10
    assert_same_results(results, unbroken)


def test_another_release_does_not_finish_a_run(scenario, path, monkeypatch):
    interrupt(scenario, path)
    monkeypatch.setattr("migrasim.experiments.run_files.code_stamp", lambda: "other code")
    with pytest.raises(InputError, match="release of migrasim has changed"):
        migrasim.run(scenario, path, resume=True)


def test_old_results_stay_until_their_forced_replacement_is_whole(scenario, unbroken, path):
    migrasim.run(scenario, path, seed=9)
    old = path.read_bytes()
    with pytest.raises(InputError, match="already exists"):
        migrasim.run(scenario, path)
    interrupt(scenario, path, force=True)
    assert path.read_bytes() == old
    results, done_already = resume(scenario, path)
    assert done_already == 10
    assert_same_results(results, unbroken)


def test_resume_does_not_replace_a_file_that_was_put_there_since(scenario, path):
    interrupt(scenario, path)
    path.write_text("notes")
    with pytest.raises(InputError, match="not a results file"):
        migrasim.run(scenario, path, resume=True)
    assert path.read_text() == "notes"


def test_two_names_for_one_file_share_its_lock(scenario, unbroken, path):
    link = path.with_name("link.h5")
    link.symlink_to(path)

    def rival(done, total):
        with pytest.raises(InputError, match="Another run is writing"):
            migrasim.run(scenario, path, resume=True)

    assert_same_results(migrasim.run(scenario, link, progress=rival), unbroken)
    assert link.is_symlink()


def test_only_an_ordinary_file_can_be_the_output(scenario, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "file").touch()
    refusals = {"": "a folder", "pipe": "no ordinary", "file/x.h5": "be written", "a.CSV": "HDF5"}
    for name, message in refusals.items():
        with pytest.raises(InputError, match=message):
            migrasim.run(scenario, tmp_path / name, force=True)
