"""One year of a multistate cohort-component projection, in expected values.

The last axis of every array is the single year of age, and the oldest age is open. The other axes
are the caller's own, such as place, nationality and sex. Rates go by the age reached at the year's
end, so age 0 holds those born during the year. They are constant within the year, and people who
enter a cell do so evenly over it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from migrasim.arrays import Floats


class CohortEvent(NamedTuple):
    """An event that happens to residents at some rate, and what it does to the counts."""

    rate: Floats
    """Events per person-year in each cell."""
    destination: Callable[[Floats], Floats] | None = None
    """Turns the events in each cell into the people who enter each cell. Deaths have none."""
    leaves_cell: bool = True
    """False for a birth, since the mother stays where she is."""


@dataclass(frozen=True, eq=False)
class ProjectedYear:
    """The outcome of one step, by the age at the year's end."""

    people: Floats
    """The residents at the year's end."""
    person_years: Floats
    events: dict[str, Floats]
    """For each transition, its events in the cells of those to whom they happen."""
    entrants: dict[str, Floats]
    """For each transition that has a destination, the people whom it brings into each cell."""
    survival: Floats
    """The probability that somebody who is in a cell at the start is still there at the end."""
    entrant_survival: Floats
    """The same probability for somebody who enters the cell during the year."""


def step_year(
    people: Floats,
    arrivals: Floats | float,
    transitions: Mapping[str, CohortEvent],
    length: float = 1.0,
    rounds: int = 3,
    entering: Floats | float = 0.0,
    at_ends: tuple[Floats, Floats] | None = None,
) -> ProjectedYear:
    """Project residents one year on, under competing risks and with a count of arrivals.

    Entrants are exposed to the rates too, and so bring further entrants. That is solved by
    fixed-point iteration in `rounds`. However few the rounds, the people at the end are exactly
    those at the start, plus all who entered, less all who left. `length` is the year's length in
    the unit of the rates. `entering` is a first guess of the entrants, from which a solver that
    repeats the step needs fewer rounds. `at_ends` gives those of the arrivals who come at the
    year's start, and those who come at its end.
    """
    leaving = sum(each.rate for each in transitions.values() if each.leaves_cell)
    hazard = np.maximum(np.asarray(leaving) * length, 1e-7)
    entrant_survival = -np.expm1(-hazard) / hazard
    entrant_years = length * (1 - entrant_survival) / hazard
    older = one_year_older(people)
    known_years = older * (length * entrant_survival) + arrivals * entrant_years
    if at_ends is not None:
        first, last = at_ends
        known_years = known_years + first * (length * entrant_survival)
        known_years = np.maximum(known_years - (first + last) * entrant_years, 0)
    for _ in range(rounds):
        person_years = known_years + entering * entrant_years
        entrants = {
            name: each.destination(each.rate * person_years)
            for name, each in transitions.items()
            if each.destination is not None
        }
        entering = sum(entrants.values(), 0.0)
    return ProjectedYear(
        people=np.maximum(older + arrivals + entering - leaving * person_years, 0),
        person_years=person_years,
        events={name: each.rate * person_years for name, each in transitions.items()},
        entrants=entrants,
        survival=np.exp(-hazard),
        entrant_survival=entrant_survival,
    )


def one_year_older(people: Floats) -> Floats:
    """Shift everybody one age up, with nobody born. People who have no ages stay as they are."""
    older = np.zeros_like(people)
    older[..., 1:] = people[..., :-1]
    older[..., -1] += people[..., -1]
    return older
