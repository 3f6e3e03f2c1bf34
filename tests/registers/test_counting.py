"""Each rule for counting a register, on a few stays."""

import re
from datetime import date

import pandas as pd
import pytest

from migrasim.exceptions import InputError
from migrasim.registers.counting import from_register
from registers.cases import (
    COLUMNS,
    YEAR_2023,
    cells,
    counted,
    events,
    register_of,
    said,
    stay,
)


def test_the_windows_first_and_last_days_count():
    counts = counted(
        stay(1, "2022-05-01", "2022-12-31", place="gone"),
        stay(2, "2022-12-31", "2023-01-01", place="leaves first"),
        stay(3, "2023-01-01", "2023-12-31", place="whole year"),
        stay(4, "2023-12-31", "2024-01-01", place="comes last"),
        stay(5, "2024-01-01", place="too late"),
    )
    assert counts.stock["place"].tolist() == ["leaves first"]
    assert events(counts, "arrivals") == [
        ("2023-01-01", "whole year"),
        ("2023-12-31", "comes last"),
    ]
    assert events(counts, "exits") == [("2023-01-01", "leaves first"), ("2023-12-31", "whole year")]
    assert counts.final_stock["place"].tolist() == ["comes last"]
    assert counts.exclusions["outside_window"] == 2
    assert counts.flows["start"].nunique() == 365


def test_only_the_first_arrival_and_the_last_exit_count():
    counts = counted(
        stay(1, "2023-02-01", "2023-03-01", place="Graz"),
        stay(1, "2023-06-01", "2023-07-01", place="Linz"),
    )
    assert events(counts, "arrivals") == [("2023-02-01", "Graz")]
    assert events(counts, "exits") == [("2023-07-01", "Linz")]
    assert counts.exclusions["re_entries"] == 1


def test_an_absence_across_the_windows_edge_is_a_flow_but_a_move_is_not():
    counts = counted(
        stay(1, "2020-01-01", "2021-01-01"),
        stay(1, "2023-02-01", "2023-11-01"),
        stay(1, "2024-02-01"),
        stay(2, "2020-01-01", "2022-12-31", place="Graz"),
        stay(2, "2023-01-01", "2023-12-31", place="Linz"),
        stay(2, "2024-01-01", place="Wels"),
    )
    assert events(counts, "arrivals") == [("2023-02-01", "Wien")]
    assert events(counts, "exits") == [("2023-11-01", "Wien")]
    assert counts.stock["place"].tolist() == ["Graz"]
    assert counts.final_stock["place"].tolist() == ["Linz"]


@pytest.mark.parametrize(
    ("end", "died", "stock", "exits", "deaths", "final"),
    [
        ("2023-05-01", 2023, 1, 0, 1, 0),
        (None, 2023, 1, 0, 1, 0),
        ("2024-01-05", 2023, 1, 0, 1, 0),
        ("2023-05-01", 2024, 1, 1, 0, 0),
        ("2023-05-01", -1, 1, 1, 0, 0),
        (None, 2024, 1, 0, 0, 1),
        (None, 2022, 0, 0, 0, 0),
    ],
)
def test_a_death_is_not_an_exit(end, died, stock, exits, deaths, final):
    counts = counted(stay(1, "2020-01-01", end, died=died), stay(2, "2020-01-01"))
    assert counts.stock["count"].sum() == stock + 1
    assert counts.flows["exits"].sum() == exits
    assert counts.exclusions["deaths"] == deaths
    assert counts.final_stock["count"].sum() == final + 1


def test_a_death_dated_after_the_window_leaves_the_final_stock_alone():
    counts = counted(stay(1, "2020-01-01", "2023-09-01", died=2023), end="2023-06-30")
    assert counts.final_stock["count"].sum() == 1


def test_cohorts_follow_the_age_on_entering_the_window():
    ages = [0, 1, 2, 17, 18, 34, 35, 54, 55, 69, 70, 100]
    arriving = [stay(age, "2023-12-31", born=2023 - age) for age in ages]
    counts = counted(*arriving, stay("born here", "2005-03-01", born=2005))
    arrivals = counts.flows.groupby("cohort")["arrivals"].sum().to_dict()
    assert arrivals == {"2-17": 2, "18-34": 2, "35-54": 2, "55-69": 2, "70+": 2}
    assert counts.exclusions["infants"] == 2
    assert counts.stock["cohort"].tolist() == ["18-34"]
    own = counted(*arriving, cohorts=["0-64", "65+"])
    assert own.final_stock[["cohort", "count"]].to_numpy().tolist() == [["0-64", 9], ["65+", 3]]


