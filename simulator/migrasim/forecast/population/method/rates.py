"""Rates of birth, death and migration: model schedules, scaled to whatever was observed."""

from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Bools, Floats, Ints, ratio
from migrasim.demography.age_bands import band_of_age
from migrasim.demography.cohort_step import one_year_older
from migrasim.demography.life_tables import by_age_at_event, model_mortality, mortality_trend
from migrasim.demography.schedules import gaussian_smoother, model_fertility
from migrasim.forecast.population.history.counts import Component, PopulationHistory
from migrasim.forecast.population.method.defaults import DEFAULTS

_PRIOR_EVENTS = 25.0
"""A place with this many events is trusted half, and the region's rate gives the other half."""
_OLD = 70
_MOST_BIRTHS, _MOST_DEATHS = 0.5, 1.5
"""A handful of people can imply any rate."""


@dataclass(frozen=True, eq=False)
class VitalRates:
    """Rates at the last count, shaped (places, nationalities, sexes, ages) or broadcast to it."""

    fertility: Floats
    mortality: Floats
    births: Floats
    """In each past year, shaped (years, places, nationalities)."""

    def mortality_in(self, years: Ints) -> Floats:
        """Return the death rates of the years that begin so many years after the last count."""
        return self.mortality * mortality_trend(years + 0.5, self.mortality.shape[-1])


def vital_rates(history: PopulationHistory, redrawn: Bools) -> VitalRates:
    """Estimate fertility and mortality at the last count, and the births of each past year.

    Without ages, a component that is not given has the rate 0 and counts as migration.
    """
    # A year in which a place's borders changed is measured within the new ones.
    same = ~redrawn[..., None, None, None]
    person_years = np.where(same, history.person_years, history.people[1:])
    mortality = np.minimum(_mortality(history, person_years, same), _MOST_DEATHS)
    sexes, ages = history.people.shape[-2:]
    flow, weights = history.flows.get("births"), history.recency(DEFAULTS.fertility_half_life)
    infants = history.people[1:, ..., :1].sum(-2, keepdims=True) * np.exp(
        mortality[..., 0].mean() / 2
    )
    if flow is None and ages > 1:
        flow = Component(infants, np.zeros(1, int), np.zeros(history.years))
    schedule = model_fertility(sexes, ages)
    fertility = (
        0 * schedule[None, None]
        if flow is None
        else fit_schedule(schedule, flow, person_years, weights)
    )
    fertility = np.minimum(fertility, _MOST_BIRTHS)
    births = fertility * person_years
    if flow is not None:
        observed = ratio(flow.counts.sum(-1), flow.aggregate(births).sum(-1), 1.0)[..., None]
        births = births * np.where(flow.given[:, None, None, None, None], observed, 1)
    return VitalRates(fertility, mortality, births.sum((-2, -1)))


def fit_schedule(
    schedule: Floats, flow: Component, person_years: Floats, weights: Floats
) -> Floats:
    """Scale a model age schedule so that it gives a component's observed events, and return rates.

    Factors by sex, age, nationality and place are found by iterative proportional fitting, each
    shrunk towards 1. `weights` are those of the past years.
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
        factor = (seen + _PRIOR_EVENTS) / (expected + _PRIOR_EVENTS)
        if factor.shape[-1] > 1:
            factor = factor[..., band_of_age(flow.edges, ages)]
            factor = factor @ gaussian_smoother(np.minimum(np.arange(ages) / 10, 1.0)).T
        rates = rates * factor
    return rates * ratio(*sums(0, 1, 2, 3))


def _mortality(history: PopulationHistory, person_years: Floats, same: Bools) -> Floats:
    """Fit death rates to the observed deaths, or else to what the old cohorts lose each year."""
    sexes, ages = history.people.shape[-2:]
    schedule = model_mortality(sexes, ages)[None, None]
    trend = mortality_trend(np.arange(-history.years, 0) + 0.5, ages)
    weights = history.recency(DEFAULTS.mortality_half_life)
    if "deaths" in history.flows:
        return fit_schedule(schedule, history.flows["deaths"], person_years * trend, weights)
    if ages == 1:
        return 0 * schedule
    # The old seldom move, so what their cohorts lose tells the level.
    old = min(_OLD, history.edges[-1])
    lost = (same * (one_year_older(history.people[:-1]) - history.people[1:]))[..., old:].sum(
        (1, 2, 4)
    )
    expected = (schedule * trend * same * person_years)[..., old:].sum((1, 2, 4))
    level = (weights @ lost + _PRIOR_EVENTS) / (weights @ expected + _PRIOR_EVENTS)
    return schedule * np.clip(level, 0.6, 3)[:, None]
