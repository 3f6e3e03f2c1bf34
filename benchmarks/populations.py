"""Score forecasts of residents on real data, each made from its own past and with the defaults.

    python benchmarks/populations.py [--only NAME] [--cache FOLDER] [--others|--defaults|--scale]

MIGRASIM_REAL_DATA names the folder of data. The main table goes through `fit`, `run` and `table`,
and takes about an hour of CPU time. `--others` backtests other series and thinned ones,
`--defaults` chooses the constants with one series left out at a time, and `--scale` times a large
synthetic history.
"""

import argparse
import os
import resource
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import migrasim
from migrasim.forecast.population.evaluation import scoring
from migrasim.forecast.population.evaluation.baselines import scored_cells
from migrasim.forecast.population.evaluation.rolling_origins import RollingOrigins
from migrasim.forecast.population.history.reading import read_population_data
from migrasim.forecast.population.method.defaults import DEFAULTS
from migrasim.forecast.population.method.projection import project
from migrasim.tables import read_components, read_population

CUTS = {
    "vienna": [(2012, 5), (2016, 5), (2020, 5), (2015, 10)],
    "sweden": [(1996, 5), (2001, 5), (2006, 5), (2011, 5), (2006, 10)],
    "uk": [(2011, 5), (2014, 5), (2009, 10)],
    "australia": [(2006, 5), (2011, 5), (2006, 10)],
    "greenland": [(2016, 5), (2017, 4), (2018, 3)],
}
"""The last year seen, and the years ahead."""
ALTERNATIVES = {
    "recent_half_life": (0.2, 0.7),
    "regional_half_life": (10, 40),
    "regional_recent": (0.7, 1.1),
    "regional_fading": (0.7, 0.9),
    "wave": (0.04, 0.2),
    "compounding": (0, 0.6),
    "lasting_half_life": (3, 12),
    "recent_fading": (0.75, 0.9),
    "lasting_fading": (0.94, 1),
    "recent": (0.6, 1),
    "lasting": (0.6, 1),
    "decline": (-0.4, 0),
    "size": (0, 0.16),
    "trust": (0.1, 0.4),
    "migration_half_life": (2, 8),
    "reversion": (0.02, 0.06),
    "regional_rate": (0, 0.4),
    "cohort_share": (0.4, 1),
    "regional_cohort_share": (0, 0.4),
}


def read(name: str) -> tuple[pd.DataFrame, list[pd.DataFrame]]:
    folder = Path(os.environ["MIGRASIM_REAL_DATA"], "populations", name)
    components = [read_components(file).frame for file in folder.glob("components.*")]
    return read_population(next(folder.glob("population.*"))).frame, components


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
    population, components = read(name)
    past = population[population["date"].dt.year <= year]
    components = [each[each["end"] < past["date"].max()] for each in components]
    forecast = migrasim.fit(population=past, components=components, years=years)
    with tempfile.TemporaryDirectory() as folder:
        results = migrasim.run(forecast.save(folder), replicates=replicates, workers=1)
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


def baselines(name: str) -> pd.DataFrame:
    history = read_population_data(*read(name), None, None, None).history
    evaluation, first = RollingOrigins(history), history.date(0).year
    trials = [
        scoring.score_origins(evaluation, np.array([at - first]), years) for at, years in CUTS[name]
    ]
    trials = pd.concat(trials).assign(horizon_years=0).query("method != 'migrasim'")
    trials = trials[
        trials.groupby(["cells", "method"])["origin"].transform("size") == len(CUTS[name])
    ]
    return scoring.pool_origins(trials).sort_values("error").groupby("cells").first()


def main_table(names: list[str], cache: Path, replicates: int | None) -> None:
    rows = []
    for name in names:
        files = {cut: cache / f"{name}-{cut[0]}-{cut[1]}.csv" for cut in CUTS[name]}
        for cut, file in files.items():
            if not file.exists():
                simulated(name, *cut, replicates).to_csv(file, index=False)
        every, best = pd.concat(map(pd.read_csv, files.values())), baselines(name)
        every["missed"] = (every["mean"] - every["count"]).abs()
        for kind, part in every.groupby("cells", sort=False):
            judged = part[part["count"] >= 10]
            by_cut = part.groupby(["year", "years"], sort=False)[["missed", "count"]].sum()
            rows.append(
                {
                    "data": name,
                    "cells": kind,
                    "error %": 100 * part["missed"].sum() / part["count"].sum(),
                    "baseline": best.loc[kind, "method"],
                    "its error %": 100 * best.loc[kind, "error"],
                    "held %": 100
                    * judged["count"].interpolate_censuses(judged["q05"], judged["q95"]).mean(),
                    "by cut": (100 * by_cut["missed"] / by_cut["count"]).round(2).tolist(),
                }
            )
    table = pd.DataFrame(rows).assign(ratio=lambda each: each["error %"] / each["its error %"])
    print(table.round(2).to_string(index=False))
    main = table[(table["cells"] != "total") & (table["data"] != "greenland")]
    if main.empty:
        return
    ratio, held = np.exp(np.log(main["ratio"]).mean()), main["held %"].mean()
    print(f"Without totals and Greenland: geometric mean ratio {ratio:.3f}, held {held:.1f}%")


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


def leave_one_out() -> None:
    """For each series, take each constant's best value on the others, and score the lot on it."""
    cuts = CUTS | {"italy_foreigners": [(2021, 3), (2022, 2)], "aargau": [(2021, 4), (2022, 3)]}
    trials = {
        name: RollingOrigins(read_population_data(*read(name), None, None, None).history)
        for name in cuts
    }
    usual = vars(DEFAULTS).copy()

    def log_error(name: str, changes: dict[str, float]) -> float:
        vars(DEFAULTS).update(usual | changes)
        evaluation, missed = trials[name], np.zeros(3)
        for year, years in cuts[name]:
            origin = year - evaluation.history.date(0).year
            people = project(evaluation.history.until(origin), years).people[-1]
            gap = scored_cells(people, evaluation.edges) - evaluation.counts[origin + years]
            missed += [np.abs(gap.sum(axes)).sum() for axes in ((1, 2), 1, 2)]
        return np.log(np.unique(missed.round())).mean()

    first = pd.Series({name: log_error(name, {}) for name in cuts})
    settings = [(key, value) for key, values in ALTERNATIVES.items() for value in values]
    effects = pd.DataFrame(
        {each: {name: log_error(name, dict([each])) for name in cuts} for each in settings}
    )
    effects = effects.sub(first, axis=0)
    for name in cuts:
        gains = effects.drop(name).mean().sort_values(ascending=False)
        chosen = dict(gains[gains < -0.001].index)
        print(
            f"{name:18}{np.exp(log_error(name, chosen) - first[name]):.3f} of the error: {chosen}"
        )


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
    parser.add_argument("--only", choices=CUTS, action="append")
    parser.add_argument("--cache", type=Path, help="Keeps each cut's forecast, to go on later.")
    parser.add_argument("--replicates", type=int, help="Fewer make intervals too narrow.")
    jobs = {"others": others, "defaults": leave_one_out, "scale": scale}
    for flag, job in jobs.items():
        parser.add_argument(f"--{flag}", dest="job", action="store_const", const=job)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.job:
            arguments.job()
        else:
            (cache := arguments.cache or Path(scratch)).mkdir(parents=True, exist_ok=True)
            main_table(arguments.only or list(CUTS), cache, arguments.replicates)
