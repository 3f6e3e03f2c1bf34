"""Advice is tried before it is given, and a known total chooses among readings."""

import pytest

from migrasim.exceptions import InputError
from migrasim.tables import Question, read

MEASURES = """Obec;Rok;Ukaz;Hodnota
Au;2022;Stav;9000
Au;2022;Prirastok;85
Au;2023;Stav;9100
Au;2023;Prirastok;90
"""
PLAIN = "Region,2022,2023\nAu,4100,4211\nElm,3805,3900\nOak,900,950\n"


def test_each_offer_shows_the_last_total_of_its_table(file, refusal, answers):
    source = file(MEASURES)
    assert "For 'Stav' (9,100 on 2023-01-01)" in refusal(read, source, "population")
    with pytest.raises(InputError) as caught:
        read(source, "population")
    for answer in caught.value.faults[0].choices:
        assert read(answer.applied_to(source), "population").totals == {"count": answer.sum}


def test_one_answer_settles_two_questions(file, answers):
    tables = answers(file("Residents (thousands)\n" + MEASURES), "population")
    assert tables["units of 1,000, 'Stav'"].totals == {"count": 9_100_000}


def test_an_answer_that_leads_nowhere_is_not_offered(file):
    with pytest.raises(InputError) as caught:
        read(file("place,count\nAu,some\n"), "stock")
    (fault,) = caught.value.faults
    assert not isinstance(fault, Question)
    assert "No setting that was tried leads to a table" in fault.mend


def test_the_only_reading_that_passes_is_taken(file):
    table = read(file("place;Qq;population\nAu;2023;900\nElm;2023;410\n"), "population")
    assert (table.totals, table.last_period) == ({"count": 1310}, ("2023-01-01",))
    assert "columns: {date: Qq}" in table.notices[0]


@pytest.mark.parametrize(
    ("text", "expect", "people"),
    [
        (MEASURES, 9_000, 9_100),
        (MEASURES, "9,050", 9_100),
        (MEASURES, 90, 90),
        (PLAIN, 9_061, 9_061),
        (PLAIN, 9_000_000, 9_061_000),
        (PLAIN + "Zed,30000,31000\n", 31_000, 31_000),
    ],
)
def test_a_reading_within_two_percent_is_taken(file, text, expect, people):
    assert read(file(text, expect=expect), "population").totals == {"count": people}


@pytest.mark.parametrize("expect", [8_850, 9_300, 3_900, 18_122])
def test_other_totals_are_refused_with_those_that_can_be_had(file, refusal, expect):
    message = refusal(read, file(PLAIN, expect=expect), "population")
    assert "No reading comes within 2%" in message
    assert "9,061 on 2023-01-01" in message


def test_a_total_does_not_settle_what_ages_mean(file, refusal):
    source = file("age,value\n0,900\n18,2000\n65,333", expect=3233)
    assert "ages: starts" in refusal(read, source, "stock")


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("Population by region\n" + PLAIN, "date"),
        ("Immigration by region\n" + PLAIN, "arrivals"),
        ("Live births by region\n" + PLAIN, "flow"),
        ("year,arrivals,exits\n2022,5,3\n2023,6,2\n", "exits"),
        ("place,lat,lon\nAu,47.1,9.3\n", "lat"),
        ("nationality,residents\nPeru,50\nIraq,12\n", "count"),
    ],
)
def test_a_plain_kind_need_not_be_named(file, text, column):
    assert column in read(file(text)).frame


def test_bare_counts_need_their_kind(file, refusal):
    assert '`kind="population"` gives 9,061' in refusal(read, file(PLAIN))


@pytest.mark.parametrize(
    "rows",
    [
        "Upland,900,910\n  Au,400,404\n  Elm,300,310\nLowland,1500,1520",
        "Upland,900,910\n\xa0Au,400,404\n\xa0Elm,300,310\nLowland,1500,1520\nSource: synthetic",
    ],
)
def test_indented_places_that_fall_short_are_asked_about(file, answers, rows):
    tables = answers(file(f"Region,2022,2023\n{rows}\n"), "population")
    assert [each.totals["count"] for each in tables.values()] == [2234, 2430, 3144]


def test_rows_that_stand_twice_count_once(file):
    rows = PLAIN.partition("\n")[2]
    assert read(file(PLAIN + rows), "population").totals == {"count": 9_061}


def test_a_province_and_its_town_may_share_a_name(file):
    rows = "Elm,7905,8111\nAu,4100,4211\nElm,3805,3900\nOak,2637,2681\nIvy,900,950\nOak,1737,1731"
    table = read(file(f"Region,2022,2023\n{rows}\n"), "population")
    assert table.totals == {"count": 10_792}


def test_groups_whose_members_have_changed_are_left_out(file):
    members = {"AT": 881, "BE": 1142, "DE": 8307, "FR": 6701, "IT": 6035, "LT": 279}
    rows = members | {"EA18": sum(members.values()) - 279 + 31, "FX": 6489, "NO": 532}
    text = "geo,2023\n" + "".join(f"{code},{people}\n" for code, people in rows.items())
    assert read(file(text), "population").totals == {"count": sum(members.values()) + 532}


def test_months_to_come_are_not_the_last_period(file):
    text = "month,births\n2023-01,410\n2023-02,388\n2023-03,...\n"
    assert read(file(text), "components").totals == {"births": 388}
