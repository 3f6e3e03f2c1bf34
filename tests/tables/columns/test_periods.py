"""Dates and periods, in flows and dated values."""

import pytest

from migrasim.tables import read_flows, read_values


@pytest.fixture
def flows(file):
    return lambda text, **options: read_flows(file(text, **options))


def rows(table):
    return table.frame.astype({"start": str, "end": str}).values.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "2024-02-29",
        "2024/2/29",
        "20240229",
        "29.02.2024",
        "29.2.24",
        "29/02/2024",
        "2/29/2024",
        "February 29, 2024",
        "Thu, 29 Feb 2024",
        "29-Feb-24",
        "29th February 2024",
        "29. Februar 2024",
        "29 février 2024",
        "2024-02-29T23:30:00+01:00",
        "2/29/2024 12:00:00 AM",
        "45351",
    ],
)
def test_days(flows, text):
    assert rows(flows(f"date;arrivals\n{text};1\n")) == [["2024-02-29", "2024-02-29", 1]]


@pytest.mark.parametrize(
    ("headers", "cells", "start", "end"),
    [
        ("date", "2021-W01", "2021-01-04", "2021-01-10"),
        ("date", "KW 53 2020", "2020-12-28", "2021-01-03"),
        ("week", "2025-01", "2024-12-30", "2025-01-05"),
        ("year;week", "2023;5", "2023-01-30", "2023-02-05"),
        ("date", "2024-02", "2024-02-01", "2024-02-29"),
        ("period", "2024M02", "2024-02-01", "2024-02-29"),
        ("month", "Feb-24", "2024-02-01", "2024-02-29"),
        ("month", "02/2024", "2024-02-01", "2024-02-29"),
        ("month", "2024-02-01", "2024-02-01", "2024-02-29"),
        ("Jahr;Monat", "2024;März", "2024-03-01", "2024-03-31"),
        ("year;month;day", "2024;3;2", "2024-03-02", "2024-03-02"),
        ("quarter", "2024-Q2", "2024-04-01", "2024-06-30"),
        ("time", "2. Quartal 2024", "2024-04-01", "2024-06-30"),
        ("year;quarter", "2024;Q2", "2024-04-01", "2024-06-30"),
        ("year", "2024", "2024-01-01", "2024-12-31"),
        ("year", "2024 (provisional)", "2024-01-01", "2024-12-31"),
        ("period", "2015-2019", "2015-01-01", "2019-12-31"),
        ("period", "2024-S2", "2024-07-01", "2024-12-31"),
        ("period", "Oct to Dec 2024", "2024-10-01", "2024-12-31"),
        ("period", "Year ending June 2024", "2023-07-01", "2024-06-30"),
        ("period", "week ending 8 January 2023", "2023-01-02", "2023-01-08"),
        ("Week ending", "2023-01-08", "2023-01-02", "2023-01-08"),
        ("Perioden", "2024KW02", "2024-04-01", "2024-06-30"),
        ("from;to", "2012-04;2013-03", "2012-04-01", "2013-03-31"),
        ("period", "1.4.2012 - 31.3.2013", "2012-04-01", "2013-03-31"),
    ],
)
def test_periods(flows, headers, cells, start, end):
    assert rows(flows(f"{headers};exits\n{cells};1\n")) == [[start, end, 1]]


def test_the_order_of_day_and_month_is_never_guessed(flows, refusal):
    text = "date,arrivals\n01/02/2024,1\n"
    assert "date_order: dmy" in refusal(flows, text)
    assert rows(flows(text, date_order="mdy"))[0][0] == "2024-01-02"
    assert rows(flows(text + "13/02/2024,1\n"))[0][0] == "2024-02-01"
    assert rows(flows("start,end,arrivals\n01/02/2024,01/31/2024,1\n"))[0][0] == "2024-01-02"
    assert "one order" in refusal(flows, "date,arrivals\n13/02/2024,1\n02/14/2024,1\n")


