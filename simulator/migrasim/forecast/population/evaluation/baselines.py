"""The demographers' usual methods, by which a forecast is judged."""

import numpy as np

from migrasim.arrays import Floats, Ints, ratio
from migrasim.demography.age_bands import sum_bands
from migrasim.demography.cohort_step import one_year_older
from migrasim.forecast.population.history.counts import PopulationHistory

FIVES = np.arange(0, 81, 5)
_PARENTS = slice(4, 9)


def scored_edges(history: PopulationHistory) -> Ints:
    """Return the first ages of the scored bands: five-year bands to 80+ if the data allow."""
    edges = history.edges
    fives = edges[np.isin(edges, FIVES)]
    return fives if len(fives) > len(FIVES) / 2 else edges


def scored_cells(people: Floats, edges: Ints) -> Floats:
    """Return `people` summed over the sexes and into age bands that begin at the ages `edges`.

    The result is shaped (..., places, nationalities, bands).
    """
    return sum_bands(people.sum(-2), edges)


def linear_extrapolation(history: PopulationHistory, years: int) -> Floats:
    """Return the population `years` years on, if its mean change of the last ten years goes on.

    It is by place, nationality and age, and can fall below zero.
    """
    back = min(history.years, 10)
    last, earlier = history.people[-1].sum(-2), history.people[-1 - back].sum(-2)
    return last + years * (last - earlier) / back


def hamilton_perry(now: Floats, before: Floats, edges: Ints, years: int) -> Floats:
    """Project by the Hamilton-Perry (1962) method, from counts `now` and five years `before`.

    Cohort-change ratios are held, and children under five keep their ratio to people of 20 to 44.
    Years between five-year steps are interpolated. The result is in the bands of `edges`.
    """
    fives = FIVES[edges[-1] >= FIVES]
    now, before = sum_bands(now, fives), sum_bands(before, fives)
    change = ratio(now, one_year_older(before), 1.0)
    children = ratio(now[..., 0], now[..., _PARENTS].sum(-1))
    for _ in range(years // 5 + 1):
        before, now = now, one_year_older(now) * change
        now[..., 0] = children * now[..., _PARENTS].sum(-1)
    return sum_bands(before + (now - before) * (years % 5) / 5, edges // 5)
