"""What a user waits for: start-up, 1,000 replicates, and the cost of each feature.

Run `python benchmarks/commands.py`. The exit status is 1 if a target is missed.
"""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from measuring import command_cost, in_turns, mean_seconds, next_replicate, run_seconds, show

import migrasim

LEAST_GAIN = 1.7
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
    warm, many = command_cost(*run, 1, repeats=10), command_cost(*run, 1000)
    table = ("table", path, "--by")
    replayed = command_cost(*table, "cohort,place").seconds
    return [
        at_most("--help, s", command_cost("--help", repeats=5).seconds, 0.3),
        at_most("The first run, with compiling, s", first.seconds, 25),
        at_most("A warm run of one replicate, s", warm.seconds, 2),
        at_most("1,000 replicates, s", many.seconds, 20),
        at_most("  their peak of memory, MB", many.megabytes, 600),
        at_most("  their file, MB", path.stat().st_size / 1e6, 300),
        *(
            at_most(f"  table --by {keys}, s", command_cost(*table, keys, repeats=2).seconds, 3)
            for keys in ("nationality", "place", "place,date")
        ),
        {"": "  table --by cohort,place (replayed), s", "measured": f"{replayed:.3g}"},
    ]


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
    return [
        {"": name, "ms": round(1000 * each, 1), "times the first": round(each / plain, 1)}
        for name, each in seconds.items()
    ]


def main() -> int:
    show("One replicate in the engine", features())
    with tempfile.TemporaryDirectory() as folder:
        rows = waiting(Path(folder)) + two_workers(Path(folder))
    return 0 if show("Commands on austria", rows) else 1


if __name__ == "__main__":
    sys.exit(main())
