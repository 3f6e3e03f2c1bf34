"""From observed flows to a scenario of the arrivals and exits to come."""

from dataclasses import dataclass

import pandas as pd

from migrasim.days import day_numbers, day_text
from migrasim.exceptions import Fault, InputError, suggest
from migrasim.forecast.core.arguments import check_length
from migrasim.forecast.core.folder import FittedForecast
from migrasim.forecast.flows.history.counts import FlowHistory
from migrasim.forecast.flows.history.periods import YEAR_DAYS
from migrasim.forecast.flows.history.reading import FlowData
from migrasim.forecast.flows.history.stocks import opening_stock
from migrasim.forecast.flows.methods.catalogue import METHODS
from migrasim.forecast.flows.methods.projection import FlowProjection, Residents, residents_of
from migrasim.forecast.flows.writing.cautions import cautions
from migrasim.forecast.flows.writing.scenario_files import scenario_files
from migrasim.forecast.flows.writing.summary import fit_summary
from migrasim.limits import MOST_DAYS
from migrasim.registers.counting import RegisterCounts
from migrasim.scenario.packing import Packed

_FITTED = ("auto", "paper")
_MOST_YEARS = int(MOST_DAYS / YEAR_DAYS)


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(FittedForecast):
    """A forecast of arrivals and exits, as `fit` returns it. `run` simulates it."""

    method: str
    notices: list[str]
    """What was assumed, dropped or left out, and what to beware of."""
    register: RegisterCounts | None
    """What was counted in the register, if one was given."""
    _observed: FlowData
    _projections: list[FlowProjection]
    _files: Packed
    _residents: Residents | None = None

    def __repr__(self) -> str:
        """Name the forecast by its method and length."""
        return f"<Forecast by method {self.method}: {self._projections[0].days:,} days>"

    def summary(self) -> str:
        """Return text on what was chosen, and how the method did on the end of the history."""
        flows, residents = self._projections, self._residents
        return fit_summary(self._observed, flows, residents, self.method, self.register)

    def _further_tables(self) -> dict[str, pd.DataFrame]:
        """Return the flows, stock and exclusions counted in the register, if there is one."""
        if self.register is None:
            return {}
        return {
            "register-flows.csv": self.register.flows,
            "register-first-stock.csv": self.register.stock,
            "register-exclusions.csv": self.register.exclusions.reset_index(),
        }


def fit_flows(
    observed: FlowData,
    days: int | None,
    years: int | None,
    method: str,
    counted: RegisterCounts | None,
) -> Forecast:
    """Forecast arrivals and exits by `method` for the next `days` or `years`.

    It returns the forecast, with a scenario that is ready to simulate. `counted` holds the counts
    from a register of persons, if the `observed` flows came from one.
    """
    days = days or _days_in(years, observed.next_day)
    projections = [METHODS[method](each, observed, days) for each in _histories(observed, method)]
    opening = opening_stock(observed)
    residents = residents_of(opening, projections, method)
    notices = observed.notices + (opening.notices if opening else [])
    notices += cautions(observed, projections, residents)
    files = scenario_files(observed, opening, projections, residents, method)
    return Forecast(method, notices, counted, observed, projections, files, residents)


def check_flow_arguments(days: int | None, years: int | None, method: str) -> None:
    """Raise an InputError unless the method is known and exactly one valid length is given."""
    if method not in _FITTED:
        raise InputError(Fault(f"There is no method '{method}'.", mend=suggest(method, _FITTED)))
    if (days is None) == (years is None):
        raise InputError("Give the forecast's length, as either `days=` or `years=`.")
    if years is None:
        check_length(days, "days", MOST_DAYS)
    else:
        check_length(years, "years", _MOST_YEARS)


def _days_in(years: int | None, first: int) -> int:
    """Return the number of days in so many calendar years from the day numbered `first`."""
    return int(day_numbers([pd.Timestamp(day_text(first)) + pd.DateOffset(years=years)])[0]) - first


def _histories(observed: FlowData, method: str) -> list[FlowHistory]:
    """Return the past arrivals and, if residents were counted, the past exits, as arrays.

    It raises an InputError if the count of residents is dated too late, or if the flows have too
    few periods for `method`.
    """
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
    histories = [observed.history(each).trimmed() for each in measures]
    for history in histories if method == "auto" else ():
        if history.observed.any(axis=0).sum() < 2:
            mend = "Give two or more, or use the method `paper`, whose intervals are too narrow."
            problem = f"It has one period of {history.measure}, which cannot show how they change."
            raise InputError(Fault(problem, observed.name, mend=mend))
    return histories
