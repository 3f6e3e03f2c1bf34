"""People must not count twice, and nobody may be taken for a subtotal by chance."""

import numpy as np
import pandas as pd
import pytest

from migrasim.tables import read_places, read_values
from migrasim.tables.values.ages import age_band

KEYS = ["nationality", "cohort", "place"]


def rows(table):
    return table.frame.values.tolist()


def outline(rng, name, depth, heads_first):
    """Rows of a random tree of areas: label, people by nationality, and whether it is a leaf."""
    if not depth:
        return [(name, rng.integers(0, 3000, 3), True)]
    below = [
        row
        for part in range(rng.integers(1 + (len(name) == 1), 5))
        for row in outline(rng, f"{name}.{part}", depth - 1, heads_first)
    ]
    head = [(name, sum(people for _, people, is_leaf in below if is_leaf), False)]
    return head + below if heads_first else below + head


@pytest.mark.parametrize("heads_first", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_nested_areas_count_once(seed, heads_first):
    areas = outline(np.random.default_rng(seed), "X", 1 + seed % 3, heads_first)
    frame = pd.DataFrame([[name, *people] for name, people, _ in areas], columns=[*"pABC"])
    source = {"file": frame, "columns": {"place": "p"}, "wide": "nationality"}
    table = read_values(source, "count", KEYS)
    people = sum(people for _, people, is_leaf in areas if is_leaf)
    assert table.frame.groupby("nationality")["count"].sum().tolist() == people.tolist()
    assert "other rows count too" in table.notices[0]


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, shape: rng.integers(0, 6, shape),
        lambda rng, shape: 1000 * rng.integers(1, 10, shape),
        lambda rng, shape: rng.geometric(0.01, shape),
        lambda rng, shape: np.outer(rng.integers(1, 6, shape[0]), rng.integers(1, 999, shape[1])),
        lambda rng, shape: np.rint(rng.lognormal(3, 2, shape)),
    ],
    ids=["small", "round", "hundreds", "in proportion", "skewed"],
)
def test_sums_by_chance_lose_nobody(draw):
    rng = np.random.default_rng(1)
    for places, nationalities in [(3, 1), (5, 3), (12, 1), (40, 4), (2000, 1), (500, 5)] * 4:
        counts = draw(rng, (places, nationalities))
        index = pd.MultiIndex.from_product(map(range, counts.shape), names=["place", "nationality"])
        table = read_values(pd.DataFrame({"count": counts.ravel()}, index), "count", KEYS)
        assert table.frame["count"].sum() == counts.sum()


def test_a_total_settles_small_subtotals(stock):
    text = "place,count\nTotal,30\nNorth,20\na,5\nb,15\nc,10\n"
    assert rows(stock(text)) == [["a", 5], ["b", 15], ["c", 10]]
    assert stock(text, subtotals="keep").frame["count"].sum() == 50


def test_parts_that_exceed_their_total_are_refused(stock, refusal):
    text = "nationality,count\nTotal,1003\nNorth,611\nSyria,392\nPoland,217\n"
    assert "row 2: The total is 1,003, but its parts add up to 1,220" in refusal(stock, text)
    assert len(stock(text, where={"nationality": {"not": "Poland"}}).frame) == 2


def test_rounding_is_no_excess(stock):
    assert stock("place,count\nTotal,20\na,10\nb,10\nc,5\n").frame["count"].sum() == 25


def test_totals_are_split_by_unused_columns_as_their_parts_are(stock):
    table = stock("place,sex,count\nA,f,1\nA,m,20\nB,f,300\nB,m,4\nTotal,f,301\nTotal,m,24\n")
    assert rows(table) == [["A", 21], ["B", 304]]
    assert not any("add up to" in notice for notice in table.notices)


