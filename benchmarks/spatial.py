"""The spatial models against laser-core's, on 2,115 of the bundled Austrian places.

Run `python benchmarks/spatial.py`. The exit status is 1 if a target is missed.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from laser.core import migration as laser

from migrasim import spatial
from migrasim.arrays import Floats
from migrasim.spatial.destinations import MODELS, destination_weights

PLACES = 2_115
REPEATS = 5
PARAMETERS = {"k": 1.0, "a": 1.0, "b": 0.8, "c": 1.5, "delta": -0.5, "include_home": False}
TARGET_SPEED_UPS = {"gravity": 0, "radiation": 3, "stouffer": 3, "competing_destinations": 20}
TOLERANCE = 1e-9


def best_seconds(*calls: Callable[[], Floats]) -> Floats:
    """The least CPU time of each call. They take turns, so that noise falls on all alike."""
    seconds = np.empty((REPEATS, len(calls)))
    for repeat, which in np.ndindex(seconds.shape):
        start = time.process_time()
        calls[which]()
        seconds[repeat, which] = time.process_time() - start
    return seconds.min(axis=0)


def against_laser(name: str, *arrays: Floats, **parameters: float) -> dict[str, object]:
    ours, theirs = (
        partial(getattr(home, name), *arrays, **parameters) for home in (spatial, laser)
    )
    our_seconds, their_seconds = best_seconds(ours, theirs)
    expected = theirs()
    difference = np.max(np.abs(ours() - expected) / np.where(expected > 0, expected, 1))
    speed_up, target = their_seconds / our_seconds, TARGET_SPEED_UPS.get(name, 0)
    return {
        "function": name,
        "migrasim ms": round(1000 * our_seconds),
        "laser-core ms": round(1000 * their_seconds),
        "times as fast": round(speed_up, 1),
        "target": target or "",
        "relative difference": f"{difference:.0e}",
        "met": speed_up >= target and difference <= TOLERANCE,
    }


def cost_to_a_run(model: str, populations: Floats, lat: Floats, lon: Floats) -> dict[str, object]:
    def weights() -> Floats:
        return destination_weights(model, {}, populations, spatial.distance(lat, lon))

    tracemalloc.start()
    one_matrix = weights().nbytes
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    milliseconds = round(1000 * best_seconds(weights)[0])
    return {"model": model, "ms": milliseconds, "peak, in matrices": round(peak / one_matrix, 2)}


def main() -> int:
    places = pd.read_csv(Path(__file__).parents[1] / "scenarios/austria/places.csv")
    places = places.nlargest(PLACES, "population").sort_index()
    populations, lat, lon = places[["population", "lat", "lon"]].to_numpy(float).T.copy()
    distances = laser.distance(lat, lon)
    rows = [against_laser(name, populations, distances, **PARAMETERS) for name in TARGET_SPEED_UPS]
    ratios = pd.DataFrame([against_laser("distance", lat, lon), *rows])
    print(f"{PLACES:,} places, CPU time, best of {REPEATS}\n")
    print(ratios.to_string(index=False))
    print("\nWhat a run pays for distances and weights\n")
    costs = pd.DataFrame([cost_to_a_run(model, populations, lat, lon) for model in MODELS])
    print(costs.to_string(index=False))
    return 0 if ratios["met"].all() else 1


if __name__ == "__main__":
    sys.exit(main())
