"""The forecast of the components of change, and of the residents that follow from them."""

from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Floats, ratio
from migrasim.demography.cohort_step import CohortEvent, ProjectedYear, one_year_older, step_year
from migrasim.demography.schedules import migration_schedule
from migrasim.forecast.population.history.breaks import BreakAdjustedSeries, adjust_for_breaks
from migrasim.forecast.population.history.checks import with_credible_components
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.forecast.population.history.single_ages import with_single_ages
from migrasim.forecast.population.method.defaults import DEFAULTS
from migrasim.forecast.population.method.fertility import Fertility, fit_fertility, newborns
from migrasim.forecast.population.method.migration import NetMigration, fit_migration
from migrasim.forecast.population.method.mortality import Mortality, fit_mortality
from migrasim.forecast.population.method.trends import extrapolate_totals

_TRANSFER = 0.1
"""A break that changes a place by so much in a year is taken for a change of its borders."""


@dataclass(frozen=True, eq=False)
class PopulationProjection:
    """The fitted components of each year to come, and the residents that they lead to.

    Arrays broadcast to (years, places, nationalities, sexes, ages).
    """

    history: PopulationHistory
    adjusted: BreakAdjustedSeries
    fertility: Floats
    children: Floats
    """A row for each mother's nationality, with the share of her children who get each one."""
    mortality: Floats
    net_migration: Floats
    """People, including those who move between places or change their nationality."""
    people: Floats
    """At each year's end."""


@dataclass(frozen=True, eq=False)
class FittedPast:
    """A history by single age, with the birth and death rates that were fitted to it."""

    history: PopulationHistory
    adjusted: BreakAdjustedSeries
    person_years: Floats
    fertility: Fertility
    mortality: Mortality

    def survivors(self) -> ProjectedYear:
        """Return each past year as it would have ended if nobody had migrated."""
        births, children = self.fertility.past_births, self.fertility.children
        return _survive(self.history.people[:-1], births, children, self.mortality.past())


def fit_past(history: PopulationHistory) -> FittedPast:
    """Find the breaks in `history`, split its ages, and fit its birth and death rates."""
    past = adjust_for_breaks(history)
    history = with_single_ages(with_credible_components(history)[0], past.totals)
    # A year in which a place's borders changed is measured within the new ones.
    places = history.totals.sum(2) + 1
    is_far = np.abs(np.diff(np.log(places), axis=0)) > _TRANSFER
    same = ~(past.redrawn | (is_far & past.broken.any(2)))[..., None, None, None]
    person_years = np.where(same, history.person_years, history.people[1:])
    mortality = fit_mortality(history, person_years, same)
    fertility = fit_fertility(history, person_years, float(mortality.rates[..., 0].mean()))
    return FittedPast(history, past, person_years, fertility, mortality)


def project(history: PopulationHistory, years: int) -> PopulationProjection:
    """Forecast fertility, mortality and net migration for `years` years, and the population too.

    It returns all of these by year, place, nationality, sex and age. The region's total follows by
    the cohort-component method, and a place's share of it is a weighted mean of that method's and
    its own trend. If `history` has no ages, totals are extrapolated.
    """
    fitted = fit_past(history)
    history, past = fitted.history, fitted.adjusted
    fertility, mortality = fitted.fertility, fitted.mortality
    last, children = history.people[-1], fertility.children
    vital = fertility.future(last, years), children, mortality.future(years)
    trend = extrapolate_totals(past.totals, history.counted, years)
    if history.ages == 1:
        people: Floats = trend[..., None, None] * _sex_shares(history, years)
        return PopulationProjection(history, past, *vital, _net_of(last, people, *vital), people)
    migration = fit_migration(history, past, fitted.survivors().people, years)
    if history.is_single_count:
        migration = NetMigration(0 * last, last, 0 * migration.regional, 0 * migration.local)
    net, people = _project_cohorts(last, *vital, migration)
    if len(last) > 1 and not history.is_single_count:
        own = people.sum((3, 4)) * (history.totals[-1] > 0)
        own, trend = (ratio(each, each.sum(1, keepdims=True)) for each in (own, trend))
        shares = trend + DEFAULTS.cohort_share * (own - trend)
        net, people = _project_cohorts(last, *vital, migration, shares)
    return PopulationProjection(history, past, *vital, net, people)