def test_regions_listed_after_all_their_towns(file):
    towns = {"a": 41_117, "b": 8_322, "c": 31_705, "d": 29_104}
    areas = towns | {"North": 72_822, "South": 37_426, "Land": 110_248}
    text = "place,population\n" + "".join(f"{name},{areas[name]}\n" for name in sorted(areas))
    assert read_places(file(text)).frame["place"].tolist() == list(towns)


def test_levels_of_areas_that_a_column_names(stock, refusal):
    text = "GEO;GEO_OBJECT;OBS_VALUE\n01;DEP;663202\n01001;COM;832\n01002;COM;267\n"
    assert "where: {GEO_OBJECT:" in refusal(stock, text)
    assert stock(text, where={"GEO_OBJECT": "COM"}).frame["count"].sum() == 1099


def test_both_sexes_under_a_code(stock):
    assert rows(stock("place,sex,count\nA,0,301\nA,1,100\nA,2,200\n")) == [["A", 300]]
    assert rows(stock("place,sex,count\nA,1,500\nA,2,470\nA,9,30\n")) == [["A", 1000]]


def test_ages_within_ages(stock, refusal):
    assert stock("cohort,count\n0-14,30\n0-4,10\n5-14,20\n15+,70\n").frame["count"].sum() == 100
    assert "'18+' in 'cohort' include '65+'" in refusal(stock, "cohort,count\n18+,300\n65+,50\n")
    apart = "nationality,cohort,count\nA,18+,300\nB,65+,50\n"
    assert stock(apart).frame["count"].sum() == 350


def test_ages_that_a_spreadsheet_made_dates_of(stock, refusal):
    text = "cohort,count\n0-4,5\n05-Sep,6\nOct-14,7\n15-19,3\n"
    assert "row 3: The cohort '05-Sep' looks like ages" in refusal(stock, text)
    mended = stock(text, labels={"cohort": {"05-Sep": "5-9", "Oct-14": "10-14"}})
    assert mended.frame["cohort"].tolist() == ["0-4", "5-9", "10-14", "15-19"]


def test_of_which(stock):
    under_a_total = "nationality;count\nInsgesamt;1000\ndarunter: Türkei;300\nSyrien;200\n"
    expected = [["remainder", 500], ["Türkei", 300], ["Syrien", 200]]
    assert (
        rows(stock(under_a_total)) == rows(stock(under_a_total.replace(": ", ":;\n"))) == expected
    )
    under_a_part = "nationality,count\nEurope,500\nof which Poland,200\nAsia,100\n"
    assert rows(stock(under_a_part)) == [["Europe", 500], ["Asia", 100]]


@pytest.mark.parametrize(
    ("label", "band"),
    [
        ("18-34", (18, 34)),
        ("70+", (70, None)),
        ("Y_LT5", (0, 4)),
        ("Y_GE85:85 years or over", (85, None)),
        ("15 bis unter 20 Jahre", (15, 19)),
        ("Aged 4 years and under", (0, 4)),
        ("65 ans ou plus", (65, None)),
        ("od 15 do 24", (15, 24)),
        ("0 t/m 17 jaar", (0, 17)),
        ("65 vagy több", (65, None)),
        ("999", None),
        ("34-18", None),
        ("children", None),
    ],
)
def test_bands_of_ages(label, band):
    assert age_band(label) == band


@pytest.mark.parametrize(
    "text",
    [
        "Europe,3000\nPoland,1000\nUkraine,2000\nAsia,700\nIraq,300\nSyria,400",
        "Poland,1000\nUkraine,2000\nEuropa,3005\nIraq,300\nSyria,400\nAsien,700",
        "Foreigners,3700\nEU-27,3000\nPoland,1000\nItaly,2000\nNon-EU,700\nIraq,300\nSyria,400",
        "Poland,1000\nUkraine,2000\nIraq,300\nAsia,400",
        "Poland,1000\nUkraine,2700\nOverall,3700",
    ],
)
def test_groups_of_countries_count_once(stock, text):
    assert stock("nationality,count\n" + text).frame["count"].sum() == 3700
