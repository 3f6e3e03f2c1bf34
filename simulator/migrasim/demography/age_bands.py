"""Summing single ages into bands, splitting bands again, and interpolating between censuses."""

import numpy as np

from migrasim.arrays import Floats, Ints, ratio
from migrasim.demography.cohort_step import one_year_older
from migrasim.demography.life_tables import model_mortality, survivorship

_SHARPENINGS = 4


def sum_bands(people: Floats, edges: Ints) -> Floats:
    """Sum single ages, on the last axis, into the bands that begin at `edges`."""
    return np.add.reduceat(people, edges, axis=-1)


def band_of_age(edges: Ints, ages: int) -> Ints:
    """Return the index of the band that each single age lies in."""
    return np.searchsorted(edges, np.arange(ages), side="right") - 1


def band_labels(edges: Ints) -> list[str]:
    """Return labels such as "0", "1-4" and "85+" for the bands that begin at `edges`."""
    pairs = zip(edges[:-1], edges[1:] - 1, strict=True)
    return [f"{a}" if a == b else f"{a}-{b}" for a, b in pairs] + [f"{edges[-1]}+"]


def split_bands(counts: Floats, edges: Ints, ages: int) -> Floats:
    """Split counts in age bands into single ages that keep each band's sum (graduation).

    Constrained least squares finds the smoothest multiples of a life table's survivors.
    """
    if len(edges) == ages:
        return counts
    band, shape = band_of_age(edges, ages), survivorship(ages)
    sums = (band == np.arange(len(edges))[:, None]) * shape
    slope, bend = (np.diff(np.eye(ages), order, axis=0) for order in (1, 2))
    roughness = bend.T @ bend + 0.1 * slope.T @ slope
    system = np.block([[roughness, sums.T], [sums, np.zeros((len(edges),) * 2)]])
    spread = np.linalg.inv(system)[:ages, ages:].T * shape
    even = (counts / sums.sum(1))[..., band] * shape
    smooth = np.maximum(counts @ spread, 0.2 * even)
    return smooth * ratio(counts, sum_bands(smooth, edges))[..., band]


def interpolate_censuses(first: Floats, last: Floats, years: int) -> Floats:
    """Return the yearly counts strictly between two censuses that are `years` apart.

    Each cohort is survived forward, with a constant net migration by age that is fitted to meet the
    second census. So a peak of students stays at its ages. Totals change linearly.
    """
    part = (np.arange(1, years + 1) / years).reshape(-1, *[1] * first.ndim)
    ages = first.shape[-1]
    if ages == 1 or years == 1:
        return (first + part * (last - first))[:-1]
    survival = np.exp(-model_mortality(first.shape[-2], ages))
    net = np.zeros_like(first)
    for _ in range(_SHARPENINGS + 1):
        path = [first]
        for _ in range(years):
            path.append(one_year_older(path[-1]) * survival + net)
        missed = last - path[-1]
        # Whoever was born since the first census tells of births, and not of migration.
        gains = missed * (np.arange(ages) >= years) / years
        net = net + sum(_younger(gains, back) for back in range(years)) / years
    for year in range(1, years):
        share = np.where(np.arange(ages) < year, 1, year / years)
        path[year] = path[year] + share * _younger(missed, years - year)
    filled = np.maximum(path[1:-1], 0)
    totals = (first + part * (last - first))[:-1].sum(-1, keepdims=True)
    return filled * ratio(totals, filled.sum(-1, keepdims=True))


def _younger(people: Floats, years: int) -> Floats:
    """Shift counts down the age axis by `years`, and drop those not yet born then."""
    result = np.zeros_like(people)
    result[..., : max(people.shape[-1] - years, 0)] = people[..., years:]
    return result
