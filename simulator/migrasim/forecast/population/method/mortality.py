"""Death rates: fitted to the deaths, or else to what the old cohorts lose, and falling steadily."""

from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Bools, Floats, ratio
from migrasim.demography.cohort_step import one_year_older
from migrasim.demography.life_tables import improvement_by_age, model_mortality
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.forecast.population.method.defaults import DEFAULTS
from migrasim.forecast.population.method.rates import PRIOR_EVENTS, fit_schedule
from migrasim.forecast.population.method.time_series import winsorise

_OLD = 75
"""From this age on few people migrate, so what a cohort loses are its deaths."""
_HIGHEST_RATE = 1.5
"""A handful of people can imply any rate."""
_GIRLS_AT_MOST = 0.9
"""Of the boys' death rate in childhood. Girls die less often in every rich country."""


@dataclass(frozen=True, eq=False)
class Mortality:
    """Death rates per person-year, which broadcast to (places, nationalities, sexes, ages)."""

    rates: Floats
    """At the last count."""
    past_levels: Floats
    """For each past year, how high its death rates were beside those of the steady fall."""

    def past(self) -> Floats:
        """Return the death rates of each year of the history."""
        years = np.arange(-len(self.past_levels), 0)
        levels = self.past_levels[:, None, None, None, None]
        return self.rates * _fall(years, self.rates.shape[-1]) * levels

    def future(self, years: int) -> Floats:
        """Return the death rates of each of the next `years` years."""
        return self.rates * _fall(np.arange(years), self.rates.shape[-1])


def _fall(years: np.ndarray, ages: int) -> Floats:
    """Return the factors by which steadily falling mortality changes the last count's death rates.

    `years` numbers the years from that count, earlier ones being negative, and `ages` is the number
    of single ages. The factors are shaped (years, 1, 1, 1, ages).
    """
    fall = DEFAULTS.mortality_fall * improvement_by_age(ages) * (ages > 1)
    return np.exp(-np.multiply.outer(years + 0.5, fall))[:, None, None, None]


def fit_mortality(history: PopulationHistory, person_years: Floats, same: Bools) -> Mortality:
    """Return death rates at the last count of `history`, with their past yearly levels.

    A model schedule is scaled to the deaths over `person_years`, or without deaths to what old
    cohorts lose in the years and places flagged `same` (borders unchanged). Unusual years are
    winsorised. Without ages or deaths, the rates are 0.
    """
    sexes, ages = history.people.shape[-2:]
    schedule, flow = model_mortality(sexes, ages)[None, None], history.flows.get("deaths")
    if flow is None and ages == 1:
        return Mortality(0 * schedule, np.ones(history.years))
    if (own := history.schedules.get("deaths")) is not None:
        # It may be in any unit, so it takes the model's level to begin with.
        schedule = (own * schedule[..., 60:80].sum() / own[..., 60:80].sum())[None, None]
    weights = history.recency(DEFAULTS.mortality_half_life)
    exposure = person_years * _fall(np.arange(-history.years, 0), ages)
    rates: Floats
    deaths: Floats
    if flow is None:
        is_old = same & (np.arange(ages) >= min(_OLD, history.edges[-1]))
        deaths = is_old * (one_year_older(history.people[:-1]) - history.people[1:])
        exposure = exposure * is_old
        lost, modelled = (np.tensordot(weights, each, 1) for each in (deaths, schedule * exposure))
        open_age = int(history.edges[-1]) if own is None else 0
        rates = schedule * _factors_from_losses(lost, modelled, open_age)
    else:
        deaths, weights = flow.counts, weights * flow.given
        rates = fit_schedule(schedule, flow, exposure, weights)
    seen, expected = (each.sum((1, 2, 3, 4)) for each in (deaths, rates * exposure))
    levels = np.clip((seen + 4 * PRIOR_EVENTS) / (expected + 4 * PRIOR_EVENTS), 0.5, 2)
    levels = np.where(weights > 0, levels, 1)
    steady = weights @ winsorise(levels) / (weights @ levels)
    rates = np.minimum(rates * steady, _HIGHEST_RATE)
    if sexes == 2 and ages > 1:
        rates[..., 0, :15] = np.minimum(rates[..., 0, :15], _GIRLS_AT_MOST * rates[..., 1, :15])
    return Mortality(rates, levels / steady)


def _factors_from_losses(lost: Floats, expected: Floats, open_age: int) -> Floats:
    """Return factors on model death rates, under which all that old cohorts lose are deaths.

    `lost` is their decrease between counts and `expected` the model's deaths, by place,
    nationality, sex and age. Factors vary by place and sex, and smoothly by age up to `open_age`.
    Younger ages take the factor of the youngest of the old.
    """
    age = np.arange(lost.shape[-1])
    seen, usual = lost.sum((0, 1)), expected.sum((0, 1))
    oldest = ratio(*(each[:, open_age:].sum(1, keepdims=True) for each in (seen, usual)))
    seen[:, open_age:] = usual[:, open_age:] * oldest
    level = (seen.sum() + PRIOR_EVENTS) / (usual.sum() + PRIOR_EVENTS)
    near = np.exp(-0.5 * ((np.maximum(age, _OLD) - age[:, None]) / 5) ** 2)
    by_age = np.clip((seen @ near + PRIOR_EVENTS * level) / (usual @ near + PRIOR_EVENTS), 0.5, 4)
    both = np.exp(np.log(by_age).mean(0))
    by_age = both * (by_age / both) ** np.clip(age / 50, 0, 1)
    seen, usual = (
        each[..., _OLD:].sum((1, 2, 3), keepdims=True) + 4 * PRIOR_EVENTS
        for each in (lost, expected * by_age)
    )
    return by_age * np.clip(seen / usual * usual.sum() / seen.sum(), 0.75, 1.33)
