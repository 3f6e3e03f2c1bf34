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
    """Return the default forecast of the arrivals or exits in `history`, for `days` days.

    Each group's flow comes from exponential smoothing, its places from recent shares and the
    residents in `observed`, and its uncertainty from past forecast errors.
    """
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
    """Return a forecast of `days` days by the diaspora model: a constant daily flow per group.

    The flow is fitted to the cumulative counts of `history`, and shared among places like the
    group's residents in `observed`, or without those like the last year's flow.
    """
    stock = diaspora(observed, history.labels, history.places)
    weights = _latest(history, YEAR_DAYS - 5)[0] if stock is None else stock
    rates = fitted_rates(history.counts, history.exposure)
    words = _paper_in_words(history, observed, by_stock=stock is not None)
    return _constant(history, days, rates, weights, follows_stock=stock is not None, choices=words)


def gravity(history: FlowHistory, observed: FlowData, days: int) -> FlowProjection:
    """Return a forecast of `days` days with a constant daily flow for each group of `history`.

    It is shared among places in proportion to their populations in `observed`.
    """
    assert observed.populations is not None
    weights = np.tile(observed.populations, (len(history.counts), 1))
    return _constant(history, days, fitted_rates(history.counts, history.exposure), weights)


def last(history: FlowHistory, observed: FlowData, days: int) -> FlowProjection:
    """Return the naive forecast: each group and place repeats its flow of the last `days` days.

    That span of `history` is rounded to whole periods. `observed` is not used.
    """
    cells, seen = _latest(history, days - history.periods.usual_days / 2)
    return _constant(history, days, cells.sum(axis=1) / seen, cells)


METHODS: dict[str, Method] = {"auto": auto, "paper": paper, "gravity": gravity, "last": last}


def _latest(history: FlowHistory, days: float) -> tuple[Floats, float]:
    """Return the counts by group and place of the last periods that cover `days` days.

    The number of days in those periods is returned too.
    """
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
    """Return a forecast of `days` days in which each group's flow per day stays at `rates`.

    It is shared among places by `weights` (groups by places); a group with none is placed like its
    nationality, or else like everybody. `follows_stock` marks the weights as the residents, and
    `choices` describes the method in words.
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
    """Return phrases, by topic, that describe a constant-rate forecast of `history`.

    They give the flow per resident and day if `observed` has residents. `by_stock` says whether the
    flow is shared among places like the residents.
    """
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
    """Return a phrase on how far back a forecast looks, and how much trend it carries on."""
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
    """Return a phrase for the user on what the forecast shares of places rest on."""
    settings = placement.settings
    fallback = "where its people live" if settings.diaspora > 0.5 else "the other groups' places"
    words = f"as in recent periods; a group with few counts leans most on {fallback}"
    if settings.season:
        words += "; the same dates of earlier years count too"
    return words
