"""Scoring each method on data that it has not seen."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from migrasim.days import Day, day_text
from migrasim.exceptions import Fault, InputError
from migrasim.forecast.arguments import check_one_history, check_unused, is_count
from migrasim.forecast.backtests.rehearsal import MOST_CELLS, choose_origins, pooled, rehearse
from migrasim.forecast.backtests.verdict import verdict
from migrasim.forecast.history.arrays import history_of
from migrasim.forecast.history.balance import unexplained
from migrasim.forecast.history.observed import Observed
from migrasim.forecast.history.periods import YEAR_DAYS, Periods, periods_of
from migrasim.forecast.history.reading import Sources, flows_within, observe, several
from migrasim.forecast.methods.catalogue import METHODS
from migrasim.forecast.population import PopulationBacktest, backtest_population
from migrasim.forecast.writing.cautions import unknown_counts
from migrasim.tables import Source


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """What `backtest` returns."""

    forecasts: pd.DataFrame
    """Every forecast beside its outcome: by measure, scope, method, origin and labels."""
    horizon: str
    """How far each forecast looked, such as "13 weeks"."""
    notices: list[str]

    def __repr__(self) -> str:
        return f"<Backtest of {self.horizon} from {self.forecasts['origin'].nunique()} origins>"

    @cached_property
    def scores(self) -> pd.DataFrame:
        """A row for each measure, scope and method, over all origins."""
        table = pooled(self.forecasts, ["measure", "scope", "method"])
        order = table.groupby(["measure", "scope"], sort=False).ngroup()
        return table.iloc[order.argsort(kind="stable")].reset_index(drop=True)

    def summary(self) -> str:
        """The main scores and a verdict, as text."""
        return verdict(self.scores, self.forecasts["origin"].unique(), self.horizon)


def backtest(
    flows: Sources | None = None,
    *,
    arrivals: Sources | None = None,
    exits: Sources | None = None,
    population: Source | None = None,
    components: Sources | None = None,
    stock: Source | None = None,
    stock_date: Day = None,
    places: Source | None = None,
    horizon: int | None = None,
    origins: int = 8,
    since: Day = None,
    until: Day = None,
) -> Backtest | PopulationBacktest:
    """Forecast the sum of `horizon` periods from up to `origins` past dates, and score each method.

    The methods are "auto", "paper", "last" (the same as the stretch before) and, where places have
    populations, "gravity". Each sees only the flows before its origin, and a dated stock only from
    its date on. A stock with several dates is scored too, beside "no change". For a
    `population`, the horizon is in years and the rivals are no change, linear trend and
    Hamilton-Perry. The other arguments are those of `fit`.
    """
    tables = [*several(flows), *several(arrivals), *several(exits)]
    check_one_history(population=population, flows=tables)
    if population is not None:
        check_unused("a population", stock=stock, stock_date=stock_date)
        return backtest_population(
            population,
            components=several(components),
            horizon=horizon,
            origins=origins,
            places=places,
            since=since,
            until=until,
        )
    check_unused("flows", components=components)
    observed = observe(
        flows_within(flows, arrivals, exits, since, until), stock, stock_date, places
    )
    periods = periods_of(observed.flows)
    horizon = _usual_horizon(periods) if horizon is None else horizon
    if not (is_count(horizon) and is_count(origins)):
        raise InputError("The horizon and the number of origins are whole numbers, 1 or more.")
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
    forecasts = rehearse(observed, chosen, horizon, methods)
    if forecasts.empty:
        mend = "Give a longer history, or more origins."
        raise InputError(Fault("No forecast has a known outcome.", observed.name, mend=mend))
    notices = observed.notices + _notices(observed, periods[chosen], forecasts, has_gravity)
    notices += unexplained(observed, round(horizon * periods.usual_days))
    return Backtest(forecasts, periods.counted(horizon), notices)


def _usual_horizon(periods: Periods) -> int:
    """A quarter of a year for days and weeks, and else a year, if the history can spare it."""
    days = 91 if periods.usual_days < 28 else YEAR_DAYS
    most = max(min(round(days / periods.usual_days), len(periods) // 4), 1)
    return most - most % 7 if periods.usual_days == 1 and most > 7 else most


def _notices(
    observed: Observed, origins: Periods, forecasts: pd.DataFrame, has_gravity: bool
) -> list[str]:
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
        notices += unknown_counts(history_of(observed.flows, measure))
    if forecasts.groupby(["measure", "scope", "method", "origin"]).size().max() == MOST_CELLS:
        notices.append(
            f"Only the {MOST_CELLS:,} cells that were largest before each origin are scored."
        )
    return notices
