"""Invented series of flows whose periods or numbers are not what they seem."""

import pytest

from migrasim.tables import read


def series(labels):
    return "period;arrivals\n" + "".join(f"{e};{300 + 7 * i}\n" for i, e in enumerate(labels))


def first_period(table):
    return [str(table.frame[edge].iloc[0])[:10] for edge in ("start", "end")]


@pytest.mark.parametrize(
    ("label", "period"),
    [
        ("luty 2023", ["2023-02-01", "2023-02-28"]),
        ("2023 maj", ["2023-05-01", "2023-05-31"]),
        ("2023年2月", ["2023-02-01", "2023-02-28"]),
        ("II kw. 2023", ["2023-04-01", "2023-06-30"]),
        ("2023 2e kwartaal", ["2023-04-01", "2023-06-30"]),
        ("2023U02", ["2023-01-09", "2023-01-15"]),
        ("2023 [YR2023]", ["2023-01-01", "2023-12-31"]),
    ],
)
def test_periods_in_other_languages(file, label, period):
    assert first_period(read(file(series([label])), "flows")) == period


def test_a_month_that_two_languages_number_differently_is_refused(file, refusal):
    assert "not a date" in refusal(read, file(series(["listopad 2023"])), "flows")


@pytest.mark.parametrize(
    ("labels", "longer", "month"),
    [
        (["2023-03", "2023-06", "2023-09"], "2023-01-01", "2023-03-01"),
        (["Jun 2021", "Jun 2022", "Jun 2023"], "2020-07-01", "2021-06-01"),
    ],
)
def test_months_that_lie_apart_are_asked_about(file, answers, labels, longer, month):
    one, other = map(first_period, answers(file(series(labels)), "flows").values())
    assert (one[0], other[0], one[1]) == (longer, month, other[1])


@pytest.mark.parametrize("mark", ["-", "0"])
def test_the_months_to_come_are_not_zero(file, mark):
    text = f"country;2024-01;2024-02;2024-03\nSyria;812;790;{mark}\nIraq;41;39;{mark}"
    assert read(file(text), "arrivals").frame["arrivals"].isna().sum() == 2
    assert read(file(text, zero=[0]), "arrivals").frame["arrivals"].notna().all()


def test_a_small_series_may_end_in_zero(file):
    table = read(file("country;2021;2022;2023\nSyria;8;3;-"), "arrivals")
    assert table.frame["arrivals"].tolist() == [8, 3, 0]


def test_running_totals_are_refused(file, refusal):
    rows = [f"{year}-{month:02},{100 * month}" for year in (2022, 2023) for month in range(1, 13)]
    assert "running totals" in refusal(read, file("\n".join(["month,arrivals", *rows])), "flows")
    one_year = "\n".join(["month,arrivals", *rows[:12]])
    assert read(file(one_year), "flows").frame["arrivals"].sum() == 7_800
    said = one_year.replace("arrivals", "arrivals (cumulative)")
    assert "running totals" in refusal(read, file(said), "flows")


@pytest.mark.parametrize("pair", ["Tulomuutto Lähtömuutto", "Napływ Odpływ", "Altas Bajas"])
def test_directions_in_an_unknown_language_are_not_added(file, answers, pair):
    come, go = pair.split()
    text = f"year;Suunta;value\n2023;{come};843\n2023;{go};100"
    assert answers(file(text), "arrivals")[f"'{come}'"].frame["arrivals"].sum() == 843


def test_the_year_of_a_title_is_offered(file, answers):
    tables = answers(file("Arrivals in 2023\ncountry,value\nSyria,843\nIraq,400"), "arrivals")
    assert first_period(tables["the year 2023"]) == ["2023-01-01", "2023-12-31"]
