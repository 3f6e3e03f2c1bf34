"""Timing and reporting, for the benchmarks."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import pandas as pd

import migrasim
from migrasim.scenario.storage import joint_keys, stored_groupings


def least_seconds(
    call: Callable[[], object], repeats: int, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The quickest of several calls, since noise only ever adds time."""
    seconds = []
    for _ in range(repeats):
        began = clock()
        call()
        seconds.append(clock() - began)
    return min(seconds)


def cpu_seconds(call: Callable[[], object], repeats: int = 3) -> float:
    """Other work on the machine disturbs this less than the clock's time."""
    return least_seconds(call, repeats, time.process_time)


def in_turns(timers: dict[str, Callable[[], float]], turns: int) -> dict[str, float]:
    """The least that each timer gives. They take turns, so that a slow spell falls on all alike."""
    rounds = [{name: timer() for name, timer in timers.items()} for _ in range(turns)]
    return {name: min(each[name] for each in rounds) for name in timers}


def mean_seconds(call: Callable[[], object], calls: int) -> float:
    return least_seconds(lambda: [call() for _ in range(calls)], 1) / calls


def next_replicate(scenario: migrasim.Scenario) -> Callable[[], None]:
    """Runs one in the engine alone, from its first morning's set-up to its last day."""
    grouping, yearly = stored_groupings(scenario, joint_keys(scenario))
    simulation = scenario.resolved.engine.simulation(grouping, yearly=yearly)
    replicates = count()

    def replicate() -> None:
        simulation.start(scenario.seed, next(replicates))
        simulation.advance(scenario.days)

    return replicate


def run_seconds(scenario: migrasim.Scenario, workers: int = 1) -> float:
    """A run to a file: with summaries, compression and writing."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "results.h5")
        return least_seconds(lambda: migrasim.run(scenario, path, workers=workers), 1)


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    """The peak of resident memory."""


# A forked child inherits its parent's peak of memory, so a small process starts the command.
_LAUNCHER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def command_cost(*arguments: object, repeats: int = 1, **environment: str) -> Cost:
    """The quickest of several runs of `migrasim` with these arguments."""
    return python_cost("-m", "migrasim", *arguments, repeats=repeats, **environment)


def python_cost(*arguments: object, repeats: int = 1, **environment: str) -> Cost:
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *arguments]
    # An installed package has its bytecode.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    costs = []
    for _ in range(repeats):
        done = subprocess.run(
            list(map(str, command)), capture_output=True, text=True, env=environment
        )
        if done.returncode:
            sys.exit(done.stderr)
        seconds, peak = map(float, done.stdout.split())
        costs.append(Cost(seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6))
    return min(costs, key=lambda cost: cost.seconds)


def show(title: str, rows: list[dict[str, object]]) -> bool:
    """Print a table, and say whether every row with a target has met it."""
    table = pd.DataFrame(rows).fillna("")
    print(f"\n{title}\n\n{table.to_string(index=False)}", flush=True)
    return all(row.get("met", True) for row in rows)
