"""Hand-set `uncertainty:` against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import migrasim
from small_country import assert_near

REPLICATES = 1000
# Replicates come in mirrored pairs, so standard errors count the pairs.
PAIRS = REPLICATES // 2
PLACES = pd.DataFrame({"place": ["a", "b", "c", "d"], "population": [1, 1, 1, 1]})


def scenario(uncertainty, per_day=20, days=28, **keys):
    arrivals = {"per_day": {"X": per_day, "Y": per_day}, "uncertainty": uncertainty}
    arrivals |= {"placement": "population"} if "places" in keys else {}
    return {
        "start": "2024-01-01",
        "days": days,
        "record": {"every": "week"},
        "arrivals": arrivals,
    } | keys


def drawn(source, by=(), replicates=REPLICATES, measure="arrivals", workers=1):
    """A row for each replicate."""
    results = migrasim.run(source, replicates=replicates, workers=workers)
    table = results.table(by, each_replicate=True)
    table = table[table["measure"] == measure].sort_values(["replicate", *by])
    return table["value"].to_numpy(float).reshape(replicates, -1)


def assert_moments(samples, mean, variance):
    squares = (samples - mean) ** 2
    assert_near(samples.mean(axis=0), mean, np.sqrt(variance / PAIRS))
    assert_near(squares.mean(axis=0), variance, squares.std(axis=0) / np.sqrt(PAIRS), errors=4)


def mixed_poisson(mean, log_variance):
    return mean + mean**2 * np.expm1(log_variance)


def test_an_empty_block_changes_nothing():
    assert (drawn(scenario({}), replicates=5) == drawn(scenario(None), replicates=5)).all()


def test_a_shared_level_is_lognormal_and_moves_all_groups_alike():
    counts = drawn(scenario({"errors": [{"level": 0.3}]}, per_day=100), ["nationality"])
    assert_moments(counts, 2800, mixed_poisson(2800, 0.09))
    assert np.corrcoef(counts.T)[0, 1] > 0.99
    logs = np.log(counts[::2].sum(axis=1) / 5600)
    assert stats.kstest(logs, stats.norm(-0.045, 0.3).cdf).pvalue > 0.001


def test_errors_by_a_key_are_independent_and_scaled():
    error = {"by": "nationality", "level": 0.15, "scale": {"Y": 2}}
    counts = drawn(scenario({"errors": [error]}), ["nationality"])
    assert_moments(counts, 560, mixed_poisson(560, np.array([0.15, 0.3]) ** 2))
    assert_near(np.corrcoef(counts.T)[0, 1], 0, PAIRS**-0.5)


def test_drift_grows_with_the_root_of_time():
    counts = drawn(scenario({"errors": [{"drift": 1}]}), ["date"])
    assert_moments(counts, 280, mixed_poisson(280, np.arange(1, 5) * 7 / 365.25))
    products = (counts[:, 1] - 280) * (counts[:, 3] - 280)
    assert_near(products.mean(), 280**2 * np.expm1(14 / 365.25), products.std() / PAIRS**0.5)


def test_a_swing_lasts_one_period():
    counts = drawn(scenario({"errors": [{"swing": 0.25}], "period_days": 14}), ["date"])
    assert_moments(counts, 280, mixed_poisson(280, 0.0625))
    correlations = np.corrcoef(counts.T)[0]
    assert correlations[1] > 0.9
    assert_near(correlations[2:], 0, PAIRS**-0.5)


def test_tails_mix_spreads_and_keep_the_mean():
    counts = drawn(scenario({"errors": [{"level": 0.1, "tails": 0.5}]}))
    factor = stats.norm.expect(lambda z: np.exp(0.01 * np.exp(np.clip(z, -2.5, 2.5))), lb=-9, ub=9)
    assert_moments(counts, 1120, mixed_poisson(1120, np.log(factor)))
    assert stats.kurtosis(counts[:, 0]) > 1.5


@pytest.mark.parametrize("places", [{}, {"places": PLACES}], ids=["groups", "cells"])
@pytest.mark.parametrize(("block", "ratio"), [({"clustering": 3}, 3), ({"counted_days": 7}, 5)])
def test_counting_noise_is_negative_binomial(block, ratio, places):
    source = scenario(block | {"place_period_days": 7}, per_day=2, **places)
    counts = drawn(source, ["nationality", "place"])
    mean = 112 / counts.shape[1]
    assert_moments(counts, mean, ratio * mean)


def test_errors_of_places_move_shares_and_leave_totals():
    block = {"errors": [{"by": ["nationality", "place"], "level": 0.2}]}
    counts = drawn(scenario(block, places=PLACES), ["nationality", "place"]).reshape(-1, 2, 4)
    certain = drawn(scenario(None, places=PLACES), ["nationality"], replicates=50)
    assert (counts[:50].sum(axis=2) == certain).all()
    weights = np.random.default_rng(0).lognormal(0, 0.2, (200_000, 4))
    assert_moments(counts, 140, 140 + np.var(560 * weights[:, 0] / weights.sum(axis=1)))


EVERYTHING = {
    "errors": [
        {"level": 0.2, "drift": 0.4, "swing": 0.1, "tails": 0.4},
        {"by": ["nationality"], "level": 0.2, "swing": 0.1},
        {"by": ["nationality", "place"], "level": 0.2, "drift": 0.3, "swing": 0.2},
    ],
    "clustering": 2,
    "counted_days": 90,
    "place_period_days": 7,
}


def test_a_shock_keeps_the_errors_so_that_its_effect_is_paired():
    shock = {"nationality": ["X"], "start": "2024-01-15", "multiply": 2}
    base, shocked = (
        drawn(
            scenario(EVERYTHING, places=PLACES, shocks=shocks), ["nationality", "date", "place"], 60
        ).reshape(60, 2, 2, -1)
        for shocks in ([], [shock])
    )
    assert (shocked[:, 1] == base[:, 1]).all()
    assert (shocked[:, 0, 0] == base[:, 0, 0]).all()
    effect = shocked[:, 0, 1] - base[:, 0, 1]
    assert effect.min() >= 0
    assert np.corrcoef(effect.sum(axis=1), base[:, 0, 1].sum(axis=1))[0, 1] > 0.9


def test_draws_depend_on_labels_and_not_on_order_neighbours_workers_or_length():
    by = ["nationality", "date", "place"]
    one = drawn(scenario(EVERYTHING, places=PLACES), by, 6).reshape(6, 2, 4, 4)
    other = scenario(EVERYTHING, days=35, places=PLACES[::-1])
    other["arrivals"]["per_day"] = {"Y": 20, "A": 3, "X": 20}
    assert (drawn(other, by, 6, workers=2).reshape(6, 3, 5, 4)[:, 1:, :4] == one).all()


def test_mirrored_replicates_steady_the_mean():
    counts = drawn(scenario({"errors": [{"level": 0.15}]}), replicates=200)[:, 0]
    assert np.corrcoef(counts[::2], counts[1::2])[0, 1] < -0.85


def test_exits_per_resident_draw_errors_of_their_own():
    block = {"errors": [{"level": 0.3}]}
    stock = pd.DataFrame({"nationality": ["X", "Y"], "count": [5000, 5000]})
    source = scenario(block, stock=stock, exits={"push_rate": 1e-3, "uncertainty": block})
    exits = drawn(source, measure="exits")
    assert_moments(exits, 280, mixed_poisson(280, 0.09))
    assert_near(np.corrcoef(exits[:, 0], drawn(source)[:, 0])[0, 1], 0, PAIRS**-0.5)


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ({"errors": [{"by": "nationalty", "level": 0.1}]}, "Did you mean 'nationality'"),
        (
            {"errors": [{"by": "nationality", "level": 0.1, "scale": {"Z": 2}}]},
            "no nationality 'Z'",
        ),
        ({"errors": [{"level": 0.1, "scale": {"X": 2}}]}, "needs `by`"),
        ({"errors": [{"level": 20}]}, "level"),
        ({"errors": [{"drfit": 0.1}]}, "drift"),
        ({"clustering": 0.5}, "clustering"),
        ({"drift": 0.2}, "errors"),
    ],
)
def test_bad_blocks_are_refused(block, message):
    with pytest.raises(migrasim.InputError, match=message):
        migrasim.load_scenario(scenario(block))
