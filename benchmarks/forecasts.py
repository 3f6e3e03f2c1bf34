"""Score forecasts on real data, each made from its own past only and with the default settings.

    python benchmarks/forecasts.py [--only NAME] [--seed S] [--others | --small | --stock | --scale]

MIGRASIM_REAL_DATA names the folder of data. The main table goes through `fit`, `run` and `table`.
`--others` backtests other cuts of the same data, `--small` yearly flows of small places, and
`--stock` residents. `--scale` times a large synthetic table.
"""

import argparse
import os
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import poisson

import migrasim
from migrasim.forecast.core.scores import FEWEST_FOR_COVERAGE, interval_score
from migrasim.tables import read_flows

KEYS = ["nationality", "cohort", "place"]
WEEKS = [52, 65, 78, 91]


@dataclass
class Case:
    name: str
    flows: pd.DataFrame
    origins: list[int]
    horizon: int
    options: dict = field(default_factory=dict)
    seed: int = 1

    @property
    def keys(self) -> list[str]:
        return [key for key in KEYS if key in self.flows]


def cases(data: Path) -> Iterator[Case]:
    stock = {"stock": data / "austria/stock_by_nationality.csv", "stock_date": "2023-01-01"}
    yield Case("Austria", flows_in(data / "austria/weekly_by_nationality.csv"), WEEKS, 13, stock)
    regions = flows_in(data / "austria/weekly_by_cohort_and_region.csv")
    # No stock is published by these keys. A synthetic one gives the exits somebody to take.
    first_year = regions[regions["start"].dt.year == 2023]
    people = first_year.groupby(["cohort", "place"])["exits"].sum().mul(15).rename("count")
    yield Case("Austria, cohort by region", regions, WEEKS, 13, {"stock": people.reset_index()})
    census = {
        "stock": data / "london/stock.csv",
        "stock_date": "2011-03-27",
        "places": data / "london/places.csv",
    }
    yield Case("London", flows_in(data / "london/flows.csv"), [9, 10], 1, census)
    yield Case("US green cards", flows_in(data / "us_green_cards/flows.csv"), [5, 6], 1)


def flows_in(path: Path) -> pd.DataFrame:
    return read_flows(path).frame


def simulated(case: Case, past: pd.DataFrame, days: int, method: str) -> dict[str, pd.DataFrame]:
    """The tables of a forecast that is written to disk and run from there."""
    with tempfile.TemporaryDirectory() as folder:
        path = migrasim.fit(past, days=days, method=method, **case.options).save(folder)
        results = migrasim.run(path, seed=case.seed, workers=1)
        return {"cells": results.table(by=case.keys), "total": results.table()}


def outcomes(case: Case) -> Iterator[pd.DataFrame]:
    """For each origin, flow and scope: what happened, beside auto's forecast and the paper's."""
    period = case.flows["start"].rank(method="dense") - 1
    for origin in case.origins:
        before, after = (
            case.flows[period.between(first, first + case.horizon - 1)]
            for first in (origin - case.horizon, origin)
        )
        days = (after["end"].max() - after["start"].min()).days + 1
        # For yearly data the paper's method is last year's arrivals.
        methods = ["auto"] if days > 360 else ["auto", "paper"]
        runs = {each: simulated(case, case.flows[period < origin], days, each) for each in methods}
        for measure in case.flows.columns.intersection(["arrivals", "exits"]):
            for scope, keys in (("cells", case.keys), ("total", ["measure"])):
                columns = {
                    name: rows.assign(measure=measure).groupby(keys)[measure].sum()
                    for name, rows in (("before", before), ("seen", after))
                }
                for method, tables in runs.items():
                    table = tables[scope][tables[scope]["measure"] == measure]
                    table = table.astype(dict.fromkeys(keys, str)).set_index(keys)
                    columns |= {f"{method}_{name}": table[name] for name in ("mean", "q05", "q95")}
                frame = pd.DataFrame(columns).fillna(0)
                if "paper" not in runs:
                    low, high = np.nan_to_num(poisson.interval(0.9, frame["before"]))
                    frame = frame.assign(paper_mean=frame["before"], paper_q05=low, paper_q95=high)
                yield frame.assign(data=case.name, flow=measure, scope=scope)


