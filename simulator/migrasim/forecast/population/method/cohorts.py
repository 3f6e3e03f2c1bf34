"""The cohort-component step, with net migration as what births and deaths leave unexplained."""

from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Floats, ratio
from migrasim.demography.cohort_step import CohortEvent, one_year_older, step_year
from migrasim.demography.schedules import birth_sex_shares, gaussian_smoother, migration_schedule
from migrasim.forecast.population.history.breaks import BreakAdjustedSeries
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.forecast.population.method.defaults import DEFAULTS
from migrasim.forecast.population.method.rates import VitalRates

_MOST_GROWTH = 3.0


@dataclass(frozen=True, eq=False)
class NetMigration:
    """A usual year's net migration by age at its end, and the cohort sizes that it goes with."""

    net: Floats
    cohorts: Floats


def usual_migration(
    history: PopulationHistory, vital: VitalRates, adjusted: BreakAdjustedSeries
) -> NetMigration:
    """Estimate yearly net migration as the residual of cohorts after births and deaths.

    Recent years weigh most, breaks are left out, and noisy age patterns are shrunk.
    """
    people = history.people
    survival = vital.mortality_in(np.arange(-history.years, 0))
    cohorts = _survivors(people[:-1], vital.births, survival)
    net = people[1:] - cohorts
    net -= people[1:] * ratio(adjusted.adjustments, history.totals[1:])[..., None, None]
    weights = history.recency(DEFAULTS.migration_half_life)[:, None, None] * ~adjusted.broken
    weights = weights * (history.totals[:-1] + history.totals[1:] > 0)
    years = ratio(weights.sum(0) ** 2, (weights**2).sum(0))[..., None, None]
    # Before a merger, a place is scaled up to today's borders.
    weights = ratio(weights, weights.sum(0)) * ratio(adjusted.totals[1:], history.totals[1:], 1.0)
    net, cohorts = (np.einsum("ypn,ypnsa->pnsa", weights, each) for each in (net, cohorts))
    cohorts = np.where(years > 0, cohorts, people[-1])
    return NetMigration(_shrink_age_pattern(net, cohorts, years), cohorts)


def _survivors(people: Floats, births: Floats, mortality: Floats) -> Floats:
    """Project people one year on with these births and death rates, and with no migration."""
    newborn = np.zeros_like(people)
    newborn[..., 0] = births[..., None] * birth_sex_shares(people.shape[-2])
    return step_year(people, newborn, {"deaths": CohortEvent(mortality)}, rounds=1).people


def _shrink_age_pattern(net: Floats, cohorts: Floats, years: Floats) -> Floats:
    """Shrink each place's net migration by age towards a smooth regional pattern.

    It is an empirical Bayes estimate: the more that chance explains, the more it is shrunk.
    """
    ages = net.shape[-1]
    # School leavers and students move at exact ages, so those are hardly smoothed.
    widths = np.interp(np.arange(ages), [0, 3, 14, 17, 21, 35], [0, 1, 1, 0.2, 0.3, 2])
    smooth = gaussian_smoother(widths)
    chance = DEFAULTS.chance * migration_schedule(ages) * (cohorts + 0.1) / np.maximum(years, 0.01)

    def shrunk(gap: Floats, noise: Floats, size: Floats) -> Floats:
        """Scale `gap` down by its ratio of signal to signal plus `noise`, pooled over places."""
        excess = ((gap**2 - noise) / (size + 1)).sum((0, 2), keepdims=True) @ smooth.T
        signal = np.maximum(excess, 0) / ((size + 1).sum((0, 2), keepdims=True) @ smooth.T)
        signal = signal * (size + 1) ** 2
        return gap * signal / (signal + noise)

    def steady(gain: Floats, noise: Floats, size: Floats) -> Floats:
        """Shrink `gain` towards its own smoothed pattern for both sexes, and that towards zero."""
        both = ratio(gain.sum(2, keepdims=True) @ smooth, size.sum(2, keepdims=True) @ smooth)
        broad = shrunk(both * size, noise * (smooth**2).sum(1) / size.shape[2], size)
        return broad + shrunk(gain - broad, noise, size)

    known = years > 0
    size = (cohorts * known).sum(0, keepdims=True)
    region = steady(net.sum(0, keepdims=True), (chance * known).sum(0, keepdims=True), size)
    usual = cohorts * ratio(region, size)
    if len(net) > 1:
        usual += _by_mobility((net - usual) * known, cohorts)
        usual += steady((net - usual) * known, chance, cohorts)
    return usual + _by_mobility((net - usual) * known, cohorts)


def _by_mobility(gain: Floats, people: Floats) -> Floats:
    """Share each place's and nationality's total `gain` over sexes and ages as movers are."""
    movers = people * migration_schedule(people.shape[-1])
    return movers * ratio(gain.sum((2, 3), keepdims=True), movers.sum((2, 3), keepdims=True))


def project_cohorts(
    people: Floats,
    vital: VitalRates,
    migration: NetMigration,
    years: int,
    totals: Floats | None = None,
) -> Floats:
    """Project people by the cohort-component method, and return them after each year.

    With `totals` by place and nationality, each year is controlled to those.
    """
    path = []
    for year, mortality in enumerate(vital.mortality_in(np.arange(years))):
        mothers = np.maximum(one_year_older(people) + migration.net / 2, 0)
        cohorts = _survivors(people, (vital.fertility * mothers).sum((2, 3)), mortality)
        people = np.maximum(cohorts + _net_migration(cohorts, migration), 0.2 * cohorts)
        if totals is not None:
            people = control_to_totals(people, totals[year][..., None, None])
        path.append(people)
    return np.stack(path)


def _net_migration(cohorts: Floats, usual: NetMigration) -> Floats:
    """Return a year's net migration for these cohorts, from the `usual` one.

    A place's net flow scales with its cohort, but the region's gains stay nearly fixed numbers.
    """

    def growth(now: Floats, before: Floats) -> Floats:
        """Return a cohort's size now over its size before, with an upper limit."""
        return np.minimum((now + 1) / (before + 1), _MOST_GROWTH)

    region, regional = cohorts.sum(0), usual.net.sum(0)
    regional_growth = growth(region, usual.cohorts.sum(0))
    as_rate = np.where(regional > 0, DEFAULTS.regional_rate, 1)
    regional = regional * (1 + as_rate * (regional_growth - 1))
    expected = usual.cohorts * regional_growth
    expected *= ratio(cohorts.sum((2, 3), keepdims=True), expected.sum((2, 3), keepdims=True))
    reversion = DEFAULTS.reversion * migration_schedule(cohorts.shape[-1])
    net = usual.net * growth(cohorts, usual.cohorts) + reversion * (expected - cohorts)
    return net + (regional - net.sum(0)) * ratio(cohorts, region)


def control_to_totals(people: Floats, totals: Floats) -> Floats:
    """Scale people to meet `totals`, mostly at the ages that move most.

    An axis of length 1 in `totals` is summed over.
    """
    axes = tuple(axis for axis in range(people.ndim) if totals.shape[axis] == 1)
    moving = migration_schedule(people.shape[-1])
    for _ in range(3):
        gap = totals - people.sum(axes, keepdims=True)
        step = ratio(gap, (people * moving).sum(axes, keepdims=True))
        people = people * np.exp(np.clip(step, -0.3, 0.3) * moving)
    return people * ratio(totals, people.sum(axes, keepdims=True))
