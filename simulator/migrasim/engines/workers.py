"""Replicates on the cores of one machine."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from migrasim.engines.protocol import Engine, Simulation
from migrasim.engines.recording import EVENT, Grouping
from migrasim.exceptions import InputError
from migrasim.limits import free_memory, require_memory

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class Runner:
    """Runs whole replicates from any thread. Each thread keeps one simulation and reuses it."""

    def __init__(
        self, engine: Engine, grouping: Grouping, seed: int, yearly: Grouping | None = None
    ) -> None:
        """Keep the engine, groupings and seed from which each thread makes its own simulation."""
        self._engine, self._grouping, self._seed = engine, grouping, seed
        self._yearly = yearly
        self._local = threading.local()

    def run(self, replicate: int, *, log_events: bool = False) -> Simulation:
        """Run one replicate to its last day, and return the finished simulation.

        It is valid until this thread runs the next replicate.
        """
        local = self._local
        if getattr(local, "log_events", None) != log_events:
            local.simulation = None  # frees the old one first
            local.simulation = self._engine.simulation(
                self._grouping, log_events=log_events, yearly=self._yearly
            )
            local.log_events = log_events
        simulation: Simulation = local.simulation
        simulation.start(self._seed, replicate)
        simulation.advance(self._engine.model.days)
        return simulation


def worker_bytes(engine: Engine, grouping: Grouping, logged_events: float = 0) -> int:
    """Return about the most bytes of memory that one thread needs to run replicates.

    `grouping` sets the size of its tables of counts, and `logged_events` is how many single events
    it is expected to keep.
    """
    periods, rows, columns = (int(each.max()) + 1 for each in grouping)
    counts = 4 * periods * (12 * rows * columns + 12 * len(engine.model.stock))
    return int(
        counts + engine.replicate_bytes(logged_events > 0) + 4 * EVENT.itemsize * logged_events
    )


def worker_count(asked: int | None, bytes_each: int, shared_bytes: int = 0) -> int:
    """Return how many threads to run: those `asked` for or one per core, as far as memory allows.

    Each needs `bytes_each`, beside `shared_bytes` for all. Raise `InputError` if not even one fits.
    """
    if asked is not None and asked < 1:
        raise InputError(f"There must be one worker or more, not {asked}.")
    mend = "Use a machine with more memory, record longer periods, or make the scenario smaller."
    require_memory(shared_bytes + bytes_each, "The agents and counts of one replicate", mend)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    fitting = (free_memory() - shared_bytes) // max(bytes_each, 1)
    return max(min(asked or cores or 1, fitting, 256), 1)


def in_parallel(
    work: Callable[[Item], Outcome], items: Iterable[Item], workers: int
) -> Generator[Outcome, None, None]:
    """Apply `work` to each item on a pool of threads, and yield the outcomes in the items' order.

    Only a few wait at a time, so memory stays flat.
    """
    pool = ThreadPoolExecutor(workers)
    waiting: deque[Future[Outcome]] = deque()
    try:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) >= 4 * workers:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
