"""The automatic forecast finds what was put into a synthetic history, and no more."""

import numpy as np
import pandas as pd
import pytest

import migrasim
from forecast.histories import daily_rates, days_in, flows_of, shares_of, wandering
from migrasim import fit

CELLS = ["nationality", "place"]


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def expected(counts, days, frequency="M"):
    return daily_rates(fit(flows_of(counts, frequency), days=days))


def test_a_steady_rate_is_averaged_over_many_periods(rng):
    rates = expected(rng.poisson(2 * days_in(36), (30, 36)), 31).mean(axis=1)
    # One month alone would miss by 1 / sqrt(62), or 13%.
    assert np.sqrt(np.mean((rates / 2 - 1) ** 2)) < 0.05


def test_the_level_follows_a_step(rng):
    means = np.full((6, 60), 140.0)
    means[0, -8:], means[1, -8:] = 560, 35
    rates = expected(rng.poisson(means), 28, "W").mean(axis=1)
    assert rates == pytest.approx(means[:, -1] / 7, rel=0.1, abs=2)


def test_one_spike_is_not_a_level(rng):
    counts = rng.poisson(140, (6, 60))
    counts[0, -3] = 1500
    # The mean of the last eight weeks is 44 a day.
    assert expected(counts, 28, "W")[0].mean() == pytest.approx(20, abs=8)


@pytest.mark.parametrize("growth", [1.1, 0.9])
def test_a_steady_trend_goes_on_but_fades(rng, growth):
    means = 5000 * growth ** np.arange(10) * np.ones((8, 1))
    yearly = expected(rng.poisson(means), 3650, "Y").reshape(8, 10, 365).sum(axis=(0, 2))
    steps = np.diff(np.log([means[:, -1].sum(), *yearly])) / np.log(growth)
    assert 0.4 < steps[0] < 1.3
    assert steps[-1] < 0.3


def test_shared_and_own_seasons_are_found(rng):
    month = np.arange(60)
    shape = 1 + 0.4 * np.sin(month * np.pi / 6) * np.ones((6, 1))
    shape[0, month % 12 == 8] *= 3
    counts = rng.poisson(20 * shape * days_in(60))
    middles = np.cumsum(days_in(12)) - 15
    assert expected(counts[:, :48], 365)[:, middles] == pytest.approx(20 * shape[:, 48:], rel=0.15)


def test_noise_is_not_taken_for_a_season(rng):
    counts = rng.poisson(20 * days_in(36) * rng.lognormal(0, 0.15, (6, 36)))
    # Last year's months, repeated, would vary by 0.15.
    assert np.log(expected(counts, 365)).std(axis=1).mean() < 0.04


@pytest.mark.parametrize("pattern", [[1.8, 1.4, 1.4, 1.4, 1, 0, 0], [1] * 7])
def test_weekdays_follow_the_history(rng, pattern):
    flows = flows_of([rng.poisson(60 * np.tile(pattern, 20)[:-3])], "D")
    rates = daily_rates(fit(flows[flows["arrivals"] > 0], days=14))[0]
    lost = 140 - 3 - (flows.loc[flows["arrivals"] > 0].index[-1] + 1)
    assert rates == pytest.approx(60 * np.roll(np.tile(pattern, 2), 3 + lost), abs=6)


def test_nationalities_that_appear_or_vanish(rng):
    means = np.full((5, 36), 300.0)
    means[0, :-4], means[1, -8:] = 0, 0
    monthly = expected(rng.poisson(means), 31).sum(axis=1)
    assert monthly[0] == pytest.approx(300, rel=0.35)
    assert 0 < monthly[1] < 15


@pytest.mark.parametrize(
    "lost", ["start.dt.month > 8", "start.dt.month > 8 & nationality == 'n00'"]
)
def test_missing_rows_are_not_zeros(rng, lost):
    flows = flows_of(rng.poisson(20 * days_in(13), (4, 13)))
    forecast = fit(flows[~flows.eval(lost)], days=28)
    assert daily_rates(forecast).mean(axis=1) == pytest.approx([20] * 4, rel=0.1)
    assert "unseen" in " ".join(forecast.notices)


@pytest.mark.parametrize(("last_year", "yearly"), [(2024, 500), (2022, 0)])
def test_a_nationality_whose_rows_stop_is_late_at_first_and_then_gone(rng, last_year, yearly):
    flows = flows_of(rng.poisson(500, (12, 8)), "Y")
    flows = flows[(flows["nationality"] != "n00") | (flows["start"].dt.year <= last_year)]
    assert daily_rates(fit(flows, days=365))[0].sum() == pytest.approx(yearly, abs=50)


def test_an_empty_cell_is_unlikely_but_possible(rng):
    counts = rng.poisson(200, (3, 4, 5))
    counts[0, 0] = counts[:, 3] = 0
    shares = shares_of(fit(flows_of(counts, "Y", CELLS), days=365))
    assert 0 < shares[0, 3] < shares[0, 0] < 0.02


