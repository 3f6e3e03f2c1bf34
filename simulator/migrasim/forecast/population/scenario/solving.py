"""The arrivals and rates under which a run's mean is the forecast."""

from dataclasses import dataclass, replace

import numpy as np

from migrasim.arrays import Floats, Ints, ratio
from migrasim.demography.age_bands import band_of_age, sum_bands
from migrasim.demography.life_tables import AGES
from migrasim.forecast.core.cells import round_to_people
from migrasim.forecast.population.history.counts import PopulationHistory
from migrasim.forecast.population.method.projection import PopulationProjection
from migrasim.forecast.population.scenario.expected_projection import (
    ExpectedYear,
    YearlyRates,
    expected_year,
)
from migrasim.forecast.population.scenario.gross_flows import GrossFlows
from migrasim.model.strata import ages_within
from migrasim.tables.values.ages import Band

_SINGLE_AGES = 30
_HIGHEST_RATE = 3.0
_ROUNDS = 5
_MORTALITY_STEP = 3


@dataclass(frozen=True, eq=False)
class SolvedComponents:
    """The opening stock, and each year's arrivals and rates that lead to the mean forecast."""

    stock: Floats
    """Whole people, by the history's cohorts."""
    people: Floats
    """The same by single ages."""
    edges: Ints
    """Of the bands in which migration is written."""
    years: list[ExpectedYear]


def solve_components(projection: PopulationProjection, gross_flows: GrossFlows) -> SolvedComponents:
    """Solve, year by year, for the arrivals and rates whose expected result is the projection."""
    history, vital = projection.history, projection.vital
    stock = round_to_people(sum_bands(history.people[-1], history.edges))
    own = history.edges
    edges = own[(own < _SINGLE_AGES) | (own % 5 == 0) | (np.diff(own, append=999) > 1)]
    if history.ages > 1:
        # Newborns are there for only a part of their year, so they get a band of their own.
        edges = np.union1d(edges[edges < AGES - 5], [1])
    bands = AgeBands(edges, history.ages)
    first = people = AgeBands(own, history.ages).spread(stock)
    years: list[ExpectedYear] = []
    for year, target in enumerate(projection.people):
        days = history.date(history.years + year + 1) - history.date(history.years + year)
        rates = YearlyRates(
            arrivals=0 * target,
            exits=bands.rate(gross_flows.exits),
            moves=bands.rate(gross_flows.moves),
            deaths=vital.mortality_in(np.array([_mortality_year(year, history)]))[0],
            births=vital.fertility,
            naturalisations=gross_flows.naturalisations,
            destinations=gross_flows.destinations,
            citizens=gross_flows.citizens,
            length=days.days / 365.25,
        )
        if year:
            rates = replace(rates, arrivals=years[-1].rates.arrivals)
        years.append(_solve_year(people, target, rates, gross_flows, bands, history.people[-1]))
        people = years[-1].people
    return SolvedComponents(stock, first, edges, years)


def _mortality_year(year: int, history: PopulationHistory) -> int:
    """Return the year whose death rates stand for `year`.

    Rates by place change only every few years, to keep their table small.
    """
    flow = history.flows.get("deaths")
    step = _MORTALITY_STEP if flow is not None and flow.counts.shape[1] > 1 else 1
    return year - year % step + step // 2


class AgeBands:
    """Converts between single ages and the age bands in which a scenario's tables are written."""

    def __init__(self, edges: Ints, ages: int) -> None:
        """Work out each age's band, and its share of that band's people."""
        self.edges, self.of_age = edges, band_of_age(edges, ages)
        self.shares = 1 / np.bincount(self.of_age)[self.of_age]
        oldest = sum_bands(ages_within(Band(int(edges[-1]), None)), np.arange(ages))
        self.shares[edges[-1] :] = oldest[edges[-1] :]

    def sums(self, people: Floats) -> Floats:
        """Sum single ages into the bands."""
        return sum_bands(people, self.edges)

    def spread(self, counts: Floats) -> Floats:
        """Spread counts by band over single ages, as the engine does."""
        return counts[..., self.of_age] * self.shares

    def rate(self, rates: Floats) -> Floats:
        """Replace rates by single age with the mean rate of their band."""
        return self.sums(rates * self.shares)[..., self.of_age]


def _solve_year(
    people: Floats,
    target: Floats,
    rates: YearlyRates,
    gross_flows: GrossFlows,
    bands: AgeBands,
    first: Floats,
) -> ExpectedYear:
    """Find one year's arrivals and exits that take `people` to `target` in each age band.

    Arrivals make up the gap. Where they would fall below their minimum, exit rates are raised.
    """
    wanted, least = bands.sums(target), bands.sums(gross_flows.least_arrivals * target)
    usual_exits, year = rates.exits, expected_year(people, rates)
    if gross_flows.has_moves:
        usual = np.maximum(bands.sums(gross_flows.arrivals * first), least)
        year = _with_moves(people, wanted, usual, year, bands)
    for _ in range(_ROUNDS):
        rates, has = year.rates, bands.sums(year.people)
        entrant_survival = bands.sums(year.entrant_survival * bands.shares)
        arrivals = bands.sums(rates.arrivals) + (wanted - has) / entrant_survival
        surplus = (least - arrivals) * entrant_survival
        rise = np.clip(ratio(surplus, bands.sums(year.person_years * year.entrant_survival)), -1, 1)
        exits = np.clip(rates.exits + rise[..., bands.of_age], usual_exits, _HIGHEST_RATE)
        arrivals += (
            bands.sums((exits - rates.exits) * year.person_years * year.entrant_survival)
            / entrant_survival
        )
        rates = replace(rates, arrivals=bands.spread(np.maximum(arrivals, 0)), exits=exits)
        year = expected_year(people, rates, year.entrants)
    return year


def _with_moves(
    people: Floats, wanted: Floats, usual: Floats, year: ExpectedYear, bands: AgeBands
) -> ExpectedYear:
    """Return the year with arrivals fitted to the region's gap, and out-moves to each place's."""
    least, arrivals = year.rates.moves / 4, usual
    year = expected_year(people, replace(year.rates, arrivals=bands.spread(usual)), year.entrants)
    for _ in range(_ROUNDS):
        gap = wanted - bands.sums(year.people)
        more = np.maximum(usual * ratio(gap.sum(0), usual.sum(0)), -arrivals)
        gap -= more * bands.sums(year.entrant_survival * bands.shares)
        exposed, arrivals = bands.sums(year.person_years * year.entrant_survival), arrivals + more
        gap -= exposed * ratio(gap.sum(0), exposed.sum(0))
        rise = np.clip(-ratio(gap, exposed), -0.5, 0.5)[..., bands.of_age]
        moves = np.clip(year.rates.moves + 0.8 * rise, least, _HIGHEST_RATE)
        rates = replace(year.rates, arrivals=bands.spread(arrivals), moves=moves)
        year = expected_year(people, rates, year.entrants)
    return year
