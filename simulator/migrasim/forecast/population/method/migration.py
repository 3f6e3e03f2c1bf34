"""Net migration: what births and deaths leave unexplained of each cohort, and how it goes on."""

from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Floats, ratio
from migrasim.demography.schedules import gaussian_smoother, migration_schedule
from migrasim.forecast.population.history.breaks import BreakAdjustedSeries
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.forecast.population.method.defaults import DEFAULTS
from migrasim.forecast.population.method.time_series import (
    recent_mean,
    reverting_path,
    shrink_growth,
    winsorise,
)

_MOST_GROWTH = 3.0
_SMALL = 50.0
_RECENT_FADING, _SIZE_FADING = 0.7, 0.97


@dataclass(frozen=True, eq=False)
class NetMigration:
    """A usual year's net migration by cell, and the paths of its sums in the years to come."""

    usual: Floats
    cohorts: Floats
    """The sizes of the cohorts that `usual` goes with."""
    regional: Floats
    """The region's net migration, shaped (years, nationalities)."""
    local: Floats
    """What a place gains beyond its usual rate, shaped (years, places, nationalities)."""

    def of_cohorts(self, year: int, cohorts: Floats) -> Floats:
        """Return net migration by place, nationality, sex and age in the forecast year numbered
        `year`. `cohorts` is the population that the year would end with if nobody migrated. A
        place's net flow scales with it, but the region's gains stay nearly fixed numbers. The sum
        is not yet adjusted to the region's forecast total.
        """

        def growth(now: Floats, before: Floats) -> Floats:
            """Return a cohort's size now over its size before, with an upper limit."""
            return np.minimum((now + 1) / (before + 1), _MOST_GROWTH)

        region, regional = cohorts.sum(0), self.usual.sum(0)
        regional_growth = growth(region, self.cohorts.sum(0))
        as_rate = np.where(regional > 0, DEFAULTS.regional_rate, 1)
        regional = regional * (1 + as_rate * (regional_growth - 1))
        expected = self.cohorts * regional_growth
        expected *= ratio(cohorts.sum((2, 3), keepdims=True), expected.sum((2, 3), keepdims=True))
        reversion = DEFAULTS.reversion * migration_schedule(cohorts.shape[-1])
        net = self.usual * growth(cohorts, self.cohorts) + reversion * (expected - cohorts)
        net += by_mobility(cohorts * self.local[year, ..., None, None], cohorts)
        return net + (regional - net.sum(0)) * ratio(cohorts, region)


def fit_migration(
    history: PopulationHistory, adjusted: BreakAdjustedSeries, survivors: Floats, years: int
) -> NetMigration:
    """Estimate past net migration as a residual, and return its forecast for `years` years.

    It is each count of `history` less the `survivors` expected without migration. Recent years
    weigh most, the breaks found in `adjusted` are left out, and noisy age patterns are shrunk. The
    region's total for each nationality reverts to its long-run mean.
    """
    people, sizes = history.people, adjusted.totals[1:]
    net = people[1:] - survivors
    net -= people[1:] * ratio(adjusted.adjustments, history.totals[1:])[..., None, None]
    weights = history.recency(DEFAULTS.migration_half_life)[:, None, None] * ~adjusted.broken
    weights = weights * (history.totals[:-1] + history.totals[1:] > 0)
    evidence = ratio(weights.sum(0) ** 2, (weights**2).sum(0))[..., None, None]
    # Before a merger, a place is scaled up to today's borders.
    scale = ratio(sizes, history.totals[1:], 1.0)
    weights = ratio(weights, weights.sum(0)) * scale
    net, cohorts = (np.einsum("ypn,ypnsa->pnsa", weights, each) for each in (net, survivors))
    cohorts = np.where(evidence > 0, cohorts, people[-1])
    usual = _shrink_age_pattern(net, cohorts, evidence, _smoothing_widths(history))
    natural = (survivors.sum((3, 4)) - history.totals[:-1]) * scale
    # The growth that stands in for a break says nothing of the natural change in that year.
    natural = np.clip(natural, -0.1 * sizes, 0.1 * sizes)
    yearly = np.diff(adjusted.totals, axis=0) - natural
    regional = [
        reverting_path(series, max(size, 1), DEFAULTS.regional_half_life, years)
        for series, size in zip(yearly.sum(1).T, sizes[-1].sum(0), strict=True)
    ]
    return NetMigration(usual, cohorts, np.stack(regional, 1), _local_paths(yearly, sizes, years))


