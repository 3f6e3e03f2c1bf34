"""From observed flows, a register or counts of residents, to a scenario of what comes next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from migrasim.days import Day, day_numbers, day_text
from migrasim.exceptions import Fault, InputError, suggest
from migrasim.forecast.arguments import check_one_history, check_unused, is_count
from migrasim.forecast.history.arrays import History, history_of
from migrasim.forecast.history.observed import Observed
from migrasim.forecast.history.periods import YEAR_DAYS
from migrasim.forecast.history.reading import Sources, flows_within, observe, several
from migrasim.forecast.history.stocks import opening_stock
from migrasim.forecast.methods.catalogue import METHODS
from migrasim.forecast.methods.projection import Projection
from migrasim.forecast.methods.residents import Residents, residents_of
from migrasim.forecast.population import PopulationForecast, fit_population
from migrasim.forecast.writing.cautions import cautions
from migrasim.forecast.writing.folder import save_folder
from migrasim.forecast.writing.scenario_files import scenario_files
from migrasim.forecast.writing.summary import fit_summary
from migrasim.limits import MOST_DAYS
from migrasim.registers.counting import PAPER_COHORTS, RegisterCounts, from_register
from migrasim.scenario.loading import Scenario
from migrasim.scenario.packing import Packed
from migrasim.tables import Source, Table

_FITTED = ("auto", "paper")
_MOST_YEARS = int(MOST_DAYS / YEAR_DAYS)


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """What `fit` returns. `run(forecast.scenario)` simulates it."""

    method: str
    notices: list[str]
    """What was assumed, dropped or left out, and what to beware of."""
    register: RegisterCounts | None
    """What was counted in the register, if one was given."""
    _observed: Observed
    _projections: list[Projection]
    _files: Packed
    _residents: Residents | None = None

    def __repr__(self) -> str:
        return f"<Forecast by method {self.method}: {self._projections[0].days:,} days>"

    @cached_property
    def scenario(self) -> Scenario:
        return Scenario(self._files.document("scenario.yaml"))

    def summary(self) -> str:
        """What was chosen, and how such a forecast did on the end of the history."""
        flows, residents = self._projections, self._residents
        return fit_summary(self._observed, flows, residents, self.method, self.register)

    def save(self, folder: str | Path, *, force: bool = False) -> Path:
        """Write `scenario.yaml` and its tables, and return its path.

        `force` replaces an earlier forecast, but no file that is the user's or that they changed.
        """
        tables = dict(self._files.tables)
        if self.register is not None:
            tables["register-flows.csv"] = self.register.flows
            tables["register-first-stock.csv"] = self.register.stock
            tables["register-exclusions.csv"] = self.register.exclusions.reset_index()
        files = replace(self._files, tables=tables)
        return save_folder(files, folder, force=force, notices=self.notices)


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
    tables = [*several(flows), *several(arrivals), *several(exits)]
    check_one_history(population=population, flows=tables, register=register)
    if population is not None:
        unused = {"stock": stock, "stock_date": stock_date, "days": days, "cohorts": cohorts}
        check_unused("a population", **unused, method=None if method == "auto" else method)
        if years is None:
            raise InputError("Give the forecast's length, as `years=`.")
        return fit_population(
            population,
            components=several(components),
            years=years,
            totals=totals,
            places=places,
            since=since,
            until=until,
        )
    check_unused("flows or a register", components=components, totals=totals)
    _check_arguments(days, years, method)
    counted = None
    if register is None:
        if cohorts is not None:
            raise InputError("Cohorts are formed only from a register. Flows bring their own.")
        table = flows_within(flows, arrivals, exits, since, until)
    else:
        counted = from_register(register, start=since, end=until, cohorts=cohorts or PAPER_COHORTS)
        table = Table(counted.flows, "the register", counted.notices)
    observed = observe(table, stock, stock_date, places)
    if counted is not None and stock is None:
        observed = replace(observed, undated=counted.final_stock)
    days = days or _days_in(years, observed.next_day)
    projections = [METHODS[method](each, observed, days) for each in _histories(observed, method)]
    opening = opening_stock(observed)
    residents = residents_of(opening, projections, method)
    notices = observed.notices + (opening.notices if opening else [])
    notices += cautions(observed, projections, residents)
    files = scenario_files(observed, opening, projections, residents, method)
    return Forecast(method, notices, counted, observed, projections, files, residents)


def _check_arguments(days: int | None, years: int | None, method: str) -> None:
    if method not in _FITTED:
        raise InputError(Fault(f"There is no method '{method}'.", mend=suggest(method, _FITTED)))
    if (days is None) == (years is None):
        raise InputError("Give the forecast's length, as either `days=` or `years=`.")
    unit, length, most = (
        ("days", days, MOST_DAYS) if years is None else ("years", years, _MOST_YEARS)
    )
    if not is_count(length, most):
        raise InputError(f"A forecast takes a whole number of {unit} from 1 to {most:,}.")


def _days_in(years: int | None, first: int) -> int:
    return int(day_numbers([pd.Timestamp(day_text(first)) + pd.DateOffset(years=years)])[0]) - first


def _histories(observed: Observed, method: str) -> list[History]:
    if observed.counts and observed.stock is None:
        problem = (
            f"The stock is dated {day_text(min(observed.counts))}, after the forecast's first day, "
            f"{day_text(observed.next_day)}."
        )
        mend = "Give an earlier stock, or flows up to its date; `stock_date=` overrules a table's."
        raise InputError(Fault(problem, mend=mend))
    if "arrivals" not in observed.measures and observed.stock is None:
        problem = "It has only exits, and people can leave only a stock."
        raise InputError(Fault(problem, observed.name, mend="Give the stock too."))
    measures = ["arrivals"] if observed.stock is None else observed.measures
    places = observed.place_names
    histories = [history_of(observed.flows, each, places).trimmed() for each in measures]
    for history in histories if method == "auto" else ():
        if history.observed.any(axis=0).sum() < 2:
            mend = "Give two or more, or use the method `paper`, whose intervals are too narrow."
            problem = f"It has one period of {history.measure}, which cannot show how they change."
            raise InputError(Fault(problem, observed.name, mend=mend))
    return histories
