"""What a method chose, in words."""

import numpy as np

from migrasim.forecast.flows import levels
from migrasim.forecast.flows.estimators import rate_per_resident
from migrasim.forecast.flows.placement import Placement
from migrasim.forecast.flows.rates import RateForecast
from migrasim.forecast.history.arrays import History
from migrasim.forecast.history.observed import Observed
from migrasim.forecast.history.stocks import as_array

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def of_auto(history: History, rates: RateForecast, placement: Placement | None) -> dict[str, str]:
    words = {"level": _level(rates), "season": _season(history, rates)}
    if history.periods.usual_days == 1:
        words["weekdays"] = _weekdays(rates)
    if placement is not None:
        words["places"] = _places(placement)
    return words


def of_paper(history: History, observed: Observed, by_stock: bool) -> dict[str, str]:
    is_arrivals = history.measure == "arrivals"
    words = {"rate": f"constant: {'λ*' if is_arrivals else 'μ*'}, fitted to the cumulative count"}
    if observed.stock is not None:
        labels = {key: each for key, each in history.labels.items() if key in observed.stock}
        stock = as_array(observed.stock, observed.stock["count"].to_numpy(float), labels)
        moved = as_array(history.groups, history.counts.sum(axis=1), labels)
        if stock.any():
            rate = rate_per_resident(moved.ravel(), stock.ravel(), history.periods.days.sum())
            symbol = "pull rate" if is_arrivals else "push rate"
            words[symbol] = f"{'ρ*' if is_arrivals else 'ψ*'} = {rate:.3e} per resident and day"
    if len(history.places) > 1:
        stand_in = f"like the last year's {history.measure}, for want of a stock by place"
        words["places"] = "like the stock" if by_stock else stand_in
    return words


def _level(rates: RateForecast) -> str:
    half_life = np.exp(rates.member_weights @ np.log(levels.HALF_LIFE)) * rates.step_days
    trend = rates.member_weights @ (levels.TREND > 0)
    memory = f"data {_duration(half_life)} older counts half as much"
    if half_life < rates.step_days / 2:
        memory = "mostly that of the last period"
    return f"{memory}; {trend:.0%} of the trend goes on, and fades"


def _duration(days: float) -> str:
    for unit, length in (("years", 365.25), ("months", 30.44), ("weeks", 7)):
        if days >= 2 * length:
            return f"{days / length:.0f} {unit}"
    return f"{days:.0f} days" if days >= 1.5 else "a day"


def _season(history: History, rates: RateForecast) -> str:
    low, high = rates.season_range
    if high - low > 0.02:
        return f"the total runs from {low:.2f} to {high:.2f} times its usual level"
    if history.periods.usual_days > 190:
        return "none: the periods are too long to show one"
    is_short = history.periods.stop[-1] - history.periods.start[0] < 360
    return "none: that takes a year of history" if is_short else "none found"


def _weekdays(rates: RateForecast) -> str:
    factors = rates.weekday
    if np.ptp(factors) == 0:
        return "no pattern found"
    low, high = factors.argmin(), factors.argmax()
    return (
        f"from {factors[low]:.2f} on {_WEEKDAYS[low]}s to {factors[high]:.2f} on {_WEEKDAYS[high]}s"
    )


def _places(placement: Placement) -> str:
    blend = placement.blend
    fallback = "everybody's recent places"
    if blend.diaspora:
        fallback = f"its diaspora ({blend.diaspora:.0%}) and {fallback} ({1 - blend.diaspora:.0%})"
    people = "one person" if blend.prior_people == 1 else f"{blend.prior_people:,.0f} people"
    words = f"each group's recent places, plus {people} placed like {fallback}"
    if blend.season:
        words += f"; then {blend.season:.0%} of the way to the same dates of earlier years"
    return words
