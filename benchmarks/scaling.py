"""`migrasim run` on a synthetic country, at ten times each size and at 50 million agents.

Run `python benchmarks/scaling.py`. The exit status is 1 if a target is missed.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import Cost, command_cost, show

import migrasim

USUAL = {"agents": 1_500_000, "days": 730, "places": 2_000, "replicates": 200, "nationalities": 26}
HUGE = {"agents": 50_000_000, "days": 365, "places": 3_000, "replicates": 20, "nationalities": 200}
MOST_MEGABYTES = 3000


def margin(key: str, labels: list[str], people: int) -> pd.DataFrame:
    """Sizes fall with rank, as those of towns and diasporas do."""
    weights = 1 / np.arange(1, len(labels) + 1)
    counts = np.diff(np.round(people * np.cumsum(weights) / weights.sum()), prepend=0)
    return pd.DataFrame({key: labels, "count": counts})


def cost(agents: int, days: int, places: int, replicates: int, nationalities: int) -> Cost:
    scenario = {
        "start": "2025-01-01",
        "days": days,
        "replicates": replicates,
        "stock": [
            margin("nationality", [f"N{each}" for each in range(nationalities)], agents),
            margin("cohort", ["0-17", "18-34", "35-54", "55-69", "70+"], agents),
            margin("place", [f"P{each}" for each in range(places)], agents),
        ],
        "arrivals": {"pull_rate": 3.56e-4},
        "exits": {"push_rate": 1.76e-4},
    }
    with tempfile.TemporaryDirectory() as folder:
        path = migrasim.load_scenario(scenario).save(folder)
        return command_cost("run", path, "-o", Path(folder, "results.h5"), "--force", repeats=2)


def row(name: str, measured: Cost) -> dict[str, object]:
    return {"": name, "s": round(measured.seconds, 1), "MB": round(measured.megabytes)}


def main() -> int:
    usual = cost(**USUAL)
    rows = [row("Austria's size, 200 replicates", usual)]
    for key in ("agents", "days", "places", "replicates"):
        tenfold = cost(**USUAL | {key: 10 * USUAL[key]})
        time, memory = tenfold.seconds / usual.seconds, tenfold.megabytes / usual.megabytes
        ratios = {"times the time": round(time, 1), "times the memory": round(memory, 1)}
        rows.append(
            row(f"Ten times the {key}", tenfold) | ratios | {"met": max(time, memory) <= 10}
        )
    huge = cost(**HUGE)
    rows.append(
        row("50 million agents, 20 replicates", huge) | {"met": huge.megabytes < MOST_MEGABYTES}
    )
    return 0 if show("Whole commands, on all cores", rows) else 1


if __name__ == "__main__":
    sys.exit(main())
