"""Summing single ages into bands, splitting bands again, and interpolating between censuses."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from migrasim.arrays import Floats, Ints, ratio
from migrasim.demography.cohort_step import one_year_older
from migrasim.demography.life_tables import model_mortality, survivorship

_SHARPENINGS = 4
_ROUGHNESS = 0.01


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


def reverse_survive(people: Floats) -> Floats:
    """Return the people of a year earlier, had they known only the model life table's deaths."""
    if people.shape[-1] == 1:
        return people
    before = _younger(people * np.exp(model_mortality(*people.shape[-2:])), 1)
    before[..., -2:] = before[..., -2:-1] / 2
    return before


def _younger(people: Floats, years: int) -> Floats:
    """Shift counts down the age axis by `years`, and drop those not yet born then."""
    result = np.zeros_like(people)
    result[..., : max(people.shape[-1] - years, 0)] = people[..., years:]
    return result


def split_bands_by_cohort(counts: Floats, edges: Ints, ages: int) -> Floats:
    """Split a yearly series of banded counts into the single ages whose cohorts change smoothly.

    Years are the first axis. Unlike `split_bands`, it follows a large cohort through the bands.
    """
    years, by_band = len(counts), np.moveaxis(counts, -1, 1)
    sums = by_band.reshape(years * len(edges), -1)
    known = np.vstack([np.zeros((years * ages, sums.shape[1])), sums])
    solved = _smoothing_system(years, tuple(edges), ages).solve(known)[: years * ages]
    return np.moveaxis(solved.reshape(years, ages, *by_band.shape[2:]), 1, -1) * survivorship(ages)


@lru_cache(maxsize=2)
def _smoothing_system(years: int, edges: tuple[int, ...], ages: int) -> SuperLU:
    """Factorise the least-squares system that smooths cohorts' gains under the bands' sums.

    Its unknowns are the people of each year and age, divided by a life table's survivors.
    """

    def steps(size: int) -> sparse.csr_array:
        """Return the matrix that takes first differences of `size` values."""
        return sparse.csr_array(np.diff(np.eye(size), axis=0))

    def both(by_year: object, by_age: object) -> sparse.csr_array:
        """Return the Kronecker product that applies one matrix over years and one over ages."""
        return sparse.kron(by_year, by_age, format="csr")

    year, age = sparse.eye_array(years, format="csr"), sparse.eye_array(ages, format="csr")
    gains = both(year[1:], age[1:]) - both(year[:-1], age[:-1])
    rough = sparse.vstack(
        [
            both(year[1:, 1:], steps(ages - 1)) @ gains,
            both(steps(years - 1), age[1:, 1:]) @ gains,
            np.sqrt(_ROUGHNESS) * both(year, steps(ages)),
        ]
    )
    in_band = band_of_age(np.array(edges), ages) == np.arange(len(edges))[:, None]
    sums = both(year, sparse.csr_array(in_band * survivorship(ages)))
    return splu(sparse.block_array([[rough.T @ rough, sums.T], [sums, None]], format="csc"))
