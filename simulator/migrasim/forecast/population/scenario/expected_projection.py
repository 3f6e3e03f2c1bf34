"""The expected values of a run of the scenario, a year at a time."""

from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Floats, ratio
from migrasim.demography.cohort_step import CohortEvent, step_year
from migrasim.demography.schedules import birth_sex_shares


@dataclass(frozen=True, eq=False)
class YearlyRates:
    """A year's counts of arrivals and its rates per person-year, by the age at its end."""

    arrivals: Floats
    exits: Floats
    moves: Floats
    deaths: Floats
    births: Floats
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


def expected_year(
    people: Floats, rates: YearlyRates, entrants: Floats | float = 0.0
) -> ExpectedYear:
    """Project the expected people one year on, under these arrivals and rates.

    `entrants` is a first guess of those who enter cells by birth, move or naturalisation.
    """

    def babies(births: Floats) -> Floats:
        """Turn births by the mother's cell into newborns of her place and nationality, by sex."""
        newborn = np.zeros_like(births)
        newborn[..., 0] = births.sum((2, 3))[..., None] * birth_sex_shares(births.shape[2])
        return newborn

    def citizens(naturalised: Floats) -> Floats:
        """Put the naturalised of all nationalities into the citizens' cells."""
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
    year = step_year(people, rates.arrivals, transitions, rates.length, 2, entrants)
    entrants, newborn = sum(year.entrants.values(), 0.0), year.entrants["births"]
    return ExpectedYear(
        rates,
        year.people,
        year.person_years,
        np.asarray(entrants),
        newborn,
        year.survival,
        year.entrant_survival,
    )


def _moved_in(movers: Floats, weights: Floats) -> Floats:
    """Share each place's movers over the other places by `weights`, and return the inflows."""
    weights = weights[:, None, None, None]
    offered = ratio(movers, weights.sum() - weights)
    return weights * (offered.sum(0) - offered)
