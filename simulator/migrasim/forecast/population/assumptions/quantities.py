"""The quantities that can be stated, how each is measured, and how rates are made to meet it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from migrasim.arrays import Floats, ratio
from migrasim.demography.indicators import (
    mean_age_at_birth,
    pooled_life_expectancy,
    total_fertility,
)
from migrasim.demography.life_tables import improvement_by_age
from migrasim.forecast.population.history.counts import PopulationHistory

NET_MIGRATION = "net_migration"
BOTH_SEXES, BY_SEX = "life_expectancy", ("life_expectancy_female", "life_expectancy_male")


@dataclass(frozen=True)
class VitalQuantity:
    """An indicator of birth or death rates, with the one-parameter change that moves it."""

    process: str
    measure: Callable[[Floats, Floats], float]
    """From rates and person-years."""
    shift: Callable[[Floats, float], Floats]
    """Changes rates by an amount from -`reach` to `reach`, where 0 leaves them as they are."""
    reach: float
    plausible: tuple[float, float]
    unit: str
    tolerance: float
    sexes: slice = field(default_factory=lambda: slice(None))


def _scaled(rates: Floats, amount: float) -> Floats:
    """Multiply the birth rates of all ages by one factor, whose logarithm is `amount`."""
    return rates * np.exp(amount)


def _postponed(rates: Floats, amount: float) -> Floats:
    """Return birth rates by age, tilted towards older mothers with their sum unchanged.

    `amount` is the change in the log rate per year of age; below zero, births come earlier.
    """
    tilted = rates * np.exp(amount * (np.minimum(np.arange(rates.shape[-1]), 60) - 30))
    return tilted * ratio(rates.sum(-1, keepdims=True), tilted.sum(-1, keepdims=True))


def _improved(rates: Floats, amount: float) -> Floats:
    """Return death rates by age, lowered as in the Lee-Carter model: least at the oldest ages.

    `amount` is the fall in the index of mortality, on the log scale. No rate exceeds 1.5.
    """
    return np.minimum(rates * np.exp(-amount * improvement_by_age(rates.shape[-1])), 1.5)


def _life(sexes: slice) -> VitalQuantity:
    """Describe life expectancy at birth as a quantity that a user can state, for some `sexes`.

    The result holds the function that measures it, the one that shifts death rates to meet a
    stated value, and the range of plausible values.
    """
    unit = "years"
    return VitalQuantity(
        "deaths", pooled_life_expectancy, _improved, 10, (40, 100), unit, 2e-3, sexes
    )


VITAL = {
    "fertility": VitalQuantity(
        "births", total_fertility, _scaled, 5, (0.3, 8.5), "children per woman", 2e-4
    ),
    "mean_age_at_birth": VitalQuantity(
        "births", mean_age_at_birth, _postponed, 1, (20, 40), "years", 2e-3
    ),
    BY_SEX[0]: _life(slice(0, 1)),
    BY_SEX[1]: _life(slice(1, 2)),
    BOTH_SEXES: _life(slice(None)),
}
COLUMNS = (*VITAL, NET_MIGRATION)


def why_not_measurable(column: str, history: PopulationHistory) -> str:
    """Return why an indicator cannot be computed from the counts in `history`, or "" if it can.

    `column` names the indicator, such as "fertility". The reason is a phrase for a message, such as
    "it has no ages".
    """
    sexes, nationalities = (history.labels.get(key, []) for key in ("sex", "nationality"))
    if column == NET_MIGRATION:
        is_known = history.ages > 1 or {"births", "deaths"} <= set(history.flows)
        return "" if is_known else "it has no ages, and its births and deaths are not given"
    if history.ages == 1:
        return "it has no ages"
    if column in BY_SEX and len(sexes) < 2:
        return f"it does not have both sexes; state `{BOTH_SEXES}`"
    if VITAL[column].process == "births" and len(sexes) == 1:
        return "it has one sex only"
    if column == "fertility" and len(nationalities) == 1 and "births" not in history.flows:
        return "it has one nationality only, and no births, so not all of its children are seen"
    return ""
