"""Model schedules by single age, for what the data do not tell, and the step of one year.

Ages are the last axis of an array, and the oldest is open. Rates go by the age reached at the
year's end, so that age 0 is the year's newborns.
"""

import numpy as np

from migrasim.arrays import Floats
from migrasim.demography.life_tables import survivorship

BOYS = 0.512
MOTHERS = (15, 50)
CHILDREN_PER_WOMAN = 1.6


def model_fertility(sexes: int, ages: int) -> Floats:
    """A bell around the age of 31, shaped (sexes, ages). Per person where there is no sex."""
    age = np.arange(ages)
    bell = np.exp(-0.5 * ((age - 31) / 5.7) ** 2) * (age >= MOTHERS[0]) * (age < MOTHERS[1])
    rates = CHILDREN_PER_WOMAN * bell / bell.sum() if ages > 1 else np.full(1, 0.02)
    return np.stack([rates, 0 * rates]) if sexes == 2 else rates[None] / 2


def migration_schedule(ages: int) -> Floats:
    """How often each age moves, with a mean of 1: a Rogers-Castro curve that peaks at 25."""
    age = np.arange(ages)
    adults = 0.07 * np.exp(-0.08 * (age - 21) - np.exp(-0.4 * (age - 21)))
    curve = 0.022 * np.exp(-0.1 * age) + adults + 0.004
    return curve / np.average(curve, weights=survivorship(ages))


def birth_sex_shares(sexes: int) -> Floats:
    return np.array([1 - BOYS, BOYS] if sexes == 2 else [1.0])


def gaussian_smoother(widths: Floats) -> Floats:
    """A matrix that spreads each age over a bell of its own width, and keeps the sum."""
    age = np.arange(len(widths))
    bells = np.exp(-0.5 * ((age - age[:, None]) / np.maximum(widths, 1e-3)[:, None]) ** 2)
    return bells / bells.sum(1, keepdims=True)
