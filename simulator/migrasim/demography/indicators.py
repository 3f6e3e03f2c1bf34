"""Period indicators of a population, from its rates and the person-years that they apply to.

Arrays are shaped (..., sexes, ages), with women first and ages reached at the year's end. All
leading axes, such as place and nationality, are pooled. One sex stands for both together.
"""

import numpy as np

from migrasim.arrays import Floats, ratio
from migrasim.demography.life_tables import life_expectancy


def pooled_rates(rates: Floats, person_years: Floats) -> Floats:
    """Return the rate of each age over all other axes: its events over its person-years."""
    # An age with nobody in it takes the plain mean of its rates.
    weights = (person_years + 1e-9).reshape(-1, person_years.shape[-1])
    rates = np.broadcast_to(rates, person_years.shape).reshape(weights.shape)
    return (rates * weights).sum(0) / weights.sum(0)


def total_fertility(birth_rates: Floats, person_years: Floats) -> float:
    """Return the total fertility rate, in children per woman.

    Where there is no sex, half of the people at each age are taken to be women.
    """
    by_age = pooled_rates(birth_rates[..., :1, :], person_years[..., :1, :])
    return float(by_age.sum()) * (2 if person_years.shape[-2] == 1 else 1)


def mean_age_at_birth(birth_rates: Floats, person_years: Floats) -> float:
    """Return the mean age of the schedule of birth rates, whatever the number of women."""
    by_age = pooled_rates(birth_rates[..., :1, :], person_years[..., :1, :])
    return float(ratio(by_age @ np.arange(len(by_age)), by_age.sum()))


def pooled_life_expectancy(death_rates: Floats, person_years: Floats) -> float:
    """Return life expectancy at birth, from one life table of all the people given."""
    return float(life_expectancy(pooled_rates(death_rates, person_years)))
