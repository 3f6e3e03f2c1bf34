"""Life tables."""

import numpy as np

from migrasim.arrays import Floats

AGES = 101
MORTALITY_FALL = 0.015
"""In a year, up to the age of 80. It fades to nothing at 105."""


def model_mortality(sexes: int, ages: int) -> Floats:
    """Gompertz-Makeham rates, shaped (sexes, ages): women live to about 84, and men to 80."""
    age = np.arange(ages)
    rates = np.stack([2e-4 + 4e-6 * np.exp(0.114 * age), 4e-4 + 1.1e-5 * np.exp(0.106 * age)])
    rates[:, 0] = 0.006
    return np.minimum(rates if sexes == 2 else rates.mean(0, keepdims=True), 0.7)


def mortality_trend(years: Floats, ages: int) -> Floats:
    """Factors on mortality so many years after the last count, shaped (years, 1, 1, 1, ages)."""
    fall = MORTALITY_FALL * np.clip((105 - np.arange(ages)) / 25, 0, 1) * (ages > 1)
    return np.exp(-np.multiply.outer(years, fall))[:, None, None, None]


def survivorship(ages: int) -> Floats:
    """The share of newborns who are alive at each age."""
    return np.exp(-np.cumsum(model_mortality(1, ages)[0]))


def by_age_at_event(events: Floats) -> Floats:
    """From the age at the year's end to the age at the event: half come before the birthday."""
    result = events / 2
    result[..., :-1] += events[..., 1:] / 2
    result[..., 0] += events[..., 0] / 2
    return result


def life_expectancy(death_rates: Floats) -> Floats:
    return np.exp(-np.cumsum(death_rates, axis=-1)).sum(-1) + 0.5
