"""From observed flows, or a register, to a scenario of what comes next."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from migrasim.days import Day, day_text
from migrasim.errors import Fault, InputError, suggest
from migrasim.forecast.history.arrays import history_of
from migrasim.forecast.history.observed import Observed, Sources, flows_within, observe
from migrasim.forecast.history.periods import periods_of
from migrasim.forecast.history.stocks import opening_stock
from migrasim.forecast.methods.catalogue import METHODS
from migrasim.forecast.methods.projection import Projection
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
    _files: Packed = field(repr=False)

    def __repr__(self) -> str:
        return f"<Forecast by method {self.method}: {self._projections[0].days:,} days>"

    @cached_property
    def scenario(self) -> Scenario:
        return Scenario(self._files.document("scenario.yaml"))

    def summary(self) -> str:
        """What was chosen, and how such a forecast did on the end of the history."""
        return fit_summary(self._observed, self._projections, self.method, self.register)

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
    days: int,
    register: Source | None = None,
    stock: Source | None = None,
    stock_date: Day = None,
    places: Source | None = None,
    method: str = "auto",
    since: Day = None,
    until: Day = None,
    cohorts: Sequence[str] | None = None,
) -> Forecast:
    """Forecast the `days` days after the end of `flows`, or of a `register` of stays.

    Tables are paths, table mappings or DataFrames, and a list of `flows` is joined. The `stock` is
    that of the forecast's first morning unless `stock_date` says otherwise; with none, only
    arrivals are forecast. `method` is "auto" or "paper". `since` and `until` keep a part of the
    history, and `cohorts` are the bands of age for a register.

    >>> flows = pd.DataFrame({"year": [2021, 2022, 2023], "arrivals": [910, 1040, 1010]})
    >>> fit(flows, days=366).scenario.end
    datetime.date(2024, 12, 31)
    """
    _check_arguments(flows, register, days, method, cohorts)
    counted = None
    if register is None:
        assert flows is not None
        table = flows_within(flows, since, until)
    else:
        counted = from_register(register, start=since, end=until, cohorts=cohorts or PAPER_COHORTS)
        table = Table(counted.flows, "the register", counted.notices)
    observed = observe(table, stock, stock_date, places)
    if counted is not None and stock is None:
        observed = replace(observed, stock=counted.final_stock)
    _check_history(observed, method)
    measures = ["arrivals"] if observed.stock is None else observed.measures
    histories = [history_of(observed.flows, each, observed.place_names) for each in measures]
    projections = [METHODS[method](history, observed, days) for history in histories]
    opening = opening_stock(observed)
    notices = observed.notices + cautions(observed, opening, projections)
    files = scenario_files(observed, opening, projections, method)
    return Forecast(method, notices, counted, observed, projections, files)


def _check_arguments(
    flows: object, register: object, days: int, method: str, cohorts: object
) -> None:
    if (flows is None) == (register is None):
        raise InputError("Give either the flows or a register.")
    if cohorts is not None and register is None:
        raise InputError("Cohorts are formed only from a register. Flows bring their own.")
    if method not in _FITTED:
        raise InputError(Fault(f"There is no method '{method}'.", mend=suggest(method, _FITTED)))
    if not pd.api.types.is_integer(days) or not 1 <= days <= MOST_DAYS:
        raise InputError(f"A forecast takes a whole number of days from 1 to {MOST_DAYS:,}.")


def _check_history(observed: Observed, method: str) -> None:
    if observed.stock_day is not None and observed.stock_day > observed.next_day:
        problem = (
            f"The stock is dated {day_text(observed.stock_day)}, after the forecast's first day, "
            f"{day_text(observed.next_day)}."
        )
        raise InputError(Fault(problem, mend="Give an earlier stock, or flows up to its date."))
    if "arrivals" not in observed.measures and observed.stock is None:
        problem = "It has only exits, and people can leave only a stock."
        raise InputError(Fault(problem, observed.name, mend="Give the stock too."))
    if method == "auto" and len(periods_of(observed.flows)) < 2:
        mend = "Give two or more, or use the method `paper`, whose intervals are too narrow."
        problem = "It has one period, which cannot show how flows change."
        raise InputError(Fault(problem, observed.name, mend=mend))
