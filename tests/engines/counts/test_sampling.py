"""The samplers of the count engine, against SciPy's distributions."""

import numpy as np
import pytest
from numba import njit
from scipy import stats

from migrasim.engines.counts import sampling
from migrasim.engines.counts.lanes import LANES, load, reals, store, whole
from migrasim.sampling.streams import address, draw

DRAWS = 2**21
KEY = address("sampling")


@njit
def counts(trials, chance, draws=DRAWS):
    """Binomial counts, or with no trials Poisson ones whose mean is `chance`."""
    found = np.empty(draws, np.int32)
    for at in range(0, draws, LANES):
        if trials:
            store(found, at, sampling.binomial(KEY, at, whole(reals(0.0)) + trials, reals(chance)))
        else:
            store(found, at, sampling.poisson(KEY, at, reals(chance)))
    return found


@njit
def functions(shares):
    """The normal quantile of each share, exp(-20 × share), and the uniform numbers of a stream."""
    found, scalar = np.empty((3, len(shares)), np.float32), np.empty(len(shares))
    for at in range(0, len(shares), LANES):
        store(found[0], at, sampling.normal_quantile(load(shares, at)))
        store(found[1], at, sampling.decay(load(shares, at) * 20.0))
        store(found[2], at, sampling.uniforms(sampling.random_words(KEY, at)))
    for at in range(len(shares)):
        scalar[at] = (draw(KEY, at) >> np.uint64(41)) + 0.5
    return found, scalar / 2**23


def test_the_elementary_functions_and_the_uniform_numbers():
    low = np.geomspace(2.0**-24, 0.5, 512)
    shares = np.append(low, 1 - low).astype(np.float32)
    (quantiles, decays, uniforms), scalar = functions(shares)
    np.testing.assert_allclose(quantiles, stats.norm.ppf(shares.astype(float)), 2e-6, 1e-6)
    np.testing.assert_allclose(decays, np.exp(-20 * shares.astype(float)), 5e-6)
    np.testing.assert_array_equal(uniforms, scalar)


CASES = [(0, mean) for mean in (1e-3, 0.7, 7.9, 8.0, 30.0, 3e8)] + [
    *((1, 0.3), (5, 0.97), (15, 0.5), (16, 0.5), (40, 0.2), (900, 0.004), (900, 0.01), (70, 0.8)),
    *((2_000_000_000, 1e-9), (1_400_000_001, 0.01)),
]


@pytest.mark.parametrize(("trials", "chance"), CASES)
def test_a_count_is_the_quantile_of_its_uniform_number(trials, chance):
    law = stats.binom(trials, chance) if trials else stats.poisson(chance)
    found = counts(trials, chance)
    assert found.mean() == pytest.approx(law.mean(), abs=4 * law.std() / DRAWS**0.5, rel=1e-7)
    assert found.std() == pytest.approx(law.std(), rel=0.05 if law.mean() < 0.01 else 0.003)
    shares = functions(np.full(4096, 0.5, np.float32))[1]
    gaps = found[:4096] - law.ppf(shares)
    rarer = min(law.mean(), trials - law.mean()) if trials else chance
    if rarer < sampling.EXACT_BELOW:
        assert not gaps.any()
    elif rarer < 1000:
        assert np.abs(gaps).max() <= 1
        assert (gaps != 0).mean() < 0.005
    else:
        assert np.abs(gaps).max() < 0.002 * law.std()


def test_a_count_never_falls_as_its_mean_rises():
    means = np.linspace(0, 14, 57)
    for trials in (0, 20):
        rows = [counts(trials, mean / (trials or 1), 4096) for mean in means]
        assert (np.diff(rows, axis=0) >= 0).all()
