"""The central projection: the arrivals and rates to write, and the people whom they give."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from migrasim.arrays import Floats, Ints, ratio
from migrasim.demography.age_bands import band_of_age, sum_bands
from migrasim.demography.cohort_step import one_year_older
from migrasim.demography.life_tables import AGES
from migrasim.demography.schedules import migration_schedule
from migrasim.forecast.core.cells import round_to_people
from migrasim.forecast.population.assumptions.meeting import (
    StatedPath,
    misses_migration,
    with_stated_migration,
    with_stated_rates,
)
from migrasim.forecast.population.method.expected_year import (
    ExpectedYear,
    YearlyRates,
    expected_year,
)
from migrasim.forecast.population.method.projection import PopulationProjection
from migrasim.forecast.population.scenario.gross_flows import GrossFlows
from migrasim.model.strata import ages_within
from migrasim.tables.values.ages import Band

_SINGLE_AGES = 30
_HIGHEST_RATE = 3.0
_OLD, _HIGHEST_RATE_OF_OLD = 75, 0.25
"""Old people die rather than leave, even in a cell so small that the fit cannot tell."""
_MOST_ROUNDS, _ROUNDS_OF_MOVES = 14, 5
_TOLERANCE = 1e-4
"""People in a cell. One that is this near is left alone, so variants differ only as they must."""

Control = Callable[[int, ExpectedYear], Floats | None]
"""Given a year's index and its outcome so far, returns the people to add to each cell by its end.

They come or go by migration. It returns None once it is met.
"""


class AgeBands:
    """Converts between single ages and the age bands in which migration is written."""

    def __init__(self, ages: int, years: int, edges: Ints | None = None) -> None:
        """Use single ages as far as those born in `years` years reach, then five-year bands.

        Further bands begin at the ages `edges`.
        """
        age = np.arange(min(ages, AGES))
        usual = age[(age < max(_SINGLE_AGES, -(-years // 5) * 5)) | (age % 5 == 0)]
        self.edges: Ints = usual if edges is None else np.union1d(usual, edges)
        self.of_age = band_of_age(self.edges, ages)
        is_old = self.edges[self.of_age] >= _OLD
        self.highest_rates: Floats = np.where(is_old, _HIGHEST_RATE_OF_OLD, _HIGHEST_RATE)
        self.shares = 1 / np.bincount(self.of_age)[self.of_age]
        oldest = sum_bands(ages_within(Band(int(self.edges[-1]), None)), np.arange(ages))
        self.shares[self.edges[-1] :] = oldest[self.edges[-1] :]

    def sums(self, people: Floats) -> Floats:
        """Sum single ages into the bands."""
        return sum_bands(people, self.edges)

    def spread(self, counts: Floats) -> Floats:
        """Spread counts by band over single ages, as the engine does."""
        return counts[..., self.of_age] * self.shares

    def rate(self, rates: Floats) -> Floats:
        """Replace rates by single age with the mean rate of their band."""
        return self.sums(rates * self.shares)[..., self.of_age]


@dataclass(frozen=True, eq=False)
class CentralProjection:
    """The opening stock in whole people, and each year's rates with their expected outcome."""

    stock: Floats
    bands: AgeBands
    years: list[ExpectedYear]


@dataclass(frozen=True, eq=False)
class _StartingYear:
    """A year's rates and net migration before any assumption, and the people who go with them."""

    rates: YearlyRates
    net_migration: Floats
    people_before: Floats