def scores(rows: pd.DataFrame) -> pd.Series:
    seen, is_large = rows["seen"], rows["before"] >= FEWEST_FOR_COVERAGE
    error, interval, held = {}, {}, {}
    for method in ("auto", "paper"):
        mean, low, high = (rows[f"{method}_{name}"] for name in ("mean", "q05", "q95"))
        error[method] = (mean - seen).abs().sum()
        interval[method] = interval_score(low, high, seen, 0.9).sum()
        held[method] = seen.between(low, high)[is_large].mean()
    return pd.Series(
        {
            "error": f"{error['auto'] / seen.sum():.1%}",
            "error/paper": f"{error['auto'] / error['paper']:.3f}",
            "interval score/paper": f"{interval['auto'] / interval['paper']:.3f}",
            "90% held": f"{held['auto']:.1%}",
            "paper held": f"{held['paper']:.1%}",
            "outcomes": is_large.sum(),
        }
    )


def other_cuts(data: Path) -> Iterator[tuple[str, pd.DataFrame, dict]]:
    weekly = flows_in(data / "austria/weekly_by_nationality.csv").drop(columns="exits")
    london, us = (flows_in(data / name / "flows.csv") for name in ("london", "us_green_cards"))
    yield "Austria, first 30 weeks", weekly, {"horizon": 4, "until": "2023-07-30"}
    yield "Austria, half a year ahead", weekly, {"horizon": 26}
    yield "Austria, in blocks of 4 weeks", in_blocks(weekly, 4), {"horizon": 3}
    yield "Austria, in quarters", in_blocks(weekly, 13), {"horizon": 1}
    yield "London, to March 2011", london, {"horizon": 1, "until": "2011-03-31"}
    yield "London, 3 years ahead", london, {"horizon": 3}
    yield "London, by borough only", summed(london, "place"), {"horizon": 1}
    yield "US, from 2 to 4 years", us, {"horizon": 1, "until": "2017-09-30"}
    yield "US, by metro only", summed(us, "place"), {"horizon": 1}
    yield "Ukraine, daily", flows_in(data / "ukraine_2022/daily_into_poland.csv"), {"horizon": 7}