@pytest.mark.parametrize("born", [None, -1, 9999])
def test_people_with_no_birth_year_are_kept(born):
    unknown = stay(1, "2020-01-01", born=born)
    counts = counted(unknown, stay(2, "2020-01-01"))
    assert counts.stock["cohort"].tolist() == ["18-34", "unknown"]
    assert said(counts, "no plausible birth year: 1 (row 0)")
    assert counted(unknown).stock["cohort"].tolist() == ["all"]


@pytest.mark.parametrize(
    ("written", "kept", "is_dual"),
    [
        *[(dual, "BA", True) for dual in ["HR;BA", "HR, BA", "HR BA", "BA/HR", "{HR,BA}", "HR|BA"]],
        ("Turkey / Germany", "Germany", True),
        ("Turkey, Syria", "Syria", True),
        ("STATELESS;SY", "SY", False),
        *[(name, name, False) for name in ["NA", "Korea, Republic of", "Bosnia & Herzegovina"]],
        *[(none, None, False) for none in ["", "STATELESS", "Unknown", "n/a"]],
    ],
)
def test_each_person_has_one_citizenship(written, kept, is_dual):
    others = [stay(name, "2023-05-01", nationality=name) for name in ["Turkey", "Syria"]]
    counts = counted(stay(1, "2020-01-01", nationality=written), *others)
    assert counts.stock["nationality"].tolist() == ([kept] if kept else [])
    assert counts.exclusions["second_citizenships"] == is_dual
    assert counts.exclusions["no_citizenship"] == (kept is None)


def test_odd_stays_are_reported_by_row_and_never_by_person():
    counts = counted(
        stay(1, "2020-01-01", "2023-06-01", nationality="TR"),
        stay(1, "2023-05-01", "2023-08-01", nationality="DE", born=1950, place="Graz"),
        stay(2, "2023-05-01", "2023-04-01"),
        stay(3, "2023-05-01", died=2020),
    )
    assert cells(counts.flows, "exits") == {(date(2023, 8, 1), "TR", "18-34", "Graz"): 1}
    assert said(counts, "overlap an earlier stay of the same person: 1 (row 1)")
    assert said(counts, "nationality differs between stays: 1 (row 0)")
    assert said(counts, "birth year differs between stays: 1 (row 0)")
    assert said(counts, "end before they start: 1 (row 2)")
    assert said(counts, "after the year of death: 1 (row 3)")
    assert "secret" not in repr(counts) + counts.flows.to_csv()


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("secret1,soon,,DE,1990,Wien", {}, "row 2"),
        ("secret1,,,DE,1990,Wien\nsecret2,2020-01-01,,DE,1990,Wien", {}, "row 2"),
        (",2020-01-01,,DE,1990,Wien\nsecret2,2020-01-01,,DE,1990,Wien", {}, "row 2"),
        ("secret1,2020-01-01,,DE,long ago,Wien", {}, "row 2"),
        ("2020-01-01,secret1,,DE,1990,Wien", {}, "row 2: '…' in 'start' is not a date"),
        ("secret1,2020-01-01,,DE,1990,Wien\nsecret2,2020-01-01,,DE,1990,Wien,x,y", {}, "row 3"),
        ("secret1,2023-02-01,2023-01-01,DE,1990,Wien", {}, "start and end swapped"),
        ("secret1,2020-01-01,,DE,1990,Wien", {}, "holds no day"),
        ("secret1,2020-01-01,,STATELESS,1990,Wien", YEAR_2023, r"Nobody .*no_citizenship 1"),
        ("secret1,2024-01-01,,DE,1990,Wien", YEAR_2023, r"Nobody .*outside_window 1"),
        ("secret1,2020-01-01,,DE,1990,Wien", {"start": "01/02/2023"}, "not a date"),
        ("secret1,2020-01-01,,DE,1990,Wien", {"cohorts": ["2-17", "19+"]}, "age bands"),
        ("secret1,2020-01-01,,DE,1990,Wien", {"cohorts": ["2-17", "18-99"]}, "age bands"),
    ],
)
def test_refusals_name_no_person(tmp_path, rows, options, message):
    file = tmp_path / "register.csv"
    file.write_text(",".join(COLUMNS[:-1]) + f"\n{rows}\n")
    with pytest.raises(InputError) as refusal:
        from_register(file, **options)
    assert re.search(message, str(refusal.value))
    assert "secret" not in str(refusal.value)


