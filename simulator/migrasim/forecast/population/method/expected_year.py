"""The expected values of a run of the scenario, a year at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import exprel

from migrasim.arrays import Floats, ratio
from migrasim.demography.cohort_step import CohortEvent, step_year
from migrasim.forecast.population.method.fertility import newborns


@dataclass(frozen=True, eq=False)
class YearlyRates:
    """A year's counts of arrivals and its rates per person-year, by the age at its end."""

    arrivals: Floats
    exits: Floats
    moves: Floats
    deaths: Floats
    births: Floats
    children: Floats
    """A row for each mother's nationality, with the share of her children who get each one."""
    naturalisations: Floats
    destinations: Floats
    """Each place's weight among movers from the others."""
    citizens: int
    """The nationality that the naturalised take."""
    length: float
    """In years of 365.25 days."""


@dataclass(frozen=True, eq=False)
class ExpectedYear:
    """One year's rates, and the expected people and person-years under them."""

    rates: YearlyRates
    people: Floats
    """At its end."""
    person_years: Floats
    entrants: Floats
    """By birth, naturalisation or a move."""
    newborn: Floats
    survival: Floats
    """The chance that somebody who is there at the start still is at the end."""
    entrant_survival: Floats
    """The same for somebody who comes during the year."""
    net_migration: Floats
    """Arrivals and moves in, less exits and moves out."""

    @cached_property
    def natural_survival(self) -> Floats:
        """The chance that somebody who comes during the year is alive at its end."""
        return exprel(-self.rates.deaths * self.rates.length)


def expected_year(people: Floats, rates: YearlyRates) -> ExpectedYear:
    """Project `people` one year on under `rates`, by the cohort-component method without chance.

    `people` is by place, nationality, sex and age. It returns the population at the year's end,
    with the person-years, births and net migration.
    """

    def babies(births: Floats) -> Floats:
        """Return newborns by place, nationality and sex at age 0, from births by their mothers'
        traits.
        """
        return newborns(births.sum((2, 3)), rates.children, *births.shape[2:])

    def citizens(naturalised: Floats) -> Floats:
        """Return the `naturalised` of all nationalities, summed under the nationality they take."""
        new = np.zeros_like(naturalised)
        new[:, rates.citizens] = naturalised.sum(1)
        return new

    transitions = {
        "deaths and exits": CohortEvent(rates.deaths + rates.exits),
        "births": CohortEvent(rates.births, babies, leaves_cell=False),
    }
    if rates.destinations.any():
        transitions["moves"] = CohortEvent(rates.moves, lambda n: _moved_in(n, rates.destinations))
    if rates.naturalisations.any():
        transitions["naturalisations"] = CohortEvent(rates.naturalisations, citizens)
    # Newborns have no children, so without other entrants two rounds are exact.
    rounds = 2 if len(transitions) == 2 and people.shape[-1] > 1 else 3
    year = step_year(people, rates.arrivals, transitions, rates.length, rounds)
    entrants, newborn = sum(year.entrants.values(), 0.0), year.entrants["births"]
    net = rates.arrivals - rates.exits * year.person_years
    if "moves" in transitions:
        net += year.entrants["moves"] - year.events["moves"]
    return ExpectedYear(
        rates,
        year.people,
        year.person_years,
        np.asarray(entrants),
        newborn,
        year.survival,
        year.entrant_survival,
        net,
    )


def _moved_in(movers: Floats, weights: Floats) -> Floats:
    """Return the people who move into each place, given the `movers` out of each (the first axis).

    Each place's movers are shared over the other places in proportion to `weights`.
    """
    weights = weights[:, None, None, None]
    offered = ratio(movers, weights.sum() - weights)
    return weights * (offered.sum(0) - offered)
