"""Backtests of forecasts of flows: each method is scored on data that it has not seen."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
from scipy.stats import binom

from migrasim.days import day_text
from migrasim.exceptions import Fault, InputError
from migrasim.forecast.core.arguments import check_backtest_sizes
from migrasim.forecast.core.scores import pool_forecasts
from migrasim.forecast.flows.history.counts import build_flow_history
from migrasim.forecast.flows.history.periods import YEAR_DAYS, Periods
from migrasim.forecast.flows.history.reading import FlowData
from migrasim.forecast.flows.history.stocks import balance_cautions
from migrasim.forecast.flows.methods.catalogue import METHODS
from migrasim.forecast.flows.rolling_origins import MOST_CELLS, choose_origins, evaluate_origins
from migrasim.forecast.flows.writing.cautions import unknown_counts

_NAMES = {
    "auto": "auto",
    "paper": "the paper's method",
    "gravity": "gravity",
    "last": "repeating the last period",
}
_COLUMNS = {
    "relative_error": ("error", "{:.1%}"),
    "misplaced_share": ("misplaced", "{:.1%}"),
    "coverage_90": ("90% held", "{:.0%}"),
    "interval_score": ("interval score", "{:,.1f}"),
    "crps": ("CRPS", "{:,.1f}"),
}
_LEGEND = (
    "Error is the share of people by which the forecasts missed, and misplaced the share put in "
    "the wrong place. 90% held is the share of outcomes inside their 90% interval, among those "
    "with 10 or more people before. The interval score and CRPS judge the whole range of a "
    "forecast, in people: lower is better."
)


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """The scores of past forecasts of flows, as `backtest` returns them."""

    forecasts: pd.DataFrame
    """Every forecast beside its outcome: by measure, scope, method, origin and labels."""
    horizon: str
    """How far each forecast looked, such as "13 weeks"."""
    notices: list[str]

    def __repr__(self) -> str:
        """Name the backtest by its horizon and its number of origins."""
        return f"<Backtest of {self.horizon} from {self.forecasts['origin'].nunique()} origins>"

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The errors, scores and coverage of each measure, scope and method, over all origins."""
        table = pool_forecasts(self.forecasts, ["measure", "scope", "method"])
        order = table.groupby(["measure", "scope"], sort=False).ngroup()
        return table.iloc[order.argsort(kind="stable")].reset_index(drop=True)

    def summary(self) -> str:
        """Return the main scores and a verdict, as text."""
        return backtest_summary(self.scores, self.forecasts["origin"].unique(), self.horizon)


def backtest_flows(observed: FlowData, horizon: int | None, origins: int) -> Backtest:
    """Forecast `horizon` periods from up to `origins` past dates by each method, and score it.

    Each forecast uses only the earlier part of `observed`. It returns the forecasts beside their
    outcomes. With no horizon, one is chosen from the length of the periods.
    """
    check_backtest_sizes(horizon, origins)
    periods = observed.periods
    horizon = _usual_horizon(periods) if horizon is None else horizon
    chosen = choose_origins(periods, horizon, origins)
    if not chosen:
        problem = (
            f"A backtest needs two periods to learn from, then {periods.counted(horizon)} with no "
            f"gap. The flows have {periods.counted(len(periods))}."
        )
        mend = "Give a longer history" + (", or a shorter horizon." if horizon > 1 else ".")
        raise InputError(Fault(problem, observed.name, mend=mend))
    has_gravity = "place" in observed.flows and observed.populations is not None
    methods = [name for name in METHODS if has_gravity or name != "gravity"]
    forecasts = evaluate_origins(observed, chosen, horizon, methods)
    if forecasts.empty:
        mend = "Give a longer history, or more origins."
        raise InputError(Fault("No forecast has a known outcome.", observed.name, mend=mend))
    notices = observed.notices + _notices(observed, periods[chosen], forecasts, has_gravity)
    notices += balance_cautions(observed, round(horizon * periods.usual_days))
    return Backtest(forecasts, periods.counted(horizon), notices)


