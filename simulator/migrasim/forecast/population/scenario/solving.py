"""The arrivals and rates under which a run's mean is the forecast."""

from dataclasses import dataclass, replace

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.forecast.population.history.ages import band_of_age, banded
from migrasim.forecast.population.history.counts import History
from migrasim.forecast.population.method.projection import Projection
from migrasim.forecast.population.scenario.turnover import Turnover
from migrasim.forecast.population.scenario.twin import Forces, Year, stepped
from migrasim.forecast.population.schedules import AGES, ratio
from migrasim.scenario.people.ages import ages_within
from migrasim.tables.values.ages import Band

_SINGLE_AGES = 30
_HIGHEST_RATE = 3.0
_ROUNDS = 5
_MORTALITY_STEP = 3


@dataclass(frozen=True, eq=False)
class Course:
    stock: Floats
    """Whole people, by the history's cohorts."""
    people: Floats
    """The same by single ages."""
    edges: Ints
    """Of the bands in which migration is written."""
    years: list[Year]


def solved(projection: Projection, turnover: Turnover) -> Course:
    history, vital = projection.history, projection.vital
    stock = _whole(banded(history.people[-1], history.edges))
    own = history.edges
    edges = own[(own < _SINGLE_AGES) | (own % 5 == 0) | (np.diff(own, append=999) > 1)]
    if history.ages > 1:
        # Newborns are there for only a part of their year, so they get a band of their own.
        edges = np.union1d(edges[edges < AGES - 5], [1])
    bands = Bands(edges, history.ages)
    first = people = Bands(own, history.ages).spread(stock)
    years: list[Year] = []
    for year, target in enumerate(projection.people):
        days = history.date(history.years + year + 1) - history.date(history.years + year)
        forces = Forces(
            arrivals=0 * target,
            exits=bands.rate(turnover.exits),
            moves=bands.rate(turnover.moves),
            deaths=vital.mortality_in(np.array([_mortality_year(year, history)]))[0],
            births=vital.fertility,
            naturalisations=turnover.naturalisations,
            destinations=turnover.destinations,
            citizens=turnover.citizens,
            length=days.days / 365.25,
        )
        if year:
            forces = replace(forces, arrivals=years[-1].forces.arrivals)
        years.append(_met(people, target, forces, turnover, bands, history.people[-1]))
        people = years[-1].people
    return Course(stock, first, edges, years)


def _mortality_year(year: int, history: History) -> int:
    """Mortality by place is written for a few years at a time, to keep its table small."""
    flow = history.flows.get("deaths")
    step = _MORTALITY_STEP if flow is not None and flow.counts.shape[1] > 1 else 1
    return year - year % step + step // 2


class Bands:
    def __init__(self, edges: Ints, ages: int) -> None:
        self.edges, self.of_age = edges, band_of_age(edges, ages)
        self.shares = 1 / np.bincount(self.of_age)[self.of_age]
        oldest = banded(ages_within(Band(int(edges[-1]), None)), np.arange(ages))
        self.shares[edges[-1] :] = oldest[edges[-1] :]

    def sums(self, people: Floats) -> Floats:
        return banded(people, self.edges)

    def spread(self, counts: Floats) -> Floats:
        """Over single ages, as the engine does."""
        return counts[..., self.of_age] * self.shares

    def rate(self, rates: Floats) -> Floats:
        """The same throughout each band."""
        return self.sums(rates * self.shares)[..., self.of_age]


def _met(
    people: Floats, target: Floats, forces: Forces, turnover: Turnover, bands: Bands, first: Floats
) -> Year:
    """Arrivals make up each band's gap. Where they would be too few, more people leave."""
    wanted, least = bands.sums(target), bands.sums(turnover.least_arrivals * target)
    usual_exits, year = forces.exits, stepped(people, forces, rounds=2)
    if turnover.has_moves:
        usual = np.maximum(bands.sums(turnover.arrivals * first), least)
        year = _with_moves(people, wanted, usual, year, bands)
    for _ in range(_ROUNDS):
        forces, has = year.forces, bands.sums(year.people)
        staying = bands.sums(year.staying * bands.shares)
        arrivals = bands.sums(forces.arrivals) + (wanted - has) / staying
        surplus = (least - arrivals) * staying
        rise = np.clip(ratio(surplus, bands.sums(year.lived * year.staying)), -1, 1)
        exits = np.clip(forces.exits + rise[..., bands.of_age], usual_exits, _HIGHEST_RATE)
        arrivals += bands.sums((exits - forces.exits) * year.lived * year.staying) / staying
        forces = replace(forces, arrivals=bands.spread(np.maximum(arrivals, 0)), exits=exits)
        year = stepped(people, forces, year.entered, rounds=2)
    return year


def _with_moves(people: Floats, wanted: Floats, usual: Floats, year: Year, bands: Bands) -> Year:
    """The region's gap is left to arrivals, and each place's own to the moves out of it."""
    least, arrivals = year.forces.moves / 4, usual
    year = stepped(people, replace(year.forces, arrivals=bands.spread(usual)), year.entered, 2)
    for _ in range(_ROUNDS):
        gap = wanted - bands.sums(year.people)
        more = np.maximum(usual * ratio(gap.sum(0), usual.sum(0)), -arrivals)
        gap -= more * bands.sums(year.staying * bands.shares)
        exposed, arrivals = bands.sums(year.lived * year.staying), arrivals + more
        gap -= exposed * ratio(gap.sum(0), exposed.sum(0))
        rise = np.clip(-ratio(gap, exposed), -0.5, 0.5)[..., bands.of_age]
        moves = np.clip(year.forces.moves + 0.8 * rise, least, _HIGHEST_RATE)
        forces = replace(year.forces, arrivals=bands.spread(arrivals), moves=moves)
        year = stepped(people, forces, year.entered, rounds=2)
    return year


def _whole(counts: Floats) -> Floats:
    """Rounded so that running sums stay within half a person."""
    return np.diff(np.round(np.cumsum(counts)), prepend=0).reshape(counts.shape)
