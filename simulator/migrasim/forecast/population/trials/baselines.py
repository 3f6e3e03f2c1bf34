"""The demographers' usual methods, by which a forecast is judged."""

import numpy as np

from migrasim.arrays import Floats, Ints
from migrasim.forecast.population.history.ages import banded
from migrasim.forecast.population.history.counts import History
from migrasim.forecast.population.schedules import aged, ratio

_FIVES = np.arange(0, 81, 5)
_PARENTS = slice(3, 10)


def scored_edges(history: History) -> Ints:
    """Five-year bands up to 80+, as far as the data's own cohorts give them."""
    edges = history.edges
    fives = edges[np.isin(edges, _FIVES)]
    return fives if len(fives) > len(_FIVES) / 2 else edges


def cells(people: Floats, edges: Ints) -> Floats:
    """Shaped (..., places, nationalities, bands): the sexes are scored together."""
    return banded(people.sum(-2), edges)


def no_change(history: History, years: int) -> Floats:
    return np.repeat(history.people[-1:].sum(-2), years, axis=0)


def linear(history: History, years: int) -> Floats:
    """The mean change of the last ten years goes on. Sums that fall below zero are cut there."""
    back = min(history.years, 10)
    last, earlier = history.people[-1].sum(-2), history.people[-1 - back].sum(-2)
    return last + np.multiply.outer(np.arange(1, years + 1), (last - earlier) / back)


def hamilton_perry(now: Floats, before: Floats, years: int) -> Floats:
    """The last five years' cohort-change ratios go on, from single ages to five-year bands.

    Children under five keep their ratio to people of 15 to 49. Years between steps are interpolated.
    """
    now, before = banded(now, _FIVES), banded(before, _FIVES)
    change = ratio(now, aged(before), 1.0)
    children = ratio(now[..., 0], now[..., _PARENTS].sum(-1))
    steps = [now]
    while 5 * (len(steps) - 1) <= years:
        steps.append(aged(steps[-1]) * change)
        steps[-1][..., 0] = children * steps[-1][..., _PARENTS].sum(-1)
    whole, part = np.divmod(np.arange(1, years + 1), 5)
    path = np.stack(steps)
    return path[whole] + (path[whole + 1] - path[whole]) * (part / 5).reshape(-1, *[1] * now.ndim)
