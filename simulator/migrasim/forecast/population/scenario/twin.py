"""The expected values of a life-course run, in closed form, a year at a time."""

from dataclasses import dataclass

import numpy as np

from migrasim.arrays import Floats
from migrasim.forecast.population.schedules import aged, ratio, sex_shares


@dataclass(frozen=True, eq=False)
class Forces:
    """A year's counts of arrivals, and its rates, by the age at its end."""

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
class Year:
    forces: Forces
    people: Floats
    """At its end."""
    lived: Floats
    entered: Floats
    """By birth, naturalisation or a move."""
    newborn: Floats
    survival: Floats
    """The chance that somebody who is there at the start still is at the end."""
    staying: Floats
    """The same for somebody who comes during the year."""


def stepped(people: Floats, forces: Forces, entered: Floats | None = None, rounds: int = 4) -> Year:
    """Those who enter depend on the years lived, so a guess of them is improved in `rounds`."""
    leaving = forces.exits + forces.moves + forces.deaths + forces.naturalisations
    hazard = np.maximum(leaving * forces.length, 1e-6)
    survival = np.exp(-hazard)
    staying = -np.expm1(-hazard) / hazard
    older, exposed = aged(people), (1 - staying) / hazard
    entered = np.zeros_like(older) if entered is None else entered
    for _ in range(rounds):
        lived = forces.length * (older * staying + (forces.arrivals + entered) * exposed)
        newborn = np.zeros_like(lived)
        born = (forces.births * lived).sum((2, 3))
        newborn[..., 0] = born[..., None] * sex_shares(lived.shape[2])
        entered = newborn + _moved_in(forces.moves * lived, forces.destinations)
        entered[:, forces.citizens] += (forces.naturalisations * lived).sum(1)
    people = older * survival + (forces.arrivals + entered) * staying
    return Year(forces, people, lived, entered, newborn, survival, staying)


def _moved_in(movers: Floats, weights: Floats) -> Floats | float:
    if not weights.any():
        return 0.0
    weights = weights[:, None, None, None]
    offered = ratio(movers, weights.sum() - weights)
    return weights * (offered.sum(0) - offered)
