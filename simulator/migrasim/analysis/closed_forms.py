"""Closed forms of the model: expected flows, their intervals and half-lives, without simulation.

Sections refer to Källner et al., "Arriving Young, Leaving Old(er)". Every function takes numbers,
arrays or pandas objects. Labels are matched, whatever their order, and kept.
"""

import math
from typing import Literal

import numpy as np
import pandas as pd

from migrasim.analysis.labelled import Numbers, align, checked, require_same_labels
from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError, listed, suggest

DAYS_PER_YEAR = 365.25
DAYS_PER_YEAR_IN_PAPER = 365

HalfLifeMethod = Literal["paper", "hazard"]


def expected_flows(per_day: Numbers, days: float, stock: Numbers | None = None) -> Numbers:
    """Return the expected arrivals or exits over some days, in all or by place.

    Group i expects λ_i t events, of which place j gets the share R_ij / R_i of the group's stock
    (Källner et al., Appendix B.1.2).

    Args:
        per_day: The people a day, λ: one number, or one for each group.
        days: The length t of the period.
        stock: The residents R, or any other weights, that share each group's flow among places. It
            has a row per group and a column per place, or is a Series indexed by group and place,
            or by place alone.

    Returns:
        The expected counts, shaped and labelled like `per_day`, and by place if `stock` is given.

    Examples:
        >>> import pandas as pd
        >>> expected_flows(10, 30, pd.Series({"Graz": 1000, "Wien": 4000})).to_dict()
        {'Graz': 60.0, 'Wien': 240.0}
    """
    (rates, period), restore = align(per_day=per_day, days=days)
    totals = restore(rates * period)
    if stock is None:
        return totals
    weights = checked("stock", stock)
    if isinstance(totals, pd.Series) and isinstance(stock, pd.Series) and stock.index.nlevels > 1:
        return _share_within_levels(totals, stock)
    if isinstance(totals, pd.Series) and isinstance(stock, pd.DataFrame):
        require_same_labels(per_day=totals.index, stock=stock.index)
        totals = totals.reindex(stock.index)
    if weights.ndim not in (1, 2) or np.ndim(totals) > 1:
        raise InputError("Give per_day by group, and stock by place or by group and place.")
    if weights.ndim == 2 and np.ndim(totals) == 1 and len(totals) != len(weights):
        raise InputError(f"per_day has {len(totals)} groups, but stock has {len(weights)} rows.")
    flows = _share(np.asarray(totals)[..., None], weights, weights.sum(axis=-1, keepdims=True))
    return _label_flows(flows, totals, stock)


def _share_within_levels(totals: pd.Series, stock: pd.Series) -> pd.Series:
    """Share each group's total among its rows of a stock that is indexed by group and place."""
    levels = list(totals.index.names)
    if None in levels or not set(levels) <= set(stock.index.names):
        problem = f"The index of per_day is named {listed(levels)}, which stock's does not hold."
        raise InputError(Fault(problem, mend="Name the levels alike, with rename_axis."))
    groups = pd.MultiIndex.from_frame(stock.index.to_frame()[levels])
    groups = groups if len(levels) > 1 else groups.get_level_values(0)
    require_same_labels(per_day=totals.index, stock=groups.unique())
    sums = stock.groupby(level=levels, observed=True).transform("sum")
    flows = _share(totals.reindex(groups).to_numpy(), stock.to_numpy(float), sums.to_numpy(float))
    return pd.Series(flows, stock.index)


def _share(totals: Floats, weights: Floats, sums: Floats) -> Floats:
    """Share the totals in proportion to weights, whose sums within each group are `sums`."""
    if np.any((totals > 0) & (sums == 0)):
        problem = "A group has a flow, but no stock to share it among places."
        raise InputError(Fault(problem, mend="Give it other weights, such as the populations."))
    return totals * weights / np.where(sums > 0, sums, 1)


def _label_flows(flows: Floats, totals: Numbers, stock: Numbers) -> Numbers:
    """Give an array of flows the groups of `totals` and the places of `stock` as its labels."""
    if isinstance(stock, pd.DataFrame):
        return pd.DataFrame(flows, stock.index, stock.columns)
    groups = totals.index if isinstance(totals, pd.Series) else None
    places = stock.index if isinstance(stock, pd.Series) else None
    if groups is None and places is None:
        return flows
    return pd.Series(flows, places) if flows.ndim == 1 else pd.DataFrame(flows, groups, places)


def poisson_interval(expected: Numbers, level: float = 0.9) -> tuple[Numbers, Numbers]:
    """Return the central prediction interval of a Poisson count (Källner et al., Appendix B.1.1).

    Args:
        expected: The mean λt of the count: a number, an array or a pandas object.
        level: The least probability that the interval holds, between 0 and 1.

    Returns:
        The lowest and the highest count of the interval, each shaped like `expected`.

    Examples:
        >>> poisson_interval(100)
        (84, 117)
    """
    (means,), restore = align(expected=expected)
    low, high = (restore(_poisson_quantile(tail, means).astype(int)) for tail in _tails(level))
    return low, high


