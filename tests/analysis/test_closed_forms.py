import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from migrasim.analysis import (
    exits_per_day,
    expected_flows,
    half_life_years,
    poisson_interval,
    skellam_interval,
)
from migrasim.exceptions import InputError

# Källner et al., "Arriving Young, Leaving Old(er)": daily exits from Tables 6 and 8, then the
# stock, yearly exit probability and half-life from Tables 17 and 18.
PRINTED = {
    "Serbia": (14.34, 143_348, 0.0365, 18.6320),
    "Turkey": (13.65, 133_950, 0.0372, 18.2802),
    "Germany": (15.91, 114_615, 0.0507, 13.3272),
    "Bosnia & Herzegovina": (8.14, 107_569, 0.0276, 24.7438),
    "Romania": (17.75, 99_683, 0.0650, 10.3165),
    "Croatia": (6.88, 88_239, 0.0285, 24.0010),
    "Syria": (8.21, 81_401, 0.0368, 18.4722),
    "Ukraine": (32.23, 76_159, 0.1545, 4.1306),
    "Hungary": (10.64, 63_355, 0.0613, 10.9589),
    "Afghanistan": (5.86, 51_421, 0.0416, 16.3035),
    "Poland": (5.35, 41_774, 0.0467, 14.4821),
    "Russia": (5.79, 40_400, 0.0523, 12.8948),
    "Slovakia": (4.77, 31_417, 0.0554, 12.1576),
    "Bulgaria": (5.01, 27_329, 0.0669, 10.0038),
    "Kosovo": (3.35, 26_017, 0.0471, 14.3790),
    "North Macedonia": (2.23, 25_739, 0.0316, 21.5677),
    "Italy": (4.06, 21_089, 0.0703, 9.5058),
    "Iran": (3.90, 17_720, 0.0803, 8.2811),
    "Iraq": (2.61, 14_594, 0.0653, 10.2632),
    "China": (3.38, 14_419, 0.0855, 7.7583),
    "Slovenia": (1.55, 13_890, 0.0406, 16.7052),
    "India": (5.66, 13_056, 0.1583, 4.0219),
    "Somalia": (1.28, 10_235, 0.0457, 14.8151),
    "Czechia": (1.65, 9_721, 0.0618, 10.8644),
    "United Kingdom": (1.58, 8_701, 0.0663, 10.1069),
    "Children": (30.58, 224_409, 0.0497, 13.5867),
    "Young Adults": (97.93, 406_986, 0.0878, 7.5402),
    "Middle-Aged Adults": (72.63, 538_459, 0.0492, 13.7303),
    "Older Adults": (21.75, 194_211, 0.0409, 16.6093),
    "Seniors": (14.17, 69_531, 0.0744, 8.9661),
}
STOCK = pd.DataFrame({"Graz": [10, 0], "Wien": [30, 5]}, index=["Syria", "Iran"])
PER_DAY = pd.Series({"Iran": 2.0, "Syria": 8.0})


@pytest.mark.parametrize("group", PRINTED)
def test_printed_half_lives(group):
    exits, stock, probability, years = PRINTED[group]
    # The daily exits are printed to two decimals, which bounds how well they can agree.
    assert half_life_years(exits + 0.005, stock) <= years <= half_life_years(exits - 0.005, stock)
    assert exits_per_day(years, stock) == pytest.approx(exits, abs=0.0051)
    assert 365 * exits_per_day(years) == pytest.approx(probability, abs=0.000051)


def test_a_constant_hazard_gives_ukraine_a_longer_half_life():
    assert half_life_years(32.23, 76_159, "hazard") == pytest.approx(4.49, abs=0.01)


def test_half_remain_after_the_half_life():
    assert math.exp(-exits_per_day(7, method="hazard") * 7 * 365.25) == pytest.approx(0.5)
    assert (1 - 365 * exits_per_day(7)) ** 7 == pytest.approx(0.5)


@given(st.floats(0.2, 1e4), st.floats(1, 1e8), st.sampled_from(["paper", "hazard"]))
def test_half_life_and_exits_are_inverses(years, stock, method):
    exits = exits_per_day(years, stock, method)
    assert half_life_years(exits, stock, method) == pytest.approx(years)


@pytest.mark.parametrize("method", ["paper", "hazard"])
def test_no_exits_is_an_endless_half_life(method):
    assert half_life_years(0, 100, method) == math.inf
    assert exits_per_day(math.inf, 100, method) == 0


