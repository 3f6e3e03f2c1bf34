"""What a user waits for: start-up, 1,000 replicates, and the cost of each feature.

Run `python benchmarks/commands.py [CHECKOUT]`. With a checkout of another version, the two are
compared as well. The exit status is 1 if a target is missed.
"""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from measuring import (
    command_cost,
    in_turns,
    mean_seconds,
    next_replicate,
    python_cost,
    run_seconds,
    show,
)

import migrasim

LEAST_GAIN = 1.7
MOST_TIMES_PLAIN = {"Moves": 4}
RATE_ERRORS = [{"level": 0.1, "drift": 0.1}, {"by": "nationality", "level": 0.1, "swing": 0.1}]
PLACE_ERRORS = [*RATE_ERRORS, {"by": "nationality, place", "level": 0.2}]
FEATURES: dict[str, tuple[str, dict[str, object]]] = {
    "Arrivals and exits": ("austria", {}),
    "A live diaspora": ("austria", {"diaspora": "live"}),
    "A shock": ("austria-shock", {}),
    "Uncertain rates": (
        "austria",
        {f"{flow}.uncertainty.errors": RATE_ERRORS for flow in ("arrivals", "exits")},
    ),
    "Uncertain rates and places": ("austria", {"arrivals.uncertainty.errors": PLACE_ERRORS}),
    "Ageing": ("austria", {"ageing": True}),
    "Moves": ("austria-moves", {}),
    "Nine years of moves in Colombia": ("colombia", {}),
}


def at_most(what: str, measured: float, target: float) -> dict[str, object]:
    return {"": what, "measured": f"{measured:.3g}", "target": target, "met": measured < target}


def waiting(folder: Path) -> list[dict[str, object]]:
    path = folder / "austria.h5"
    run = ("run", "austria", "-o", path, "--force", "--replicates")
    first = command_cost(*run, 1, NUMBA_CACHE_DIR=str(folder / "empty cache"))
    timers = {
        "run": lambda: command_cost(*run, 1).seconds,
        "imports": lambda: python_cost("-c", "import numpy, pandas, numba, h5py").seconds,
    }
    warm, imports = in_turns(timers, 10).values()
    many, table = command_cost(*run, 1000, repeats=2), ("table", path, "--by")
    joint = command_cost(*table, "cohort,place", repeats=3).seconds
    return [
        at_most("--help, s", command_cost("--help", repeats=5).seconds, 0.3),
        at_most("The first run, with compiling, s", first.seconds, 25),
        at_most("A warm run of one replicate, s", warm, 2),
        at_most("  over importing numpy, pandas, numba and h5py", warm / imports, 1.7),
        at_most("1,000 replicates, s", many.seconds, 20),
        at_most("  their peak of memory, MB", many.megabytes, 600),
        at_most("  their file, MB", path.stat().st_size / 1e6, 300),
        *(
            at_most(f"  table --by {keys}, s", command_cost(*table, keys, repeats=2).seconds, 3)
            for keys in ("nationality", "place", "place,date")
        ),
        at_most("  table --by cohort,place, s", joint, 3),
        at_most("    over the run", joint / many.seconds, 0.2),
    ]


def beside(checkout: Path, folder: Path) -> list[dict[str, object]]:
    """This version's time over the other's."""
    run = ("run", "austria", "-o", folder / "beside.h5", "--force", "--replicates")

    def seconds(replicates: int, compiles: bool, source: Path) -> float:
        cache = tempfile.mkdtemp(dir=folder) if compiles else str(folder / "warm cache")
        paths = {"PYTHONPATH": str(source.resolve() / "simulator"), "NUMBA_CACHE_DIR": cache}
        return command_cost(*run, replicates, **paths).seconds

    sources = {"this": Path(__file__).parents[1], "other": checkout}
    works = {"A first run": (1, True), "A warm run": (1, False), "1,000 replicates": (1000, False)}
    rows = []
    for what, work in works.items():
        timers = {name: partial(seconds, *work, source) for name, source in sources.items()}
        this, other = in_turns(timers, 3).values()
        rows.append(at_most(f"{what}, over the other version's {other:.3g} s", this / other, 1))
    return rows


def two_workers(folder: Path) -> list[dict[str, object]]:
    scenario = migrasim.load_scenario("austria", {"replicates": 1000})
    run = ("run", "austria", "-o", folder / "workers.h5", "--force", "--replicates", 1000)
    ways: dict[str, Callable[[int], float]] = {
        "1,000 replicates to a file": partial(run_seconds, scenario),
        "the whole command": lambda workers: command_cost(*run, "--workers", workers).seconds,
    }
    rows: list[dict[str, object]] = []
    for what, timer in ways.items():
        one, two = in_turns({"one": partial(timer, 1), "two": partial(timer, 2)}, 3).values()
        gain = {
            "measured": f"{one / two:.3g}",
            "target": LEAST_GAIN,
            "met": one / two >= LEAST_GAIN,
        }
        rows.append({"": f"Two workers over one, {what}"} | gain)
    return rows


def features() -> list[dict[str, object]]:
    timers = {
        name: partial(mean_seconds, next_replicate(migrasim.load_scenario(*source)), 3)
        for name, source in FEATURES.items()
    }
    seconds = in_turns(timers, 20)
    plain = seconds["Arrivals and exits"]
    rows = []
    for name, each in seconds.items():
        row = {"": name, "ms": round(1000 * each, 1), "times the first": round(each / plain, 1)}
        if target := MOST_TIMES_PLAIN.get(name):
            row |= {"target": target, "met": each <= target * plain}
        rows.append(row)
    return rows


def main() -> int:
    met = show("One replicate in the engine", features())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows = waiting(folder) + two_workers(folder)
        rows += [row for checkout in sys.argv[1:] for row in beside(Path(checkout), folder)]
    return 0 if show("Commands on austria", rows) and met else 1


if __name__ == "__main__":
    sys.exit(main())