def test_rows_outside_the_table_are_not_quoted(tmp_path):
    file, rows = tmp_path / "register.csv", "secret1,2020-01-01,,DE,1990,Wien\n"
    file.write_text(f"{','.join(COLUMNS[:-1])}\n{rows * 3}\nsecret2\n")
    assert "secret" not in str(from_register(file, **YEAR_2023).notices)
    file.write_text(f"{rows}secret2,2021-01-01,2022-01-01,TR,1980,Graz\n")
    with pytest.raises(InputError, match="no column 'person'") as refusal:
        from_register(file)
    assert "secret" not in str(refusal.value)
    assert refusal.value.__context__ is None
    file.write_text(f"kennzahl,{','.join(COLUMNS[1:-1])}\n{rows}")
    with pytest.raises(InputError, match="'kennzahl'"):
        from_register(file)


def test_a_register_without_nationalities_has_one_group():
    assert counted(stay(1, "2020-01-01", nationality="")).stock["nationality"].tolist() == ["all"]


def test_stays_with_the_same_dates_are_pointed_out():
    counts = counted(stay(1, "2023-02-01", place="Linz"), stay(1, "2023-02-01", place="Graz"))
    assert events(counts, "arrivals") == [("2023-02-01", "Graz")]
    assert said(counts, "alphabetical order of the places")


# The window that is chosen when none is given


def busy_spring():
    """An arrival and an exit on every day from 1 March to 31 May 2023."""
    days = pd.date_range("2023-03-01", "2023-05-31").strftime("%Y-%m-%d")
    return [stay(day, day, day) for day in days]


@pytest.mark.parametrize(
    "earlier",
    [
        ["2023-02-28"],
        ["2023-02-20"],
        ["1900-01-01"],
        ["2001-01-01", "2015-06-30", "2021-01-01"],
        pd.date_range("2020-01-01", "2023-02-28").strftime("%Y-%m-%d"),
    ],
)
def test_earlier_stays_are_stock(earlier):
    counts = from_register(register_of(*busy_spring(), *(stay(day, day) for day in earlier)))
    assert (counts.start, counts.end) == (pd.Timestamp("2023-03-01"), pd.Timestamp("2023-05-31"))
    assert counts.stock["count"].sum() == len(earlier)
    assert said(counts, "counted from 2023-03-01")
    assert said(counts, "up to 2023-05-31")


@pytest.mark.parametrize("later", [["2099-12-31"], ["2023-09-30", "2024-01-31"]])
def test_planned_ends_do_not_stretch_the_window(later):
    permits = [stay(day, "2023-02-28", day) for day in later]
    counts = from_register(register_of(*busy_spring(), *permits))
    assert counts.end == pd.Timestamp("2023-05-31")
    assert counts.final_stock["count"].sum() == len(later)


def test_a_register_of_only_exits_or_only_arrivals_keeps_all_its_days():
    days = ["2023-01-01", "2023-01-20", "2023-03-01"]
    leaving = [stay(day, "2022-12-31", day) for day in days]
    arriving = [stay(day, day) for day in ["2022-12-31", *days]]
    for stays, measure in [(leaving, "exits"), (arriving, "arrivals")]:
        assert [day for day, _ in events(from_register(register_of(*stays)), measure)] == days


def test_a_few_exits_close_together_do_not_shorten_the_window():
    arriving = [stay(day, day) for day in pd.date_range("2022-12-31", "2023-12-31").astype(str)]
    leaving = [stay(day, "2022-12-31", f"2023-06-{day}") for day in [10, 12, 20]]
    assert from_register(register_of(*arriving, *leaving)).start == pd.Timestamp("2023-01-01")


def test_a_window_beyond_the_data_is_pointed_out():
    counts = counted(*busy_spring())
    assert said(counts, "opens with no stock")
    assert said(counts, "later days count as having no flows")


# Against a calendar kept for each person
