"""The ways to forecast a flow: our own, the papers', and two to compare them with."""

from collections.abc import Callable

import numpy as np

from migrasim.arrays import Floats
from migrasim.forecast.errors.spreads import learn_uncertainty
from migrasim.forecast.flows import choices
from migrasim.forecast.flows.estimators import fitted_rates
from migrasim.forecast.flows.placement import forecast_placement
from migrasim.forecast.flows.projection import Projection
from migrasim.forecast.flows.rates import forecast_rates
from migrasim.forecast.history.arrays import History
from migrasim.forecast.history.observed import Observed
from migrasim.forecast.history.periods import YEAR_DAYS, Periods
from migrasim.forecast.history.stocks import diaspora

Method = Callable[[History, Observed, int], Projection]


def auto(history: History, observed: Observed, days: int) -> Projection:
    rates, placement = forecast_rates(history, days), None
    if len(history.places) > 1:
        stock = diaspora(observed, history.labels, history.places)
        stock_day = observed.next_day if observed.stock_day is None else observed.stock_day
        population = observed.populations(history.places)
        placement = forecast_placement(history, days, stock, stock_day, population)
    return Projection(
        history,
        days,
        rates.ahead,
        rates.per_day,
        placement.shares if placement else np.ones((len(history.counts), 1)),
        weekday=rates.weekday,
        uncertainty=learn_uncertainty(history, rates, placement, days),
        choices=choices.of_auto(history, rates, placement),
    )


def paper(history: History, observed: Observed, days: int) -> Projection:
    """λ* or μ*, placed like the stock. With none by place, the last year's flow stands in."""
    stock = diaspora(observed, history.labels, history.places)
    weights = _latest(history, YEAR_DAYS - 5)[0] if stock is None else stock
    rates = fitted_rates(history.counts, history.periods.days)
    words = choices.of_paper(history, observed, by_stock=stock is not None)
    return _constant(history, days, rates, weights, follows_stock=stock is not None, choices=words)


def gravity(history: History, observed: Observed, days: int) -> Projection:
    """λ* or μ*, placed by population."""
    populations = observed.populations(history.places)
    assert populations is not None
    weights = np.tile(populations, (len(history.counts), 1))
    return _constant(history, days, fitted_rates(history.counts, history.periods.days), weights)


def last(history: History, observed: Observed, days: int) -> Projection:
    """Each cell as in the latest stretch of the forecast's length."""
    cells, seen = _latest(history, days - history.periods.usual_days / 2)
    return _constant(history, days, cells.sum(axis=1) / seen, cells)


METHODS: dict[str, Method] = {"auto": auto, "paper": paper, "gravity": gravity, "last": last}


def _latest(history: History, days: float) -> tuple[Floats, float]:
    """The cells of the last periods that cover `days`, and the days that those do cover."""
    covered = np.cumsum(history.periods.days[::-1])
    count = min(int(np.searchsorted(covered, days)) + 1, len(covered))
    return history.cells(len(covered) - count, len(covered)), covered[count - 1]


def _constant(
    history: History,
    days: int,
    rates: Floats,
    weights: Floats,
    follows_stock: bool = False,
    choices: dict[str, str] | None = None,
) -> Projection:
    """A group with no weights is placed like its nationality, or else like everybody."""
    cohorts = len(history.labels.get("cohort", [""]))
    kin = weights.reshape(-1, cohorts, weights.shape[1]).sum(axis=1).repeat(cohorts, axis=0)
    for stand_in in (kin, weights.sum(axis=0), 1.0):
        weights = np.where(weights.any(axis=1, keepdims=True), weights, stand_in)
    first = history.periods.stop[-1:]
    shares = weights / weights.sum(axis=1, keepdims=True)
    ahead = Periods(first, first + days)
    return Projection(
        history, days, ahead, rates[:, None], shares, follows_stock, choices=choices or {}
    )