def test_a_small_group_is_placed_by_its_diaspora_and_a_large_one_by_its_record(rng):
    homes = rng.dirichlet(np.ones(20) / 2, 40)
    truth = np.vstack([np.full(20, 0.05), homes[1:]])
    sizes = np.r_[20_000, np.full(39, 4)][:, None, None]
    flows = flows_of(rng.poisson(sizes * truth[:, :, None], (40, 20, 4)), "Y", CELLS)
    stock = flows_of((2000 * homes[:, :, None]).round(), "Y", CELLS, measure="count").iloc[:, 2:]
    misplaced = [
        np.abs(shares_of(fit(flows, stock=each, days=365)) - truth).sum(axis=1) / 2
        for each in (stock, None)
    ]
    assert misplaced[0][0] < 0.03
    assert misplaced[0][1:].mean() < 0.4 * misplaced[1][1:].mean()


def test_exits_have_places_of_their_own(rng):
    flows = flows_of(rng.poisson([[900], [100]], (2, 6)), keys=["place"])
    stock = pd.DataFrame({"place": ["p00", "p01"], "count": [50_000, 50_000]})
    forecast = fit(flows.assign(exits=flows["arrivals"][::-1].to_numpy()), stock=stock, days=31)
    assert shares_of(forecast)[0] == pytest.approx([0.9, 0.1], abs=0.03)
    assert shares_of(forecast, "exits")[0] == pytest.approx([0.1, 0.9], abs=0.03)


def test_a_resort_gets_its_winter_share(rng):
    means = np.full((3, 4, 47), 300.0)
    means[:, 0, np.isin(np.arange(47) % 12, [11, 0])] = 900
    shares = shares_of(fit(flows_of(rng.poisson(means), keys=CELLS), days=62))
    # Its share is 0.25 in the other months.
    assert shares[:, 0] == pytest.approx([0.5] * 3, abs=0.08)


def distorted(counts, how):
    return {"rounded": counts.round(-1), "withheld": counts * (counts > 4)}.get(how, counts)


@pytest.mark.parametrize(
    ("frequency", "periods", "step", "how"),
    [
        ("W", 40, 0.06, ""),
        ("M", 30, 0.25, "withheld"),
        ("Y", 6, 0.15, "rounded"),
        ("Y", 2, 0.2, ""),
    ],
)
def test_intervals_hold_nine_in_ten(rng, frequency, periods, step, how):
    held = []
    for _ in range(4):
        means = (
            wandering(rng, 30, periods + 1, step, step / 3)[:, None]
            * rng.dirichlet([2] * 4)[:, None]
        )
        counts = distorted(rng.poisson(means * rng.lognormal(0, 0.1, means.shape)), how)
        days = int(days_in(periods + 1, frequency)[-1])
        forecast = fit(flows_of(counts[..., :-1], frequency, CELLS), days=days)
        table = migrasim.run(forecast.scenario, replicates=100, workers=1).table(by=CELLS)
        low, high = table.loc[table["measure"] == "arrivals", ["q05", "q95"]].to_numpy().T
        seen = counts[..., -1].ravel()
        held += list(((low <= seen) & (seen <= high))[counts[..., -2].ravel() >= 10])
    # Cells share errors, so there are about 120 separate outcomes: a standard error of 0.027.
    assert np.mean(held) == pytest.approx(0.9, abs=0.07)


def test_errors_that_groups_share_widen_the_total(rng):
    def spread_of_total(step, shared):
        means = wandering(rng, 25, 36, step, shared)
        counts = rng.poisson(500 * means / means[:, -1:])
        scenario = fit(flows_of(counts), days=31).scenario
        table = migrasim.run(scenario, replicates=100, workers=1).table().set_index("measure")
        return np.log(table.loc["arrivals", "q95"] / table.loc["arrivals", "q05"]) / (2 * 1.645)

    # Each nationality moves by 15% a month in both histories.
    assert 0.12 < spread_of_total(0.01, 0.15) < 0.3
    assert spread_of_total(0.15, 0.0) < 0.08


def test_one_nationalitys_surge_widens_only_its_own_interval(rng):
    def widths(counts):
        table = migrasim.run(fit(flows_of(counts), days=181).scenario, replicates=100, workers=1)
        table = table.table(by="nationality").query("measure == 'arrivals'")
        return np.log(table["q95"] / table["q05"]).to_numpy()

    means = wandering(rng, 12, 36, 0.04, 0.02)
    calm = widths(rng.poisson(means))
    means[0, -5:] *= [150, 90, 45, 25, 15]
    widening = widths(rng.poisson(means)) / calm
    assert widening[0] > 2
    assert np.median(widening[1:]) < 1.4


def test_a_lockdown_is_not_a_season(rng):
    means = np.full((8, 60), 20.0) * days_in(60) * rng.lognormal(0, 0.05, 60)
    means[:, 26:30] *= [0.6, 0.1, 0.2, 0.5]
    rates = expected(rng.poisson(means), 365).sum(axis=0)
    assert rates == pytest.approx(np.full(365, 160), rel=0.12)
