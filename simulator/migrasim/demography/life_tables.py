"""A model life table by single age, for what the data do not tell, and life expectancy.

Ages are the last axis of an array, and the oldest is open. Rates go by the age reached at the
year's end, so age 0 holds the year's newborns.
"""

import numpy as np

from migrasim.arrays import Floats

AGES = 101
MORTALITY_FALL = 0.015
"""In a year, up to the age of 80. It fades to nothing at 105."""


def model_mortality(sexes: int, ages: int) -> Floats:
    """Return Gompertz-Makeham death rates per person-year, shaped (sexes, ages).

    Women live to about 84 and men to about 80. With one sex, it is the mean of the two.
    """
    age = np.arange(ages)
    rates = np.stack([2e-4 + 4e-6 * np.exp(0.114 * age), 4e-4 + 1.1e-5 * np.exp(0.106 * age)])
    rates[:, 0] = 0.006
    return np.minimum(rates if sexes == 2 else rates.mean(0, keepdims=True), 0.7)


def mortality_trend(years: Floats, ages: int) -> Floats:
    """Return factors on death rates for a steady fall in mortality, `years` after the last count.

    They are shaped (years, 1, 1, 1, ages).
    """
    fall = MORTALITY_FALL * np.clip((105 - np.arange(ages)) / 25, 0, 1) * (ages > 1)
    return np.exp(-np.multiply.outer(years, fall))[:, None, None, None]


def survivorship(ages: int) -> Floats:
    """Return the share of newborns who reach the end of each age in the model life table.

    This is also the age structure of a stationary population.
    """
    return np.exp(-np.cumsum(model_mortality(1, ages)[0]))


def by_age_at_event(events: Floats) -> Floats:
    """Regroup events from the age at the year's end to the age at the event.

    Half of a cohort's events are taken to come before its birthday.
    """
    result = events / 2
    result[..., :-1] += events[..., 1:] / 2
    result[..., 0] += events[..., 0] / 2
    return result


def life_expectancy(death_rates: Floats) -> Floats:
    """Return period life expectancy at birth, from death rates by single age at death.

    The survivorship curve is summed by the trapezoid rule, up to the last age given.
    """
    return np.exp(-np.cumsum(death_rates, axis=-1)).sum(-1) + 0.5
