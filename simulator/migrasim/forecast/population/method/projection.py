"""The mean forecast: the trends' totals and the cohorts' own, combined and then given ages."""

from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Floats, ratio
from migrasim.forecast.population.history.breaks import BreakAdjustedSeries, adjust_for_breaks
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.forecast.population.history.single_ages import with_single_ages
from migrasim.forecast.population.method import cohorts
from migrasim.forecast.population.method.defaults import DEFAULTS
from migrasim.forecast.population.method.rates import VitalRates, vital_rates
from migrasim.forecast.population.method.trends import extrapolate_places


@dataclass(frozen=True, eq=False)
class PopulationProjection:
    """The mean forecast of residents, with the history and rates that it was made from."""

    history: PopulationHistory
    adjusted: BreakAdjustedSeries
    vital: VitalRates
    people: Floats
    """After 1, 2, ... years, with the history's axes."""


def project(history: PopulationHistory, years: int) -> PopulationProjection:
    """Make the mean forecast of residents for `years` years.

    Totals are a weighted mean of trend extrapolation and a cohort-component projection. The cohorts
    are then controlled to those totals.
    """
    past = adjust_for_breaks(history)
    history = with_single_ages(history, past.totals)
    vital, last = vital_rates(history, past.redrawn), history.people[-1]
    totals = _trend_totals(past.totals, history, years)
    if history.ages == 1:
        people: Floats = totals[..., None, None] * _sex_shares(history, years)
        return PopulationProjection(history, past, vital, people)
    migration = cohorts.usual_migration(history, vital, past)
    own = cohorts.project_cohorts(last, vital, migration, years).sum((-2, -1))
    totals = _combined(totals, own * (history.totals[-1] > 0))
    people = cohorts.project_cohorts(last, vital, migration, years, totals)
    return PopulationProjection(history, past, vital, people)


def _trend_totals(past: Floats, history: PopulationHistory, years: int) -> Floats:
    """Extrapolate totals by place and nationality, so that each place keeps its own trend."""
    parts = [
        extrapolate_places(past[..., each], history.counted, years) for each in range(past.shape[2])
    ]
    totals = np.stack(parts, axis=-1)
    if len(parts) == 1:
        return totals
    whole = extrapolate_places(past.sum(2), history.counted, years)[..., None]
    sums = totals.sum(2, keepdims=True)
    region = (sums + whole).sum(1, keepdims=True) / 2
    return totals * ratio(whole, sums) * ratio(region, whole.sum(1, keepdims=True))


def _combined(trends: Floats, own: Floats) -> Floats:
    """Return a weighted mean of the trends' totals and the cohort projection's `own` totals."""
    local, regional = DEFAULTS.cohort_share, DEFAULTS.regional_cohort_share
    places = trends + local * (own - trends)
    region = (trends + regional * (own - trends)).sum(1, keepdims=True)
    return places * ratio(region, places.sum(1, keepdims=True))


def _sex_shares(history: PopulationHistory, years: int) -> Floats:
    """Extrapolate the shares of the sexes with a damped regional trend, for data without ages."""
    last, back = history.people[-1], min(history.years, 10)
    now, then = last.sum(0), history.people[-1 - back].sum(0)
    shift = np.log((now + 1) / (then + 1)) * (then > 0) / back
    shares = last * np.exp(np.multiply.outer(np.cumsum(0.8 ** np.arange(years)), shift))[:, None]
    return ratio(shares, shares.sum(-2, keepdims=True))