def _survive(people: Floats, births: Floats, children: Floats, mortality: Floats) -> ProjectedYear:
    """Return the projection of `people` one year on, under the death rates `mortality` alone.

    `births` are counts by place and the mother's nationality, and `children` gives for each
    mother's nationality the shares of her children's. Nobody migrates.
    """
    born = newborns(births, children, *people.shape[-2:])
    return step_year(people, born, {"deaths": CohortEvent(mortality)}, rounds=1)


def _project_cohorts(
    people: Floats,
    fertility: Floats,
    children: Floats,
    mortality: Floats,
    migration: NetMigration,
    shares: Floats | None = None,
) -> tuple[Floats, Floats]:
    """Project `people` by the cohort-component method, and return yearly net migration and people.

    `fertility` and `mortality` hold each year's rates, and `children` the shares of children's
    nationalities by the mother's. With `shares` (years, places, nationalities), migration gives
    each place that share of the region.
    """
    nets, path, net = [], [], migration.usual
    for year, deaths in enumerate(mortality):
        mothers = np.maximum(one_year_older(people) + net / 2, 0)
        closed = _survive(people, (fertility[year] * mothers).sum((2, 3)), children, deaths)
        cohorts = closed.people
        people = np.maximum(cohorts + migration.of_cohorts(year, cohorts), 0.2 * cohorts)
        totals = cohorts.sum((0, 2, 3))
        totals = np.maximum(totals + migration.regional[year], totals / 2)[None]
        if shares is not None:
            totals = totals * ratio(shares[year], shares[year].sum(0))
        people = control_to_totals(people, totals[..., None, None])
        nets.append(net := (people - cohorts) / closed.entrant_survival)
        path.append(people)
    return np.stack(nets), np.stack(path)


def _net_of(
    last: Floats, people: Floats, fertility: Floats, children: Floats, mortality: Floats
) -> Floats:
    """Return the yearly net migration that leads from the `last` count to the future `people`.

    It is what the crude rates `fertility` and `mortality` leave unexplained, in data without ages.
    `children` gives the shares of children's nationalities by the mother's.
    """
    before = np.concatenate([last[None], people[:-1]])
    births = (fertility * (before + people) / 2).sum((3, 4))
    closed = _survive(before, births, children, mortality)
    return (people - closed.people) / closed.entrant_survival


def control_to_totals(people: Floats, totals: Floats) -> Floats:
    """Return `people` scaled to add up to `totals`, changing most the ages that migrate most.

    Age is the last axis. `totals` has the same axes, with length 1 for those that it sums over.
    """
    axes = tuple(axis for axis in range(people.ndim) if totals.shape[axis] == 1)
    moving = migration_schedule(people.shape[-1])
    for _ in range(3):
        gap = totals - people.sum(axes, keepdims=True)
        step = ratio(gap, (people * moving).sum(axes, keepdims=True))
        people = people * np.exp(np.clip(step, -0.3, 0.3) * moving)
    return people * ratio(totals, people.sum(axes, keepdims=True))


def _sex_shares(history: PopulationHistory, years: int) -> Floats:
    """Return each sex's share in each place and nationality for the next `years` years.

    The region's recent trend is carried on and damped. It is for data without ages.
    """
    last, back = history.people[-1], min(history.years, 10)
    now, then = last.sum(0), history.people[-1 - back].sum(0)
    shift = np.log((now + 1) / (then + 1)) * (then > 0) / back
    shares = last * np.exp(np.multiply.outer(np.cumsum(0.8 ** np.arange(years)), shift))[:, None]
    return ratio(shares, shares.sum(-2, keepdims=True))
