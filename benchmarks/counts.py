"""The count engine beside a stochastic cohort-component model in NumPy, and at ten times each size.

Run `python benchmarks/counts.py [replicate] [tenfold] [france]`; with no name, all three. Vienna
and France need the folder of real data in `MIGRASIM_REAL_DATA`. Every time is CPU time. The exit
status is 1 if a target is missed.
"""

import os
import resource
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from life_baselines import Workload
from measuring import command_cost, cpu_seconds, in_turns, show

import migrasim
from migrasim.arrays import Floats, Ints
from migrasim.scenario.bundled import bundled_files

AGES = np.arange(101)
CITY = bundled_files()["city"].parent
REGION = {"people": 2_000_000, "places": 20, "nationalities": 2, "years": 10}
MOST_TIMES, REPLICATES = 0.5, 400


class CohortModel:
    """What an office would write instead: usual rates on a real stock, with no moves.

    It draws deaths, exits, arrivals and births by single age, with a lasting error for each place,
    and keeps every year's counts in memory.
    """

    def __init__(self, population: Path, years: int) -> None:
        counts = pd.read_csv(population, dtype={"cohort": str, "place": str})
        last = counts[counts["date"] == counts["date"].max()]
        keys = [key for key in ("place", "nationality", "sex") if key in last]
        last = last.assign(first=last["cohort"].str.extract(r"(\d+)")[0].astype(int))
        bands = last.pivot_table("count", keys, "first", "sum", 0)
        widths = np.diff([*bands.columns, len(AGES)])
        stock = np.repeat(bands.to_numpy() / widths, widths, axis=1).round().astype(np.int64)
        self.stock = stock.reshape(last["place"].nunique(), -1, 2, len(AGES))
        bell = np.exp(-0.5 * ((AGES - 31) / 5.5) ** 2)
        self.births = np.outer([1.6, 0], bell / bell.sum())
        self.deaths = 2e-4 + 1.5e-5 * np.exp(0.1 * AGES)
        self.exits = 0.01 + 0.08 * np.exp(-0.5 * ((AGES - 25) / 8) ** 2)
        self.arrivals: Floats = 1.1 * self.exits * self.stock
        self.years, self.rng = years, np.random.default_rng(1)

    def replicate(self) -> list[tuple[Ints, ...]]:
        rng, stock, kept = self.rng, self.stock, []
        error = np.exp(0.05 * rng.standard_normal((len(stock), 1, 1, 1)))
        for _ in range(self.years):
            older = np.zeros_like(stock)
            older[..., 1:] = stock[..., :-1]
            older[..., -1] += stock[..., -1]
            births = (older * self.births).sum((2, 3))[..., None] / 2
            older[..., 0] = rng.poisson(births, older.shape[:3])
            losing = self.deaths + self.exits / error
            gone = rng.binomial(older, -np.expm1(-losing))
            dead = rng.binomial(gone, self.deaths / losing)
            come = rng.poisson(self.arrivals * (error * np.exp(-losing / 2)))
            stock = older - gone + come
            kept.append((stock, dead, gone - dead, come))
        return kept


def real(name: str) -> Path | None:
    folder = os.environ.get("MIGRASIM_REAL_DATA")
    return Path(folder, "populations", name, "population.csv.gz") if folder else None


def stored_seconds(scenario: migrasim.Scenario) -> float:
    """A run to a file on one core, with errors, summaries, compression and writing."""
    with tempfile.TemporaryDirectory() as folder:
        return cpu_seconds(lambda: migrasim.run(scenario, Path(folder, "run.h5"), workers=1), 1)


def replicate() -> bool:
    cases = [("city", CITY / "population.csv", CITY / "components.csv", 10, 200)]
    cases += [(name, path, None, 30, 20) for name in ("vienna", "france") if (path := real(name))]
    rows = []
    for name, population, components, years, further in cases:
        fitted = migrasim.fit(population=population, components=components, years=years).scenario
        few, many = (
            fitted.changed({"engine": "counts", "replicates": n}) for n in (2, 2 + further)
        )
        timers = {"few": partial(stored_seconds, few), "many": partial(stored_seconds, many)}
        timers["peer"] = partial(cpu_seconds, CohortModel(population, years).replicate)
        seconds = in_turns(timers, 3)
        ours, theirs = (seconds["many"] - seconds["few"]) / further, seconds["peer"]
        row = {"": name, "ms": round(1e3 * ours, 1), "NumPy ms": round(1e3 * theirs, 1)}
        met = ours <= MOST_TIMES * theirs
        rows.append(row | {"ratio": round(ours / theirs, 2), "target": MOST_TIMES, "met": met})
    return show("One more stored replicate of a fitted scenario", rows)


def tenfold() -> bool:
    def seconds(replicates: int = 40, **sizes: int) -> float:
        given = Workload.of(**REGION | sizes).scenario() | {"moves": {"rate": 0.05}}
        scenario = migrasim.load_scenario(given | {"engine": "counts", "replicates": replicates})
        return min(stored_seconds(scenario) for _ in range(2))

    base, rows = seconds(), []
    for size, most in (("people", 1.5), ("years", 11), ("places", 11), ("replicates", 11)):
        times = seconds(**{size: 10 * (REGION | {"replicates": 40})[size]}) / base
        rows.append({"": size, "times": round(times, 2), "target": most, "met": times <= most})
    return show(f"Ten times one size of a synthetic region, whose run takes {base:.2f} s", rows)


def france() -> bool:
    if (population := real("france")) is None:
        return True
    theirs = REPLICATES * cpu_seconds(CohortModel(population, 30).replicate, 5)
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with tempfile.TemporaryDirectory() as folder:
        options = ("--years", 30, "--replicates", REPLICATES, "-o", Path(folder, "forecast"))
        megabytes = command_cost("forecast", "--population", population, *options).megabytes
    ours = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    row = {"s": round(ours, 1), "NumPy s": round(theirs, 1), "MB": round(megabytes)}
    met = ours <= theirs and megabytes < 1500
    return show(
        "The whole `forecast` of France, beside NumPy's replicates alone", [row | {"met": met}]
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", migrasim.Notice)
    parts = {"replicate": replicate, "tenfold": tenfold, "france": france}
    results = [parts[name]() for name in sys.argv[1:] or parts]
    sys.exit(not all(results))
