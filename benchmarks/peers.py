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
from measuring import in_turns, mean_seconds, next_replicate, run_seconds, show

import migrasim
from migrasim.arrays import Ints

Baseline = Callable[[Workload, np.random.Generator], Ints]

# Each has its calls in a turn, and how many times as fast a stored replicate is to be.
PEERS: dict[str, tuple[Baseline, int, int]] = {
    "Mesa, an object per agent": (baselines.with_mesa, 1, 400),
    "laser-core, a sweep each day": (baselines.with_laser, 1, 250),
    "Daily multinomial draws": (baselines.with_daily_multinomials, 1, 250),
    "Fully vectorised NumPy": (baselines.all_at_once, 200, 1),
}
FLOORS: dict[str, Baseline] = {
    "The floor, with numba's generator": partial(baselines.floor, inlined=False),
    "The floor, with an inlined generator": partial(baselines.floor, inlined=True),
}
MOST_TIMES_THE_FLOOR = 3
FEW, MANY = 2, 202
"""Replicates in two runs, whose difference is the cost of the further ones."""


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
    work, rng = Workload.of(scenario), np.random.default_rng(1)
    checked = {"own": totals(work, own_counts(scenario))}

    def timer(name: str, baseline: Baseline, calls: int) -> float:
        outcomes = []
        seconds = mean_seconds(lambda: outcomes.append(baseline(work, rng)), calls)
        checked[name] = totals(work, outcomes[0], by_place=name in PEERS)
        gc.collect()
        return seconds

    def row(name: str, key: str, **more: object) -> dict[str, object]:
        return {
            "": name,
            "ms": round(1000 * seconds[key], 1),
            **checked.get(key, checked["own"]),
        } | more

    timers = {name: partial(timer, name, *peer[:2]) for name, peer in PEERS.items()}
    slow = {name: timers.pop(name) for name, peer in PEERS.items() if peer[1] == 1}
    timers |= {name: partial(timer, name, floor, 100) for name, floor in FLOORS.items()}
    timers["loop"] = partial(mean_seconds, next_replicate(scenario), 100)
    for name, replicates in {"few": FEW, "many": MANY}.items():
        timers[name] = partial(run_seconds, scenario.changed({"replicates": replicates}))
    seconds = in_turns(timers, 10) | in_turns(slow, 2)
    seconds["stored"] = (seconds["many"] - seconds["few"]) / (MANY - FEW)

    peers = [row("migrasim, stored", "stored")]
    for name, (_, _, target) in PEERS.items():
        ratio = seconds[name] / seconds["stored"]
        peers.append(row(name, name, ratio=round(ratio, 1), target=target, met=ratio >= target))
    floors = [row("migrasim's loop", "loop")]
    for name in FLOORS:
        ratio, target = seconds["loop"] / seconds[name], MOST_TIMES_THE_FLOOR
        floors.append(row(name, name, ratio=round(ratio, 1), target=target, met=ratio <= target))
    met = [
        show("One replicate of austria, and each baseline's time over migrasim's", peers),
        show("The event loop alone, and its time over each floor's", floors),
    ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
