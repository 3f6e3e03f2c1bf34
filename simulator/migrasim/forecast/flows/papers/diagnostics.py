"""How well a constant rate, and placement by diaspora, describe observed flows.

"Diaspora" below is Prieto-Curiel et al. (2024), "The diaspora model for human migration", and
"Flows" is Källner et al. (2025), "Arriving Young, Leaving Old(er)".
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError, suggest
from migrasim.forecast.flows.papers.estimators import (
    check_columns,
    check_counts,
    matched,
    period_counts,
)

MODELS = ["diaspora", "gravity"]

# Below this expected count, the far tails of a Poisson count are too skewed for a Normal band.
FEWEST_FOR_NORMAL_BAND = 100


def constant_rate_band(
    flows: pd.DataFrame, measure: str, by: Sequence[str], *, width: float = 4
) -> pd.DataFrame:
    """Return each group's cumulative count, and the band that a constant Poisson rate allows.

    The band is λt ± θ√(λt) (Prieto-Curiel et al., 2024, Fig. 6). Small counts get the Poisson
    quantiles of the same tail probability.

    Args:
        flows: A table with the columns `start` and `end`, the measure and any keys.
        measure: The column to use, "arrivals" or "exits".
        by: The keys that form the groups. With none, there is one group, "all".
        width: The band's half-width θ in standard deviations, up to 8.

    Returns:
        A row for each group and period, with the keys, `date`, `observed`, `expected`, `low` and
        `high`.

    Examples:
        >>> days = pd.date_range("2024-01-01", periods=3)
        >>> flows = pd.DataFrame({"start": days, "end": days, "arrivals": 100})
        >>> constant_rate_band(flows, "arrivals", []).loc[0, ["low", "high"]].tolist()
        [60.0, 140.0]
    """
    table = period_counts(flows, measure, by)
    expected = table.expected
    low, high = _band(expected, width)
    keys = table.groups.repeat(len(table.ends)).to_frame(index=False) if by else pd.DataFrame()
    return keys.assign(
        date=np.tile(table.ends, len(table.groups)),
        observed=table.cumulative.ravel(),
        expected=expected.ravel(),
        low=low.ravel(),
        high=high.ravel(),
    )


def constant_rate_test(
    flows: pd.DataFrame, measure: str, by: Sequence[str], *, width: float = 4
) -> pd.DataFrame:
    """Test whether each group's cumulative count stays inside `constant_rate_band`.

    Args:
        flows: A table with the columns `start` and `end`, the measure and any keys.
        measure: The column to use, "arrivals" or "exits".
        by: The keys that form the groups. With none, there is one group, "all".
        width: The band's half-width θ in standard deviations, up to 8.

    Returns:
        A row for each group, with `per_day`, `share_inside` (of the periods) and `rejected` (it
        left the band at least once).

    Examples:
        >>> days = pd.date_range("2024-01-01", periods=3)
        >>> flows = pd.DataFrame({"start": days, "end": days, "arrivals": [10, 10, 900]})
        >>> constant_rate_test(flows, "arrivals", [])["rejected"].tolist()
        [True]
    """
    table = period_counts(flows, measure, by)
    low, high = _band(table.expected, width)
    inside = (low <= table.cumulative) & (table.cumulative <= high)
    return pd.DataFrame(
        {
            "per_day": table.fitted_rate,
            "share_inside": pd.DataFrame(inside).where(table.days > 0).mean(axis=1).to_numpy(),
            "rejected": (~inside & (table.days > 0)).any(axis=1),
        },
        index=table.groups,
    )


def rate_errors(
    flows: pd.DataFrame, measure: str, by: Sequence[str], *, per_day: pd.Series | None = None
) -> pd.DataFrame:
    """Return the mean absolute error of a constant rate, in people and in percent.

    It follows Källner et al. (2025), Appendix D. A percentage skips the counts that are zero.

    Args:
        flows: A table with the columns `start` and `end`, the measure and any keys.
        measure: The column to use, "arrivals" or "exits".
        by: The keys that form the groups. With none, there is one group, "all".
        per_day: A rate for each group to use instead of λ*, such as ρ times its stock.

    Returns:
        A row for each group. `cumulative_mae` and `cumulative_mape` compare M(t) with λt, and
        `period_mae` and `period_mape` compare each period's own count.

    Examples:
        >>> days = pd.date_range("2024-01-01", periods=3)
        >>> flows = pd.DataFrame({"start": days, "end": days, "arrivals": [7, 10, 13]})
        >>> rate = pd.Series({"all": 10})
        >>> rate_errors(flows, "arrivals", [], per_day=rate)["period_mae"].tolist()
        [2.0]
    """
    table = period_counts(flows, measure, by)
    rate = table.fitted_rate if per_day is None else _given_rates(per_day, table.groups)
    errors = {}
    for name, observed, days in [
        ("cumulative", table.cumulative, table.elapsed),
        ("period", table.counts, table.days),
    ]:
        error = pd.DataFrame(np.abs(observed - rate[:, None] * days), index=table.groups)
        error = error.where(table.days > 0)
        errors[f"{name}_mae"] = error.mean(axis=1)
        errors[f"{name}_mape"] = 100 * (error / np.where(observed, observed, np.nan)).mean(axis=1)
    return pd.DataFrame(errors)


def stability_error(flows: pd.DataFrame, measure: str, by: Sequence[str]) -> pd.Series:
    """Measure how far each group's flow strays from a constant rate; lower is steadier.

    ε = Σ |M(t) − λt| / M(T) over the days (Källner et al., 2025, Appendix F). Each period stands
    for its days, so weekly and daily data give figures on the same scale.

    Args:
        flows: A table with the columns `start` and `end`, the measure and any keys.
        measure: The column to use, "arrivals" or "exits".
        by: The keys that form the groups. With none, there is one group, "all".

    Returns:
        The error ε of each group.

    Examples:
        >>> days = pd.date_range("2024-01-01", periods=3)
        >>> flows = pd.DataFrame({"start": days, "end": days, "arrivals": 10})
        >>> stability_error(flows, "arrivals", []).tolist()
        [0.0]
    """
    table = period_counts(flows, measure, by)
    deviation = (np.abs(table.cumulative - table.expected) * table.days).sum(axis=1)
    total = table.cumulative[:, -1]
    return pd.Series(deviation / np.where(total, total, np.nan), table.groups, name="stability")


def placement_table(
    flows: pd.DataFrame,
    stock: pd.DataFrame,
    places: pd.DataFrame,
    *,
    measure: str = "arrivals",
    group: str = "nationality",
    alpha: float = 1,
) -> pd.DataFrame:
    """Show where each group's flow went, and where two models put the same total.

    The diaspora model has the shares R_ij / R_i of the stock, and the gravity model P_j^α / Σ P^α
    of the population. A group with no stock is placed like all migrants.

    Args:
        flows: A table with the columns `start`, `end`, `place`, the group and the measure.
        stock: A table with the columns `place`, `count` and the group.
        places: A table with the columns `place` and `population`.
        measure: The column to use, "arrivals" or "exits".
        group: The key whose labels are placed apart.
        alpha: The exponent α on population in the gravity model.

    Returns:
        A row for every group and place, with `observed`, `diaspora` and `gravity`.

    Examples:
        >>> cells = pd.DataFrame({"nationality": "Syria", "place": ["Graz", "Linz"]})
        >>> flows = cells.assign(start="2024-01-01", end="2024-01-07", arrivals=[28, 12])
        >>> stock, places = cells.assign(count=[300, 100]), cells.assign(population=1000)
        >>> placement_table(flows, stock, places)["diaspora"].tolist()
        [30.0, 10.0]
    """
    flows = _known(flows, measure, group)
    observed, shares = _placements(flows, stock, places, measure, group, alpha)
    cells = pd.MultiIndex.from_product([observed.index, observed.columns], names=[group, "place"])
    totals = observed.sum(axis=1).to_numpy()[:, None]
    columns = {model: (totals * share).ravel() for model, share in shares.items()}
    return pd.DataFrame({"observed": observed.to_numpy().ravel(), **columns}, cells).reset_index()


def placement_errors(
    table: pd.DataFrame, by: str | None = None, *, drawn: bool = False
) -> pd.DataFrame:
    """Return each model's mean squared error over the cells of a `placement_table`.

    This is Eq. 9 of Prieto-Curiel et al. (2024).

    Args:
        table: A table from `placement_table`.
        by: "place" or the table's group, for a row for each label. None gives one row, "all".
        drawn: Whether the error is that of a multinomial draw, averaged exactly, as the paper
            averages it over 100 draws. Otherwise it is that of the mean.

    Returns:
        The columns `diaspora`, `gravity` and `ratio`, which is gravity over diaspora.

    Examples:
        >>> cells = pd.DataFrame({"nationality": "Syria", "place": ["Graz", "Linz"]})
        >>> flows = cells.assign(start="2024-01-01", end="2024-01-07", arrivals=[28, 12])
        >>> stock, places = cells.assign(count=[300, 100]), cells.assign(population=1000)
        >>> placement_errors(placement_table(flows, stock, places)).loc["all"].tolist()
        [4.0, 64.0, 16.0]
    """
    check_columns(table, ["observed", *MODELS, *([by] if by else [])], "the placement table")
    squared = table[MODELS].sub(table["observed"], axis=0) ** 2
    if drawn:
        totals = table.groupby(table.columns[0])["observed"].transform("sum")
        squared += table[MODELS] * (1 - table[MODELS].div(totals, axis=0).fillna(0))
    errors = squared.groupby(table[by]).mean() if by else squared.mean().to_frame("all").T
    return errors.assign(ratio=errors["gravity"] / errors["diaspora"])


def allocation_error(
    flows: pd.DataFrame,
    stock: pd.DataFrame,
    places: pd.DataFrame,
    *,
    measure: str = "arrivals",
    group: str = "nationality",
    alpha: float = 1,
    drawn: bool = False,
    fewest: float = 5,
) -> pd.DataFrame:
    """Return each model's error in placing each period's total of each group.

    ε = √(Σ (Â − A)²) / (nT), over n places and T periods (Källner et al., 2025, Appendix D.3).

    Args:
        flows: A table with the columns `start`, `end`, `place`, the group and the measure.
        stock: A table with the columns `place`, `count` and the group.
        places: A table with the columns `place` and `population`.
        measure: The column to use, "arrivals" or "exits".
        group: The key whose labels are placed apart.
        alpha: The exponent α on population in the gravity model.
        drawn: Whether the error is that of a multinomial draw, averaged exactly, as the paper
            averages it over 100 draws. Otherwise it is that of the mean.
        fewest: Places whose flow, over all groups and periods, is below this are not scored.

    Returns:
        A row for each group, with the columns `diaspora` and `gravity`.

    Examples:
        >>> cells = pd.DataFrame({"nationality": "Syria", "place": ["Graz", "Linz"]})
        >>> flows = cells.assign(start="2024-01-01", end="2024-01-07", arrivals=[28, 12])
        >>> stock, places = cells.assign(count=[300, 100]), cells.assign(population=1000)
        >>> allocation_error(flows, stock, places).round(2).loc["Syria"].tolist()
        [1.41, 5.66]
    """
    flows = _known(flows, measure, group)
    observed, shares = _placements(flows, stock, places, measure, group, alpha)
    totals = period_counts(flows.drop(columns="place"), measure, [group]).counts
    is_scored = (observed.sum() >= fewest).to_numpy()
    if not is_scored.any():
        raise InputError(f"No place has {fewest:g} or more {measure}. Lower `fewest`.")
    cells = flows.groupby([group, "place", "start"], observed=True)[measure].sum().astype(float)
    period_totals = cells.groupby([group, "start"], observed=True).transform("sum")
    # The square is multiplied out, so that no array has an entry for every place and period.
    squares, products = (
        _by_place(values, observed.index, observed.columns).to_numpy()
        for values in (cells**2, cells * period_totals)
    )
    errors = {}
    for model, share in shares.items():
        squared = (totals**2).sum(axis=1)[:, None] * share**2 - 2 * share * products + squares
        if drawn:
            squared += totals.sum(axis=1)[:, None] * share * (1 - share)
        errors[model] = np.sqrt(squared[:, is_scored].sum(axis=1).clip(0))
    return pd.DataFrame(errors, index=observed.index) / (is_scored.sum() * totals.shape[1])


def _known(flows: pd.DataFrame, measure: str, group: str) -> pd.DataFrame:
    """Return `flows` without the periods of a group in which any place's count is empty.

    `measure` names the column of counts, and `group` that of the groups, such as "nationality".
    """
    check_columns(flows, [group, measure], "the flows")
    keys = [flows[key] for key in (group, "start") if key in flows]
    return flows[flows[measure].notna().groupby(keys, observed=True).transform("all")]


def _band(expected: Floats, width: float) -> tuple[Floats, Floats]:
    """Return the limits `width` standard deviations around Poisson means, exact for small ones."""
    from scipy.stats import norm, poisson

    if not 0 < width <= 8:
        raise InputError(f"The band's width is in standard deviations, up to 8, not {width}.")
    spread = width * np.sqrt(expected)
    low, high = expected - spread, expected + spread
    is_small = (expected > 0) & (expected < FEWEST_FOR_NORMAL_BAND)
    low[is_small] = poisson.ppf(norm.cdf(-width), expected[is_small])
    high[is_small] = poisson.ppf(norm.cdf(width), expected[is_small])
    return low, high


def _given_rates(per_day: pd.Series, groups: pd.Index) -> Floats:
    """Return the caller's rates per day in the order of `groups`, and refuse invalid ones."""
    rates = matched(per_day, groups, "rates").to_numpy(dtype=float)
    check_counts(rates, "rates")
    return rates


