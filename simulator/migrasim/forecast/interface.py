"""`fit` and `backtest`, which pass a history on to the forecaster of flows or of residents."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import overload

from migrasim.days import Day
from migrasim.exceptions import InputError
from migrasim.forecast.core.arguments import Sources, check_one_history, check_unused, source_list
from migrasim.forecast.flows.backtesting import Backtest, backtest_flows
from migrasim.forecast.flows.fitting import Forecast, check_flow_arguments, fit_flows
from migrasim.forecast.flows.history.reading import flows_within, read_flow_data
from migrasim.forecast.population.backtesting import PopulationBacktest, backtest_population
from migrasim.forecast.population.fitting import PopulationForecast, fit_population
from migrasim.forecast.population.housing.leading import housing_options
from migrasim.registers.counting import PAPER_COHORTS, from_register
from migrasim.tables import Source, Table


@overload
def fit(
    *,
    population: Source,
    years: int,
    components: Sources | None = None,
    assumptions: Source | None = None,
    standard_variants: bool = False,
    schedules: Source | None = None,
    single_ages: bool = False,
    totals: Source | None = None,
    previous: str | Path | None = None,
    dwellings: Sources | None = None,
    from_region: float | None = None,
    plan_error: float | None = None,
    new_residents: Source | None = None,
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
    assumptions: Source | None = None,
    standard_variants: bool = False,
    schedules: Source | None = None,
    single_ages: bool = False,
    totals: Source | None = None,
    previous: str | Path | None = None,
    dwellings: Sources | None = None,
    from_region: float | None = None,
    plan_error: float | None = None,
    new_residents: Source | None = None,
    stock: Source | None = None,
    stock_date: Day = None,
    places: Source | None = None,
    method: str = "auto",
    since: Day = None,
    until: Day = None,
    cohorts: Sequence[str] | None = None,
) -> Forecast | PopulationForecast:
    """Fit a forecast to flows, a register or counts of residents, as a scenario to run.

    Give exactly one kind of history. Flows or a register give a forecast of arrivals and exits. A
    `population` gives a forecast of residents, with births, deaths and migration.

    Args:
        flows: Arrivals and exits by period. A table is a path, a table mapping or a DataFrame, and
            a list of tables is joined.
        days: The forecast's length in days. Give this or `years`; a population takes only `years`.
        years: The forecast's length in years.
        arrivals: Tables that hold only arrivals, instead of `flows` or beside them.
        exits: Tables that hold only exits.
        register: A population register with a row for each stay, in which the flows are counted.
        population: Counts of residents at two or more dates.
        components: The population's births, deaths and migration.
        assumptions: Paths of fertility, life expectancy and net migration, by year and perhaps by
            variant, place or nationality. What is not stated is fitted. With them, one count of
            the population is enough.
        standard_variants: Whether to add high and low fertility, life expectancy and migration,
            and no migration.
        schedules: Your own age schedules of births, deaths or migration, in place of the model
            ones.
        single_ages: Whether to split counts in age bands, so that any ages can be asked for.
        totals: Future totals of the population, such as an office's projection, which the central
            run of the main variant meets.
        previous: The folder of an earlier edition of a population's forecast. The summary then
            says how that did against the last count, and `revision` why the new one differs.
        dwellings: A building plan for residents to follow: the stock by `date` and `place`, past
            and planned, or a list of the stock and a table of `year`, `place` and `added`. Either
            may have `variant`.
        from_region: With dwellings: the share of the people beyond the trend who come from the
            region's other places. By default, none do.
        plan_error: With dwellings: the standard error of the planned homes that will stand, as a
            share of them. It is 0.15 by default, and 0 takes the plan as certain.
        new_residents: With dwellings: a `count` by `cohort` of those who move into new homes, in
            place of the model ages.
        stock: The residents that go with the flows. They are those of the forecast's first morning,
            unless the table or `stock_date` says otherwise. With none, only arrivals are forecast.
        stock_date: The day on whose morning the stock was counted.
        places: A table of the places, with any populations, coordinates and other attributes.
        method: For flows: "auto", which learns level, trend, season and errors, or "paper", a
            constant rate placed like the stock.
        since: The first day of the history to use.
        until: The last day of the history to use.
        cohorts: The age bands to count a register in, such as `["0-17", "18-64", "65+"]`.

    Returns:
        A `PopulationForecast` for a population, and else a `Forecast`. Both have `scenario`,
        `notices`, `summary()` and `save(folder)`.

    Examples:
        >>> import pandas as pd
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
            years=years,
            assumptions=assumptions,
            standard_variants=standard_variants,
            schedules=schedules,
            single_ages=single_ages,
            totals=totals,
            previous=previous,
            housing=housing_options(dwellings, from_region, plan_error, new_residents),
            components=components,
            places=places,
            since=since,
            until=until,
        )
    check_unused(
        "flows or a register",
        components=components,
        assumptions=assumptions,
        standard_variants=standard_variants or None,
        schedules=schedules,
        single_ages=single_ages or None,
        totals=totals,
        previous=previous,
        dwellings=dwellings,
        from_region=from_region,
        plan_error=plan_error,
        new_residents=new_residents,
    )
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
    projection: Source | None = None,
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
    projection: Source | None = None,
    stock: Source | None = None,
    stock_date: Day = None,
    places: Source | None = None,
    horizon: int | None = None,
    origins: int = 8,
    since: Day = None,
    until: Day = None,
) -> Backtest | PopulationBacktest:
    """Score each forecasting method on a history, by rolling-origin evaluation.

    Each forecast sees only the data before its origin. For flows, the methods are "auto", "paper",
    "last" (the same as the stretch before) and, where places have populations, "gravity". For a
    population, the baselines are no change, a linear trend and Hamilton-Perry.

    Args:
        flows: Arrivals and exits by period. A table is a path, a table mapping or a DataFrame, and
            a list of tables is joined.
        arrivals: Tables that hold only arrivals, instead of `flows` or beside them.
        exits: Tables that hold only exits.
        population: Counts of residents at two or more dates.
        components: The population's births, deaths and migration.
        projection: An earlier projection of your own, in the columns of a population, to score
            beside the others. All then set out from the count of its first date.
        stock: The residents that go with the flows. A dated stock is used only from its date on,
            and one with several dates is scored too, beside "no change".
        stock_date: The day on whose morning the stock was counted.
        places: A table of the places, with any populations, coordinates and other attributes.
        horizon: How far ahead to forecast: in periods of the flows, or in years for a population.
            The default suits the history.
        origins: The most past dates to forecast from.
        since: The first day of the history to use.
        until: The last day of the history to use.

    Returns:
        A `PopulationBacktest` for a population, and else a `Backtest`. Both have a table of
        `scores`, `notices` and `summary()`.

    Examples:
        >>> import pandas as pd
        >>> flows = pd.DataFrame({"year": range(2018, 2024), "arrivals": [90, 95, 99, 91, 94, 98]})
        >>> backtest(flows, horizon=1, origins=2).scores["method"].tolist()
        ['auto', 'paper', 'last']
    """
    tables = [*source_list(flows), *source_list(arrivals), *source_list(exits)]
    check_one_history(population=population, flows=tables)
    if population is not None:
        check_unused("a population", stock=stock, stock_date=stock_date)
        return backtest_population(
            population,
            horizon=horizon,
            origins=origins,
            projection=projection,
            components=components,
            places=places,
            since=since,
            until=until,
        )
    check_unused("flows", components=components, projection=projection)
    table = flows_within(flows, arrivals, exits, since, until)
    return backtest_flows(read_flow_data(table, stock, stock_date, places), horizon, origins)
