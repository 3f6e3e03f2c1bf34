"""The intervals of many small places are no wider than their errors."""

import numpy as np
import pytest
from scipy.stats import poisson

from forecast.histories import flows_of
from migrasim import backtest
from migrasim.forecast.core.scores import interval_score


def last_year(counts):
    forecasts = backtest(flows_of(counts, "Y", ["place"]), horizon=1, origins=1).forecasts
    return forecasts.query("scope == 'cells' and method == 'auto'")


def test_steady_places_get_the_intervals_of_a_mean_of_three_counts():
    rng = np.random.default_rng(0)
    means = rng.lognormal(3.2, 0.8, 1500)
    cells = last_year(rng.poisson(means[:, None], (1500, 4)))
    # The next count differs from the mean of three with the variance m + m / 3.
    width = (cells["q95"] - cells["q05"]).sum() / (2 * 1.645 * np.sqrt(means * 4 / 3)).sum()
    assert width == pytest.approx(1, abs=0.06)
    last = interval_score(*poisson.interval(0.9, cells["before"]), cells["observed"], 0.9)
    assert cells["interval_score"].sum() < 0.85 * last.sum()


def test_tiny_places_where_families_come_together_do_not_widen_the_larger():
    rng = np.random.default_rng(0)
    means = rng.lognormal(0.5, 1.5, (2000, 1)) * np.exp(rng.normal(0, 0.1, (2000, 5)).cumsum(1))
    cells = last_year(rng.poisson(rng.gamma(means))).query("before >= 10")
    # About 250 outcomes have a standard error of 0.02, and whole numbers add about 0.015.
    assert cells["held_90"].mean() == pytest.approx(0.915, abs=0.04)


def test_a_restless_place_widens_only_its_own_interval():
    rng = np.random.default_rng(0)
    spreads = np.where(np.arange(200) < 20, 0.6, 0.03)[:, None]
    cells = last_year(rng.poisson(300 * rng.lognormal(0, spreads, (200, 9))))
    widths = ((cells["q95"] - cells["q05"]) / cells["mean"]).to_numpy()
    assert np.median(widths[:20]) > 2 * np.median(widths[20:])
