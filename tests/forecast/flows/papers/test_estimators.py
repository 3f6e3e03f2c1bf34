import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from migrasim.exceptions import InputError
from migrasim.forecast.flows.papers.estimators import daily_rate, rate_per_resident
from migrasim.tables import read_flows

# Källner et al. (2025), Table 6: arrivals and exits per day.
TABLE_6 = {
    "RS": (17.82, 14.34), "TR": (24.24, 13.65), "DE": (49.12, 15.91), "BA": (14.46, 8.14),
    "RO": (43.95, 17.75), "HR": (21.74, 6.88), "SY": (41.01, 8.21), "UA": (47.69, 32.23),
    "HU": (37.55, 10.64), "AF": (10.87, 5.86), "PL": (12.10, 5.35), "RU": (10.46, 5.79),
    "SK": (11.77, 4.77), "BG": (11.69, 5.01), "XK": (5.93, 3.35), "MK": (5.51, 2.23),
    "IT": (11.69, 4.06), "IR": (8.09, 3.90), "IQ": (1.46, 2.61), "CN": (7.49, 3.38),
    "SI": (4.88, 1.55), "IN": (7.68, 5.66), "SO": (3.16, 1.28), "CZ": (3.75, 1.65),
    "GB": (2.13, 1.58),
}  # fmt: skip
# The same paper, Table 8.
TABLE_8 = {
    "children": (84.20, 30.58),
    "young_adults": (222.18, 97.93),
    "middle_aged_adults": (146.86, 72.63),
    "older_adults": (34.88, 21.75),
    "seniors": (9.15, 14.17),
}
# Prieto-Curiel et al. (2024), Table 2: the diaspora, and its arrivals in 200 days.
TABLE_2 = [
    (76577, 12054), (102314, 11065), (115913, 10064), (82746, 8030), (65269, 7794),
    (89296, 5177), (135205, 4926), (145348, 4536), (109478, 3462), (52821, 3086),
    (27474, 2934), (42580, 2787), (32363, 2650), (41013, 2508), (21581, 2264),
]  # fmt: skip


def flows_of(counts, days=1):
    days = np.broadcast_to(days, len(counts))
    end = pd.Timestamp("2023-12-31") + pd.to_timedelta(np.cumsum(days), "D")
    start = end - pd.to_timedelta(days - 1, "D")
    return pd.DataFrame({"start": start, "end": end, "arrivals": counts})


def total_rate(flows):
    return daily_rate(flows, "arrivals", [])["all"]


@given(st.lists(st.integers(0, 1000), min_size=1, max_size=40))
def test_daily_data_follows_the_printed_formula(counts):
    n = len(counts)
    weighted = sum(t * sum(counts[:t]) for t in range(n + 1))
    assert total_rate(flows_of(counts)) == pytest.approx(6 * weighted / (n * (n + 1) * (2 * n + 1)))


@given(st.lists(st.tuples(st.integers(0, 1000), st.integers(1, 400)), min_size=1, max_size=12))
def test_periods_of_any_length_give_the_least_squares_slope(periods):
    counts, days = np.array(periods).T
    slope = np.linalg.lstsq(np.cumsum(days)[:, None], np.cumsum(counts), rcond=None)[0][0]
    assert total_rate(flows_of(counts, days)[::-1]) == pytest.approx(slope)


def test_a_group_with_no_row_in_a_period_had_nobody():
    full = pd.concat(
        flows_of(counts, 7).assign(nationality=name, cohort="young")
        for name, counts in [("NA", [0, 14, 0]), ("NO", [7, 7, 7])]
    )
    rates = daily_rate(full[full["arrivals"] > 0], "arrivals", ["nationality", "cohort"])
    assert rates.to_dict() == pytest.approx({("NA", "young"): 5 / 7, ("NO", "young"): 1})


@pytest.mark.parametrize("days", [1, 7, 30])
def test_a_gap_in_the_data_does_not_lower_the_rate(days):
    assert total_rate(flows_of([5 * days] * 40, days).drop(range(10, 20))) == pytest.approx(5)


@pytest.mark.parametrize(
    "counts", [[70, 70, 70, 70, 70, 0, 0] * 4 + [70], ([1] + [0] * 20) * 3 + [1]]
)
def test_quiet_days_of_a_daily_table_need_no_row(counts):
    flows = flows_of(counts)
    assert total_rate(flows[flows["arrivals"] > 0]) == pytest.approx(total_rate(flows))


@pytest.mark.parametrize(
    ("flows", "message"),
    [
        (pd.concat([flows_of([1], 7), flows_of([1], 30)]), "overlap on 2024-01-01"),
        (flows_of([1, -1]), "zero or more"),
        (flows_of([1, np.inf]), "zero or more"),
        (flows_of([1])[:0], "no rows"),
        (flows_of([1], 0), "end on or after"),
        (flows_of([1]).rename(columns={"arrivals": "Arrival"}), "Did you mean 'Arrival'"),
    ],
)
def test_unusable_flows_are_refused(flows, message):
    with pytest.raises(InputError, match=message):
        total_rate(flows)


@pytest.mark.parametrize(
    ("file", "key", "printed"),
    [
        ("weekly_by_nationality.csv", "nationality", TABLE_6),
        ("weekly_by_cohort_and_region.csv", "cohort", TABLE_8),
    ],
)
def test_austrias_weekly_data_gives_the_printed_rates(real_data, file, key, printed):
    flows = read_flows(real_data / "austria" / file).frame
    for column, measure in enumerate(["arrivals", "exits"]):
        expected = {label: rates[column] for label, rates in printed.items()}
        assert daily_rate(flows, measure, [key]).to_dict() == pytest.approx(expected, rel=0.02)


def test_the_pull_rate_is_the_printed_one():
    stock, arrivals = zip(*TABLE_2, strict=True)
    assert f"{rate_per_resident(arrivals, stock, 200):.2e}" == "3.29e-04"


def test_counts_meet_their_stock_by_label():
    stock = pd.Series({"a": 100, "b": 200, "no flow": 200})
    counts = pd.Series({"no stock": 99, "b": 20, "a": 10})
    assert rate_per_resident(counts, stock, 10) == pytest.approx(5000 / (10 * 90_000))


def test_large_stocks_of_narrow_integers_do_not_overflow():
    stock = np.array([2_000_000, 4_000_000], dtype=np.int32)
    assert rate_per_resident(stock // 100, stock, 10) == pytest.approx(1e-3)


@pytest.mark.parametrize(
    ("counts", "stock", "days", "message"),
    [
        ([1], [0], 1, "stock is empty"),
        ([1], [1], 0, "positive number of days"),
        ([1, 2], [1], 1, "one number for every group"),
        (pd.Series({"DE": 1}), pd.Series({"Germany": 1}), 1, "same labels"),
        (pd.Series([1, 2], ["DE", "DE"]), pd.Series({"DE": 1}), 1, "listed twice"),
    ],
)
def test_a_rate_per_resident_needs_matching_numbers(counts, stock, days, message):
    with pytest.raises(InputError, match=message):
        rate_per_resident(counts, stock, days)


def test_austrias_published_citizenships_give_lower_rates_than_the_printed_ones(real_data):
    flows = read_flows(real_data / "austria/weekly_by_nationality.csv").frame
    totals = flows.groupby("nationality")[["arrivals", "exits"]].sum()
    stock = pd.read_csv(real_data / "austria/stock_by_nationality.csv", index_col=0)["count"]
    rates = [rate_per_resident(totals[measure], stock, 731) for measure in totals]
    assert rates == pytest.approx([2.79e-4, 1.34e-4], rel=0.005)
