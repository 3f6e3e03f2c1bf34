"""`fit` and `backtest`, which pass a history on to the forecaster of flows or of residents."""

from collections.abc import Sequence
from dataclasses import replace
from typing import overload

from migrasim.days import Day
from migrasim.exceptions import InputError
from migrasim.forecast.core.arguments import Sources, check_one_history, check_unused, source_list
from migrasim.forecast.flows.backtesting import Backtest, backtest_flows
from migrasim.forecast.flows.fitting import Forecast, check_flow_arguments, fit_flows
from migrasim.forecast.flows.history.reading import flows_within, read_flow_data
from migrasim.forecast.population.backtesting import PopulationBacktest, backtest_population
from migrasim.forecast.population.fitting import PopulationForecast, fit_population
from migrasim.registers.counting import PAPER_COHORTS, from_register
from migrasim.tables import Source, Table


@overload
def fit(
    *,
    population: Source,
    years: int,
    components: Sources | None = None,
    totals: Source | None = None,
    places: Source | None = None,
    since: Day = None,
    until: Day = None,
) -> PopulationForecast: ...


@overload
def fit(
    flows: Sources | None = None,
    *,
    days: int | None = None,
    years: int | None = None,
    arrivals: Sources | None = None,
    exits: Sources | None = None,
    register: Source | None = None,
    stock: Source | None = None,
    stock_date: Day = None,
    places: Source | None = None,
    method: str = "auto",
    since: Day = None,
    until: Day = None,
    cohorts: Sequence[str] | None = None,
) -> Forecast: ...


def fit(
    flows: Sources | None = None,
    *,
    days: int | None = None,
    years: int | None = None,
    arrivals: Sources | None = None,
    exits: Sources | None = None,
    register: Source | None = None,
    population: Source | None = None,
    components: Sources | None = None,
    totals: Source | None = None,
    stock: Source | None = None,
    stock_date: Day = None,
    places: Source | None = None,
    method: str = "auto",
    since: Day = None,
    until: Day = None,
    cohorts: Sequence[str] | None = None,
) -> Forecast | PopulationForecast:
    """Forecast the `days` or `years` after the end of `flows`, or of a `register` of stays.

    Tables are paths, table mappings or DataFrames. Lists of `flows`, `arrivals` and `exits` are
    joined. The `stock` is that of the forecast's first morning unless its table or `stock_date`
    says otherwise; with none, only arrivals are forecast. `method` is "auto" or "paper". `since`
    and `until` keep a part of the history, and `cohorts` are the bands of age for a register.

    From a `population`, counted at two or more dates, it forecasts the residents for `years` years.
    `components` are its births, deaths and migration, and `totals` a projection for it to meet.

    >>> flows = pd.DataFrame({"year": [2021, 2022, 2023], "arrivals": [910, 1040, 1010]})
    >>> fit(flows, years=1).scenario.end
    datetime.date(2024, 12, 31)
    """
    tables = [*source_list(flows), *source_list(arrivals), *source_list(exits)]
    check_one_history(population=population, flows=tables, register=register)
    if population is not None:
        unused = {"stock": stock, "stock_date": stock_date, "days": days, "cohorts": cohorts}
        check_unused("a population", **unused, method=None if method == "auto" else method)
        if years is None:
            raise InputError("Give the forecast's length, as `years=`.")
        return fit_population(
            population,
            components=components,
            years=years,
            totals=totals,
            places=places,
            since=since,
            until=until,
        )
    check_unused("flows or a register", components=components, totals=totals)
    check_flow_arguments(days, years, method)
    counted = None
    if register is None:
        if cohorts is not None:
            raise InputError("Cohorts are formed only from a register. Flows bring their own.")
        table = flows_within(flows, arrivals, exits, since, until)
    else:
        counted = from_register(register, start=since, end=until, cohorts=cohorts or PAPER_COHORTS)
        table = Table(counted.flows, "the register", counted.notices)
    observed = read_flow_data(table, stock, stock_date, places)
    if counted is not None and stock is None:
        observed = replace(observed, undated=counted.final_stock)
    return fit_flows(observed, days, years, method, counted)


@overload
def backtest(
    *,
    population: Source,
    components: Sources | None = None,
    places: Source | None = None,
    horizon: int | None = None,
    origins: int = 8,
    since: Day = None,
    until: Day = None,
) -> PopulationBacktest: ...


@overload
def backtest(
    flows: Sources | None = None,
    *,
    arrivals: Sources | None = None,
    exits: Sources | None = None,
    stock: Source | None = None,
    stock_date: Day = None,
    places: Source | None = None,
    horizon: int | None = None,
    origins: int = 8,
    since: Day = None,
    until: Day = None,
) -> Backtest: ...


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
    tables = [*source_list(flows), *source_list(arrivals), *source_list(exits)]
    check_one_history(population=population, flows=tables)
    if population is not None:
        check_unused("a population", stock=stock, stock_date=stock_date)
        return backtest_population(
            population,
            components=components,
            horizon=horizon,
            origins=origins,
            places=places,
            since=since,
            until=until,
        )
    check_unused("flows", components=components)
    table = flows_within(flows, arrivals, exits, since, until)
    return backtest_flows(read_flow_data(table, stock, stock_date, places), horizon, origins)
