import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy import stats

from migrasim.sampling import streams
from migrasim.sampling.alias import alias_tables, draw_place
from migrasim.sampling.streams import address
from small_country import assert_near, assert_shares


@njit
def draws(key, count):
    return np.array([streams.draw(key, position) for position in range(count)])


@njit
def poissons(bits, mean):
    return np.array([streams.poisson(each, mean, streams.poisson_start(mean)) for each in bits])


@njit
def belows(bits, limit):
    return np.array([streams.below(each, limit) for each in bits])


@njit
def places(tables, bits):
    return np.array([draw_place(tables, 0, each) for each in bits])


def uniforms(key, count=100_000):
    return draws(np.uint64(key), count) / 2.0**64


def test_the_generator_is_the_published_splitmix64():
    # The first outputs of Vigna's reference code for the seed 1234567.
    expected = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert draws(np.uint64(1234567), 3).tolist() == expected


def test_streams_of_neighbouring_addresses_are_uniform_and_independent():
    names = [("arrivals", 0, "Iran"), ("arrivals", 1, "Iran"), ("exits", 0, "Iran")]
    keys = np.array([address(*name) for name in names])
    replicates = [address(1, 0), address(1, 1), address(2, 0)]
    roots = np.concatenate([streams.streams_within(each, keys) for each in replicates])
    days = draws(roots[0], 3)
    samples = np.array([uniforms(key) for key in (*roots, *days)])
    assert min(stats.kstest(each, "uniform").pvalue for each in samples) > 1e-4
    shifted = np.vstack([samples[:, 1:], samples[:, :-1]])
    correlations = np.corrcoef(shifted)[np.triu_indices(len(shifted), 1)]
    assert_near(correlations, 0, samples.shape[1] ** -0.5)


def test_labels_cannot_run_together_in_an_address():
    assert len({address("ab", "c"), address("a", "bc"), address("1", 2), address(1, "2")}) == 4


@pytest.mark.parametrize("mean", [0.0, 0.003, 0.7, 12.5, 255.9])
def test_a_count_is_scipys_quantile_of_its_bits(mean):
    bits = draws(np.uint64(5), 20_000)
    assert (poissons(bits, mean) == stats.poisson.ppf(bits / 2.0**64, mean)).all()


@pytest.mark.parametrize("mean", [256.1, 1000.0, 40_000.0])
def test_large_counts_are_poisson(mean):
    counts = poissons(draws(np.uint64(6), 3000), mean)
    edges = stats.poisson.ppf(np.linspace(0.1, 0.9, 9), mean)
    chances = np.diff([0, *stats.poisson.cdf(edges, mean), 1])
    assert_shares(np.bincount(np.searchsorted(edges, counts), minlength=10), chances)


@given(st.floats(0, 900), st.floats(1e-6, 300))
def test_a_higher_mean_never_gives_fewer_events(mean, rise):
    bits = draws(np.uint64(7), 200)
    assert (poissons(bits, mean + rise) >= poissons(bits, mean)).all()


@given(st.integers(0, 2**64 - 1), st.integers(1, 2**32 - 1))
def test_below_is_the_exact_fraction_of_the_limit(bits, limit):
    assert belows(np.array([bits], np.uint64), limit)[0] == bits * limit // 2**64


def test_normals_are_normal():
    keys = np.array([address("a"), address("b")])
    numbers = streams.normals(address(1), keys, np.arange(20_000, dtype=np.uint64))
    assert stats.kstest(numbers.ravel(), "norm").pvalue > 1e-4
    assert_near(np.corrcoef(numbers)[0, 1], 0, 20_000**-0.5)


@given(st.lists(st.just(0.0) | st.floats(1e-9, 1e9), min_size=1, max_size=40).filter(any))
def test_an_alias_table_holds_exactly_its_weights(weights):
    weights = np.array(weights)
    table = alias_tables(weights[None, :])[0]
    keep = table["keep"].astype(float)
    held = keep + np.bincount(table["other"], 1 - keep, len(weights))
    np.testing.assert_allclose(held / len(weights), weights / weights.sum(), atol=1e-6)
    assert (held[weights == 0] == 0).all()


def test_places_are_drawn_by_weight():
    weights = np.array([5, 0, 1, 0.02, 30, 0, 2])
    drawn = places(alias_tables(weights[None, :]), draws(np.uint64(8), 200_000))
    assert_shares(np.bincount(drawn, minlength=len(weights)), weights)
