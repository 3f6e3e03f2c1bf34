"""Single ages within bands, inferred from how large and small cohorts cross the bands' edges."""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from migrasim.arrays import Floats, ratio
from migrasim.demography.age_bands import band_of_age, split_bands, sum_bands
from migrasim.demography.life_tables import survivorship
from migrasim.forecast.population.history.counts import PopulationHistory

_YEARS = 20
_ROUGHNESS = 0.01


def with_single_ages(history: PopulationHistory, adjusted: Floats) -> PopulationHistory:
    """Re-estimate the single ages of yearly banded counts so that cohorts change most smoothly.

    Splitting each count alone gives smooth ages, and a baby boom would then pass for migration. So
    would a break, which is why the region is scaled to its break-`adjusted` totals.
    """
    years, edges, ages = min(history.years + 1, _YEARS), history.edges, history.ages
    if len(edges) in (1, ages) or years < 3 or not history.counted[-3:].all():
        return history
    counts = sum_bands(history.people[-years:], edges)
    scale = ratio(adjusted.sum(1), history.totals.sum(1), 1.0)[-years:, :, None, None]
    region = np.moveaxis(counts.sum(1) * scale, -1, 1)
    sums = region.reshape(years * len(edges), -1)
    unknowns = np.zeros((years * ages, sums.shape[1]))
    solved = _smoothing_system(years, tuple(edges), ages).solve(np.vstack([unknowns, sums]))[
        : years * ages
    ]
    waves = np.moveaxis(solved.reshape(years, ages, *region.shape[2:]), 1, -1) * survivorship(ages)
    smooth = split_bands(counts, edges, ages)
    shaped = smooth * np.clip(ratio(waves, smooth.sum(1) * scale, 1.0), 0.3, 3)[:, None]
    shaped *= ratio(counts, sum_bands(shaped, edges))[..., band_of_age(edges, ages)]
    return replace(history, people=np.concatenate([history.people[:-years], shaped]))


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
