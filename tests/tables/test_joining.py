"""Flows that are published in several files."""

import pytest

from migrasim.tables import read_flows

ARRIVALS = "year,nationality,arrivals\n2022,Syria,10\n2022,Türkiye,20\n2023,Syria,30\n"


@pytest.fixture
def joined(file):
    return lambda *texts: read_flows([file(text, f"{n}.csv") for n, text in enumerate(texts)])


def rows(table):
    return [[start.year, *rest] for start, _, *rest in table.frame.values.tolist()]


def test_a_file_for_each_direction(joined):
    table = joined(ARRIVALS, "Jahr;Staat;Wegzüge\n2021;Syria;9\n2022;TÜRKIYE;2\n2023;Syria;3\n")
    assert rows(table)[:3] == [
        [2022, "Syria", 10, 0],
        [2022, "Türkiye", 20, 2],
        [2023, "Syria", 30, 3],
    ]
    assert table.frame.iloc[3].isna().tolist() == [False, False, False, True, False]
    assert "No table has arrivals for 1 period, from 2021-01-01" in table.notices[-1]


def test_a_file_for_each_year(joined):
    table = joined(ARRIVALS, "year,nationality,arrivals\n2024,Syria,40\n2024,Peru,5\n")
    assert rows(table)[3:] == [[2024, "Syria", 40], [2024, "Peru", 5]]
    assert "has the nationality 'Peru' and lacks 'Türkiye'" in table.notices[-1]


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ("year,nationality,arrivals\n2024,Syria,1\n2023,Syria,1", "1.csv, row 3: An earlier table"),
        ("date,nationality,arrivals\n2023-05,Syria,1", "overlaps 2023-01-01 to 2023-12-31"),
        ("year,nationality,exits\n2023,Syira,1", "Did you mean 'Syria'?"),
        ("year,nationality,exits\n2023,SY,1\n2023,TR,1\n2023,UA,1", "That has 'Syria'"),
        ("year,exits\n2023,1", "It is by start, end, but"),
        ("year,nationality,exits\n2019,Syria,1", "share no period"),
    ],
)
def test_files_that_do_not_go_together(joined, refusal, other, words):
    assert words in refusal(joined, ARRIVALS, other)
