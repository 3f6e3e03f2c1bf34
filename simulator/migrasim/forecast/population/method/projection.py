"""The mean forecast: the trends' totals and the cohorts' own, combined and then given ages."""

from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Floats
from migrasim.forecast.population.history.breaks import Mended, mended
from migrasim.forecast.population.history.counts import History
from migrasim.forecast.population.history.waves import with_waves
from migrasim.forecast.population.method import cohorts
from migrasim.forecast.population.method.defaults import DEFAULTS
from migrasim.forecast.population.method.rates import Vital, vital_rates
from migrasim.forecast.population.method.trends import trend
from migrasim.forecast.population.schedules import ratio


@dataclass(frozen=True, eq=False)
class Projection:
    history: History
    mended: Mended
    vital: Vital
    people: Floats
    """After 1, 2, ... years, with the history's axes."""


def project(history: History, years: int) -> Projection:
    past = mended(history)
    history = with_waves(history, past.totals)
    vital, last = vital_rates(history, past.redrawn), history.people[-1]
    totals = _trend_totals(past.totals, history, years)
    if history.ages == 1:
        people: Floats = totals[..., None, None] * _sex_shares(history, years)
        return Projection(history, past, vital, people)
    migration = cohorts.usual_migration(history, vital, past)
    own = cohorts.projected(last, vital, migration, years).sum((-2, -1))
    totals = _combined(totals, own * (history.totals[-1] > 0))
    people = cohorts.projected(last, vital, migration, years, totals)
    return Projection(history, past, vital, people)


def _trend_totals(past: Floats, history: History, years: int) -> Floats:
    """By place and nationality: a place's share follows its own trend, since homes limit it."""
    parts = [trend(past[..., each], history.counted, years) for each in range(past.shape[2])]
    totals = np.stack(parts, axis=-1)
    if len(parts) == 1:
        return totals
    whole = trend(past.sum(2), history.counted, years)[..., None]
    sums = totals.sum(2, keepdims=True)
    region = (sums + whole).sum(1, keepdims=True) / 2
    return totals * ratio(whole, sums) * ratio(region, whole.sum(1, keepdims=True))


def _combined(trends: Floats, own: Floats) -> Floats:
    local, regional = DEFAULTS.cohort_share, DEFAULTS.regional_cohort_share
    places = trends + local * (own - trends)
    region = (trends + regional * (own - trends)).sum(1, keepdims=True)
    return places * ratio(region, places.sum(1, keepdims=True))


def _sex_shares(history: History, years: int) -> Floats:
    """Without ages, the sexes' shares go on shifting as they did in the region, ever less."""
    last, back = history.people[-1], min(history.years, 10)
    now, then = last.sum(0), history.people[-1 - back].sum(0)
    shift = np.log((now + 1) / (then + 1)) * (then > 0) / back
    shares = last * np.exp(np.multiply.outer(np.cumsum(0.8 ** np.arange(years)), shift))[:, None]
    return ratio(shares, shares.sum(-2, keepdims=True))
