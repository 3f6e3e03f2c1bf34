"""The usual indicators of a population's structure by age and sex."""

import numpy as np

from migrasim.arrays import Floats

BROAD_AGES = (15, 65, 80)
"""The ages at which working life, old age and the oldest ages are taken to begin."""


def age_structure(people: Floats) -> dict[str, Floats]:
    """Return indicators of residents shaped (..., sexes, single ages), with women first.

    They are the median and mean age, the shares of broad ages, the dependency ratios and, with two
    sexes, men per 100 women. People are spread evenly within a year of age. An indicator whose
    denominator holds nobody is NaN.
    """
    by_age = people.sum(-2)
    ages, everybody = np.arange(by_age.shape[-1]), by_age.sum(-1)
    young, working, old, oldest = (each.sum(-1) for each in np.split(by_age, BROAD_AGES, -1))
    old, younger = old + oldest, by_age.cumsum(-1) - by_age
    # The share of each age's people who are in the younger half of all.
    in_lower_half = np.clip((everybody[..., None] / 2 - younger) / np.maximum(by_age, 1e-12), 0, 1)

    def per(part: Floats, whole: Floats) -> Floats:
        """Divide, with NaN where the whole is next to nothing."""
        return part / np.where(whole > 1e-6, whole, np.nan)

    found = {
        "median_age": per(in_lower_half.sum(-1) * everybody, everybody),
        "mean_age": per(by_age @ (ages + 0.5), everybody),
        "under_15": per(young, everybody),
        "15_to_64": per(working, everybody),
        "65_and_over": per(old, everybody),
        "80_and_over": per(oldest, everybody),
        "young_age_dependency": 100 * per(young, working),
        "old_age_dependency": 100 * per(old, working),
        "total_dependency": 100 * per(young + old, working),
    }
    if people.shape[-2] == 2:
        found["sex_ratio"] = 100 * per(people[..., 1, :].sum(-1), people[..., 0, :].sum(-1))
    return found
