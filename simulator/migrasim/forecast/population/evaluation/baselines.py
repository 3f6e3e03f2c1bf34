"""The demographers' usual methods, by which a forecast is judged."""

import numpy as np

from migrasim.arrays import Floats, Ints, ratio
from migrasim.demography.age_bands import sum_bands
from migrasim.demography.cohort_step import one_year_older
from migrasim.forecast.population.history.counts import PopulationHistory

FIVES = np.arange(0, 81, 5)
_PARENTS = slice(4, 9)


def scored_edges(history: PopulationHistory) -> Ints:
    """Five-year bands up to 80+, as far as the data's own cohorts give them."""
    edges = history.edges
    fives = edges[np.isin(edges, FIVES)]
    return fives if len(fives) > len(FIVES) / 2 else edges


def scored_cells(people: Floats, edges: Ints) -> Floats:
    """Shaped (..., places, nationalities, bands): the sexes are scored together."""
    return sum_bands(people.sum(-2), edges)


def linear_extrapolation(history: PopulationHistory, years: int) -> Floats:
    """The mean change of the last ten years goes on. It can fall below zero."""
    back = min(history.years, 10)
    last, earlier = history.people[-1].sum(-2), history.people[-1 - back].sum(-2)
    return last + years * (last - earlier) / back


def hamilton_perry(now: Floats, before: Floats, edges: Ints, years: int) -> Floats:
    """The last five years' cohort-change ratios go on, from single ages to the bands of `edges`.

    Children under five keep their ratio to people of 20 to 44. Between steps, it is interpolated.
    """
    fives = FIVES[edges[-1] >= FIVES]
    now, before = sum_bands(now, fives), sum_bands(before, fives)
    change = ratio(now, one_year_older(before), 1.0)
    children = ratio(now[..., 0], now[..., _PARENTS].sum(-1))
    for _ in range(years // 5 + 1):
        before, now = now, one_year_older(now) * change
        now[..., 0] = children * now[..., _PARENTS].sum(-1)
    return sum_bands(before + (now - before) * (years % 5) / 5, edges // 5)
