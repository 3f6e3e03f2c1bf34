"""What a user waits for: start-up, 1,000 replicates, and the cost of each feature.

Run `python benchmarks/commands.py`. The exit status is 1 if a target is missed.
"""

import sys
import tempfile
from pathlib import Path

from measuring import command_cost, loop_seconds, show, stored_seconds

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
    warm, many = command_cost(*run, 1, repeats=3), command_cost(*run, 1000)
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
    scenario = migrasim.load_scenario("austria")
    run = ("run", "austria", "-o", folder / "workers.h5", "--force", "--replicates", 1000)
    timings = {
        "each further replicate": [stored_seconds(scenario, 1000, each) for each in (1, 2)],
        "the command for 1,000": [
            command_cost(*run, "--workers", each, repeats=3).seconds for each in (1, 2)
        ],
    }
    return [
        {"": f"Two workers over one: {what}", "measured": f"{one / two:.3g}"}
        | {"target": LEAST_GAIN, "met": one / two >= LEAST_GAIN}
        for what, (one, two) in timings.items()
    ]


def features() -> list[dict[str, object]]:
    seconds = {
        name: loop_seconds(migrasim.load_scenario(*source), 20) for name, source in FEATURES.items()
    }
    plain = seconds["Arrivals and exits"]
    return [
        {"": name, "ms": round(1000 * each, 1), "times the first": round(each / plain, 1)}
        for name, each in seconds.items()
    ]


def main() -> int:
    show("One replicate in the engine", features())
    with tempfile.TemporaryDirectory() as folder:
        return (
            0
            if show("Commands on austria", waiting(Path(folder)) + two_workers(Path(folder)))
            else 1
        )


if __name__ == "__main__":
    sys.exit(main())
