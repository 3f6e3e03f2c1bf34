"""What columns hold, by their values; and that our own columns are taken at their word."""

import datetime
import subprocess
import sys

import pandas as pd
import pytest

from migrasim.tables import read, read_flows, read_values


@pytest.mark.parametrize(
    ("text", "roles"),
    [
        (
            "kraj,wiek w latach,osoby\nPolska,0-14,5\nNiemcy,65+,7",
            ["nationality", "cohort", "count"],
        ),
        ("A,B,C\nSYR,Y_LT15,5\nUKR,Y_GE65,7", ["nationality", "cohort", "count"]),
        ("nationality,duration,count\nA,0-4,5\nA,40+,7", ["nationality", "", "count"]),
        (
            "host country,origin,count\nChad,Sudan,5\nEgypt,Sudan,7",
            ["place", "nationality", "count"],
        ),
        ("nationality,region,count\nSyria,Tirol,5\nIraq,Wien,7", ["nationality", "place", "count"]),
        ("Staat,Region,Anzahl\nSyrien,Asien,5\nMali,Afrika,7", ["nationality", "", "count"]),
    ],
)
def test_roles(stock, text, roles):
    assert list(stock(text).roles.values()) == roles


@pytest.mark.parametrize("header", ["rate", "households", "mean age", "births", "arrivals"])
def test_a_lone_number_of_another_kind_is_no_count(stock, refusal, header):
    assert "no column 'count'" in refusal(stock, f"place,{header}\nA,5\nB,7\n")


def ages(stock, header, numbers, **settings):
    text = f"{header},count\n" + "".join(f"{number},10\n" for number in numbers)
    cohorts = stock(text, **settings).frame["cohort"].tolist()
    return cohorts[0], cohorts[-1]


@pytest.mark.parametrize(
    ("header", "numbers", "edges"),
    [
        ("ALTER10", range(1, 10), ("0-9", "80+")),
        ("age (5-year groups)", range(19), ("0-4", "90+")),
        ("Alter", range(0, 100, 10), ("0-9", "90+")),
        ("age", range(15, 50, 5), ("15-19", "45-49")),
        ("age", [0, 15, 25, 65], ("0-14", "65+")),
        ("age", [*range(0, 85, 5), "85+"], ("0-4", "85+")),
        ("age", range(101), ("0", "100")),
        ("age", range(18), ("0", "17")),
        ("cohort", range(1, 18), ("1", "17")),
        ("cohort", range(0, 85, 5), ("0", "80")),
    ],
)
def test_bare_numbers_as_ages(stock, header, numbers, edges):
    assert ages(stock, header, numbers) == edges


def test_codes_keep_their_bands_when_some_are_chosen(stock):
    assert ages(stock, "AGE5", range(1, 18), where={"AGE5": [2, 3]}) == ("5-9", "10-14")


@pytest.mark.parametrize("header", ["age group", "age"])
def test_codes_of_unknown_width_are_asked_about(file, answers, header):
    text = f"{header},count\n" + "".join(f"{code},10\n" for code in range(1, 19))
    tables = answers(file(text), "stock")
    assert [each.frame["cohort"].iloc[1] for each in tables.values()] == ["5-9", "10-19", "2"]


def test_a_table_of_rates_is_read_as_it_stands():
    keys = ["cohort", "place", "year", "stay"]
    labels = [map(str, range(101)), ["1", "2"], ["2024", "2030"], ["0", "1-4", "5+"]]
    frame = pd.MultiIndex.from_product(map(list, labels), names=keys).to_frame(False)
    frame["rate"] = frame.index / 1e4
    table = read_values(frame, "rate", ["nationality", *keys], additive=False)
    assert (table.frame.values.tolist(), table.notices) == (frame.values.tolist(), [])


@pytest.mark.parametrize(
    "text",
    [
        "year,nationality,population\n2022,A,5\n2023,A,6",
        "Stichtag;Staat;Anzahl\n31.12.2021;A;5\n31.12.2022;A;6\n31.12.2023;A;7",
        "Población extranjera por año\npais,2022,2023\nA,5,6",
    ],
)
def test_residents_are_not_arrivals(file, refusal, text):
    assert "counts residents" in refusal(read, file(text), "arrivals")
    assert len(read(file(text, period="year"), "arrivals").frame) > 1


def test_one_direction(file, refusal):
    both = "year,Inflows of workers,Outflows of workers\n2023,5,2\n"
    assert read(file(both), "exits").frame.iloc[0, 2:].to_dict() == {"exits": 2}
    assert "holds exits" in refusal(read, file("year,emigrants\n2023,5\n"), "arrivals")


def test_several_kinds_of_arrivals_are_asked_about(file, answers):
    text = "year,measure,value\n2023,Inflows of foreigners,9\n2023,Inflows of refugees,2\n"
    tables = answers(file(text + "2023,Outflows,4\n"), "flows")
    assert [each.frame.iloc[0, 2:].tolist() for each in tables.values()] == [[9, 4], [2, 4]]


@pytest.mark.parametrize(
    ("header", "cell", "date", "within"),
    [
        ("date", "2021-01-01", (2021, 1, 1), None),
        ("Stichtag", "31.12.2022", (2023, 1, 1), None),
        ("year", "2021", None, (datetime.date(2021, 1, 1), datetime.date(2021, 12, 31))),
    ],
)
def test_a_stock_keeps_its_date(stock, header, cell, date, within):
    table = stock(f"{header};count\n{cell};5\n")
    assert (table.date, table.counted_within) == (date and datetime.date(*date), within)


def test_a_summary_says_what_each_column_was_taken_for(file):
    text = "Jahr;Staat;Grund;Zuzüge\n2022;A;x;5\n2023;A;x;6\n2023;B;y;1\n"
    assert read_flows(file(text)).renamed("f").summary.splitlines() == [
        "f: year from 'Jahr', nationality from 'Staat', arrivals from 'Zuzüge'",
        "  Not used: 'Grund'",
        "  Last period, 2023-01-01 to 2023-12-31: arrivals 7",
    ]


def test_a_clean_table_does_not_load_the_names_of_countries(file):
    path = file("nationality,place,count\nSyria,Graz,5\nPeru,Graz,9\nMali,Linz,2\n")["file"]
    code = "import sys, migrasim.tables as t; t.read(sys.argv[1], 'stock'); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code, path], capture_output=True, check=True)
    assert b"babel" not in loaded.stdout.split()


def test_a_bare_code_is_the_place_and_its_levels_are_asked_about(file, answers):
    text = "Code,Name,Geography,count\nE92,ENGLAND,Country,990\nE12,NORTH,Region,300\n"
    tables = answers(file(text + "E06,Hart,District,100\nE09,Brent,Borough,70\n"), "stock")
    assert [t.frame["place"].tolist() for t in tables.values()] == [
        ["E06", "E09"],
        ["E92"],
        ["E12"],
    ]
