"""A model life table by single age, for what the data do not tell, and life expectancy.

Ages are the last axis of an array, and the oldest is open. Rates go by the age reached at the
year's end, so age 0 holds the year's newborns.
"""

import numpy as np

from migrasim.arrays import Floats

AGES = 101


def model_mortality(sexes: int, ages: int) -> Floats:
    """Return model death rates per person-year, shaped (sexes, ages).

    They are a constant, a step in youth, and a Gompertz curve each for middle and old age, which
    level off as in Kannisto's model. Women live to about 84 and men to about 79. With one sex, it
    is the mean of the two.
    """
    age = np.arange(ages)
    youth, old_age = 1 / (1 + np.exp((17 - age) / 2)), 2e-8 * np.exp(0.17 * age)
    women = 5e-5 + 5e-5 * youth + 1.5e-5 * np.exp(0.09 * age) + old_age
    men = 4e-5 + 2.5e-4 * youth + 3.4e-5 * np.exp(0.089 * age) + 1.1 * old_age
    rates = np.stack([women, men])
    rates = np.minimum(rates / (1 + 0.7 * rates), 0.7)
    rates[:, 0] = 0.0052, 0.0064
    return rates if sexes == 2 else rates.mean(0, keepdims=True)


def improvement_by_age(ages: int) -> Floats:
    """Return how fully each age shares in a fall of mortality: wholly up to 80, and not at 105.

    It takes the part of b(x) in the model of Lee and Carter (1992).
    """
    return np.clip((105 - np.arange(ages)) / 25, 0, 1)


def survivorship(ages: int) -> Floats:
    """Return the share of newborns who reach the end of each age in the model life table.

    This is also the age structure of a stationary population, so the last age holds all older ones.
    """
    rates = model_mortality(1, ages)[0]
    alive = np.exp(-np.cumsum(rates))
    alive[-1] /= -np.expm1(-rates[-1]) if ages > 1 else 1
    return alive


def by_age_at_event(events: Floats) -> Floats:
    """Regroup events from the age at the year's end to the age at the event.

    Half of a cohort's events are taken to come before its birthday.
    """
    result = events / 2
    result[..., :-1] += events[..., 1:] / 2
    result[..., 0] += events[..., 0] / 2
    return result


def life_expectancy(death_rates: Floats) -> Floats:
    """Return period life expectancy at birth, from death rates by the age at the year's end.

    The rate of age 0 holds for the first half year of life, and that of age x from x - 1/2 to
    x + 1/2. The last rate holds for ever.
    """
    rates = np.maximum(death_rates, 1e-9)
    widths = np.r_[0.5, np.ones(rates.shape[-1] - 2), np.inf]
    hazards = rates * widths
    reached = np.exp(-np.cumsum(hazards[..., :-1], axis=-1))
    alive = np.concatenate([np.ones_like(rates[..., :1]), reached], axis=-1)
    return (alive * -np.expm1(-hazards) / rates).sum(-1)
