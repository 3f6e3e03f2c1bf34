import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from migrasim.exceptions import InputError
from migrasim.forecast.flows.papers.diagnostics import (
    allocation_error,
    constant_rate_band,
    constant_rate_test,
    placement_errors,
    placement_table,
    rate_errors,
    stability_error,
)
from migrasim.tables import read_flows, read_places, read_values

BY = ["nationality"]
PLACES = pd.DataFrame({"place": ["x", "y", "z"], "population": [100, 300, 400]})
STOCK = pd.DataFrame({"nationality": ["a", "a", "b"], "place": ["x", "y", "z"], "count": [3, 1, 4]})
DIASPORA_SHARES = np.array([[0.75, 0.25, 0], [0, 0, 1]])
GRAVITY_SHARES = np.array([[0.125, 0.375, 0.5]] * 2)


def flows_of(counts, days=1):
    """From counts by group and period."""
    counts = np.atleast_2d(counts)
    group, period = np.indices(counts.shape).reshape(2, -1)
    start = pd.Timestamp("2024-01-01") + pd.to_timedelta(period * days, "D")
    end = start + pd.Timedelta(days=days - 1)
    return pd.DataFrame(
        {"start": start, "end": end, "nationality": group, "arrivals": counts.ravel()}
    )


def placed_flows(counts):
    """From counts by place, group (a, b, c) and period."""
    flows = pd.concat(
        flows_of(each).assign(place=place) for place, each in zip("xyz", counts, strict=True)
    )
    return flows.assign(nationality=np.array(list("abc"))[flows["nationality"]])


def test_the_band_is_the_papers_for_large_counts():
    band = constant_rate_band(flows_of([400] * 4, days=7), "arrivals", BY)
    assert band.iloc[-1].to_dict() == {
        "nationality": 0,
        "date": pd.Timestamp("2024-01-28"),
        "observed": 1600,
        "expected": pytest.approx(1600),
        "low": pytest.approx(1440),
        "high": pytest.approx(1760),
    }


@pytest.mark.parametrize("rate", [0.02, 1, 200])
def test_a_constant_poisson_rate_is_rarely_rejected(rate):
    # A band of four standard deviations is left on some day by about one series in a thousand.
    counts = np.random.default_rng(1).poisson(rate, (500, 200))
    assert constant_rate_test(flows_of(counts), "arrivals", BY)["rejected"].sum() <= 4


def test_a_rate_that_doubles_is_rejected():
    counts = np.random.default_rng(1).poisson([20] * 100 + [40] * 100, (20, 200))
    assert constant_rate_test(flows_of(counts), "arrivals", BY)["rejected"].all()


def test_errors_of_a_series_worked_by_hand():
    # M = 10, 10, 40 at t = 2, 4, 6, so the rate is 300 / 56.
    flows = flows_of([10, 0, 30], days=2)
    errors = rate_errors(flows, "arrivals", BY, per_day=pd.Series({0: 4})).loc[0]
    assert errors.to_dict() == pytest.approx(
        {
            "cumulative_mae": (2 + 6 + 16) / 3,
            "cumulative_mape": (20 + 60 + 40) / 3,
            "period_mae": (2 + 8 + 22) / 3,
            "period_mape": 100 * (2 / 10 + 22 / 30) / 2,
        }
    )
    misses = sum(abs(total - 300 / 56 * t) for total, t in [(10, 2), (10, 4), (40, 6)])
    assert rate_errors(flows, "arrivals", BY)["cumulative_mae"][0] == pytest.approx(misses / 3)
    assert stability_error(flows, "arrivals", BY)[0] == pytest.approx(2 * misses / 40)


def test_stability_depends_on_neither_size_nor_the_length_of_periods():
    daily = np.linspace(10, 50, 700)
    small, large = stability_error(flows_of([daily, 100 * daily]), "arrivals", BY)
    weekly = stability_error(flows_of(daily.reshape(-1, 7).sum(axis=1), 7), "arrivals", BY)[0]
    assert large == pytest.approx(small)
    assert weekly == pytest.approx(small, rel=0.02)


def test_a_group_with_no_flow_has_no_relative_error():
    flows = flows_of([0, 0, 0])
    assert not constant_rate_test(flows, "arrivals", BY)["rejected"][0]
    assert np.isnan(stability_error(flows, "arrivals", BY)[0])
    assert np.isnan(rate_errors(flows, "arrivals", BY)["period_mape"][0])


