"""Score housing-led forecasts and households on real data, and time a housing-led replicate.

    python benchmarks/housing.py [accuracy] [households] [speed] [--replicates N]
    python benchmarks/housing.py accuracy --folder FOLDER --cuts 2000+10 2004+10

The dwellings that were really built are given in hindsight. No population after a cut is.
The data are those of MIGRASIM_REAL_DATA, or a folder with `population.csv` and `dwellings.csv`.
"""

import argparse
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd

import migrasim
from migrasim.tables import read_population

CITY = Path(__file__).parents[1] / "scenarios" / "city"


def table(folder: Path, name: str) -> pd.DataFrame:
    return read_population(next(folder.glob(f"{name}.csv*"))).frame


def by_place(frame: pd.DataFrame, year: int) -> pd.Series:
    return frame[frame["date"].dt.year == year].groupby("place")["count"].sum()


def accuracy(folder: Path, cuts: list[str], replicates: int) -> pd.DataFrame:
    """The error by place, and how often 90% intervals held, for each cut and for all together."""
    population, dwellings, parts = table(folder, "population"), table(folder, "dwellings"), []
    for cut in cuts:
        year, years = map(int, cut.split("+"))
        past = population[population["date"].dt.year <= year]
        truth = by_place(population, year + years).rename("truth")
        growth = by_place(dwellings, year + years) / by_place(dwellings, year)
        found = {"constant occupancy": (by_place(past, year) * growth).to_frame("mean")}
        for method, options in {
            "trend": {},
            "housing-led": {"dwellings": dwellings},
            "housing-led, plan certain": {"dwellings": dwellings, "plan_error": 0},
        }.items():
            forecast = migrasim.fit(population=past, years=years, **options)
            results = migrasim.run(forecast, replicates=replicates, workers=1)
            found[method] = results.table("place", measure="stock").set_index("place")
        parts += [each.join(truth).assign(method=k, cut=cut) for k, each in found.items()]
    cells = pd.concat([*parts, pd.concat(parts).assign(cut="all")])
    cells["missed"] = (cells["mean"] - cells["truth"]).abs()
    cells["held"] = cells["truth"].between(cells["q05"], cells["q95"]).where(cells["q05"].notna())
    groups = cells.groupby(["cut", "method"], sort=False)
    error = groups["missed"].sum() / groups["truth"].sum()
    return (100 * pd.DataFrame({"error %": error, "held %": groups["held"].mean()})).astype(float)


def households(folder: Path) -> pd.Series:
    """The error of 2018's households, from residents up to 2018 and households up to 2008."""
    population, counts = table(folder, "population"), table(folder, "households")
    known, truth = counts[counts["date"].dt.year <= 2008], by_place(counts, 2018)
    past, later = population["date"].dt.year <= 2008, population["date"].dt.year.between(2009, 2018)
    forecast = migrasim.fit(population=population[past], totals=population[later], years=10)
    results = migrasim.run(forecast, central=True)
    ours = migrasim.analysis.households(results, "place", counts=known).set_index("place")
    growth = by_place(population, 2018) / by_place(population, 2008)
    found = {
        "migrasim": ours.query("measure == 'households'")["mean"],
        "constant size": by_place(counts, 2008) * growth,
    }
    return pd.Series({k: 100 * (v - truth).abs().sum() / truth.sum() for k, v in found.items()})


def speed(replicates: int) -> pd.Series:
    """Seconds of processor time for a replicate of the synthetic city, the least of three tries."""
    history = {"population": CITY / "population.csv", "components": CITY / "components.csv"}
    plans = {"plain": None, "housing-led": [CITY / "dwellings.csv", CITY / "building-plan.csv"]}
    scenarios = {
        k: migrasim.fit(**history, years=10, dwellings=v).scenario for k, v in plans.items()
    }
    seconds = dict.fromkeys(plans, np.inf)
    for _ in range(4):  # the first also compiles
        for name, scenario in scenarios.items():
            start = time.process_time()
            migrasim.run(scenario, replicates=replicates, workers=1)
            seconds[name] = min(seconds[name], (time.process_time() - start) / replicates)
    return pd.Series(seconds | {"ratio": seconds["housing-led"] / seconds["plain"]})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["accuracy", "households", "speed"])
    england = Path(os.environ.get("MIGRASIM_REAL_DATA", ""), "populations", "england")
    parser.add_argument("--folder", type=Path, default=england)
    parser.add_argument("--cuts", nargs="+", default=["2001+10", "2011+10", "2001+20"])
    parser.add_argument("--replicates", type=int, default=400)
    given = parser.parse_args()
    if "accuracy" in given.parts:
        print(accuracy(given.folder, given.cuts, given.replicates).round(2))
    if "households" in given.parts:
        print(households(given.folder).round(2).to_string())
    if "speed" in given.parts:
        print(speed(min(given.replicates, 20)).round(4).to_string())