def _local_paths(yearly: Floats, sizes: Floats, years: int) -> Floats:
    """Return how far each place's net migration rate will be from its usual one, for `years` years.

    `yearly` is past net migration and `sizes` the residents, by year, place and nationality like
    the result. The latest deviation goes on for a few years, the usual rate fades towards the
    region's, and larger places gain a little on smaller ones.
    """
    sizes, ahead = np.maximum(sizes, _SMALL), np.arange(years)[:, None, None]
    rates = yearly / sizes - (yearly.sum(1) / sizes.sum(1))[:, None]
    usual, rates = recent_mean(rates, DEFAULTS.migration_half_life), winsorise(rates)
    steady = recent_mean(rates, DEFAULTS.migration_half_life)
    latest = shrink_growth(recent_mean(rates, 0.5) - steady, DEFAULTS.chance / sizes[-1] / 2)
    residents = sizes[-1].sum(1)
    larger = np.log(residents) - np.average(np.log(residents), weights=residents)
    return (
        steady * DEFAULTS.local_fading**ahead
        - usual
        + DEFAULTS.local_recent * latest * _RECENT_FADING**ahead
        + DEFAULTS.urbanisation / 100 * larger[:, None] * _SIZE_FADING**ahead
    )


def _smoothing_widths(history: PopulationHistory) -> Floats:
    """Return over how many years of age the net migration of each age is smoothed.

    School leavers and students move at exact ages, so those are hardly smoothed. Single ages that
    were split from bands are smoothed more, since their ripples are not real.
    """
    widths = [0, 1, 1, 0.2, 0.3, 2, 3] if len(history.edges) > 50 else [0, 1.5, 1.5, 1, 1, 3, 5]
    return np.interp(np.arange(history.ages), [0, 3, 14, 17, 21, 35, 70], widths)


def _fading(ages: int, first: int, last: int) -> Floats:
    """Return a weight for each age, which falls from 1 at the age `first` to 0 at `last`."""
    return np.clip((last - np.arange(ages)) / (last - first), 0, 1)


def _shrink_age_pattern(net: Floats, cohorts: Floats, years: Floats, widths: Floats) -> Floats:
    """Return the net migration `net`, with its age pattern shrunk towards a smooth regional one.

    `net` and the residents `cohorts` are by place, nationality, sex and age. This empirical Bayes
    estimate shrinks more where fewer `years` were observed. `widths` is the bandwidth of smoothing
    at each age, in years.
    """
    ages = net.shape[-1]
    smooth = gaussian_smoother(widths)
    chance = DEFAULTS.chance * migration_schedule(ages) * (cohorts + 0.1) / np.maximum(years, 0.01)

    def shrunk(gap: Floats, noise: Floats, size: Floats) -> Floats:
        """Return the net migration `gap`, shrunk towards zero as far as its variance `noise`
        explains it. The true variance at each age is estimated over all places, for populations of
        `size`.
        """
        excess = ((gap**2 - noise) / (size + 1)).sum((0, 2), keepdims=True) @ smooth.T
        signal = np.maximum(excess, 0) / ((size + 1).sum((0, 2), keepdims=True) @ smooth.T)
        signal = signal * (size + 1) ** 2
        return gap * signal / (signal + noise)

    def steady(gain: Floats, noise: Floats, size: Floats) -> Floats:
        """Return the net migration `gain`, shrunk towards its age-smoothed pattern for both sexes.

        That pattern is itself shrunk towards zero. `noise` is the variance by chance, and `size`
        the population.
        """
        both = ratio(gain.sum(2, keepdims=True) @ smooth, size.sum(2, keepdims=True) @ smooth)
        broad = shrunk(both * size, noise * (smooth**2).sum(1) / size.shape[2], size)
        return broad + shrunk(gain - broad, noise, size)

    known = years > 0
    size = (cohorts * known).sum(0, keepdims=True)
    # What the region's old cohorts gain or lose is an error in their deaths, and no migration.
    net = net - cohorts * known * ratio(net.sum(0), size) * (1 - _fading(ages, 70, 85))
    region = steady(net.sum(0, keepdims=True), (chance * known).sum(0, keepdims=True), size)
    usual = cohorts * ratio(region, size)
    if len(net) > 1:
        usual += by_mobility((net - usual) * known, cohorts)
        usual += steady((net - usual) * known, chance, cohorts) * _fading(ages, 75, 100)
    return usual + by_mobility((net - usual) * known, cohorts)


def by_mobility(gain: Floats, people: Floats) -> Floats:
    """Return net migration `gain` with each place's and nationality's total spread anew by age.

    It follows the residents `people` by sex and age, times a model age schedule of migration.
    """
    movers = people * migration_schedule(people.shape[-1])
    return movers * ratio(gain.sum((2, 3), keepdims=True), movers.sum((2, 3), keepdims=True))
