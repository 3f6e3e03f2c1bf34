"""The ways to forecast a flow: our own, the papers', and two to compare them with."""

from collections.abc import Callable

import numpy as np

from migrasim.arrays import Floats
from migrasim.forecast.core.cells import sum_by_cell
from migrasim.forecast.flows.history.counts import FlowHistory
from migrasim.forecast.flows.history.periods import YEAR_DAYS, Periods
from migrasim.forecast.flows.history.reading import FlowData
from migrasim.forecast.flows.history.stocks import diaspora
from migrasim.forecast.flows.mean.ensemble import HALF_LIFE, TREND
from migrasim.forecast.flows.mean.placement import Placement, forecast_placement
from migrasim.forecast.flows.mean.rates import RateForecast, forecast_rates
from migrasim.forecast.flows.methods.projection import FlowProjection
from migrasim.forecast.flows.papers.estimators import fitted_rates, rate_per_resident
from migrasim.forecast.flows.uncertainty.estimation import estimate_uncertainty

Method = Callable[[FlowHistory, FlowData, int], FlowProjection]
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def auto(history: FlowHistory, observed: FlowData, days: int) -> FlowProjection:
    """Forecast a flow by the default method: ensemble rates, filtered places and fitted errors."""
    rates, placement = forecast_rates(history, days), None
    if len(history.places) > 1:
        stock = diaspora(observed, history.labels, history.places)
        population = observed.populations
        placement = forecast_placement(history, days, stock, observed.stock_day, population)
    return FlowProjection(
        history,
        days,
        rates.ahead,
        rates.per_day,
        placement.shares if placement else np.ones((len(history.counts), 1)),
        weekday=rates.weekday,
        uncertainty=estimate_uncertainty(history, rates, placement, days),
        choices=_auto_in_words(history, rates, placement),
    )


def paper(history: FlowHistory, observed: FlowData, days: int) -> FlowProjection:
    """Forecast a flow as the papers do: a constant rate (λ* or μ*), placed like the stock.

    With no stock by place, it is placed like the last year's flow.
    """
    stock = diaspora(observed, history.labels, history.places)
    weights = _latest(history, YEAR_DAYS - 5)[0] if stock is None else stock
    rates = fitted_rates(history.counts, history.exposure)
    words = _paper_in_words(history, observed, by_stock=stock is not None)
    return _constant(history, days, rates, weights, follows_stock=stock is not None, choices=words)


def gravity(history: FlowHistory, observed: FlowData, days: int) -> FlowProjection:
    """Forecast a flow at a constant rate (λ* or μ*), placed in proportion to population."""
    assert observed.populations is not None
    weights = np.tile(observed.populations, (len(history.counts), 1))
    return _constant(history, days, fitted_rates(history.counts, history.exposure), weights)


def last(history: FlowHistory, observed: FlowData, days: int) -> FlowProjection:
    """Forecast each cell to repeat its count of the latest stretch as long as the forecast."""
    cells, seen = _latest(history, days - history.periods.usual_days / 2)
    return _constant(history, days, cells.sum(axis=1) / seen, cells)


METHODS: dict[str, Method] = {"auto": auto, "paper": paper, "gravity": gravity, "last": last}


def _latest(history: FlowHistory, days: float) -> tuple[Floats, float]:
    """Return the counts by cell of the last periods that cover `days`, and their length."""
    covered = np.cumsum(history.periods.days[::-1])
    count = min(int(np.searchsorted(covered, days)) + 1, len(covered))
    return history.cells(len(covered) - count, len(covered)), covered[count - 1]


def _constant(
    history: FlowHistory,
    days: int,
    rates: Floats,
    weights: Floats,
    follows_stock: bool = False,
    choices: dict[str, str] | None = None,
) -> FlowProjection:
    """Build a forecast with a constant daily rate for each group, placed by `weights`.

    A group with no weights is placed like its nationality, or else like everybody.
    """
    cohorts = len(history.labels.get("cohort", [""]))
    nationality = weights.reshape(-1, cohorts, weights.shape[1]).sum(axis=1).repeat(cohorts, axis=0)
    for stand_in in (nationality, weights.sum(axis=0), 1.0):
        weights = np.where(weights.any(axis=1, keepdims=True), weights, stand_in)
    first, rates = history.periods.stop[-1:], np.nan_to_num(rates)
    shares = weights / weights.sum(axis=1, keepdims=True)
    ahead = Periods(first, first + days)
    return FlowProjection(
        history, days, ahead, rates[:, None], shares, follows_stock, choices=choices or {}
    )