def _usual_horizon(periods: Periods) -> int:
    """Return the default horizon in periods: a quarter for days and weeks, and else a year.

    It is at most a quarter of the history.
    """
    days = 91 if periods.usual_days < 28 else YEAR_DAYS
    most = max(min(round(days / periods.usual_days), len(periods) // 4), 1)
    return most - most % 7 if periods.usual_days == 1 and most > 7 else most


def _notices(
    observed: FlowData, origins: Periods, forecasts: pd.DataFrame, has_gravity: bool
) -> list[str]:
    """Return notices on what a backtest could not score, and on what may flatter a method.

    `origins` are the periods that its forecasts began in, `forecasts` is its table of results, and
    `has_gravity` says whether the gravity model could be run.
    """
    notices = []
    if "place" in observed.flows and not has_gravity:
        notices.append("Gravity is not scored, since it needs places with a population each.")
    if observed.undated is not None and "place" in observed.undated:
        notices.append(
            "The stock has no date, so it is taken as known at every origin. If it was counted "
            "after one, it flatters the methods that use it: give `stock_date=`."
        )
    if observed.counts and (first := min(observed.counts)) > origins.start[0]:
        notices.append(f"Forecasts from before {day_text(first)} have no stock.")
    if len(observed.counts) > 1 and "stock" not in set(forecasts["measure"]):
        notices.append(
            "The stock is not scored: no origin has a count before it and another within its "
            "horizon. Try a longer `horizon=`, or more `origins=`."
        )
    for measure in observed.measures:
        notices += unknown_counts(build_flow_history(observed.flows, measure))
    if forecasts.groupby(["measure", "scope", "method", "origin"]).size().max() == MOST_CELLS:
        notices.append(
            f"Only the {MOST_CELLS:,} cells that were largest before each origin are scored."
        )
    return notices


def backtest_summary(scores: pd.DataFrame, origins: Any, horizon: str) -> str:
    """Return a backtest as text: a table and a verdict for arrivals, exits and residents.

    `scores` has a row for each of those, level of detail and method. `origins` are the dates
    forecast from, and `horizon` the length in words, such as "13 weeks".
    """
    dates = f"{min(origins):%Y-%m-%d}"
    if len(origins) > 1:
        dates = f"{len(origins)} origins, {dates} to {max(origins):%Y-%m-%d}"
    paragraphs = [f"Forecasts of {horizon} from {dates}, each made from earlier data only."]
    for measure, rows in scores.groupby("measure", sort=False):
        findings = _of_stock(rows) if measure == "stock" else _findings(str(measure), rows)
        paragraphs += [_table(str(measure), rows), " ".join(findings)]
    paragraphs.append(_LEGEND)
    return "\n\n".join(each if "\n" in each else textwrap.fill(each, 88) for each in paragraphs)


def _table(measure: str, rows: pd.DataFrame) -> str:
    """Return the backtest scores `rows` as an aligned text table, by level of detail and method.

    `measure` is its title: "arrivals", "exits" or "stock".
    """
    shown = {name: spec for name, spec in _COLUMNS.items() if rows[name].notna().any()}
    lines = [[measure.capitalize(), "method", *(title for title, _ in shown.values())]]
    for row, is_repeat in zip(rows.to_dict("records"), rows["scope"].duplicated(), strict=True):
        scope = row["scope"] if row["scope"] in ("cells", "total") else f"by {row['scope']}"
        numbers = (
            "-" if pd.isna(row[n]) else form.format(row[n]) for n, (_, form) in shown.items()
        )
        lines.append(["" if is_repeat else scope, row["method"], *numbers])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "   ".join([*map(str.ljust, line[:2], widths), *map(str.rjust, line[2:], widths[2:])])
        for line in lines
    )


def _findings(measure: str, rows: pd.DataFrame) -> Iterator[str]:
    """Yield sentences that compare the default method with the best other, and judge its intervals.

    `rows` holds the backtest scores of `measure`, "arrivals" or "exits".
    """
    finest = rows[rows["scope"] == rows["scope"].iloc[0]].set_index("method")
    auto, baselines = finest.loc["auto"], finest.drop(index="auto")
    if pd.isna(auto["relative_error"]):
        yield f"Verdict: there were no {measure} to forecast."
        return
    rival = baselines["crps"].idxmin()
    ratio = auto["crps"] / max(baselines.loc[rival, "crps"], 1e-9)
    if ratio < 0.97:
        yield f"Verdict: use auto for {measure}."
        yield f"Its CRPS is {1 - ratio:.0%} below that of {_NAMES[rival]}, the next best."
    elif ratio < 1.03:
        yield f"Verdict: auto and {_NAMES[rival]} forecast {measure} about equally well."
    else:
        yield f"Verdict: {_NAMES[rival]} forecast {measure} better than auto here,"
        yield "so treat auto with care."
    total = rows[(rows["scope"] == "total") & (rows["method"] == "auto")].iloc[0]
    in_cells = (
        f"single cells by {auto['relative_error']:.0%} and " if len(rows) > len(finest) else ""
    )
    yield f"Auto missed {in_cells}the total by {total['relative_error']:.0%}."
    if auto["intervals"]:
        yield (
            f"Its 90% intervals held {auto['coverage_90']:.0%} of {auto['intervals']:,} outcomes, "
            f"{_rating(auto['coverage_90'], auto['intervals'])}; those of the paper's method held "
            f"{finest.loc['paper', 'coverage_90']:.0%}."
        )
    if total["forecasts"] < 4:
        yield "With so few origins, one unusual period can decide all this."


def _of_stock(rows: pd.DataFrame) -> Iterator[str]:
    """Yield sentences that compare the forecast of residents with assuming no change.

    `rows` holds the backtest scores of both.
    """
    finest = rows[rows["scope"] == rows["scope"].iloc[0]].set_index("method")
    own, unchanged = finest.loc[["auto", "no change"], "relative_error"]
    yield f"Verdict: auto missed the residents by {own:.1%}, and no change by {unchanged:.1%}."
    if own > unchanged:
        yield "These flows do not foretell the residents: forecast those with `population=`."
    if count := finest.loc["auto", "intervals"]:
        held = finest.loc["auto", "coverage_90"]
        yield f"Its 90% intervals held {held:.0%} of {count:,} outcomes, {_rating(held, count)}."


def _rating(coverage: float, count: int) -> str:
    """Return a phrase on whether 90% intervals were too narrow or wide, by a binomial test.

    `coverage` is the share of `count` outcomes that fell inside them.
    """
    # Outcomes share their errors, so even many of them count as no more than 100.
    trials = min(count, 100)
    low, high = binom.ppf([0.05, 0.95], trials, 0.9) / trials
    if coverage < low:
        return "so they are too narrow: plan for wider ones"
    if count < 10:
        return "too few to judge them by"
    return "so they are on the wide side" if coverage > high else "as they should"