def _placements(
    flows: pd.DataFrame,
    stock: pd.DataFrame,
    places: pd.DataFrame,
    measure: str,
    group: str,
    alpha: float,
) -> tuple[pd.DataFrame, dict[str, Floats]]:
    """Return the observed flow by `group` and place, and two models' shares of places by name.
    "diaspora" follows the group's residents in `stock`, and "gravity" the populations in `places`
    to the power `alpha`. `measure` names the column of `flows` to use.
    """
    gravity = _gravity_shares(places, alpha)
    observed = _summed(flows, measure, group, gravity.index, "the flows")
    residents = _summed(stock, "count", group, gravity.index, "the stock")
    own = residents.reindex(observed.index, fill_value=0).to_numpy()
    if not own.any():
        raise InputError(f"No {group} of the flows has any stock. Use the same labels in both.")
    weights = np.where(own.any(axis=1)[:, None], own, residents.sum().to_numpy())
    return observed, {
        "diaspora": weights / weights.sum(axis=1)[:, None],
        "gravity": np.broadcast_to(gravity.to_numpy(), observed.shape),
    }


def _gravity_shares(places: pd.DataFrame, alpha: float) -> pd.Series:
    """Return each place's share under the gravity model: its population to the power `alpha`."""
    check_columns(places, ["place", "population"], "the places")
    population = places.set_index("place")["population"].astype(float).sort_index()
    check_counts(population.to_numpy(), "population")
    if population.index.has_duplicates or not population.any():
        raise InputError("The places need one row each, and at least one a population.")
    if not alpha >= 0:
        raise InputError(f"The exponent alpha must be zero or more, not {alpha}.")
    weights = (population / population.max()) ** alpha
    return weights / weights.sum()


def _summed(
    frame: pd.DataFrame, value: str, group: str, places: pd.Index, what: str
) -> pd.DataFrame:
    """Return the column `value` of `frame` summed into a table of `group` by place.

    A place that is not among `places` raises an InputError, which calls the table `what`.
    """
    check_columns(frame, [group, "place", value], what)
    check_counts(frame[value].to_numpy(dtype=float), value)
    known = places.astype(str)
    faults = [
        Fault(f"The place {name!r} is not among the places.", what, mend=suggest(str(name), known))
        for name in frame["place"][~frame["place"].isin(places)].unique()[:10]
    ]
    if faults:
        raise InputError(*faults)
    sums = frame.groupby([group, "place"], observed=True)[value].sum()
    return _by_place(sums, sums.index.unique(group), places)


def _by_place(values: pd.Series, groups: pd.Index, places: pd.Index) -> pd.DataFrame:
    """Turn values indexed by group and place into a full table, with zeros where there are none."""
    table = values.groupby(level=[0, 1], observed=True).sum().unstack(fill_value=0)
    return table.reindex(index=groups, columns=places, fill_value=0).astype(float)