def test_placements_worked_by_hand():
    flows = placed_flows([[[5], [0], [8]], [[3], [0], [0]], [[0], [16], [0]]])
    table = placement_table(flows[flows["arrivals"] > 0], STOCK, PLACES)
    assert table["observed"].tolist() == [5, 3, 0, 0, 0, 16, 8, 0, 0]
    assert table["diaspora"].tolist() == [6, 2, 0, 0, 0, 16, 3, 1, 4]
    assert table["gravity"].tolist() == [1, 3, 4, 2, 6, 8, 1, 3, 4]
    assert placement_errors(table).loc["all"].tolist() == pytest.approx([44 / 9, 210 / 9, 210 / 44])
    assert (3 * placement_errors(table, "nationality")["diaspora"]).tolist() == [2, 0, 42]
    assert (3 * placement_errors(table, "place")["gravity"]).tolist() == [69, 45, 96]
    assert placement_table(flows, STOCK, PLACES, alpha=0)["gravity"][0] == pytest.approx(8 / 3)


def test_drawn_errors_are_the_mean_over_multinomial_draws():
    counts = np.array([[5, 3, 0], [1, 2, 13]])
    flows = placed_flows(counts.T[:, :, None])
    draws = np.random.default_rng(1).multinomial(counts.sum(axis=1), GRAVITY_SHARES, (20_000, 2))
    squared = ((draws - counts) ** 2).mean(axis=2)
    errors = placement_errors(placement_table(flows, STOCK, PLACES), "nationality", drawn=True)
    tolerance = 4 * squared.std(axis=0) / np.sqrt(len(draws))
    assert (abs(errors["gravity"] - squared.mean(axis=0)) < tolerance).all()
    allocation = allocation_error(flows, STOCK, PLACES, drawn=True)
    assert (abs(3 * allocation["gravity"] ** 2 - squared.mean(axis=0)) < tolerance).all()


@given(st.lists(st.integers(0, 4), min_size=24, max_size=24), st.integers(0, 18))
def test_allocation_error_equals_the_formula_written_out(values, fewest):
    counts = np.reshape(values, (3, 2, 4))
    counts[0, 0, 0] += 20
    is_scored = counts.sum(axis=(1, 2)) >= fewest
    errors = allocation_error(placed_flows(counts), STOCK, PLACES, fewest=fewest)
    for model, shares in [("diaspora", DIASPORA_SHARES), ("gravity", GRAVITY_SHARES)]:
        misses = (shares.T[:, :, None] * counts.sum(axis=0) - counts)[is_scored]
        expected = np.sqrt((misses**2).sum(axis=(0, 2))) / (is_scored.sum() * 4)
        assert errors[model].to_numpy() == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("stock", "places", "message"),
    [
        (STOCK, PLACES.replace("z", "zz"), "'z' is not among the places. Did you mean 'zz'"),
        (STOCK, PLACES[["place"]], "no column 'population'"),
        (STOCK, pd.concat([PLACES, PLACES]), "one row each"),
        (STOCK.assign(nationality="other"), PLACES, "same labels"),
    ],
)
def test_tables_that_do_not_match_are_refused(stock, places, message):
    with pytest.raises(InputError, match=message):
        placement_table(placed_flows(np.ones((3, 2, 1))), stock, places)


def test_diaspora_beats_gravity_in_london_by_the_papers_factor(real_data):
    flows = read_flows(real_data / "london/flows.csv").frame
    table = placement_table(
        flows[flows["start"] == "2012-04-01"],
        read_values(real_data / "london/stock.csv", "count", ["nationality", "place"]).frame,
        read_places(real_data / "london/places.csv").frame,
    )
    # The paper's factor is 9.77 / 3.42 = 2.86.
    assert placement_errors(table)["ratio"]["all"] == pytest.approx(3.1, abs=0.05)


def test_austrias_exits_are_steadier_than_its_arrivals_but_for_seniors(real_data):
    flows = read_flows(real_data / "austria/weekly_by_cohort_and_region.csv").frame
    exits, arrivals = (stability_error(flows, each, ["cohort"]) for each in ["exits", "arrivals"])
    assert exits.index[exits > arrivals].tolist() == ["seniors"]


def test_last_years_arrivals_beat_gravity_for_us_green_cards(real_data):
    flows = read_flows(real_data / "us_green_cards/flows.csv").frame
    earlier = flows[flows["start"] == "2017-10-01"].rename(columns={"arrivals": "count"})
    places = read_places(real_data / "us_green_cards/places.csv").frame
    table = placement_table(flows[flows["start"] == "2018-10-01"], earlier, places)
    assert placement_errors(table)["ratio"]["all"] == pytest.approx(54, abs=1)


def test_what_does_and_does_not_reproduce_by_citizenship(real_data):
    flows = read_flows(real_data / "austria/weekly_by_nationality.csv").frame
    measures = ["arrivals", "exits"]
    assert [constant_rate_test(flows, each, BY)["rejected"].sum() for each in measures] == [21, 13]
    arrivals, exits = (stability_error(flows, each, BY) for each in measures)
    assert (exits < arrivals).sum() == 16
    germany = rate_errors(flows, "arrivals", BY).loc["DE"]
    assert germany.tolist() == pytest.approx([424, 4.0, 54.9, 21.0], rel=0.01)