@pytest.mark.parametrize(
    ("days", "options", "first"),
    [
        (["2024-01-01", "2024-02-01", "2024-03-01"], {}, ["2024-01-01", "2024-01-31"]),
        (["2024-03-31", "2024-06-30", "2024-09-30"], {}, ["2024-01-01", "2024-03-31"]),
        (["2024-01-01", "2024-01-08", "2024-01-22"], {}, ["2024-01-01", "2024-01-07"]),
        (["2024-01-07", "2024-01-14"], {"period": "week_ending"}, ["2024-01-01", "2024-01-07"]),
        (["2024-01-01", "2024-02-01", "2024-03-01"], {"period": "day"}, ["2024-01-01"] * 2),
        (["2024-01-01", "2024-01-02", "2024-01-09"], {}, ["2024-01-01"] * 2),
    ],
)
def test_a_date_that_stands_for_a_period(flows, days, options, first):
    text = "date,arrivals\n" + "".join(f"{day},1\n" for day in days)
    assert rows(flows(text, **options))[0][:2] == first


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,arrivals\n2023-02-29,1", "row 2: '2023-02-29' in 'date' is not a date"),
        ("date,arrivals\n2023-W53,1", "not a date"),
        ("date,arrivals\n0001-01-01,1", "not a date"),
        ("year,arrivals\n2011/12,1\n2012/13,1", "another month than January"),
        ("date,arrivals\n2020-04-01,1\n2021-04-01,1\n2022-04-01,1", "not clear"),
        ("start,end,arrivals\n2023-02-01,2023-01-01,1", "before the start"),
        ("date,arrivals\n2023-01,1\n2023,12", "overlaps"),
        (
            "start,end,exits\n2023-01-01,2023-01-08,1\n2023-01-08,2023-01-15,1",
            "last day of a period",
        ),
        ("month,arrivals\n1,5\n2,6", "not a date"),
        ("place,arrivals\nA,1", "fixed: {start"),
        ("date,place,value\n2023,A,1", "fixed: {flow: arrivals}"),
        ("place,2022,2023\nA,1,2", "fixed: {flow: arrivals}"),
    ],
)
def test_refusals(flows, refusal, text, cause):
    assert cause in refusal(flows, text)


def test_directions_in_a_column(flows, refusal):
    text = "year,direction,value\n2023,Immigration,5\n2023,Emigration,2\n2023,Net,3\n"
    table = flows(text)
    assert table.frame[["arrivals", "exits"]].values.tolist() == [[5, 2]]
    assert "1 row (4) of net migration" in table.notices[0]
    assert "'Births' in 'direction' is neither" in refusal(flows, text.replace("Net", "Births"))
    assert "No row has exits in 1 period" in flows(text + "2024,Immigration,7\n").notices[1]


def test_withheld_flows_differ_from_zeros(flows):
    text = "place,2023-01,2023-02,2023-03,Total\nA,-,D,,0\nB,1,2,,3\n"
    table = flows(text, wide={"key": "month", "value": "arrivals"})
    assert table.frame["arrivals"].tolist() == [0, 0, 1, 2]
    assert any("3 withheld cells ('D', empty)" in notice for notice in table.notices)
    assert any("1 period without any number" in notice for notice in table.notices)


def test_a_range_of_dates(flows):
    text = "date,arrivals\n2022-12,1\n2023-01,2\n2023-02,4\n2023-03,8\n"
    table = flows(text, where={"date": {"from": 2023, "to": "2023-02"}})
    assert table.frame["arrivals"].sum() == 6


def test_dated_values_may_overlap_only_between_keys(file, refusal):
    def season(second):
        text = (
            f"start,end,cohort,factor\n2023-01-01,2023-01-31,A,2\n2023-01-15,2023-02-15,{second},3"
        )
        return read_values(file(text), "factor", ["cohort"], dated=True, additive=False)

    assert season("B").frame["factor"].tolist() == [2, 3]
    assert "overlaps" in refusal(season, "A")