def _auto_in_words(
    history: FlowHistory, rates: RateForecast, placement: Placement | None
) -> dict[str, str]:
    """Describe what the default method chose for level, season, weekdays and places, by topic."""
    words = {"level": _level(rates), "season": _season(history, rates)}
    if history.periods.usual_days == 1:
        words["weekdays"] = _weekdays(rates)
    if placement is not None:
        words["places"] = _places(placement)
    return words


def _paper_in_words(history: FlowHistory, observed: FlowData, by_stock: bool) -> dict[str, str]:
    """Describe the papers' method by topic, with its rate per resident if there is a stock."""
    is_arrivals = history.measure == "arrivals"
    words = {"rate": f"constant: {'λ*' if is_arrivals else 'μ*'}, fitted to the cumulative count"}
    if observed.stock is not None:
        labels = {key: each for key, each in history.labels.items() if key in observed.stock}
        stock = sum_by_cell(observed.stock, labels)
        totals = history.cells(0, len(history.periods)).sum(axis=1)
        moved = sum_by_cell(history.groups, labels, totals)
        if stock.any():
            rate = rate_per_resident(moved.ravel(), stock.ravel(), history.periods.days.sum())
            symbol = "pull rate" if is_arrivals else "push rate"
            words[symbol] = f"{'ρ*' if is_arrivals else 'ψ*'} = {rate:.3e} per resident and day"
    if len(history.places) > 1:
        stand_in = f"like the last year's {history.measure}, for want of a stock by place"
        words["places"] = "like the stock" if by_stock else stand_in
    return words


def _level(rates: RateForecast) -> str:
    """Describe the ensemble's mean memory, and how much of the trend it carries on."""
    half_life = np.exp(rates.member_weights @ np.log(HALF_LIFE)) * rates.step_days
    trend = rates.member_weights @ (TREND > 0)
    memory = f"a recent average, in which counts lose half their weight in {_duration(half_life)}"
    if half_life < rates.step_days / 2:
        memory = "mostly that of the last period"
    return f"{memory}; {trend:.0%} of the trend is carried on, and fades"


def _duration(days: float) -> str:
    """Return a number of days in words, in a fitting unit, such as "3 weeks"."""
    for unit, length in (("years", 365.25), ("months", 30.44), ("weeks", 7)):
        if days >= 2 * length:
            return f"{days / length:.0f} {unit}"
    return f"{days:.0f} days" if days >= 1.5 else "a day"


def _season(history: FlowHistory, rates: RateForecast) -> str:
    """Describe the range of the seasonal factors, or say why there are none."""
    low, high = rates.season_range
    if high - low > 0.02:
        return f"the total runs from {low:.2f} to {high:.2f} times its usual level"
    if history.periods.usual_days > 190:
        return "none: the periods are too long to show one"
    is_short = history.periods.stop[-1] - history.periods.start[0] < 360
    return "none: that takes a year of history" if is_short else "none found"


def _weekdays(rates: RateForecast) -> str:
    """Describe the lowest and the highest weekday factor."""
    factors = rates.weekday
    if np.ptp(factors) == 0:
        return "no pattern found"
    low, high = factors.argmin(), factors.argmax()
    return (
        f"from {factors[low]:.2f} on {_WEEKDAYS[low]}s to {factors[high]:.2f} on {_WEEKDAYS[high]}s"
    )


def _places(placement: Placement) -> str:
    """Describe what the forecast shares of places rest on."""
    settings = placement.settings
    fallback = "where its people live" if settings.diaspora > 0.5 else "the other groups' places"
    words = f"as in recent periods; a group with few counts leans most on {fallback}"
    if settings.season:
        words += "; the same dates of earlier years count too"
    return words
