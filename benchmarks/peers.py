"""One Austria replicate in migrasim and in five other ways, each on one core.

Run `python benchmarks/peers.py`. The exit status is 1 if a target is missed.
"""

import gc
import sys
from collections.abc import Callable
from functools import partial

import baselines
import numpy as np
from baselines import Workload
from measuring import least_seconds, loop_seconds, show, stored_seconds

import migrasim
from migrasim.arrays import Ints

Baseline = Callable[[Workload, np.random.Generator], Ints]

# Each has its repeats, and how many times as fast a stored replicate is to be.
PEERS: dict[str, tuple[Baseline, int, int]] = {
    "Mesa, an object per agent": (baselines.with_mesa, 2, 400),
    "laser-core, a sweep each day": (baselines.with_laser, 2, 250),
    "Daily multinomial draws": (baselines.with_daily_multinomials, 2, 250),
    "Fully vectorised NumPy": (baselines.all_at_once, 50, 1),
}
FLOORS = {"numba's generator": False, "an inlined generator": True}
MOST_TIMES_THE_FLOOR = 3


def timed(baseline: Baseline, work: Workload, repeats: int) -> tuple[float, Ints]:
    rng, outcomes = np.random.default_rng(1), []
    seconds = least_seconds(lambda: outcomes.append(baseline(work, rng)), repeats)
    gc.collect()
    return seconds, outcomes[0]


def totals(work: Workload, counts: Ints, by_place: bool = True) -> dict[str, object]:
    """The totals, which must lie within five standard errors of the closed form's."""
    expected = len(work.month_of_day) * work.per_day @ work.shares
    found = counts.sum(axis=1)
    agrees = np.abs(found.sum(axis=1) - expected.sum(axis=1)) < 5 * np.sqrt(expected.sum(axis=1))
    if by_place:
        places = expected.shape[1]
        chi_squared = ((found - expected) ** 2 / expected).sum(axis=1)
        agrees &= chi_squared < places + 5 * np.sqrt((2 + 1 / expected).sum(axis=1))
    if not agrees.all():
        sys.exit(f"The totals {found.sum(axis=1)} or their places differ from the closed form's.")
    return {"arrivals": f"{found[0].sum():,}", "exits": f"{found[1].sum():,}"}


def own_counts(scenario: migrasim.Scenario) -> Ints:
    table = migrasim.run(scenario, replicates=1).table("place").set_index("measure")["mean"]
    return np.array([[table["arrivals"]], [table["exits"]]], int)


def main() -> int:
    scenario = migrasim.load_scenario("austria")
    work = Workload.of(scenario)
    own = totals(work, own_counts(scenario))
    loop = loop_seconds(scenario, 200)
    floors: list[dict[str, object]] = [{"": "migrasim's loop", "ms": round(1000 * loop, 1), **own}]
    for name, inlined in FLOORS.items():
        seconds, counts = timed(partial(baselines.floor, inlined=inlined), work, 200)
        floors.append(
            {"": f"The floor, with {name}", "ms": round(1000 * seconds, 1)}
            | totals(work, counts, by_place=False)
            | {"loop over floor": round(loop / seconds, 1), "target": MOST_TIMES_THE_FLOOR}
            | {"met": loop <= MOST_TIMES_THE_FLOOR * seconds}
        )
    stored = stored_seconds(scenario, 300)
    peers: list[dict[str, object]] = [
        {"": "migrasim, stored", "ms": round(1000 * stored, 1), **own}
    ]
    for name, (baseline, repeats, target) in PEERS.items():
        seconds, counts = timed(baseline, work, repeats)
        peers.append(
            {"": name, "ms": round(1000 * seconds, 1), **totals(work, counts)}
            | {"times as slow": round(seconds / stored, 1), "target": target}
            | {"met": seconds >= target * stored}
        )
    met = [show("One replicate of austria", peers), show("The event loop alone", floors)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
