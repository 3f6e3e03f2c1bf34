"""Model schedules by single age, for what the data do not tell, and the step of one year.

Ages are the last axis of an array, and the oldest is open. Rates go by the age reached at the
year's end, so that age 0 is the year's newborns.
"""

import numpy as np

from migrasim.arrays import Floats

AGES = 101
BOYS = 0.512
MOTHERS = (15, 50)
CHILDREN_PER_WOMAN = 1.6
MORTALITY_FALL = 0.015
"""In a year, up to the age of 80. It fades to nothing at 105."""


def mortality(sexes: int, ages: int) -> Floats:
    """Gompertz-Makeham rates, shaped (sexes, ages): women live to about 84, and men to 80."""
    age = np.arange(ages)
    rates = np.stack([2e-4 + 4e-6 * np.exp(0.114 * age), 4e-4 + 1.1e-5 * np.exp(0.106 * age)])
    rates[:, 0] = 0.006
    return np.minimum(rates if sexes == 2 else rates.mean(0, keepdims=True), 0.7)


def mortality_trend(years: Floats, ages: int) -> Floats:
    """Factors on mortality so many years after the last count, shaped (years, 1, 1, 1, ages)."""
    fall = MORTALITY_FALL * np.clip((105 - np.arange(ages)) / 25, 0, 1) * (ages > 1)
    return np.exp(-np.multiply.outer(years, fall))[:, None, None, None]


def fertility(sexes: int, ages: int) -> Floats:
    """A bell around the age of 31, shaped (sexes, ages). Per person where there is no sex."""
    age = np.arange(ages)
    bell = np.exp(-0.5 * ((age - 31) / 5.7) ** 2) * (age >= MOTHERS[0]) * (age < MOTHERS[1])
    rates = CHILDREN_PER_WOMAN * bell / bell.sum() if ages > 1 else np.full(1, 0.02)
    return np.stack([rates, 0 * rates]) if sexes == 2 else rates[None] / 2


def stationary(ages: int) -> Floats:
    """The share of newborns who are alive at each age."""
    return np.exp(-np.cumsum(mortality(1, ages)[0]))


def mobility(ages: int) -> Floats:
    """How often each age moves, with a mean of 1: a Rogers-Castro curve that peaks at 25."""
    age = np.arange(ages)
    adults = 0.07 * np.exp(-0.08 * (age - 21) - np.exp(-0.4 * (age - 21)))
    curve = 0.022 * np.exp(-0.1 * age) + adults + 0.004
    return curve / np.average(curve, weights=stationary(ages))


def sex_shares(sexes: int) -> Floats:
    return np.array([1 - BOYS, BOYS] if sexes == 2 else [1.0])


def aged(people: Floats) -> Floats:
    """A year older, with nobody born. People without ages stay as they are."""
    older = np.zeros_like(people)
    older[..., 1:] = people[..., :-1]
    older[..., -1] += people[..., -1]
    return older


def at_event(events: Floats) -> Floats:
    """From the age at the year's end to the age at the event: half come before the birthday."""
    result = events / 2
    result[..., :-1] += events[..., 1:] / 2
    result[..., 0] += events[..., 0] / 2
    return result


def smoothing(widths: Floats) -> Floats:
    """A matrix that spreads each age over a bell of its own width, and keeps the sum."""
    age = np.arange(len(widths))
    bells = np.exp(-0.5 * ((age - age[:, None]) / np.maximum(widths, 1e-3)[:, None]) ** 2)
    return bells / bells.sum(1, keepdims=True)


def ratio(top: Floats, bottom: Floats, otherwise: Floats | float = 0.0) -> Floats:
    return np.where(bottom > 1e-12, top / np.maximum(bottom, 1e-12), otherwise)
