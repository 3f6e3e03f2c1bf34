"""Flows that keep a run's mean on the forecast once they are given their errors.

A factor with mean 1 still adds people, since exits are low just where residents are many.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from scipy.special import exprel

from migrasim.arrays import Floats
from migrasim.forecast.population.scenario.solving import Bands, Course
from migrasim.forecast.population.scenario.twin import Forces, Year
from migrasim.forecast.population.schedules import aged, ratio

_DRAWS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_ROUNDS = 3
_LEAST_KEPT = 0.3


def offset(course: Course, variances: Iterable[Floats]) -> Iterator[Forces]:
    """Arrivals are lowered, and where too few would be left, exits are raised.

    `variances` are those of each year's log factor on migration. One draw stands for all years.
    """
    bands = Bands(course.edges, course.people.shape[-1])
    people = course.people
    for year, variance in zip(course.years, variances, strict=True):
        factors = np.exp(np.multiply.outer(_DRAWS, np.sqrt(variance)))
        factors /= _mean(factors)
        forces, older = year.forces, aged(people)
        least = _LEAST_KEPT * bands.sums(forces.arrivals)
        for _ in range(_ROUNDS):
            people, came = _stepped(older, year, forces, factors)
            surplus, arrivals = bands.sums(_mean(people) - year.people), bands.sums(forces.arrivals)
            staying = ratio(bands.sums(_mean(came)), arrivals, 1.0)
            fewer = np.maximum(arrivals - surplus / staying, least)
            surplus -= (arrivals - fewer) * staying
            leaving = bands.sums(_mean(factors[::-1] * (people - came / 2)) * forces.exits)
            faster = np.exp(np.clip(ratio(surplus, leaving), 0, 1))[..., bands.of_age]
            forces = replace(forces, arrivals=bands.spread(fewer), exits=forces.exits * faster)
        people, _ = _stepped(older, year, forces, factors)
        yield forces


def _stepped(older: Floats, year: Year, forces: Forces, factors: Floats) -> tuple[Floats, Floats]:
    """For each draw, the people at the year's end, and the year's arrivals among them."""
    leaving = forces.exits * factors[::-1] + forces.moves + forces.deaths + forces.naturalisations
    hazard = leaving * forces.length
    staying = exprel(-hazard)
    came = forces.arrivals * factors * staying
    return older * np.exp(-hazard) + came + year.entered * staying, came


def _mean(drawn: Floats) -> Floats:
    return np.tensordot(_WEIGHTS / _WEIGHTS.sum(), drawn, 1)
