"""Model schedules of fertility and migration by single age, for what the data do not tell."""

import numpy as np

from migrasim.arrays import Floats
from migrasim.demography.life_tables import survivorship

BOYS = 0.512
MOTHERS = (15, 50)
CHILDREN_PER_WOMAN = 1.6


def model_fertility(sexes: int, ages: int) -> Floats:
    """Return births per woman and year on a bell around age 31, shaped (sexes, ages).

    Men have the rate 0. With one sex, the rates are per person.
    """
    age = np.arange(ages)
    bell = np.exp(-0.5 * ((age - 31) / 5.7) ** 2) * (age >= MOTHERS[0]) * (age < MOTHERS[1])
    rates = CHILDREN_PER_WOMAN * bell / bell.sum() if ages > 1 else np.full(1, 0.02)
    return np.stack([rates, 0 * rates]) if sexes == 2 else rates[None] / 2


def migration_schedule(ages: int) -> Floats:
    """Return how often each age moves, relative to the mean of a stationary population.

    It is a model migration schedule of Rogers and Castro (1981) that peaks at about 25.
    """
    age = np.arange(ages)
    adults = 0.07 * np.exp(-0.08 * (age - 21) - np.exp(-0.4 * (age - 21)))
    curve = 0.022 * np.exp(-0.1 * age) + adults + 0.004
    return curve / np.average(curve, weights=survivorship(ages))


def birth_sex_shares(sexes: int) -> Floats:
    """Return the shares of girls and boys among newborns, or [1] if there is one sex."""
    return np.array([1 - BOYS, BOYS] if sexes == 2 else [1.0])


def gaussian_smoother(widths: Floats) -> Floats:
    """Return a matrix that spreads each age over a normal kernel of that age's width.

    Its rows add up to 1, so `counts @ matrix` keeps the sum of the counts.
    """
    age = np.arange(len(widths))
    bells = np.exp(-0.5 * ((age - age[:, None]) / np.maximum(widths, 1e-3)[:, None]) ** 2)
    return bells / bells.sum(1, keepdims=True)
