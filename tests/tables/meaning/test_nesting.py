"""Totals and subtotals that no known word marks, in invented tables in the style of offices."""

import numpy as np
import pandas as pd
import pytest

from migrasim.exceptions import InputError
from migrasim.tables import read


def lines(text):
    return text.replace(" / ", "\n")


@pytest.mark.parametrize(
    ("text", "people"),
    [
        ("Country,Number / Everyone,1245 / Syria,610 / Iraq,390 / India,150 / Peru,90", 1240),
        ("Country,Number / Syria,900 / Benelux,1243 / Belgium,612 / Netherlands,631", 2143),
        (
            "AGS;Anzahl / 01;5015 / 01001;2605 / 01002;2405 / 03;4005 / 03101;2505 / 03102;1505",
            9020,
        ),
        ("Region;Anzahl / Nord;5015 / Au;2605 / Ried;2405 / Süd;4005 / Berg;2505 / Tal;1505", 9020),
        ("Region,Value / Riket,12431 / Nord,12431 / Au,8430 / Ried,4001", 12431),
        ("GEO,VALUE / Canada,243 / Ontario,143 / Quebec,100", 243),
        ("Region,Value / 0 Hele landet,243 / 0301 Oslo,143 / 4601 Bergen,100", 243),
        ("Dzimums;citizen;value / Abi;Syria;843 / Sievietes;Syria;343", 843),
        ("sex,country,value / ,Syria,843 / F,Syria,343 / ,Iraq,400 / F,Iraq,190", 1243),
        ("age,value / 0-14,900 / 15-64,2000 / 65+,700 / Median age,41", 3600),
        ("Country,N / Serbia,900 / (of which Kosovo),612 / Peru,70", 970),
        ("Country,N / China,900 / - incl. Hong Kong,612 / Peru,70", 970),
        ("Geslacht,N / T001038,1243 / 3000,1100 / 4000,143", 1243),
        # These hold nobody twice.
        ("Country,N / Czechoslovakia,900 / Denmark,412 / Estonia,300 / Peru,70", 1682),
        ("Region,N / Capital,9000 / Aceh,612 / Bali,388 / Riau,401", 10_401),
        ("Region,N / Baden,900 / Baden-Baden,612 / Ulm,1388", 2900),
        ("Citizenship,Number / Deutsche,8000 / Türkei,843 / Italien,300 / Polen,100", 9243),
        ("Citizenship,Number / Hong Kong,8000 / Nepal,843 / Trinidad and Tobago,400", 9243),
        ("Citizenship,Number / Austria,8000 / Foreign,1243", 9243),
        ("State,Number / Foreign,1500 / Georgia,843 / Texas,300 / Ohio,100", 2743),
        ("District,Number / 1,900 / 2,500 / 10,300 / 11,210 / 12,50", 1960),
    ],
)
def test_everybody_counts_once(file, text, people):
    assert read(file(lines(text)), "stock").frame["count"].sum() == people


@pytest.mark.parametrize(
    ("text", "sums"),
    [
        ("Country,Number / Syria,612 / W,1500 / Iraq,388", [1000, 1500, 2500]),
        ("Town,Number / WHOLE COUNTRY,5000 / Espoo,612 / Turku,388", [1000, 5000, 6000]),
        ("geo,value / AT2,5000 / AT21,612 / AT22,388 / AT31,70", [1070, 5070, 6070]),
        ("citizen;value / Κίνα;900 / Ευρώπη;1500 / Γερμανία;612", [2400, 1512, 3012]),
        ("citizen;value / Western Africa;900 / Mali;410 / Peru;70", [970, 480, 1380]),
        ("citizen;value / América del Sur;900 / Perú;410 / Chile;70", [900, 480, 1380]),
        ("citizen;value / Österreich;8000 / Ausland;2000 / Türkei;712", [10_000, 8712, 10_712]),
        ("age,value / 0-14,900 / 15-64,2000 / 65+,700 / 6-17,600", [3600, 4200]),
        ("Group;Number / Men;710 / Women;533 / 0-17;243 / 18-64;900 / 65+;100", [1243, 1243]),
        ("country;value / Syria;843 / Iraq;99999 / Iran;12", [855, 100_854]),
    ],
)
def test_each_answer_gives_its_sum(file, answers, text, sums):
    tables = answers(file(lines(text)), "stock")
    assert [each.frame["count"].sum() for each in tables.values()] == sums


def test_an_answer_keeps_what_was_left_out_before(file, answers):
    text = "citizen;value / Peru;5 / Western Africa;900 / Mali;410"
    tables = answers(file(lines(text), where={"citizen": {"not": "Peru"}}), "stock")
    assert [each.frame["count"].sum() for each in tables.values()][:2] == [900, 410]


def test_plain_lists_lose_nobody_by_chance():
    chance, asked = np.random.default_rng(1), 0
    for _ in range(60):
        count, unit = chance.choice([3, 6, 25, 100]), chance.choice([1, 5, 100])
        people = (chance.lognormal(7, chance.choice([0.3, 2]), count) / unit).round() * unit
        codes = 10_100 + np.sort(chance.choice(400, count, replace=False))
        try:
            table = read(pd.DataFrame({"GKZ": codes, "Anzahl": people}), "stock")
        except InputError:
            asked += 1
        else:
            assert table.frame["count"].sum() == people.sum()
    assert asked <= 1


