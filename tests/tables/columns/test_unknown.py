"""A small withheld cell is not an unreported one, and dates that leave gaps are not days."""

import numpy as np
import pandas as pd
import pytest

from migrasim.exceptions import InputError
from migrasim.tables import read, read_flows


@pytest.mark.parametrize(
    ("usual", "mark", "number"),
    [
        (900, ":", np.nan),
        (900, "", np.nan),
        (900, "x", np.nan),
        (900, "<5", 0),
        (900, "-", 0),
        (6, "n/a", np.nan),
        (6, "D", 0),
        (6, "", 0),
    ],
)
def test_marks(file, usual, mark, number):
    text = f"place,2021,2022,2023\nA,1,2,3\nB,{usual},{usual},{mark}\n"
    np.testing.assert_equal(read(file(text), "exits").frame["exits"].iloc[-1], number)


def test_an_unknown_part_makes_its_sum_unknown_unless_it_is_tiny(file):
    rows = [(2022, "F", 500), (2022, "M", 400), (2022, "X", 1), (2023, "F", 500)]
    text = "year,sex,exits\n" + "".join(f"{a},{b},{c}\n" for a, b, c in rows)
    for more, last in [("2023,M,:\n2023,X,1\n", np.nan), ("2023,M,400\n2023,X,:\n", 900)]:
        np.testing.assert_equal(read_flows(file(text + more)).frame["exits"].tolist(), [901, last])


def test_unknown_counts_are_read_back_from_empty_cells(file):
    frame = read_flows(file("year,arrivals,exits\n2022,5,:\n2023,6,2\n")).frame
    assert frame["exits"].isna().tolist() == [True, False]
    pd.testing.assert_frame_equal(read_flows(file(frame.to_csv(index=False))).frame, frame)


def test_rows_that_only_one_direction_has_are_marked(file):
    text = "year,place,flow,count\n2023,A,arrivals,5\n2023,B,arrivals,6\n2023,B,exits,0\n"
    parts = [read_flows(file(text), direction=each) for each in ("arrivals", "exits")]
    for table in (read_flows(file(text)), read_flows(parts)):
        absent = {flow: rows.tolist() for flow, rows in table.absent.items()}
        assert absent == {"arrivals": [False, False], "exits": [True, False]}


def lengths(days, **settings):
    source = {"file": pd.DataFrame({"date": list(map(str, days)), "exits": 1}), **settings}
    frame = read_flows(source).frame
    return set((frame["end"] - frame["start"]).dt.days + 1)


@pytest.mark.parametrize(
    ("days", "expected"),
    [
        (pd.date_range("2023-01", periods=8, freq="BMS").date, {28, 30, 31}),
        (pd.date_range("2023-01", periods=8, freq="WOM-2TUE").date, {28, 30, 31}),
        (pd.date_range("2023-01", periods=4, freq="BQE").date, {90, 91, 92}),
        (pd.date_range("2021-01", periods=3, freq="BYE").date, {365}),
        (["2023-03-24", "2023-03-31", "2023-04-06", "2023-04-14", "2023-04-21"], {7}),
        (pd.date_range("2023-01", periods=20, freq="B").date, {1}),
        (["20231", "20232", "20233", "20234"], {90, 91, 92}),
        (["2023-01", "2023-02", "2023-03", "2023-04"], {28, 30, 31}),
        (["2023M01", "2023M02", "2023M99"], {28, 31}),
    ],
)
def test_what_dates_stand_for(days, expected):
    assert lengths(days) == expected


@pytest.mark.parametrize(
    "days",
    [
        pd.date_range("2023-01-02", periods=6, freq="14D").date,
        ["2022-01-01", "2023-01-01"],
        [f"{year}-{quarter}" for year in (2022, 2023) for quarter in "1234"],
    ],
)
def test_unclear_periods_are_asked_about(refusal, days):
    assert "period: " in refusal(lengths, days)


def test_labels_that_are_written_once(stock, refusal):
    text = "nationality,place,count\nA,x,1\n,y,2\nB,x,3\n,y,4\n"
    assert stock(text).frame["nationality"].tolist() == ["A", "A", "B", "B"]
    assert "is missing" in refusal(stock, "nationality,place,count\nA,x,1\nB,y,2\n,x,3\nC,y,4\n")


def test_a_year_among_its_months_is_asked_about(file, answers):
    months = "".join(f"2022-{month:02},100\n" for month in range(1, 13))
    tables = answers(file("date,exits\n2022,1200\n" + months), "flows")
    assert [(len(t.frame), t.frame["exits"].sum()) for t in tables.values()] == [
        (12, 1200),
        (1, 1200),
    ]


@pytest.mark.parametrize("earlier", ["", "2022,Graz,F,480\n2022,Graz,M,390\n"])
def test_an_unknown_part_does_not_hide_the_known_ones_from_a_total(file, earlier):
    rows = "2023,Graz,F,500\n2023,Graz,M,:\n2023,Linz,F,310\n2023,Linz,M,270\n"
    path = file(f"year,place,sex,exits\n{earlier}{rows}")
    with pytest.raises(InputError, match=r"would lack the 500.*580 in .*some not known") as caught:
        read_flows(path)
    answers = caught.value.faults[0].choices
    tables = [read_flows(each.applied_to(path)) for each in answers]
    np.testing.assert_equal([e.frame["exits"].iloc[-2] for e in tables], [500, np.nan])


@pytest.mark.parametrize(("sex", "total"), [("M", np.nan), ("unknown", 500)])
def test_a_part_that_is_never_known_is_nobody_only_if_it_is_a_residual(file, sex, total):
    frame = read_flows(file(f"year,sex,exits\n2023,F,500\n2023,{sex},:\n")).frame
    np.testing.assert_equal(frame["exits"].tolist(), [total])
