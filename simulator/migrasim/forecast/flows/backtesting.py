"""Backtests of forecasts of flows: each method is scored on data that it has not seen."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from migrasim.days import day_text
from migrasim.exceptions import Fault, InputError
from migrasim.forecast.core.arguments import check_backtest_sizes
from migrasim.forecast.core.scores import pool_forecasts
from migrasim.forecast.flows.evaluation.rolling_origins import (
    MOST_CELLS,
    choose_origins,
    evaluate_origins,
)
from migrasim.forecast.flows.evaluation.verdict import backtest_summary
from migrasim.forecast.flows.history.counts import build_flow_history
from migrasim.forecast.flows.history.periods import YEAR_DAYS, Periods, periods_of
from migrasim.forecast.flows.history.reading import FlowData
from migrasim.forecast.flows.history.stocks import balance_cautions
from migrasim.forecast.flows.methods.catalogue import METHODS
from migrasim.forecast.flows.writing.cautions import unknown_counts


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
    """Forecast `horizon` periods from up to `origins` past dates by each method, and score it."""
    check_backtest_sizes(horizon, origins)
    periods = periods_of(observed.flows)
    horizon = _usual_horizon(periods) if horizon is None else horizon
    chosen = choose_origins(periods, horizon, origins)
    if not chosen:
        problem = (
            f"A backtest needs two periods to learn from, then {periods.counted(horizon)} with no "
            f"gap. The flows have {periods.counted(len(periods))}."
        )
        mend = "Give a longer history" + (", or a shorter horizon." if horizon > 1 else ".")
        raise InputError(Fault(problem, observed.name, mend=mend))
    has_gravity = (
        "place" in observed.flows and observed.populations(observed.place_names) is not None
    )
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
    """Return notices on what a backtest could not score, and on what may flatter a method."""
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