def test_labels_are_matched_not_positions():
    stock = pd.Series({"Germany": 114_615, "Serbia": 143_348})
    years = half_life_years(pd.Series({"Serbia": 14.34, "Germany": 15.91}), stock)
    assert years.to_dict() == pytest.approx({"Serbia": 18.63, "Germany": 13.33}, abs=0.01)


def test_expected_flows_without_places():
    assert expected_flows(2.5, 4) == 10
    assert expected_flows(PER_DAY, 10).to_dict() == {"Iran": 20, "Syria": 80}
    assert expected_flows(2, [1, 2]).tolist() == [2, 4]


def test_expected_flows_are_intensity_times_shares():
    expected = pd.DataFrame({"Graz": [20.0, 0], "Wien": [60.0, 20]}, index=["Syria", "Iran"])
    pd.testing.assert_frame_equal(expected_flows(PER_DAY, 10, STOCK), expected)
    assert expected_flows([8, 2], 10, STOCK.to_numpy()).tolist() == expected.to_numpy().tolist()
    long = STOCK.stack().rename_axis(["nationality", "place"])
    flows = expected_flows(PER_DAY.rename_axis("nationality"), 10, long)
    assert flows.to_dict() == expected.stack().to_dict()


def test_expected_flows_by_two_levels_in_any_order():
    rows = [("Wien", "old", "Iran", 3), ("Graz", "old", "Iran", 1), ("Wien", "young", "Iran", 9)]
    keys = ["place", "cohort", "nationality"]
    stock = pd.DataFrame(rows, columns=[*keys, "count"]).set_index(keys)["count"]
    per_day = pd.Series({("Iran", "young"): 1, ("Iran", "old"): 8}).rename_axis(keys[:0:-1])
    assert expected_flows(per_day, 1, stock).tolist() == [6, 2, 1]


def test_one_set_of_weights_serves_every_group():
    flows = expected_flows(PER_DAY, 1, pd.Series({"Graz": 1, "Wien": 3}))
    assert flows.loc["Syria"].to_dict() == {"Graz": 2, "Wien": 6}


@pytest.mark.parametrize("mean", [0, 0.01, 3.7, 250, 363_500])
def test_poisson_interval_against_summed_probabilities(mean):
    cumulative = stats.poisson.pmf(np.arange(400_000), mean).cumsum()
    assert poisson_interval(mean, 0.99) == tuple(np.searchsorted(cumulative, [0.005, 0.995]))


@given(*[st.just(0) | st.floats(0.001, 300)] * 2, st.sampled_from([0.5, 0.9, 0.9999]))
def test_skellam_interval_against_convolution(arrivals, exits, level):
    counts = np.arange(600)
    net = np.convolve(stats.poisson.pmf(counts, arrivals), stats.poisson.pmf(counts, exits)[::-1])
    expected = np.searchsorted(net.cumsum(), [(1 - level) / 2, (1 + level) / 2]) - 599
    assert skellam_interval(arrivals, exits, level) == tuple(expected)


def test_skellam_interval_of_a_country_is_nearly_normal():
    arrivals, exits = 497.27 * 731, 237.06 * 731
    normal = stats.norm.interval(0.9, arrivals - exits, math.sqrt(arrivals + exits))
    assert skellam_interval(arrivals, exits) == pytest.approx(normal, abs=1)


def test_intervals_keep_labels():
    low, high = skellam_interval(STOCK, STOCK.iloc[::-1] * 0)
    pd.testing.assert_frame_equal(low, poisson_interval(STOCK)[0])
    assert (high.loc["Iran", "Graz"], high.loc["Syria", "Graz"]) == (0, 15)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: poisson_interval(pd.Series({"Iran": -1})), "expected is -1 for Iran"),
        (lambda: poisson_interval(math.nan), "expected is nan"),
        (lambda: poisson_interval("many"), "numbers only"),
        (lambda: poisson_interval(3, 90), "such as 0.9"),
        (lambda: skellam_interval([1, 2], [1, 2, 3]), "shapes"),
        (lambda: skellam_interval(PER_DAY, PER_DAY[:1]), "Only one of .* has Syria"),
        (lambda: skellam_interval(PER_DAY, STOCK), "both as Series"),
        (lambda: expected_flows(PER_DAY, 1, STOCK * 0), "no stock"),
        (lambda: expected_flows(PER_DAY[:1], 1, STOCK), "has Syria"),
        (lambda: expected_flows(PER_DAY, 1, STOCK.stack()), "rename_axis"),
        (lambda: half_life_years(1, 100), "hazard"),
        (lambda: half_life_years(1, 0), "stock of zero"),
        (lambda: half_life_years(1, 1000, "hazzard"), "Did you mean 'hazard'"),
        (lambda: exits_per_day(0), "above zero"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
