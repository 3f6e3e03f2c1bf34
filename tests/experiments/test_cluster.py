"""A real Dask scheduler and worker processes on loopback."""

import json
import socket
import subprocess
import sys
import warnings
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest

import migrasim
from experiments.same_results import assert_same_results
from migrasim import InputError, Notice
from small_country import LIFE, MOVES, country

distributed = pytest.importorskip("distributed")


class Cluster(ExitStack):
    """Each process works in an empty folder, as on a machine with no shared disk."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.scheduler, self.address = self._start()

    def add_worker(self):
        return self._start(self.address)[0]

    def ask(self, question):
        with distributed.Client(self.address, set_as_default=False) as client:
            return question(client)

    def _start(self, *address):
        command = [sys.executable, Path(__file__).with_name("dask_node.py"), *address]
        process = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE, text=True)
        self.enter_context(process)
        self.callback(process.kill)
        return process, process.stdout.readline().strip()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.workers = [cluster.add_worker(), cluster.add_worker()]
        yield cluster


@pytest.fixture(scope="module")
def scenario():
    return country(
        shocks={"nationality": "Sudan", "add": 500}, moves=MOVES, ageing=True, replicates=64
    )


@pytest.fixture(scope="module")
def local(scenario):
    return migrasim.run(scenario, workers=1)


def after(replicates, act):
    return lambda done, total: act() if done == replicates else None


def scenarios_held(client):
    held = client.run(lambda dask_worker: list(dask_worker.plugins))
    return [sum(name.startswith("migrasim") for name in names) for names in held.values()]


def tasks_done(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


def test_two_workers_give_the_numbers_of_a_local_run_without_its_files(
    cluster, scenario, local, tmp_path
):
    loaded = migrasim.load_scenario(scenario.save(tmp_path))
    for file in tmp_path.iterdir():
        file.unlink()
    held = []
    count = after(30, lambda: held.extend(cluster.ask(scenarios_held)))
    assert_same_results(migrasim.run(loaded, scheduler=cluster.address, progress=count), local)
    assert held == [1, 1]
    assert cluster.ask(scenarios_held) == [0, 0]
    assert [done > 0 for done in cluster.ask(tasks_done).values()] == [True, True]


def test_the_life_course_gives_the_numbers_of_a_local_run(cluster):
    lives = country(**LIFE, replicates=4)
    local = migrasim.run(lives)
    assert_same_results(migrasim.run(lives, scheduler=cluster.address), local)


@pytest.mark.parametrize("engine", ["counts", "central"])
def test_counts_give_the_numbers_of_a_local_run(cluster, engine):
    years = {"start": "2024-01-01", "days": 731, "record": {"every": "year"}}
    counts = country(**LIFE | years, engine=engine, replicates=6)
    tables = [
        migrasim.run(counts, scheduler=address).table("cohort,place", each_replicate=True)
        for address in (cluster.address, None)
    ]
    assert tables[0].equals(tables[1])


def test_what_a_killed_run_left_on_the_workers_is_cleared(cluster, scenario):
    from migrasim.experiments.cluster import _SharedScenario

    left = _SharedScenario(scenario)
    cluster.ask(lambda client: client.register_plugin(left, name=f"migrasim-{client.id}"))
    assert cluster.ask(scenarios_held) == [1, 1]
    migrasim.run(scenario, replicates=1, scheduler=cluster.address)
    assert cluster.ask(scenarios_held) == [0, 0]


def test_workers_of_another_release_are_refused(cluster, scenario, monkeypatch):
    monkeypatch.setattr("migrasim.experiments.cluster.code_stamp", lambda: "other code")
    with pytest.raises(InputError, match="Install the same release"):
        migrasim.run(scenario, scheduler=cluster.address)


def test_the_command_finds_the_scheduler_by_its_file(cluster, scenario, local, cli, tmp_path):
    (tmp_path / "dask.json").write_text(json.dumps({"address": cluster.address}))
    cli("run", scenario.save(tmp_path), "--scheduler", "dask.json", "-o", "run.h5")
    assert_same_results(migrasim.open_results(tmp_path / "run.h5"), local)


@pytest.mark.filterwarnings("ignore::migrasim.Notice")
def test_rules_reach_workers_that_lack_their_module_and_report_their_failures(cluster, scenario):
    def rule(state, fails_in=None):
        state.multiply("arrivals", 3 * state.rng.random(), place="Aub")
        if state.replicate == fails_in:
            raise ImportError("my own mistake")

    remote = migrasim.run(scenario, replicates=6, rules=[rule], scheduler=cluster.address)
    local = migrasim.run(scenario, replicates=6, rules=[rule])
    assert remote.factors.equals(local.factors)
    assert remote.table(["place", "cohort"]).equals(local.table(["place", "cohort"]))
    with pytest.raises(migrasim.RuleError, match=r"replicate 5(?s:.*)in rule(?s:.*)my own mis"):
        migrasim.run(scenario, rules=[partial(rule, fails_in=5)], scheduler=cluster.address)


def test_a_worker_killed_midway_changes_no_number(cluster, scenario, local):
    def kill_one_and_let_another_join():
        cluster.workers.pop().kill()
        cluster.workers.append(cluster.add_worker())

    progress = after(10, kill_one_and_let_another_join)
    assert_same_results(migrasim.run(scenario, scheduler=cluster.address, progress=progress), local)


def test_a_run_that_loses_all_workers_says_so_and_goes_on_when_one_joins(
    cluster, scenario, local, monkeypatch
):
    def kill_all():
        while cluster.workers:
            cluster.workers.pop().kill()

    def answer(message, *_, **__):
        if "lost all its workers" in str(message):
            cluster.workers.append(cluster.add_worker())

    monkeypatch.setattr("migrasim.experiments.cluster._WATCH_SECONDS", 0.1)
    with warnings.catch_warnings(action="always"):
        warnings.showwarning = answer
        results = migrasim.run(scenario, scheduler=cluster.address, progress=after(4, kill_all))
    assert len(cluster.workers) == 1
    assert_same_results(results, local)


def test_a_run_that_loses_its_scheduler_can_be_finished_at_home(
    cluster, scenario, local, tmp_path, monkeypatch
):
    """The last test to use the cluster, since it ends it."""
    monkeypatch.setattr("migrasim.experiments.cluster._CONNECT_SECONDS", 3)
    progress = after(10, cluster.scheduler.kill)
    with pytest.raises(ConnectionError, match=r"was lost.*resume=True"):
        migrasim.run(scenario, tmp_path / "run.h5", scheduler=cluster.address, progress=progress)
    with pytest.warns(Notice, match="already done"):
        assert_same_results(migrasim.run(scenario, tmp_path / "run.h5", resume=True), local)


def test_an_address_where_nothing_listens_is_refused(scenario, tmp_path, monkeypatch):
    monkeypatch.setattr("migrasim.experiments.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{ours.getsockname()[1]}", str(tmp_path / "no.json")):
            with pytest.raises(InputError, match="No Dask scheduler answers"):
                migrasim.run(scenario, tmp_path / "run.h5", scheduler=address)
    assert not list(tmp_path.iterdir())
