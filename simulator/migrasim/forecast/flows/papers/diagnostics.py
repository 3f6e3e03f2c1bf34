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
    """Each group's cumulative count, and the band that a constant Poisson rate allows.

    λt ± θ√(λt) with θ = `width` (Diaspora, Fig. 6). Small counts get the Poisson quantiles of
    the same tail probability. Columns: the keys, date, observed, expected, low, high.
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
    """Whether each group's cumulative count stays inside `constant_rate_band`.

    Columns: per_day, share_inside (of the periods) and rejected (it left the band at least once).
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
    """The mean absolute error, in people and in percent, of a constant rate (Flows, App. D).

    cumulative_mae and cumulative_mape compare M(t) with λt; period_mae and period_mape compare
    each period's own count. A percentage skips the counts that are zero. The rate is λ* unless
    `per_day` gives one for each group, such as ρ times its stock.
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
    """ε = Σ |M(t) − λt| / M(T) over the days: lower is steadier, at any size (Flows, App. F).

    Each period stands for its days, so weekly and daily data give figures on the same scale.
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
    """Where each group's flow went, and where each model puts the same total.

    Columns: `group`, place, observed, diaspora (shares R_ij / R_i) and gravity (P_j^α / Σ P^α),
    with a row for every pair. A group with no stock is placed like all migrants.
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
    """Each model's mean squared error over the cells of a `placement_table` (Diaspora, Eq. 9).

    `by` is "place", the table's group, or None for one row, "all". Columns: diaspora, gravity
    and ratio (gravity over diaspora). With `drawn`, the error is that of a multinomial draw,
    averaged exactly, as the paper averages it over 100 draws; without, that of the mean.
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
    """ε = √(Σ (Â − A)²) / (nT) for each group, over n places and T periods (Flows, App. D.3).

    Each period's total is placed by each model. Places whose flow, over all groups and periods,
    is below `fewest` are not scored. `drawn` is as in `placement_errors`.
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
    """Without each group's periods in which a place's count is not known."""
    check_columns(flows, [group, measure], "the flows")
    keys = [flows[key] for key in (group, "start") if key in flows]
    return flows[flows[measure].notna().groupby(keys, observed=True).transform("all")]


def _band(expected: Floats, width: float) -> tuple[Floats, Floats]:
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
    """The flow of each group to each place, and each model's shares in the same layout."""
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
    table = values.groupby(level=[0, 1], observed=True).sum().unstack(fill_value=0)
    return table.reindex(index=groups, columns=places, fill_value=0).astype(float)
