"""Replicates on a Dask cluster. Workers need migrasim, but no shared disk."""

import threading
import uuid
import warnings
from collections.abc import Generator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from migrasim.errors import Fault, InputError, Notice
from migrasim.results.replicate import Finished, ReplicateMaker
from migrasim.scenario.loading import Scenario
from migrasim.scenario.packing import Packed
from migrasim.version import __version__

try:
    import distributed
except ImportError:
    _MEND = 'Install it with `pip install ".[cluster]"` in migrasim\'s folder.'
    raise InputError(Fault("Running on a cluster needs Dask.", mend=_MEND)) from None

_CONNECT_SECONDS = 10
_TASKS_PER_THREAD = 3
_DRAWS_PER_TASK = 5e6
_RESOLVING = threading.Lock()


class _SharedScenario(distributed.WorkerPlugin):
    """Sent to the scheduler once. It hands this to every worker, and to those that join later."""

    def __init__(self, packed: Packed, name: str) -> None:
        self._packed, self._name, self._version = packed, name, __version__
        self._maker: ReplicateMaker | None = None

    def maker(self) -> ReplicateMaker:
        if self._version != __version__:
            problem = f"A worker has migrasim {__version__}, and the run {self._version}."
            raise InputError(Fault(problem, mend="Install the same release everywhere."))
        with _RESOLVING:
            if self._maker is None:
                self._maker = ReplicateMaker(Scenario(self._packed.document(self._name)))
            return self._maker


def _run_batch(plugin: str, replicates: Sequence[int]) -> list[Finished]:
    shared: Any = distributed.get_worker().plugins[plugin]
    return list(map(shared.maker(), replicates))


def on_cluster(
    scenario: Scenario, replicates: Sequence[int], address: str
) -> Generator[Finished, None, None]:
    """Replicates as they finish. Dask runs those of a lost worker again elsewhere."""
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        mend = "Start one with `dask scheduler`, and give the address that it prints."
        raise InputError(Fault("No Dask scheduler answers here.", address, mend=mend)) from error
    plugin = f"migrasim-{uuid.uuid4().hex}"
    with client:
        client.register_plugin(_SharedScenario(scenario.packed, scenario.name), name=plugin)
        try:
            yield from _gather(client, plugin, replicates, scenario.resolved.growth.draws)
        except (distributed.KilledWorker, distributed.CancelledError) as error:
            raise ConnectionError(f"the cluster failed ({error})") from error
        finally:
            with suppress(Exception):  # the scheduler may be gone, and the first fault matters more
                client.unregister_worker_plugin(plugin)


def _gather(
    client: distributed.Client, plugin: str, replicates: Sequence[int], draws: float
) -> Generator[Finished, None, None]:
    if not client.nthreads():
        warnings.warn("The cluster has no workers yet; waiting for one.", Notice, stacklevel=2)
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
