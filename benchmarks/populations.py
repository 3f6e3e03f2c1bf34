"""Score forecasts of residents on real data, each made from its own past and with the defaults.

    python benchmarks/populations.py [--only NAME] [--cache FOLDER] [--others|--centring|--scale]

The main table goes through `fit`, `run` and `table`, on the series of `population_series.py`.
`--others` backtests other series and thinned ones, `--centring` holds Vienna's replicates against
its central run, and `--scale` times a large synthetic history.
"""

import argparse
import resource
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from population_series import Cuts, all_cuts, read, until

import migrasim
from migrasim.forecast.core.scores import interval_score
from migrasim.forecast.population.evaluation import scoring
from migrasim.forecast.population.evaluation.rolling_origins import RollingOrigins
from migrasim.forecast.population.history.reading import read_population_data


def in_fives(frame: pd.DataFrame) -> pd.DataFrame:
    if "cohort" not in frame:
        return frame
    names = {
        label: min(int(label.split("-")[0].rstrip("+")) // 5 * 5, 80)
        for label in {*frame["cohort"]}
    }
    names = {label: "80+" if age == 80 else f"{age}-{age + 4}" for label, age in names.items()}
    return frame.assign(cohort=frame["cohort"].map(names))


def summed(frame: pd.DataFrame, *without: str) -> pd.DataFrame:
    keys = [key for key in frame if key not in (*without, "count")]
    return frame.groupby(keys, as_index=False, sort=False)["count"].sum()


def simulated(name: str, year: int, years: int, replicates: int | None) -> pd.DataFrame:
    """Each cell's forecast beside its outcome. `fit` is handed nothing from after the cut."""
    (past, components), population = until(name, year), read(name)[0]
    forecast = migrasim.fit(population=past, components=components, years=years)
    results = migrasim.run(forecast, replicates=replicates, workers=1)
    outcome = in_fives(population[population["date"].dt.year == year + years])
    fives = {"cohorts": list(dict.fromkeys(outcome["cohort"]))} if "cohort" in outcome else {}
    parts = []
    for keys in ([], ["place"], ["place", "cohort"], ["place", "nationality"]):
        if all(key in outcome for key in keys):
            table = results.table(by=keys, **(fives if "cohort" in keys else {}))
            table = table[table["measure"] == "stock"].assign(all=1)
            truth = outcome.assign(all=1).groupby([*keys, "all"], as_index=False)["count"].sum()
            both = truth.merge(table, how="outer").fillna({"count": 0, "mean": 0})
            parts.append(both.assign(cells=" x ".join(keys) or "total"))
    return pd.concat(parts)[["cells", "count", "mean", "q05", "q95"]].assign(year=year, years=years)


def baseline_misses(name: str, cuts: Cuts) -> pd.DataFrame:
    """For each kind of cells, the baseline that missed the fewest people over all the cuts."""
    trials = []
    for year, years in cuts:
        history = read_population_data(*until(name, year + years), None, None, None).history
        origin = np.array([history.years - years])
        trials.append(scoring.score_origins(RollingOrigins(history), origin, years))
    groups = pd.concat(trials).query("method != 'migrasim'").groupby(["cells", "method"])
    sums = groups[["missed", "people"]].sum()[groups.size() == len(cuts)].reset_index()
    best = sums.sort_values("missed").groupby("cells").first()
    return best[~best.index.isin(["cohort", "nationality"])]


def scored(name: str, cuts: Cuts, cache: Path, replicates: int | None) -> Iterator[dict]:
    files = {cut: cache / f"{name}-{cut[0]}-{cut[1]}.csv" for cut in cuts}
    for cut, file in files.items():
        if not file.exists():
            simulated(name, *cut, replicates).to_csv(file, index=False)
    every, best = pd.concat(map(pd.read_csv, files.values())), baseline_misses(name, cuts)
    for kind, part in every.groupby("cells", sort=False):
        judged, people = part[part["count"] >= 10], part["count"].sum()
        scores = interval_score(part["q05"], part["q95"], part["count"], 0.9)
        yield {
            "data": name,
            "cells": kind,
            "error %": 100 * (part["mean"] - part["count"]).abs().sum() / people,
            "baseline": best.loc[kind, "method"],
            "its error %": 100 * best.loc[kind, "missed"] / best.loc[kind, "people"],
            "held %": 100 * judged["count"].between(judged["q05"], judged["q95"]).mean(),
            "interval score %": 100 * scores.sum() / people,
        }


def main_table(only: list[str] | None, cache: Path, replicates: int | None) -> None:
    for group, series in all_cuts().items():
        names = [name for name in series if not only or name in only]
        if rows := [row for name in names for row in scored(name, series[name], cache, replicates)]:
            table = pd.DataFrame(rows).assign(ratio=lambda t: t["error %"] / t["its error %"])
            print(f"\n{group}\n{table.round(2).to_string(index=False)}")
            main = table[table["cells"] != "total"]
            ratio, held = np.exp(np.log(main["ratio"]).mean()), main["held %"].mean()
            print(f"Without totals: geometric mean ratio {ratio:.3f}, held {held:.1f}%", flush=True)


def other_series() -> Iterator[tuple[str, pd.DataFrame, list[pd.DataFrame], int]]:
    vienna, sweden, australia = (read(name)[0] for name in ("vienna", "sweden", "australia"))
    bands = summed(in_fives(sweden))
    yield "italy_foreigners", *read("italy_foreigners"), 2
    yield "aargau", *read("aargau"), 3
    yield "uk, no components", read("uk")[0], [], 5
    yield "sweden, bands", bands, [], 5
    yield "sweden, every fifth year", bands[bands["date"].dt.year % 5 == 1], [], 5
    yield "sweden, every tenth year", bands[bands["date"].dt.year % 10 == 6], [], 10
    yield "sweden, Norrbotten alone", sweden[sweden["place"] == "Norrbotten"], [], 5
    yield (
        "australia, two counts",
        australia[australia["date"].dt.year.isin([2006, 2011, 2016])],
        [],
        5,
    )
    yield "vienna, one place", summed(vienna, "place", "nationality"), [], 5
    for nationality, part in vienna.groupby("nationality"):
        yield f"vienna, {nationality} alone", part, [], 5


def others() -> None:
    for name, population, components, years in other_series():
        scores = migrasim.backtest(
            population=population, components=components, horizon=years
        ).scores
        for kind, part in scores.groupby("cells", sort=False):
            ours, best = part.iloc[0], part.iloc[1:].sort_values("error").iloc[0]
            print(
                f"{name:26}{years:3} {kind:16}{ours['error']:7.2%} {best['method']:15}"
                f"{best['error']:7.2%}{ours['error'] / best['error']:6.2f}{ours['coverage']:6.0%}"
            )


def centring() -> None:
    forecast = migrasim.fit(population=read("vienna")[0], years=30)
    central = migrasim.run(forecast, central=True).table(measure="stock")["mean"].item()
    results = migrasim.run(forecast, workers=1)
    stock = results.table(measure="stock").iloc[0]
    print(f"Beside the central run of {central:,.0f}:")
    print(
        f"the median {stock['q50'] / central - 1:+.1%}, the mean {stock['mean'] / central - 1:+.1%}"
    )
    print(migrasim.analysis.total_fertility(results, by="date").tail(2).to_string(index=False))


def scale() -> None:
    generator = np.random.default_rng(1)
    dates = pd.date_range("2008-01-01", periods=17, freq="YS")
    keys = {"date": dates, "place": [f"P{each}" for each in range(350)], "sex": ["female", "male"]}
    keys["cohort"] = [*map(str, range(100)), "100+"]
    frame = pd.MultiIndex.from_product(keys.values(), names=list(keys)).to_frame(index=False)
    sizes = generator.lognormal(5, 0.8, 350) * np.exp(
        np.outer(range(17), generator.normal(0.005, 0.01, 350))
    )
    by_age = np.tile(np.exp(-((np.arange(101) / 85) ** 8)), 2)
    frame["count"] = generator.poisson(np.multiply.outer(sizes, by_age)).ravel()
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(Path(folder, "population.csv"), index=False)
        began = time.process_time()
        migrasim.fit(population=Path(folder, "population.csv"), years=10).save(Path(folder, "out"))
        seconds = time.process_time() - began
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{len(frame):,} synthetic rows: {seconds:.1f} s of CPU, {megabytes:,.0f} MB at the peak")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", metavar="NAME", action="append")
    parser.add_argument("--cache", type=Path, help="Keeps each cut's forecast, to go on later.")
    parser.add_argument("--replicates", type=int, help="Fewer make intervals too narrow.")
    jobs = {"others": others, "centring": centring, "scale": scale}
    for flag, job in jobs.items():
        parser.add_argument(f"--{flag}", dest="job", action="store_const", const=job)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.job:
            arguments.job()
        else:
            (cache := arguments.cache or Path(scratch)).mkdir(parents=True, exist_ok=True)
            main_table(arguments.only, cache, arguments.replicates)
