import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats.contingency import expected_freq

from migrasim import InputError, run
from migrasim.tables.values.ages import age_band
from small_country import CELL, PLACES, STOCK, assert_near, country, counts

SIZES = STOCK.groupby("nationality")["count"].sum()
TOTAL = SIZES.sum()


def margin(key, value, **amounts):
    return pd.DataFrame({key: list(amounts), value: list(amounts.values())})


BY_COHORT = pd.DataFrame({"cohort": ["0-17", "18-34", "35+"], "per_day": [2, 5, 3]})
BY_GROUP = pd.concat([BY_COHORT.assign(nationality="Iran"), BY_COHORT.assign(nationality="Peru")])


@pytest.mark.parametrize(
    ("flow", "rate", "per_day"),
    [
        ("arrivals", {"per_day": 12}, 12 * SIZES / TOTAL),
        ("arrivals", {"per_day": {"Iran": 3, "Peru": 9}}, [3, 9]),
        ("arrivals", {"per_day": BY_GROUP}, [10, 10]),
        (
            "arrivals",
            {"per_day": [margin("nationality", "per_day", Iran=4, Peru=6), BY_COHORT]},
            [4, 6],
        ),
        ("arrivals", {"pull_rate": 1e-3}, 1e-3 * SIZES),
        ("arrivals", {"pull_rate": {"Iran": 1e-3, "Peru": 0}}, [1e-3, 0] * SIZES),
        ("exits", {"per_day": {"Peru": 2}}, [0, 2]),
        ("exits", {"push_rate": 2e-4}, 2e-4 * SIZES),
        ("exits", {"half_life_years": {"Iran": 9, "Peru": 5}}, np.log(2) / 365.25 * SIZES / [9, 5]),
    ],
)
def test_every_way_of_giving_rates_gives_its_totals(flow, rate, per_day):
    scenario = country(**{"arrivals": None, "exits": None, flow: rate}, days=20, replicates=100)
    np.testing.assert_allclose(scenario.rates.groupby("nationality")[flow].sum(), per_day)
    results, expected = run(scenario), 20 * np.asarray(per_day)
    found = counts(results, "nationality", flow).mean(axis=1)
    assert_near(found, expected, np.sqrt(expected / 100))
    for key in ("place", "cohort"):
        assert (counts(results, key, flow).sum() == counts(results, measure=flow)).all()


def test_a_whole_stock_is_taken_as_it_is():
    scenario = country()
    pd.testing.assert_frame_equal(
        scenario.stock, STOCK[STOCK["count"] > 0].reset_index(drop=True), check_dtype=False
    )
    assert not scenario.synthetic


@settings(max_examples=12)
@given(st.lists(st.integers(1, 50_000), min_size=8, max_size=8))
def test_separate_margins_give_the_independent_table_in_whole_people(numbers):
    table = np.reshape(numbers, (2, 4))
    margins = [
        pd.DataFrame({"nationality": ["Iran", "Peru"], "count": table.sum(axis=1)}),
        pd.DataFrame({"place": PLACES.place, "count": table.sum(axis=0)}),
    ]
    scenario = country(stock=margins)
    fitted = scenario.resolved.model.stock
    assert fitted.sum(axis=1).tolist() == table.sum(axis=1).tolist()
    assert np.abs(fitted - expected_freq(table)).max() < 1
    assert "synthetic" in scenario.synthetic


def test_overlapping_margins_all_hold():
    pairs = (["nationality", "cohort"], ["nationality", "place"], ["cohort", "place"])
    margins = [STOCK.groupby(keys, as_index=False)["count"].sum() for keys in pairs]
    fitted = country(stock=margins).stock
    for keys, given_margin, slack in zip(pairs, margins, (0, 3, 2), strict=True):
        gaps = fitted.groupby(keys)["count"].sum() - given_margin.set_index(keys)["count"]
        assert gaps.abs().max() <= slack


def test_margins_that_disagree_are_scaled_to_the_first_with_a_notice():
    margins = [
        margin("nationality", "count", Iran=600, Peru=400),
        margin("state", "count", East=300, West=200),
    ]
    scenario = country(stock=margins)
    by_state = scenario.stock.merge(PLACES).groupby("state")["count"].sum()
    assert by_state.tolist() == [600, 400]
    assert any("margins disagree" in notice for notice in scenario.notices)


def test_clustering_is_seeded_and_keeps_the_margins():
    def stock(seed):
        margins = [margin("nationality", "count", Iran=6000, Peru=4000)]
        return country(stock=margins, clustering={"seed": seed, "spread": {"place": 1}}).stock

    pd.testing.assert_frame_equal(stock(1), stock(1))
    assert not stock(1).equals(stock(2))
    assert stock(2).groupby("nationality")["count"].sum().tolist() == [6000, 4000]


@pytest.mark.parametrize(
    ("label", "band"),
    [
        ("18-34", (18, 34)),
        ("18 – 34 years", (18, 34)),
        ("Y15-19", (15, 19)),
        ("7", (7, 7)),
        ("70+", (70, None)),
        ("85 and over", (85, None)),
        ("Y_GE65", (65, None)),
        ("under 5", (0, 4)),
        ("34-18", None),
        ("adults", None),
    ],
)
def test_cohort_labels_are_read_as_ages(label, band):
    assert age_band(label) == band


def test_ageing_needs_bands_that_meet():
    with pytest.raises(InputError, match="overlap or leave a gap"):
        country(ageing=True, cohorts={"18-34": "20-34"})
    named = STOCK.replace({"cohort": {"0-17": "children"}})
    with pytest.raises(InputError, match="ages of the cohort 'children'"):
        country(ageing=True, stock=named)
    results = run(country(ageing=True, stock=named, cohorts={"children": "0-17"}))
    assert (counts(results, CELL[1], "net_ageing").loc["children"] < 0).all()