def solve_components(
    projection: PopulationProjection,
    flows: GrossFlows,
    paths: Sequence[StatedPath] = (),
    controls: Sequence[Control] = (),
    main: CentralProjection | None = None,
    edges: Ints | None = None,
) -> CentralProjection:
    """Project the population year by year, finding the arrivals and rates that a simulation needs.

    They give the fertility, mortality and net migration of `projection`, or of the variant `main`
    if given, with `flows` as the usual gross migration. `paths` are the user's assumptions, which
    override those, and `controls` are functions that add migrants until totals are met.
    `edges` are the first ages of those totals, at which migration must be able to differ.
    """
    history, paths = projection.history, list(paths)
    is_counted = ~np.isin(np.arange(history.ages), history.missing_ages)
    people = stock = round_to_people(history.people[-1] * is_counted)
    bands = AgeBands(history.ages, len(projection.people), edges)
    if main:
        bands = AgeBands(history.ages, 0, np.union1d(bands.edges, main.bands.edges))
    starts = _fitted_years(projection, flows, bands) if main is None else _years_of(main)
    years: list[ExpectedYear] = []
    for index, start in enumerate(starts):
        net = _net_migration_of(people, start)
        schedule = history.schedules.get("migration") if main is None else None
        net = with_stated_migration(paths, index, net, people, schedule)
        rates = start.rates
        if main is None and years:
            rates = replace(rates, arrivals=years[-1].rates.arrivals)
        year = expected_year(people, rates)
        if main is None and flows.has_moves:
            year = _with_moves(people, bands.sums(net), year, flows, bands, stock)
        # A handful of people can imply any rate, but totals must be met to the person.
        highest = np.minimum(bands.highest_rates, (1 + bands.sums(people)[..., bands.of_age]) / 2)
        highest = np.maximum(_HIGHEST_RATE if controls else highest, rates.exits)
        for _ in range(_MOST_ROUNDS):
            year = _with_net_migration(people, bands.sums(net), year, flows, bands, highest)
            rates = with_stated_rates(paths, index, year)
            more = [each for control in controls if (each := control(index, year)) is not None]
            if not more and misses_migration(paths, index, year):
                net = with_stated_migration(paths, index, year.net_migration, people, None)
            elif rates is year.rates and not more:
                break
            net = net + sum(more) / year.natural_survival
            net = with_stated_migration(paths, index, net, people, None) if more else net
            year = expected_year(people, rates)
        years.append(year)
        people = year.people
    return CentralProjection(stock, bands, years)


def without_migration(main: CentralProjection, paths: Sequence[StatedPath]) -> CentralProjection:
    """Return the projection `main` redone with nobody arriving, leaving or moving.

    Its birth and death rates are kept, but adjusted so that the assumed fertility and life
    expectancy in `paths` still hold.
    """
    people, years = main.stock, []
    for index, each in enumerate(main.years):
        none = 0 * people
        year = expected_year(people, replace(each.rates, arrivals=none, exits=none, moves=none))
        for _ in range(3):
            year = expected_year(people, with_stated_rates(list(paths), index, year))
        years.append(year)
        people = year.people
    return replace(main, years=years)


def _fitted_years(
    projection: PopulationProjection, flows: GrossFlows, bands: AgeBands
) -> Iterator[_StartingYear]:
    """Yield for each year of `projection` its rates, net migration and starting population.

    Rates of exits and moves are the usual ones in `flows`, averaged within the age `bands`.
    Arrivals are still zero, and changes of nationality are taken out of the net migration.
    """
    history, before = projection.history, projection.history.people[-1]
    for index, people in enumerate(projection.people):
        days = history.date(history.years + index + 1) - history.date(history.years + index)
        rates = YearlyRates(
            arrivals=0 * people,
            exits=bands.rate(flows.exits),
            moves=bands.rate(flows.moves),
            deaths=projection.mortality[index],
            births=projection.fertility[index],
            children=projection.children,
            naturalisations=flows.naturalisations,
            destinations=flows.destinations,
            citizens=flows.citizens,
            length=days.days / 365.25,
        )
        # The fit's net migration includes changes of nationality, which are written apart.
        naturalised = flows.naturalisations * (one_year_older(before) + people) / 2
        net = projection.net_migration[index] + naturalised
        net[:, flows.citizens] -= naturalised.sum(1)
        yield _StartingYear(rates, net, before)
        before = people


def _years_of(main: CentralProjection) -> Iterator[_StartingYear]:
    """Yield each year's rates, net migration and starting population of the projection `main`.

    A variant begins from these.
    """
    befores = [main.stock, *(year.people for year in main.years[:-1])]
    for year, before in zip(main.years, befores, strict=True):
        yield _StartingYear(year.rates, year.net_migration, before)


