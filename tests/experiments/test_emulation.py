"""The posterior, on simulators whose own posterior is known."""

import numpy as np
import pytest
from scipy import stats

from migrasim.experiments.emulation import posterior


def inferred(mean, observed, parameters, noise=None, seed=0, share=1.0):
    """The data are `mean(point)` plus noise, of which runs have a `share` in common."""
    rng = np.random.default_rng(seed)
    noise = noise or (lambda rng, count: rng.normal(size=(count, len(observed))))
    common = noise(rng, 50)
    return posterior(
        lambda point: mean(point) + share**0.5 * common + (1 - share) ** 0.5 * noise(rng, 50),
        lambda point: mean(point) + noise(rng, 200),
        np.asarray(observed, float),
        np.full(len(observed), 1e-6),
        parameters,
        rng,
    )


@pytest.mark.parametrize("parameters", [1, 2, 5])
def test_a_linear_model_has_the_posterior_of_least_squares(parameters):
    rng = np.random.default_rng(parameters)
    design = 40 * rng.normal(size=(12, parameters))
    observed = design @ rng.uniform(0.2, 0.8, parameters) + rng.normal(size=12)
    found = inferred(lambda point: design @ point, observed, parameters, share=0.5)
    sd = np.sqrt(np.diag(np.linalg.inv(design.T @ design)))
    exact = np.linalg.lstsq(design, observed)[0]
    assert found.is_settled
    assert (np.abs(found.draws.mean(axis=0) - exact) < 0.8 * sd).all()
    assert found.draws.std(axis=0) == pytest.approx(sd, rel=0.25)


def test_errors_that_add_up_over_time_are_not_counted_as_independent():
    """A random walk tells its drift only by its last value."""
    steps = np.arange(1, 61)

    def walk(rng, count):
        return rng.normal(size=(count, 60)).cumsum(axis=1)

    observed = 10 * steps + walk(np.random.default_rng(1), 1)[0]
    found = inferred(lambda point: 20 * point[0] * steps, observed, 1, walk)
    assert 20 * found.draws.std() == pytest.approx(60**-0.5, rel=0.25)


def test_the_noise_of_many_observations_feigns_no_knowledge_of_an_idle_parameter():
    observed = 5 + np.random.default_rng(2).normal(size=800)
    found = inferred(lambda point: np.full(800, 10 * point[0]), observed, 2, share=0)
    assert stats.kstest(found.draws[:, 1], "uniform").statistic < 0.15
    assert 10 * found.draws[:, 0].std() == pytest.approx(800**-0.5, rel=0.35)


def test_the_best_point_lies_on_a_curved_ridge_though_the_mean_does_not():
    found = inferred(lambda point: np.array([200 * point[0] * point[1]]), [30], 2)
    assert 200 * found.best.prod() == pytest.approx(30, abs=2.5)
    assert 200 * found.draws.mean(axis=0).prod() > 35
    # Along the ridge xy = 0.15, the density of x is proportional to 1 / x.
    assert np.median(found.draws[:, 0]) == pytest.approx(0.15**0.5, abs=0.05)


def test_two_values_that_fit_alike_are_both_kept():
    found = inferred(lambda point: 400 * (point - 0.5) ** 2, [36], 1)
    assert np.mean(found.draws < 0.5) == pytest.approx(0.5, abs=0.15)
    assert np.quantile(np.abs(np.abs(found.draws - 0.5) - 0.3), 0.9) < 0.012


def test_a_range_that_is_far_too_wide_is_narrowed_down():
    found = inferred(lambda point: 2 * np.sqrt(1e7 * point), [2 * 2500**0.5], 1)
    assert 1e7 * found.draws.mean() == pytest.approx(2500, abs=30)
    assert 1e7 * found.draws.std() == pytest.approx(50, rel=0.3)


def test_data_noisier_than_the_model_widen_the_posterior_as_in_regression():
    observed = 500 + 10 * np.random.default_rng(3).normal(size=30)
    found = inferred(lambda point: np.full(30, 1000 * point[0]), observed, 1)
    assert found.dispersion == pytest.approx(observed.var(ddof=1), rel=0.3)
    assert 1000 * found.draws.std() == pytest.approx(stats.sem(observed), rel=0.3)
