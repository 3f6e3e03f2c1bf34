import numpy as np
import pandas as pd
import pytest

from migrasim.tables import read_components, read_population
from migrasim.tables.values.components import component_of

VIENNA = "as_published/vie-bez-pop-sex-age5-stk-nat-geo4-2002f.csv"


def sums(table, *keys):
    frame = table.frame.astype(dict.fromkeys(keys, str))
    return frame.groupby(keys[0] if len(keys) == 1 else list(keys))["count"].sum().to_dict()


@pytest.mark.parametrize(
    ("title", "settings", "first"),
    [
        ("Residents", {}, "2022-01-01"),
        ("Bevölkerung am 31.12.", {}, "2023-01-01"),
        ("Population at 31 December", {}, "2023-01-01"),
        ("Residents, last updated on 31 December", {}, "2022-01-01"),
        ("Mid-year estimates", {}, "2022-07-01"),
        ("Population on 1 November", {}, "2022-11-01"),
        ("Residents", {"fixed": {"month": 12, "day": 31}}, "2023-01-01"),
    ],
)
def test_a_bare_year_takes_its_day_from_the_title(file, title, settings, first):
    table = read_population(file(f"{title}\nplace,2022,2023\nA,10,11\nB,20,23\n", **settings))
    assert list(sums(table, "date").items()) == [
        (first, 30),
        (f"{int(first[:4]) + 1}{first[4:]}", 34),
    ]


def test_an_evening_and_the_next_morning_count_once(file, refusal):
    text = "date,count\n2022-01-01,5\n2022-12-31,7\n2023-01-01,7\n2023-12-31,9\n"
    assert list(sums(read_population(file(text)), "date").values()) == [5, 7, 9]
    assert "one moment" in refusal(read_population, file(text.replace("01,7", "01,8")))


@pytest.mark.parametrize(
    ("headers", "key", "expected"),
    [
        ("Männer,Frauen", "sex", {"male": 4, "female": 6}),
        ("0-64,65+", "cohort", {"0-64": 4, "65+": 6}),
        ("Swiss,Foreigners", "nationality", {"Swiss": 4, "Foreigners": 6}),
    ],
)
def test_a_column_for_each_group_needs_no_mapping(file, headers, key, expected):
    table = read_population(file(f"year,place,{headers},Total\n2023,A,1,2,3\n2023,B,3,4,7\n"))
    assert sums(table, key) == expected


def test_groups_beside_a_count_are_among_it(file):
    table = read_population(file("year,population,Foreigners,EU\n2023,100,30,10\n"))
    assert table.frame["count"].tolist() == [100]


def test_headers_may_join_a_sex_and_a_group(file):
    text = "year,Swiss men,Swiss women,Foreign men,Foreign women\n2023,50,60,7,9\n"
    found = sums(read_population(file(text)), "nationality", "sex")
    assert (found["Swiss", "male"], found["Foreign", "female"], len(found)) == (50, 9, 4)


def test_residents_and_components_come_from_one_file(file):
    source = file("place,population_2021,population_2022,births_2021,deaths_2021\nA,90,92,5,3\n")
    assert list(sums(read_population(source), "date").values()) == [90, 92]
    assert sums(read_components(source), "flow") == {"births": 5, "deaths": 3}


def test_a_title_may_name_the_one_component(file, refusal):
    rows = " by age of mother\nage of mother,2022,2023\n20-24,5,6\n25-29,7,9\n"
    found = sums(read_components(file("Live births" + rows)), "flow", "cohort")
    assert found == {("births", "20-24"): 11, ("births", "25-29"): 16}
    assert "fixed: {flow: births}" in refusal(read_components, file("Births and deaths" + rows))


def test_an_unknown_count_stays_unknown(file):
    frame = read_population(file("year,place,count\n2022,A,\n2023,A,4\n")).frame
    np.testing.assert_array_equal(frame["count"], [np.nan, 4])


