"""Birth rates: fitted to the births, or else to the infants, with the children's nationality."""

from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Floats, ratio
from migrasim.demography.schedules import birth_sex_shares, model_fertility
from migrasim.forecast.population.history.counts import Component, PopulationHistory
from migrasim.forecast.population.method.defaults import DEFAULTS
from migrasim.forecast.population.method.rates import PRIOR_EVENTS, fit_schedule
from migrasim.forecast.population.method.time_series import recent_mean, winsorise

_HIGHEST_RATE = 0.5
"""A handful of people can imply any rate."""
_MIXED_FAMILIES = 0.25
"""The least share of a minority mother's children who are taken to get the majority's nationality.

It is the order of the shares that the Swiss and Austrian offices report.
"""
_LATEST_HALF_LIFE, _CHANGE_HALF_LIFE, _LONG_HALF_LIFE = 0.4, 2.0, 15.0
_MOMENTUM_FADING = 0.7


@dataclass(frozen=True, eq=False)
class Fertility:
    """Birth rates by the mother's cell, and what the history says of their level."""

    rates: Floats
    """The mean of recent years. It broadcasts to (places, nationalities, sexes, ages)."""
    children: Floats
    """A row for each mother's nationality, with the share of her children who get each one."""
    past_births: Floats
    """Shaped (years, places, the mothers' nationalities)."""
    past_levels: Floats
    """For each past year, the region's births over those that `rates` would have given."""

    def future(self, people: Floats, years: int) -> Floats:
        """Return birth rates for the next `years` years, by year, place, nationality, sex and age.

        The region's level carries on its recent change for a few years, and then goes part of the
        way back to its long-run mean. Places converge to their mean, weighted by the residents
        `people`.
        """
        if self.rates.shape[-1] == 1:
            return self.rates * np.ones((years, 1, 1, 1, 1))
        ahead, levels = np.arange(years), winsorise(self.past_levels)
        changes = np.diff(np.log(levels), prepend=np.log(levels[0]))[len(levels) > 1 :]
        change = DEFAULTS.fertility_momentum * recent_mean(changes, _CHANGE_HALF_LIFE)
        path = recent_mean(levels, _LATEST_HALF_LIFE)
        path = path * np.exp(change * np.cumsum(_MOMENTUM_FADING**ahead))
        gap = DEFAULTS.fertility_reversion * (recent_mean(levels, _LONG_HALF_LIFE) - path)
        path = path + gap * (1 - 0.5 ** ((ahead + 1) / _LONG_HALF_LIFE))
        own = self.rates.sum((2, 3), keepdims=True)
        size = people.sum((2, 3), keepdims=True)
        relative = ratio(own, ratio((own * size).sum(0), size.sum(0)), 1.0)[: len(own)]
        nearer = (DEFAULTS.fertility_fading**ahead - 1)[:, None, None, None, None]
        return self.rates * path[:, None, None, None, None] * np.maximum(relative, 0.01) ** nearer


def newborns(births: Floats, children: Floats, sexes: int, ages: int) -> Floats:
    """Return the newborns as an array (..., places, nationalities, `sexes`, `ages`), all at age 0.

    `births` is by place and the mother's nationality. `children` has a row for each mother's
    nationality, with the share of her children who get each one.
    """
    born = np.zeros((*births.shape, sexes, ages))
    born[..., 0] = (births @ children)[..., None] * birth_sex_shares(sexes)
    return born


def fit_fertility(
    history: PopulationHistory, person_years: Floats, infant_rate: float
) -> Fertility:
    """Return recent birth rates by place, nationality and age, with their past yearly levels.

    A model schedule is scaled to the births in `history` over `person_years`. Without births, these
    are inferred from the infants counted and their death rate `infant_rate`; without ages too, the
    rates are 0.
    """
    nationalities, sexes, ages = history.people.shape[-3:]
    schedule, flow = model_fertility(sexes, ages)[None, None], history.flows.get("births")
    if (own := history.schedules.get("births")) is not None:
        schedule = own * schedule.sum()
    weights = history.recency(DEFAULTS.fertility_half_life)
    children: Floats = np.eye(nationalities)
    if flow is None and ages == 1:
        return Fertility(0 * schedule, children, 0 * history.totals[1:], np.ones(history.years))
    if ages > 1:
        infants = history.people[1:, ..., 0].sum(-1) * np.exp(infant_rate / 2)
        women = (schedule * person_years).sum((3, 4))
        children, births = _mothers_of(infants, women, flow, history)
        inferred = Component(births[..., None, None], np.zeros(1, int), np.zeros(history.years))
        if flow is not None and flow.counts.shape[2] < nationalities:
            sums = (weights @ each.sum(1) + PRIOR_EVENTS for each in (births, women))
            schedule = schedule * np.divide(*sums)[:, None, None]
        flow = flow or inferred
    assert flow is not None
    rates = np.minimum(fit_schedule(schedule, flow, person_years, weights), _HIGHEST_RATE)
    expected = rates * person_years
    observed = ratio(flow.counts.sum(-1), flow.aggregate(expected).sum(-1), 1.0)[..., None]
    past = expected * np.where(flow.given[:, None, None, None, None], observed, 1)
    seen, usual = (each.sum((1, 2, 3, 4)) + PRIOR_EVENTS for each in (past, expected))
    # A year's level is trusted less where chance moves it more than fertility usually changes.
    levels = 1 + (seen / usual - 1) * usual / (usual + 12 * PRIOR_EVENTS)
    return Fertility(rates, children, past.sum((3, 4)), levels[flow.given])


def majority(history: PopulationHistory) -> int | None:
    """Return the index of the nationality of over half the residents, if there are several."""
    sizes = history.totals[-1].sum(0)
    return int(sizes.argmax()) if len(sizes) > 1 and sizes.max() > sizes.sum() / 2 else None


def _mothers_of(
    infants: Floats, women: Floats, flow: Component | None, history: PopulationHistory
) -> tuple[Floats, Floats]:
    """Return the shares of children's nationalities by the mother's, and births by the mother's.

    `infants` are by their own nationality and `women` are the births that a model schedule expects,
    both by year, place and nationality. Observed births (`flow`), if by nationality, tell how many
    of a minority's children join the majority. Otherwise it is a quarter, or enough to bring the
    minority's fertility up to that of all.
    """
    children, largest = np.eye(infants.shape[2]), majority(history)
    if largest is None:
        return children, infants
    weights = history.recency(DEFAULTS.fertility_half_life)
    if is_known := flow is not None and flow.counts.shape[2] > 1:
        weights, mothers = weights * flow.given, flow.counts.sum((3, 4))
    else:
        mothers = women
    own, theirs = weights @ infants.sum(1), weights @ mothers.sum(1)
    theirs = theirs * ratio(own.sum(), theirs.sum())
    lacking = 1 - (own + 1) / (theirs + 1)
    shares = np.clip(lacking, 0 if is_known else _MIXED_FAMILIES, 1).round(3)
    shares[largest] = 0
    children = children * (1 - shares)
    children[:, largest] += shares
    # The births of a minority's women, as far as they are counted among the majority's infants.
    born = np.where(shares > _MIXED_FAMILIES, theirs, own / (1 - np.minimum(shares, 0.9)))
    moved = women * shares * ratio(born, weights @ women.sum(1))
    moved *= np.minimum(ratio(0.8 * infants[..., largest], moved.sum(2), 1.0), 1)[..., None]
    births = infants + moved
    births[..., largest] -= moved.sum(2)
    return children, births
