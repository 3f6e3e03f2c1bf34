"""Scaling a model age schedule to the events that were observed (indirect standardisation)."""

import numpy as np

from migrasim.arrays import Floats, ratio
from migrasim.demography.age_bands import band_of_age
from migrasim.demography.life_tables import by_age_at_event
from migrasim.demography.schedules import gaussian_smoother
from migrasim.forecast.population.history.counts import Component

PRIOR_EVENTS = 25.0
"""A place with this many events is trusted half, and the region's rate gives the other half."""


def fit_schedule(
    schedule: Floats, flow: Component, person_years: Floats, weights: Floats
) -> Floats:
    """Return rates by age: the model `schedule` scaled to give the observed events in `flow`.

    Factors by sex, age, nationality and place are found by iterative proportional fitting, each
    shrunk towards 1. `person_years` is the exposure in each past year, and `weights` says how much
    each year counts.
    """
    weights = weights * flow.given
    weights = weights / weights.max()
    observed = np.maximum(np.tensordot(weights, flow.counts, 1), 0)
    person_years, ages = np.tensordot(weights, person_years, 1), person_years.shape[-1]
    rates = schedule * np.ones((1, 1, 1, 1))

    def sums(*axes: int) -> tuple[Floats, Floats]:
        """Return the observed and the expected events, each summed over these axes."""
        expected = flow.aggregate(by_age_at_event(rates * person_years))
        return observed.sum(axes, keepdims=True), expected.sum(axes, keepdims=True)

    rates = rates * ratio(*sums(0, 1, 2, 3))
    for axes in ((0, 1, 3), (0, 1), (0, 1), (0, 2, 3), (1, 2, 3), (2, 3)):
        seen, expected = sums(*axes)
        factor = (seen + PRIOR_EVENTS) / (expected + PRIOR_EVENTS)
        if factor.shape[-1] > 1:
            factor = factor[..., band_of_age(flow.edges, ages)]
            factor = factor @ gaussian_smoother(np.minimum(np.arange(ages) / 10, 1.0)).T
        rates = rates * factor
    return rates * ratio(*sums(0, 1, 2, 3))