def _net_migration_of(people: Floats, start: _StartingYear) -> Floats:
    """Return a year's net migration, adapted to a starting population `people` that has changed.

    `start` holds the original net migration and population. A place that loses people loses the
    same share of a larger cohort, and they go to the places that gain, so the region's net
    migration at each age is unchanged.
    """
    net, older = start.net_migration, one_year_older(people)
    if len(net) == 1:
        return net
    growth = np.minimum((older + 0.01) / (one_year_older(start.people_before) + 0.01), 3)
    change = np.minimum(net, 0) * (growth - 1)
    takers = np.maximum(net, 0) + 1e-3 * migration_schedule(net.shape[-1]) * older
    return net + change - change.sum(0) * ratio(takers, takers.sum(0))


def _with_net_migration(
    people: Floats,
    wanted: Floats,
    year: ExpectedYear,
    flows: GrossFlows,
    bands: AgeBands,
    highest: Floats,
) -> ExpectedYear:
    """Return `year` projected anew from `people`, so that its net migration is the `wanted` one.

    That is by place, nationality, sex and the age `bands`. Arrivals make up the gap; where they
    would fall below the minimum in `flows`, exit rates are raised, at most to `highest`.
    """
    usual_exits = bands.rate(flows.exits)
    for _ in range(_MOST_ROUNDS):
        rates, gap = year.rates, wanted - bands.sums(year.net_migration)
        arrivals, exposed = bands.sums(rates.arrivals), bands.sums(year.person_years)
        is_stuck = (gap < 0) & (arrivals == 0) & (rates.exits >= highest)[..., bands.edges]
        is_open = (np.abs(gap) > _TOLERANCE) & ~is_stuck & ((gap > 0) | (exposed > _TOLERANCE))
        if not is_open.any():
            break
        # Some of those who come leave again within the year, and who leaves cannot leave twice.
        staying = bands.sums(year.entrant_survival / year.natural_survival * bands.shares)
        least = bands.sums(flows.least_arrivals * year.person_years)
        surplus = (least - arrivals) * staying - gap
        rise = np.clip(ratio(surplus, exposed * staying), -1, 1) * is_open
        exits = np.clip(rates.exits + rise[..., bands.of_age], usual_exits, highest)
        more = gap / staying + bands.sums((exits - rates.exits) * year.person_years)
        arrivals = bands.spread(np.maximum(arrivals + more, 0))
        arrivals = np.where(is_open[..., bands.of_age], arrivals, rates.arrivals)
        year = expected_year(people, replace(rates, arrivals=arrivals, exits=exits))
    return year


def _with_moves(
    people: Floats,
    wanted: Floats,
    year: ExpectedYear,
    flows: GrossFlows,
    bands: AgeBands,
    stock: Floats,
) -> ExpectedYear:
    """Return `year` projected anew from `people`, with net migration brought near to `wanted`.

    Arrivals close the region's gap in each of the age `bands`, and rates of internal moves each
    place's. Arrivals start at the usual rates in `flows` times `stock`, the population at the
    forecast's start.
    """
    usual = bands.sums(np.maximum(flows.arrivals * stock, flows.least_arrivals * people))
    least, arrivals = year.rates.moves / 4, usual
    year = expected_year(people, replace(year.rates, arrivals=bands.spread(usual)))
    for _ in range(_ROUNDS_OF_MOVES):
        gap = wanted - bands.sums(year.net_migration)
        more = np.maximum(usual * ratio(gap.sum(0), usual.sum(0)), -arrivals)
        gap -= more * bands.sums(year.entrant_survival * bands.shares)
        exposed, arrivals = bands.sums(year.person_years * year.entrant_survival), arrivals + more
        gap -= exposed * ratio(gap.sum(0), exposed.sum(0))
        rise = np.clip(-ratio(gap, exposed), -0.5, 0.5)[..., bands.of_age]
        moves = np.clip(year.rates.moves + 0.8 * rise, least, bands.highest_rates)
        rates = replace(year.rates, arrivals=bands.spread(arrivals), moves=moves)
        year = expected_year(people, rates)
    return year