def test_a_third_sex_is_not_lost(file, refusal):
    text = "year,sex,count\n2023,m,5\n2023,w,6\n2023,divers,1\n"
    assert "labels: {sex: {divers: female}}" in refusal(read_population, file(text))
    table = read_population(file(text, labels={"sex": {"divers": "female"}}))
    assert sums(table, "sex") == {"female": 7, "male": 5}


def test_a_column_for_each_component(file):
    table = read_components(
        file(
            "Jahr;Gemeinde;Bevölkerung;Lebendgeborene;Gestorbene;Geburtenbilanz;Zuzüge;Wegzüge;"
            "Korrektur\n2022;A;900;10;12;-2;30;20;-3\n2023;A;905;11;9;2;31;25;1\n"
        )
    )
    expected = {"births": 21, "deaths": 21, "arrivals": 61, "exits": 45, "adjustment": -2}
    assert sums(table, "flow") == expected
    assert list(sums(table, "end")) == ["2022-12-31", "2023-12-31"]


@pytest.mark.parametrize(
    "text",
    [
        "place,event,2022,2023\nA,Live births,5,6\nA,Deaths,7,4\nA,Natural change,-2,2\n",
        "place,births_2022,births_2023,deaths_2022,deaths_2023\nA,5,6,7,4\n",
    ],
)
def test_components_with_years_across(file, text):
    assert list(sums(read_components(file(text)), "flow", "start").values()) == [5, 6, 7, 4]


def test_a_key_that_one_flow_lacks_is_empty(file):
    text = (
        "year,flow,cohort,sex,count\n2023,births,20-29,,5\n2023,births,30-39,,6\n"
        "2023,deaths,Total,F,3\n2023,deaths,Total,M,4\n2023,exits,,,9\n"
    )
    assert sums(read_components(file(text)), "flow", "cohort", "sex") == {
        ("births", "20-29", ""): 5,
        ("births", "30-39", ""): 6,
        ("deaths", "", "female"): 3,
        ("deaths", "", "male"): 4,
        ("exits", "", ""): 9,
    }


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("2023,deaths,-4", "Only an adjustment"),
        ("2023,Zuzüge insgesamt,8\n2023,Binnenzuzüge,5", "may hold 'Binnenzuzüge'"),
        ("2023,marriages,4", "where: {flow: {not: [marriages]}}"),
        ("2023,births to foreign mothers,4", "one may hold the others"),
    ],
)
def test_doubtful_components_are_refused(file, refusal, rows, words):
    assert words in refusal(read_components, file(f"year,flow,count\n2023,births,9\n{rows}\n"))


@pytest.mark.parametrize(
    ("component", "labels"),
    {
        "arrivals": ["international_in", "Immigrations", "Zuzüge aus dem Ausland"],
        "exits": ["International outflow", "Wegzüge in das Ausland", "Fortgezogene"],
        "moves_in": ["internal_in", "Interstate arrivals", "Binnenzuzüge"],
        "moves_out": ["moves_out", "Domestic out-migration", "Inrikes utflyttningar"],
        "naturalisations": ["Acquisitions of citizenship", "Einbürgerungen"],
        "derived": ["Net migration", "Birth rate", "Geburtenüberschuss", "Population, 1 January"],
        None: ["Stillbirths", "Country of birth", "Infant deaths"],
    }.items(),
)
def test_usual_names_of_components(component, labels):
    assert {component_of(label) for label in labels} == {component}


@pytest.mark.parametrize(
    "name", ["greenland/population.csv", "italy_foreigners/components.csv", "uk/components.csv.gz"]
)
def test_clean_real_tables_read_unchanged(real_data, name):
    path = real_data / "populations" / name
    frame = (read_population if "population" in name else read_components)(path).frame
    expected = pd.read_csv(path, dtype=str).astype({"count": float})
    found = frame.astype({key: str for key in frame if key != "count"}).reset_index(drop=True)
    pd.testing.assert_frame_equal(found, expected, check_like=True, check_dtype=False)


def test_viennas_file_needs_no_setting(real_data):
    keys = ["date", "place", "nationality", "cohort", "sex"]
    clean = sums(read_population(real_data / "populations/vienna/population.csv.gz"), *keys)
    assert sums(read_population(real_data / VIENNA), *keys) == clean
