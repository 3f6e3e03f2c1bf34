"""The life course beside NumPy and neworder, at ten times each size, and at the size of the UK.

Run `python benchmarks/life_course.py [vienna] [tenfold] [uk]`; with no name, all three. Every
population is synthetic, and every time is CPU time. The exit status is 1 if a target is missed.
"""

import resource
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from life_baselines import KEYS, MEASURES, Workload, with_lean_numpy, with_neworder, with_numpy
from measuring import command_cost, cpu_seconds, in_turns, show

import migrasim
from migrasim.arrays import Ints

VIENNA = {"people": 1_900_000, "places": 23, "nationalities": 4, "years": 5}
UK = {"people": 67_000_000, "places": 379, "nationalities": 1, "years": 10}
MOST_TIMES = {"NumPy": 0.5, "neworder": 0.1}
FURTHER = 4
"""Replicates beyond the first, whose time is that of a replicate without the run's set-up."""


def own_counts(work: Workload, results: migrasim.Results) -> Ints:
    """The first replicate's, shaped as a baseline's are."""
    counts = results.counted(["date", *KEYS])
    cells = counts.cells
    numbers = [cells[key].str.strip("NP+").astype(int) for key in KEYS if key != "sex"]
    order = np.lexsort([numbers[2], numbers[1], cells["sex"] == "male", numbers[0], cells["date"]])
    shape = (work.years, *work.stock.shape)
    return np.stack([counts.of(name)[0, order].reshape(shape) for name in MEASURES], axis=1)


def check_agreement(name: str, theirs: Ints, ours: Ints) -> None:
    """Each flow by year, nationality, sex and place, and the last stock by age too.

    A count's variance is at most Poisson's. The flows' ages differ by design: migrasim counts an
    event at the age on its day.
    """
    pairs = {"stock by age": [each[-1, 0].sum(axis=(0, 1, 3)) for each in (theirs, ours)]}
    for at, measure in enumerate(MEASURES):
        for axis, key in ((0, "year"), (1, "nationality"), (2, "sex"), (4, "place")):
            chosen = (
                each[-1:, 0] if measure == "stock" else each[:, at] for each in (theirs, ours)
            )
            others = tuple(set(range(5)) - {axis})
            pairs[f"{measure} by {key}"] = [each.sum(axis=others) for each in chosen]
    for what, (one, other) in pairs.items():
        if (np.abs(one - other) > 5 * np.sqrt(one + other)).any():
            sys.exit(f"{name} and migrasim differ in {what}: {one} against {other}.")


def run_seconds(scenario: migrasim.Scenario, replicates: int) -> float:
    """With summaries, compression and storing."""
    changed = scenario.changed({"replicates": replicates})
    return cpu_seconds(lambda: migrasim.run(changed, workers=1), 1)


def whole_command(scenario: migrasim.Scenario) -> tuple[float, float, float]:
    """The seconds and peak megabytes of `migrasim run` with one worker, and its events."""
    with tempfile.TemporaryDirectory() as folder:
        path, output = scenario.save(folder), Path(folder, "results.h5")
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        megabytes = command_cost("run", path, "-o", output, "--workers", 1).megabytes
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        totals = migrasim.open_results(output).table().set_index("measure")["mean"]
    return seconds, megabytes, totals[MEASURES[1:]].sum() * scenario.replicates


def vienna() -> bool:
    work, rng = Workload.of(**VIENNA), np.random.default_rng(1)
    scenario = migrasim.load_scenario(work.scenario())
    counts = {"migrasim": own_counts(work, migrasim.run(scenario))}
    ways = {"NumPy": partial(with_numpy, work, rng), "neworder": partial(with_neworder, work)}

    def timed(name: str) -> float:
        return cpu_seconds(lambda: counts.update({name: ways[name]()}), 1)

    timers = {name: partial(timed, name) for name in ways}
    timers["lean"] = partial(cpu_seconds, partial(with_lean_numpy, work, rng), 1)
    timers["one"] = partial(run_seconds, scenario, 1)
    timers["more"] = partial(run_seconds, scenario, 1 + FURTHER)
    seconds = in_turns(timers, 2)
    seconds["migrasim"] = (seconds["more"] - seconds["one"]) / FURTHER
    rows = []
    for name, each in counts.items():
        totals = [each[-1, 0].sum(), *each[:, 1:].sum(axis=(0, 2, 3, 4, 5))]
        row = {"": name, "s": round(seconds[name], 2)}
        row |= {measure: f"{total:,}" for measure, total in zip(MEASURES, totals, strict=True)}
        if name in ways:
            check_agreement(name, each, counts["migrasim"])
            ratio, target = seconds["migrasim"] / seconds[name], MOST_TIMES[name]
            row |= {"ratio": round(ratio, 2), "target": target, "met": ratio <= target}
        rows.append(row)
    lean, ours = (
        each[-1].sum(axis=(0, 1, 3))
        for each in (with_lean_numpy(work, rng), counts["migrasim"][:, 0])
    )
    if (np.abs(lean - ours) > 5 * np.sqrt(lean + ours)).any():
        sys.exit(f"Lean NumPy and migrasim differ in the stock by age: {lean} against {ours}.")
    row = {"": "NumPy, residents only", "s": round(seconds["lean"], 2), "stock": f"{lean.sum():,}"}
    rows.append(row | {"ratio": round(seconds["migrasim"] / seconds["lean"], 2)})
    met = show("A stored replicate of Vienna's size, and migrasim's time over each", rows)
    rows = [
        command_row(name, scenario.changed({"record.trajectories": kept}), 1000)
        for name, kept in (("Counts alone", 0), ("With everybody's trajectory", 1))
    ]
    return show("The whole command, for one replicate", rows) and met


def command_row(name: str, scenario: migrasim.Scenario, most_megabytes: int) -> dict[str, object]:
    seconds, megabytes, events = whole_command(scenario)
    return {
        "": name,
        "s": round(seconds, 1),
        "events": f"{events:,.0f}",
        "ns an event": round(1e9 * seconds / events),
        "MB": round(megabytes),
        "target": most_megabytes,
        "met": megabytes < most_megabytes,
    }


def tenfold() -> bool:
    def seconds(replicates: int = 2, **sizes: int) -> float:
        scenario = migrasim.load_scenario(Workload.of(**VIENNA | sizes).scenario())
        return run_seconds(scenario, replicates)

    usual = min(seconds(), seconds())
    times = {key: seconds(**{key: 10 * VIENNA[key]}) for key in ("people", "places", "years")}
    times["replicates"] = seconds(20)
    rows = [
        {"Ten times the": key, "s": round(each, 1), "times the time": round(each / usual, 1)}
        | {"target": 12, "met": each <= 12 * usual}
        for key, each in times.items()
    ]
    return show(f"Two replicates of Vienna's size take {usual:.1f} s", rows)


def uk() -> bool:
    scenario = migrasim.load_scenario(Workload.of(**UK).scenario())
    rows = [command_row("67 million in 379 places, ten years", scenario, 4000)]
    return show("The whole command, for one replicate", rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (vienna, tenfold, uk)}
    met = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(0 if all(met) else 1)
