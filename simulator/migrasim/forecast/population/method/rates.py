"""Rates of birth, death and migration: model schedules, bent to whatever was observed."""

from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Bools, Floats, Ints
from migrasim.forecast.population import schedules
from migrasim.forecast.population.history.ages import band_of_age
from migrasim.forecast.population.history.counts import Flow, History
from migrasim.forecast.population.method.defaults import DEFAULTS
from migrasim.forecast.population.schedules import aged, at_event, ratio, smoothing

_PRIOR_EVENTS = 25.0
"""A place with this many events is trusted half, and the region's rate gives the other half."""
_OLD = 70
_MOST_BIRTHS, _MOST_DEATHS = 0.5, 1.5
"""A handful of people can imply any rate."""


@dataclass(frozen=True, eq=False)
class Vital:
    """Rates at the last count, shaped (places, nationalities, sexes, ages) or broadcast to it."""

    fertility: Floats
    mortality: Floats
    births: Floats
    """In each past year, shaped (years, places, nationalities)."""

    def mortality_in(self, years: Ints) -> Floats:
        """In the years that begin so long after the last count."""
        return self.mortality * schedules.mortality_trend(years + 0.5, self.mortality.shape[-1])


def vital_rates(history: History, redrawn: Bools) -> Vital:
    """Without ages, a flow that is not given has the rate 0, and lies hidden in migration."""
    # A year in which a place's borders changed is measured within the new ones.
    same = ~redrawn[..., None, None, None]
    lived = np.where(same, history.lived, history.people[1:])
    mortality = np.minimum(_mortality(history, lived, same), _MOST_DEATHS)
    sexes, ages = history.people.shape[-2:]
    flow, weights = history.flows.get("births"), history.recency(DEFAULTS.fertility_half_life)
    infants = history.people[1:, ..., :1].sum(-2, keepdims=True) * np.exp(
        mortality[..., 0].mean() / 2
    )
    if flow is None and ages > 1:
        flow = Flow(infants, np.zeros(1, int), np.zeros(history.years))
    schedule = schedules.fertility(sexes, ages)
    fertility = 0 * schedule[None, None] if flow is None else fitted(schedule, flow, lived, weights)
    fertility = np.minimum(fertility, _MOST_BIRTHS)
    births = fertility * lived
    if flow is not None:
        observed = ratio(flow.counts.sum(-1), flow.like(births).sum(-1), 1.0)[..., None]
        births = births * np.where(flow.given[:, None, None, None, None], observed, 1)
    return Vital(fertility, mortality, births.sum((-2, -1)))


def fitted(schedule: Floats, flow: Flow, lived: Floats, weights: Floats) -> Floats:
    """The schedule times factors by age and sex, nationality and place, so as to meet a flow."""
    weights = weights * flow.given
    weights = weights / weights.max()
    observed = np.maximum(np.tensordot(weights, flow.counts, 1), 0)
    lived, ages = np.tensordot(weights, lived, 1), lived.shape[-1]
    rates = schedule * np.ones((1, 1, 1, 1))

    def sums(*axes: int) -> tuple[Floats, Floats]:
        expected = flow.like(at_event(rates * lived))
        return observed.sum(axes, keepdims=True), expected.sum(axes, keepdims=True)

    rates = rates * ratio(*sums(0, 1, 2, 3))
    for axes in ((0, 1, 3), (0, 1), (0, 1), (0, 2, 3), (1, 2, 3), (2, 3)):
        seen, expected = sums(*axes)
        factor = (seen + _PRIOR_EVENTS) / (expected + _PRIOR_EVENTS)
        if factor.shape[-1] > 1:
            factor = factor[..., band_of_age(flow.edges, ages)]
            factor = factor @ smoothing(np.minimum(np.arange(ages) / 10, 1.0)).T
        rates = rates * factor
    return rates * ratio(*sums(0, 1, 2, 3))


def _mortality(history: History, lived: Floats, same: Bools) -> Floats:
    sexes, ages = history.people.shape[-2:]
    schedule = schedules.mortality(sexes, ages)[None, None]
    trend = schedules.mortality_trend(np.arange(-history.years, 0) + 0.5, ages)
    weights = history.recency(DEFAULTS.mortality_half_life)
    if "deaths" in history.flows:
        return fitted(schedule, history.flows["deaths"], lived * trend, weights)
    if ages == 1:
        return 0 * schedule
    # The old seldom move, so what their cohorts lose tells the level.
    old = min(_OLD, history.edges[-1])
    lost = (same * (aged(history.people[:-1]) - history.people[1:]))[..., old:].sum((1, 2, 4))
    expected = (schedule * trend * same * lived)[..., old:].sum((1, 2, 4))
    level = (weights @ lost + _PRIOR_EVENTS) / (weights @ expected + _PRIOR_EVENTS)
    return schedule * np.clip(level, 0.6, 3)[:, None]