@pytest.mark.parametrize(
    "last", ["85 -", "85 i więcej", "85 éves és idősebb", "85歳以上", "85 år og derover"]
)
def test_the_last_band_of_ages_in_any_language(file, last):
    table = read(file(f"age;value\n0-84;900\n{last};70\n0+;970"), "stock")
    assert table.frame["count"].tolist() == [900, 70]


def test_age_code_zero_may_be_everybody(file, answers):
    bands = "".join(f"{code},{100 + code}\n" for code in range(1, 19))
    frame = answers(file(f"AGEGRP,TOT_POP\n0,1971\n{bands}"), "stock")["bands of 5 years"].frame
    assert frame.iloc[[0, -1]].to_numpy().tolist() == [["0-4", 101], ["85+", 118]]


def test_a_few_bare_ages_are_asked_about(file, answers):
    tables = answers(file("age,value\n0,900\n18,2000\n65,333"), "stock")
    assert tables["the first ages of bands"].frame["cohort"].tolist() == ["0-17", "18-64", "65+"]


@pytest.mark.parametrize(
    ("text", "people"),
    [
        ("Gemeinde;Jahr;Einwohner;Ausländer / Au;2023;9000;1000", [9000]),
        ("Ward;Year;Males;Females;Persons / A;2023;843;400;1243", [843, 400]),
        ("Provincias;Ár;Total / A;2023;843 / B;2023;400", [843, 400]),
    ],
)
def test_residents_beside_some_of_them(file, text, people):
    assert read(file(lines(text)), "population").frame["count"].tolist() == people


@pytest.mark.parametrize(
    "text",
    [
        "Foreigners by citizenship (%) / country;value / Syria;45.5 / Iraq;30.2",
        "Stranieri (valori in migliaia) / country;value / Syria;455 / Iraq;302",
        "GEO,UOM,SCALAR_FACTOR,VALUE / Ontario,Persons,thousands,843",
    ],
)
def test_numbers_that_are_not_single_people(file, refusal, text):
    assert "scale" in refusal(read, file(lines(text)), "stock")


@pytest.mark.parametrize("unit", [1, 10])
def test_districts_of_one_region_that_are_listed_apart(unit):
    chance = np.random.default_rng(2)
    districts, regions = chance.integers(900, 30_000, 30), chance.integers(9_000, 150_000, 11)
    regions[4] = districts.sum()
    people = (np.array([*districts, *regions, regions.sum()]) / unit).round() * unit
    names = [f"Area {number}" for number in range(101, 101 + len(people))]
    frame = read(pd.DataFrame({"Area": names, "Number": people}), "stock").frame
    assert set(names) - set(frame["place"]) == {names[34], names[-1]}


def test_a_column_of_people_is_not_offered_as_the_date(file, refusal):
    message = refusal(read, file("Area,Total,Mali\nA,843,12\nB,400,7"), "arrivals")
    assert "date: Mali" not in message


@pytest.mark.parametrize(
    ("text", "sums"),
    [
        ("Country,N / Maghreb,1500 / Maroc,612 / Algérie,388 / Chine,1700", [3200, 2700, 4200]),
        ("Country,N / Nordic countries,1500 / Norway,612 / Denmark,388", [1500, 1000, 2500]),
        ("Region,N / Jumlah,1500 / Aceh,612 / Bali,388 / Riau,401", [1401, 1500, 2901]),
        ("Region,N / Riket,9000 / Lund,612 / Umeå,388 / Ale,401", [1401, 9000, 10_401]),
        ("Region,N / Kogu Eesti,9000 / Tartu,612 / Võru,388 / Hiiu,401", [1401, 9000, 10_401]),
        ("Region,N / Harju,900 / ..Tallinn,612 / Tartu,1388", [2000, 2288, 2900]),
        ("Region,N / Tirol,900 / Tirol > Imst,612 / Wien,1388", [2000, 2288, 2900]),
        ("Jinsia,N / Wote,1243 / Wanaume,612 / Wanawake,631", [1243, 1243, 2486]),
    ],
)
def test_a_whole_in_unknown_words_is_asked_about(file, answers, text, sums):
    tables = answers(file(lines(text)), "stock")
    assert [each.frame["count"].sum() for each in tables.values()] == sums


@pytest.mark.parametrize(
    "header", ["Number (per 1000 inhabitants)", "Number (2015=100)", "Number x 1 000"]
)
def test_whole_numbers_that_are_not_single_people(file, refusal, header):
    source = file(f"country;{header}\nSyria;45\nIraq;32", columns={"count": 2})
    assert "scale" in refusal(read, source, "stock")


def test_ages_that_end_their_bands(file):
    rows = "".join(f"{age},{100 + age}\n" for age in range(4, 90, 5))
    cohorts = read(file(f"Age,Number\n{rows}"), "stock").frame["cohort"]
    assert cohorts.iloc[[0, 1, -1]].tolist() == ["0-4", "5-9", "85+"]


def test_a_period_beside_its_year(file):
    text = "Year,Period,Immigrants / 2023,Q1,843 / 2023,Q2,400 / 2023,Total,1243"
    frame = read(file(lines(text)), "arrivals").frame
    assert frame["end"].astype(str).tolist() == ["2023-03-31", "2023-06-30"]
