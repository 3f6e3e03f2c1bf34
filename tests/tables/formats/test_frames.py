"""DataFrames in the shapes that pandas users have them in."""

import itertools

import pandas as pd
import pytest

import migrasim
from migrasim.tables import read_flows, read_values

KEYS = ["nationality", "cohort", "place"]
TIDY = pd.DataFrame(itertools.product(["NA", "NO"], ["0-17", "18+"], ["01", "02"]), columns=KEYS)
TIDY["count"] = [3, 14, 15, 92, 65, 35, 89, 79]


def pivot(index, columns, **options):
    return TIDY.pivot_table("count", index, columns, "sum", **options)


@pytest.mark.parametrize(
    "shaped",
    [
        TIDY.set_index(KEYS)["count"],
        TIDY.set_index(KEYS).unstack(),
        TIDY.convert_dtypes(dtype_backend="pyarrow"),
        pivot(KEYS[1:], "nationality"),
        pivot(KEYS[1:], "nationality").reset_index(),
        pivot("place", KEYS[:2]).reset_index(),
        pivot("place", KEYS[:2], margins=True),
    ],
    ids=["series", "unstacked", "arrow", "pivot", "reset", "levels reset", "levels and margins"],
)
def test_any_shape_gives_the_tidy_table(shaped):
    frame = read_values(shaped, "count", KEYS).frame
    assert sorted(frame.values.tolist()) == TIDY.values.tolist()


def test_a_series_serves_as_a_rate():
    rates = TIDY.groupby("cohort")["count"].sum() / 100
    scenario = {"start": "2023-01-01", "days": 1, "stock": TIDY, "arrivals": {"per_day": rates}}
    by_cohort = migrasim.load_scenario(scenario).rates.groupby("cohort")["arrivals"].sum()
    assert by_cohort.to_dict() == pytest.approx({"0-17": 1.17, "18+": 2.75})


@pytest.mark.parametrize("frequency", "DWMQY")
def test_an_index_of_periods(frequency):
    periods = pd.period_range("2023-01-02", periods=3, freq=frequency)
    frame = read_flows(pd.Series([1, 2, 3], periods, name="arrivals")).frame
    assert frame["start"].tolist() == periods.start_time.tolist()
    assert frame["end"].tolist() == periods.end_time.floor("D").tolist()
