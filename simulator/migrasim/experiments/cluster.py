"""Replicates on a Dask cluster. Workers need migrasim, but no shared disk."""

import inspect
import json
import logging
import pickle
import threading
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from migrasim.exceptions import Fault, InputError, notify
from migrasim.experiments.journal import code_stamp
from migrasim.paths import user_path
from migrasim.results.replicate import Finished, ReplicateMaker
from migrasim.rules.functions import Rule
from migrasim.rules.scenarios import RuledScenario
from migrasim.scenario.loading import Scenario

try:
    import cloudpickle
    import distributed
except ImportError:
    _MEND = 'Install it with `pip install ".[cluster]"` in migrasim\'s folder.'
    raise InputError(Fault("Running on a cluster needs Dask.", mend=_MEND)) from None

_CONNECT_SECONDS = 10
_WATCH_SECONDS = 2.0
_TASKS_PER_THREAD = 3
_DRAWS_PER_TASK = 5e6
_PLUGIN_PREFIX = "migrasim-"
_RESOLVING = threading.Lock()


class _SharedScenario(distributed.WorkerPlugin):
    """Sent to the scheduler once. It hands this to every worker, and to those that join later."""

    def __init__(self, scenario: Scenario) -> None:
        self._packed, self._name, self._version = scenario.packed, scenario.name, code_stamp()
        self._rules = _pickled(scenario.rules if isinstance(scenario, RuledScenario) else {})
        self._maker: ReplicateMaker | None = None

    def maker(self) -> ReplicateMaker:
        """Return what runs replicates on this worker, loading the scenario on first use."""
        if self._version != code_stamp():
            problem = f"A worker has migrasim {code_stamp()}, and the run {self._version}."
            raise InputError(Fault(problem, mend="Install the same release everywhere."))
        with _RESOLVING:
            if self._maker is None:
                scenario = Scenario(self._packed.document(self._name))
                try:
                    rules = cloudpickle.loads(self._rules)
                except ImportError as error:
                    problem = f"A worker lacks {error.name}, which a rule needs."
                    raise InputError(Fault(problem, mend="Install it there.")) from None
                self._maker = ReplicateMaker(RuledScenario(scenario, rules) if rules else scenario)
            return self._maker


def _pickled(rules: dict[str, Rule]) -> bytes:
    """Return the rules with the code of their own modules, which workers may not have."""
    modules = {inspect.getmodule(getattr(rule, "func", rule)) for rule in rules.values()}
    known = cloudpickle.list_registry_pickle_by_value()
    modules = {each for each in modules if each and each.__name__ not in known}
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(rules))
    except (TypeError, pickle.PicklingError) as error:
        mend = "Let a rule use no open file, lock or connection from outside itself."
        raise InputError(
            Fault(f"The rules cannot be sent to workers: {error}.", mend=mend)
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _run_batch(plugin: str, replicates: Sequence[int]) -> list[Finished]:
    shared: Any = distributed.get_worker().plugins[plugin]
    return list(map(shared.maker(), replicates))


def _orphans(dask_scheduler: Any) -> list[str]:
    """Return the scenarios that killed runs have left in the workers' memory."""
    ours = (name for name in dask_scheduler.worker_plugins if name.startswith(_PLUGIN_PREFIX))
    return [name for name in ours if name[len(_PLUGIN_PREFIX) :] not in dask_scheduler.clients]


def on_cluster(
    scenario: Scenario, replicates: Sequence[int], address: str
) -> Generator[Finished, None, None]:
    """Yield replicates as they finish. Dask runs those of a lost worker again elsewhere."""
    with _quietly(), _connected(address) as client:
        plugin = _PLUGIN_PREFIX + client.id
        try:
            for orphan in client.run_on_scheduler(_orphans):
                with suppress(ValueError):  # another run removed it first
                    client.unregister_worker_plugin(orphan)
            client.register_plugin(_SharedScenario(scenario), name=plugin)
            with _watching_workers(client):
                yield from _gather(
                    client, plugin, replicates, scenario.resolved.engine.expected_events
                )
        except ImportError as error:
            mend = "Install the same release of migrasim for the scheduler and every worker."
            raise InputError(
                Fault(f"The cluster lacks {error.name}.", address, mend=mend)
            ) from error
        except distributed.KilledWorker as error:
            problem = "Workers died again and again on one replicate, perhaps for lack of memory."
            raise ConnectionError(problem) from error
        except (OSError, CancelledError) as error:
            raise ConnectionError(f"The scheduler at {address} was lost.") from error
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.unregister_worker_plugin(plugin)


@contextmanager
def _quietly() -> Iterator[None]:
    """Silence Dask's pages of tracebacks about a lost scheduler, which one line says better."""
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def _watching_workers(client: distributed.Client) -> Iterator[None]:
    """Warn when the cluster has no workers, since Dask's silence would look like a hung run."""
    ended = threading.Event()

    def watch(had_workers: bool) -> None:
        with suppress(OSError, RuntimeError, CancelledError):  # the run reports a lost scheduler
            while not ended.wait(_WATCH_SECONDS):
                has_workers = bool(client.nthreads())
                if had_workers and not has_workers:
                    text = "The cluster has lost all its workers. The run goes on when one joins."
                    notify(text)
                had_workers = has_workers

    if not (has_workers := bool(client.nthreads())):
        notify("The cluster has no workers yet; waiting for one.")
    threading.Thread(target=watch, args=[has_workers], daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _connected(address: str) -> distributed.Client:
    """Connect to a scheduler by its address, or by the JSON file that it wrote."""
    mend = "Start one with `dask scheduler`, and give the address that it prints, with its port."
    try:
        given = address.strip()
        if given.endswith(".json"):
            mend = "Give the file that `dask scheduler --scheduler-file` writes, while it runs."
            given = json.loads(user_path(given).read_text("utf-8"))["address"]
        # Given no address, Dask would look for a scheduler elsewhere or start its own.
        if not distributed.comm.get_address_host_port(given)[0]:
            raise ValueError("no host")
        return distributed.Client(given, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(Fault("No Dask scheduler answers here.", address, mend=mend)) from error


def _gather(
    client: distributed.Client, plugin: str, replicates: Sequence[int], draws: float
) -> Generator[Finished, None, None]:
    """Submit the replicates in batches, a few for each thread, and yield them as they finish."""
    size = int(max(min(_DRAWS_PER_TASK // (draws + 1), len(replicates) // 32, 50), 1))
    batches = (replicates[start : start + size] for start in range(0, len(replicates), size))
    running = distributed.as_completed(loop=client.loop)

    def top_up() -> None:
        # A bounded queue keeps finished replicates from piling up on the workers.
        wanted = _TASKS_PER_THREAD * max(sum(client.nthreads().values()), 1)
        for batch in islice(batches, max(wanted - running.count(), 0)):
            running.add(client.submit(_run_batch, plugin, batch, pure=False))

    top_up()
    for future in running:
        yield from future.result()
        future.release()
        top_up()