def skellam_interval(
    arrivals: Numbers, exits: Numbers, level: float = 0.9
) -> tuple[Numbers, Numbers]:
    """Return the central prediction interval of net migration.

    The difference of two independent Poisson counts follows the Skellam distribution.

    Args:
        arrivals: The expected number of arrivals, λt.
        exits: The expected number of exits, μt.
        level: The least probability that the interval holds, between 0 and 1.

    Returns:
        The lowest and the highest net migration of the interval, each shaped like the arguments.

    Examples:
        >>> skellam_interval(100, 40)
        (41, 80)
    """
    means, restore = align(arrivals=arrivals, exits=exits)
    low, high = (restore(_skellam_quantile(tail, *means).astype(int)) for tail in _tails(level))
    return low, high


def _tails(level: float) -> tuple[float, float]:
    """Return the probabilities of the two quantiles that bound a central interval."""
    if not 0 < level < 1:
        raise InputError(Fault(f"level is {level}.", mend="Give a share such as 0.9 for 90%."))
    return (1 - level) / 2, (1 + level) / 2


def _poisson_quantile(probability: float, means: Floats) -> Floats:
    from scipy.stats import poisson

    return np.asarray(poisson.ppf(probability, means))


def _skellam_quantile(probability: float, arrivals: Floats, exits: Floats) -> Floats:
    """Find the Skellam quantile of all cells at once, by bisection.

    SciPy's own quantile function takes the cells one at a time, and refuses a mean of zero.
    """
    from scipy.stats import poisson, skellam

    def cdf(net: Floats) -> Floats:
        one_sided = np.where(exits == 0, poisson.cdf(net, arrivals), poisson.sf(-net - 1, exits))
        return np.where((arrivals > 0) & (exits > 0), skellam.cdf(net, arrivals, exits), one_sided)

    reach = 10 * np.sqrt(arrivals + exits) + 30
    below, above = np.floor(arrivals - exits - reach), np.ceil(arrivals - exits + reach)
    while np.any(above - below > 1):
        middle = np.ceil((below + above) / 2)
        reached = cdf(middle) >= probability
        below, above = np.where(reached, below, middle), np.where(reached, middle, above)
    return np.asarray(above)


def half_life_years(
    exits_per_day: Numbers, stock: Numbers = 1, method: HalfLifeMethod = "paper"
) -> Numbers:
    """Return the years until half of a group has left.

    Args:
        exits_per_day: The daily exits μ. With no `stock`, they are per resident: a push rate.
        stock: The size D of the group.
        method: "paper" reads r = 365 μ / D as a yearly probability, so that T = ln 2 / −ln(1 − r)
            (Källner et al., Appendix E). "hazard" reads μ / D as a constant daily hazard, as a run
            does, so that T = ln 2 / (365.25 μ / D).

    Returns:
        The half-life T, shaped like the arguments. It is infinite where nobody leaves.

    Examples:
        >>> round(half_life_years(32.23, 76_159), 2)
        4.13
    """
    _check_method(method)
    (exits, people), restore = align(exits_per_day=exits_per_day, stock=stock)
    if np.any(people == 0):
        raise InputError(Fault("A stock of zero has no half-life.", mend="Leave that group out."))
    with np.errstate(divide="ignore"):
        if method == "hazard":
            return restore(math.log(2) / (DAYS_PER_YEAR * exits / people))
        leaving = DAYS_PER_YEAR_IN_PAPER * exits / people
        if np.any(leaving > 1):
            problem = "A year's exits exceed the stock, so they are not a yearly probability."
            raise InputError(Fault(problem, mend='Use method="hazard".'))
        return restore(math.log(2) / np.abs(np.log1p(-leaving)))


def exits_per_day(
    half_life_years: Numbers, stock: Numbers = 1, method: HalfLifeMethod = "paper"
) -> Numbers:
    """Return the daily exits that give a half-life: the inverse of `half_life_years`.

    Args:
        half_life_years: The years until half of the group has left.
        stock: The size of the group. Without it, the result is per resident: a push rate.
        method: "paper" or "hazard", as in `half_life_years`.

    Returns:
        The exits a day, shaped like the arguments.

    Examples:
        >>> round(exits_per_day(4.13, 76_159), 1)
        32.2
    """
    _check_method(method)
    (years, people), restore = align(
        half_life_years=half_life_years, stock=stock, may_be_infinite="half_life_years"
    )
    if np.any(years == 0):
        raise InputError("half_life_years must be above zero.")
    hazard = math.log(2) / years
    if method == "hazard":
        return restore(people * hazard / DAYS_PER_YEAR)
    return restore(people * -np.expm1(-hazard) / DAYS_PER_YEAR_IN_PAPER)


def _check_method(method: str) -> None:
    if method not in ("paper", "hazard"):
        mend = suggest(str(method), ["paper", "hazard"])
        raise InputError(Fault(f"There is no method '{method}'.", mend=mend))
