"""Headers of several rows, and rows of data that must not pass for headers."""

import itertools
from collections import Counter

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from migrasim.tables import read_places, read_values

LABELS = {
    "nationality": ["Syria", "NO", "Türkiye"],
    "place": ["Graz", "St. Pölten", "Linz"],
    "cohort": ["0-17", "18-64", "65+"],
    "sex": ["male", "female"],
    "year": ["2022", "2023"],
}


def rows(table):
    return table.frame.values.tolist()


def cross_table(people, down, across, random):
    """Rows of cells: `down` as labels at the left, and `across` as the rows of the header."""
    totals = {key: ["Total"] * (key != "year" and random.random() < 0.4) for key in LABELS}
    lefts, tops = (
        list(itertools.product(*(LABELS[key] + totals[key] for key in keys)))
        for keys in (down, across)
    )
    repeats, corner = random.random() < 0.3, random.choice([0, len(across) - 1])
    header = [
        [key * (depth == corner) for key in down]
        + [
            top[depth] * (repeats or not at or tops[at - 1][: depth + 1] != top[: depth + 1])
            for at, top in enumerate(tops)
        ]
        for depth in range(len(across))
    ]

    def count(labels):
        asked = dict(zip([*down, *across], labels, strict=True))
        return sum(
            number
            for cell, number in people.items()
            if all(asked.get(key, "Total") in ("Total", cell[at]) for at, key in enumerate(LABELS))
        )

    return header + [[*left, *(count(left + top) for top in tops)] for left in lefts]


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.randoms(use_true_random=True))
def test_any_cross_table_gives_the_same_stock(file, sheet, random):
    largest = random.choice([9, 700, 5_000])
    people = {cell: random.randint(0, largest) for cell in itertools.product(*LABELS.values())}
    keys = random.sample(list(LABELS), random.randint(2, 4))
    split = random.randint(1, min(2, len(keys) - 1))
    down, across = keys[:split], keys[split:]
    table = cross_table(people, down, across, random)
    titles = random.choice([[], [["Table 1: Foreigners"]], [["Foreigners"], ["Unit:", "n"], []]])
    table = titles + table + random.choice([[], [[], ["Source: a random generator"]]])
    text = "\n".join(";".join(map(str, row)) for row in table)
    named = [key for key in across if key not in ("sex", "year") or random.random() < 0.2]
    mapping = {"wide": across if set(named) & {"sex", "year"} else named} if named else {}
    if "year" in keys:
        mapping["where"] = {"year": 2023}
    used = [key for key in ("nationality", "place", "cohort") if key in keys]
    source = file(sheet(table) if random.random() < 0.2 else text, **mapping)
    frame = read_values(source, "count", ["nationality", "place", "cohort"]).frame
    expected = Counter()
    for cell, number in people.items():
        labels = dict(zip(LABELS, cell, strict=True))
        if "year" not in keys or labels["year"] == "2023":
            expected[tuple(labels[key] for key in used)] += number
    assert {tuple(row[:-1]): row[-1] for row in frame.values.tolist()} == dict(expected)


@pytest.mark.parametrize(
    "text",
    [
        "nationality,count\nA,abc\nB,2\nC,3\n",
        "place,count\n2A004,abc\n10102,5\n",
        "place,year,count\n10101,2023,abc\n10102,2023,5\n",
        "place,count,share\nAu,abc,def\nBee,5,1\n",
    ],
)
def test_a_mistyped_first_row_is_no_header(stock, refusal, text):
    assert "row 2: 'abc' in 'count' is not a number" in refusal(stock, text)


def test_counts_that_look_like_years_are_no_header(stock):
    assert rows(stock("place,count\nA,2010\nB,1999\nC,5\n")) == [["A", 2010], ["B", 1999], ["C", 5]]


def test_a_table_without_a_header_loses_no_row(stock, refusal):
    text, columns = "Syria,100\nIraq,200\n", {"nationality": 1, "count": 2}
    assert "header_row: 0" in refusal(stock, text, columns=columns)
    assert rows(stock(text, columns=columns, header_row=0)) == [["Syria", 100], ["Iraq", 200]]


def test_levels_that_do_not_explain_themselves(stock, refusal):
    text = "place;Syria;;Iraq;\n;1;2;1;2\nGraz;10;20;30;40\n"
    assert "2 levels ('Syria', '1')" in refusal(stock, text, wide="cohort", header_row=[1, 2])
    table = stock(text, wide=["nationality", "cohort"], header_row=[1, 2])
    assert rows(table)[1:3] == [["Syria", "2", "Graz", 20], ["Iraq", "1", "Graz", 30]]
    one = stock(text, columns={"count": "Iraq 2"}, header_row=[1, 2])
    assert rows(one) == [["Graz", 40]]


def test_tables_one_above_the_other_are_not_summed(stock, refusal):
    text = "All\nplace,count\nA,100\nB,200\n\nMen\nplace,count\nA,60\nB,90\n"
    assert "where: {table_no: 1}" in refusal(stock, text)
    assert rows(stock(text, where={"table_no": 2})) == [["A", 60], ["B", 90]]
    pages = "place,sex,count\nA,f,1\nplace,sex,count\nA,m,2\n"
    assert rows(stock(pages)) == [["A", 3]]


def test_headings_over_the_numbers_are_blocks(stock, refusal):
    text = "place,2022,2023\n,Insgesamt,\nA,100,110\n,Männer,\nA,60,61\n"
    assert rows(stock(text, where={"year": 2023})) == [["A", 110]]
    assert "block: Alt" in refusal(stock, text.replace("Männer", "Alt"), where={"year": 2023})
    assert rows(stock(text, where={"year": 2023, "block": "Insgesamt"})) == [["A", 110]]


@pytest.mark.parametrize(
    "text",
    [
        "Population (thousands)\nplace,count\nA,1.5\n",
        "Ausländer in 1 000\nplace;count\nA;1,5\n",
        "place;Anzahl\n;in Tausend\nA;1,5\n",
        "geo,unit,OBS_VALUE\nA,THS_PER,1.5\n",
    ],
)
def test_thousands_of_people_need_a_scale(stock, refusal, text):
    assert "scale: 1000" in refusal(stock, text)
    assert rows(stock(text, scale=1000)) == [["A", 1500]]


def test_titles_that_only_mention_thousands(stock):
    titles = "Rounded to the nearest thousand; rates per 1,000\nPeople in 2000, in 1000 towns\n"
    assert rows(stock(titles + "place,count\nA,1000\n")) == [["A", 1000]]


def test_attributes_that_sound_like_headers(file):
    table = read_places(file("place,kind,level\nGraz,City,District\nAu,Town,Region\n"))
    assert table.frame["place"].tolist() == ["Graz", "Au"]