def in_blocks(flows: pd.DataFrame, weeks: int) -> pd.DataFrame:
    blocks = flows.groupby((flows["start"].rank(method="dense") - 1) // weeks)
    spans = {"start": blocks["start"].transform("min"), "end": blocks["end"].transform("max")}
    return summed(flows.assign(**spans), "nationality")


def summed(flows: pd.DataFrame, key: str) -> pd.DataFrame:
    return flows.groupby(["start", "end", key], as_index=False)["arrivals"].sum()


def print_backtests(cuts: Iterator[tuple[str, pd.DataFrame, dict]], only: str) -> None:
    print(f"{'':32} origins  error  error/last  interval score/last  90% held")
    for name, flows, options in cuts:
        if only in name:
            tested = migrasim.backtest(flows, **options)
            finest = tested.scores.drop_duplicates("method").set_index("method")
            auto, last = finest.loc["auto"], finest.loc["last"]
            print(
                f"{name:32} {tested.forecasts['origin'].nunique():7} {auto['relative_error']:6.1%} "
                f"{auto['absolute_error'] / last['absolute_error']:11.2f} "
                f"{auto['interval_score'] / last['interval_score']:20.2f} "
                f"{auto['coverage_90']:9.0%}"
            )


def components(data: Path, name: str) -> pd.DataFrame:
    """A column for each flow, by period and place."""
    rows = pd.read_csv(next((data / "populations" / name).glob("components.*")), low_memory=False)
    sums = rows.groupby(["start", "end", "place", "flow"])["count"].sum()
    return sums.unstack(fill_value=0).rename_axis(columns=None)


def small_places(data: Path) -> Iterator[tuple[str, pd.DataFrame, dict]]:
    """Real flows, thinned to a sample of their people, and synthetic ones of Austria's places."""
    rng = np.random.default_rng(1)
    for name, flow, share in [("uk", "arrivals", 0.01), ("uk", "moves_in", 0.003)]:
        flows = components(data, name)[flow]
        flows = pd.DataFrame({"arrivals": rng.binomial(flows, share)}, flows.index).reset_index()
        yield f"UK, {share:.1%} of {flow}", flows, {"since": "2012-07-01"}
    places = pd.read_csv(data / "austria/places.csv", dtype={"place": str})
    size = places[["population"]].to_numpy() * rng.lognormal(0, 0.6, (len(places), 1))
    for name, rate in [("small", 0.008), ("tiny", 0.0006)]:
        means = rate * size * np.exp(rng.normal(0, 0.06, (len(places), 7)).cumsum(axis=1))
        counts = rng.poisson(rng.gamma(means * np.exp(rng.normal(0, 0.05, 7).cumsum())))
        labels = {"place": places["place"].repeat(7), "year": [*range(2015, 2022)] * len(places)}
        yield f"Synthetic, {name}", pd.DataFrame(labels).assign(arrivals=counts.ravel()), {}


def print_stock(data: Path) -> None:
    print(f"{'':44} error  no change  90% held  cautioned")
    for name, horizon in [("uk", 5), ("uk", 10), ("greenland", 5), ("italy_foreigners", 3)]:
        flows = components(data, name)
        counts = pd.read_csv(data / "populations" / name / "population.csv")
        counts = counts.groupby(["date", "place"], as_index=False)["count"].sum()
        abroad = flows[["arrivals", "exits"]]
        moves = flows[["moves_in", "moves_out"]].to_numpy()
        for kind, table in [("from abroad", abroad), ("with moves", abroad + moves)]:
            tested = migrasim.backtest(table.reset_index(), stock=counts, horizon=horizon)
            scores = tested.scores.query("measure == 'stock' and scope == 'cells'")
            auto, unchanged = scores.to_dict("records")
            print(
                f"{f'{name}, {horizon} years, {kind}':43} {auto['relative_error']:6.1%} "
                f"{unchanged['relative_error']:10.1%} {auto['coverage_90']:9.0%}  "
                f"{any('cannot explain' in notice for notice in tested.notices)}"
            )


def synthetic_flows(nationalities: int, places: int, months: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    shares = np.exp(rng.normal(0, 1.5, places) + rng.normal(0, 1, (nationalities, places)))
    means = shares / shares.sum(axis=1, keepdims=True) * rng.lognormal(3, 1.7, (nationalities, 1))
    counts = rng.poisson(means * rng.lognormal(0, 0.15, (months, nationalities, 1)))
    month, nationality, place = np.nonzero(counts)
    dates = pd.period_range("2020-01", periods=months, freq="M")[month].astype(str)
    labels = {"nationality": np.char.add("n", nationality.astype(str)), "place": place.astype(str)}
    return pd.DataFrame({"date": dates, **labels, "arrivals": counts[counts > 0]})


def print_scale() -> None:
    flows = synthetic_flows(200, 2000, 60)
    print(f"Synthetic: 200 nationalities, 2,000 places, 60 months, {len(flows):,} rows")
    started = time.process_time()
    forecast = migrasim.fit(flows, days=365)
    fitted = time.process_time()
    results = migrasim.run(forecast.scenario, workers=1)
    print(f"fit: {fitted - started:.0f} s of CPU time")
    print(f"run, {results.replicates} replicates: {time.process_time() - fitted:.0f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="a part of a row's name")
    parser.add_argument("--seed", type=int, default=1)
    for flag in ("--others", "--small", "--stock", "--scale"):
        parser.add_argument(flag, action="store_true")
    options = parser.parse_args()
    if options.scale:
        return print_scale()
    if not (folder := os.environ.get("MIGRASIM_REAL_DATA")):
        parser.error("MIGRASIM_REAL_DATA does not name the folder of real data.")
    if options.stock:
        return print_stock(Path(folder))
    if options.others or options.small:
        cuts = other_cuts if options.others else small_places
        return print_backtests(cuts(Path(folder)), options.only)
    chosen = (
        replace(case, seed=options.seed)
        for case in cases(Path(folder))
        if options.only in case.name
    )
    rows = pd.concat([part for case in chosen for part in outcomes(case)], ignore_index=True)
    table = rows.groupby(["scope", "data", "flow"]).apply(scores, include_groups=False)
    return print(table.to_string())


if __name__ == "__main__":
    main()
