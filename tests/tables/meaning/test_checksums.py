"""A stated total holds: nobody counts twice, and nobody is lost."""

import numpy as np
import pandas as pd
import pytest

from migrasim.tables import read, read_values

COUNTRIES = ["Poland", "Italy", "Norway", "Syria", "India", "Ghana", "Peru"]


def sums(table, key):
    return table.frame.groupby(key)[table.frame.columns[-1]].sum().to_dict()


def cube(rng):
    """People by nationality, sex and place, with every margin."""
    index = pd.MultiIndex.from_product([COUNTRIES, ["F", "M"], ["Ash", "Elm", "Oak"]])
    frame = index.to_frame(False, ["citizenship", "sex", "district"])
    frame["value"] = rng.integers(50, 5000, len(frame))
    for key in ("citizenship", "sex", "district"):
        margin = frame.assign(**{key: "Total"}).groupby(list(frame)[:3], as_index=False).sum()
        frame = pd.concat([frame, margin], ignore_index=True)
    return frame


@pytest.mark.parametrize("seed", range(16))
def test_whatever_labels_an_export_leaves_out_its_total_stands(seed):
    rng = np.random.default_rng(seed)
    frame = cube(rng)
    people = frame["value"].max()
    gone = rng.choice([*COUNTRIES[:4], "M", "Ash", "Elm"], rng.integers(1, 5), replace=False)
    frame = frame[~frame.isin(gone).any(axis=1)].sample(frac=1, random_state=seed)
    table = read(frame, "stock")
    assert table.frame["count"].sum() == people
    assert not table.frame.isin(["Total"]).any(axis=None)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Total Europe,900\nPoland,200\nTotal Asia,500\nSyria,100", 1400),
        ("Total foreign residents,900\nPoland,200\nSyria,100", 900),
        ("Toutes nationalités,900\nSyrie,200\nIrak,100", 900),
        ("All other countries,900\nSyria,200\nIraq,100", 1200),
        ("Total,1003\nEU,611\nSyria,392\nPoland,217", 1003),
        ("Total,100700\nOceania,700\nSyria,99000\nIraq,1000\nFiji,700", 100_700),
        ("Europe total,100\nNorway,20\nEU total,80\nPoland,80\nAsia total,61\nSyria,61", 161),
    ],
)
def test_totals_of_a_list(stock, text, expected):
    assert stock("citizenship,count\n" + text).frame["count"].sum() == expected


def test_those_whom_the_mapping_leaves_out_are_no_remainder(stock):
    long, wide = "nationality,count\nTotal,30\nA,10\nB,20\n", "place,Total,A,B\nx,30,10,20\n"
    assert sums(stock(long, where={"nationality": {"not": "A"}}), "nationality") == {"B": 20}
    chosen = {"key": "nationality", "columns": {"not": "A"}}
    assert sums(stock(wide, wide=chosen), "nationality") == {"B": 20}


def test_beside_women_the_remainder_are_men(file):
    table = read_values(file("sex,count\nTotal,100\nFemales,45\n"), "count", ["sex"])
    assert sums(table, "sex") == {"Females": 45, "male": 55}


def test_a_total_gives_its_one_unknown_part(file):
    text = "citizenship,2021,2022,2023\nTotal,1400,1400,1450\nSY,400,400,400\nIT,1000,1000,:\n"
    assert sums(read(file(text), "arrivals"), "nationality") == {"IT": 3050, "SY": 1200}


def test_an_excess_names_the_label_that_explains_it(file, answers):
    source = file("district,count\nTotal,1003\nNorth,611\nAsh,392\nElm,217\n")
    tables = answers(source, "stock")
    assert [each.frame["count"].sum() for each in tables.values()] == [1003, 1003]
    assert next(iter(tables)) == "all but 'Elm'"


def by_year(rows, unions, header="geo"):
    """Countries over six years, and groups that sum some of them."""
    rng = np.random.default_rng(1)
    people = {name: rng.integers(1000, 9000, 6) for name in rows if name not in unions}
    expected = sum(people.values()).sum()
    people |= {name: sum(people[each] for each in parts) for name, parts in unions.items()}
    frame = pd.DataFrame([[name, *people[name]] for name in rows])
    return frame.set_axis([header, *map(str, range(2018, 2024))], axis=1), expected


@pytest.mark.parametrize(
    ("rows", "unions"),
    [
        (["AT", "EU27_2020", "NO", "EL", "UK"], {"EU27_2020": ["AT", "EL"]}),
        (
            ["Belgien", "Europäische Union", "Schweiz", "Polen"],
            {"Europäische Union": ["Belgien", "Polen"]},
        ),
        (["Afrique", "Inde", "Mali", "Pérou", "Sénégal"], {"Afrique": ["Mali", "Sénégal"]}),
        (
            ["EU-15", "EU-28", "Italy", "Norway", "Poland", "Spain"],
            {"EU-15": ["Italy", "Spain"], "EU-28": ["Italy", "Spain", "Poland"]},
        ),
        (["Austria", "Denmark", "Euro area", "France"], {"Euro area": ["Austria", "France"]}),
        (["Italy", "Non-EU", "Poland", "Peru", "Syria"], {"Non-EU": ["Peru", "Syria"]}),
        (["Italy", "Other EU", "Poland", "South Africa", "Ghana", "Asia"], {}),
    ],
)
@pytest.mark.parametrize("unit", [1, 5])
def test_a_group_among_its_countries(rows, unions, unit):
    frame, expected = by_year(rows, unions)
    frame.iloc[:, 1:] = (frame.iloc[:, 1:] / unit).round().astype(int) * unit
    assert read(frame, "arrivals").frame["arrivals"].sum() == pytest.approx(expected, abs=60)


@pytest.mark.parametrize(
    "rows",
    [
        ["Nordic", "Chile", "Norway", "Peru", "Sweden"],
        ["East", "Bavaria", "Saxony", "Saarland", "Thuringia"],
        ["AT1", "AT21", "AT11", "AT22", "AT12", *map(str, range(60))],
    ],
)
def test_a_group_of_unknown_name_stands_out_by_its_exact_sum(rows):
    frame, expected = by_year(rows, {rows[0]: [rows[2], rows[4]]})
    assert read(frame, "arrivals").frame["arrivals"].sum() == expected


def test_a_union_holds_a_member_that_did_not_report():
    frame, expected = by_year(["EU", "Italy", "Norway", "Spain"], {"EU": ["Italy", "Spain"]})
    italy = frame.iloc[1, 1:].sum()
    frame = frame.astype(str)
    frame.iloc[1, -1] = ":"
    table = read(frame, "arrivals")
    assert table.frame["arrivals"].sum() == expected
    assert sums(table, "place").get("remainder", 0) + sums(table, "place")["Italy"] == italy


def test_a_union_beside_a_few_members_is_asked_about(file, answers):
    text = "citizenship,count\nEuropean Union,9100\nPoland,1200\nSyria,700\n"
    tables = answers(file(text), "stock")
    assert [each.frame["count"].sum() for each in tables.values()] == [9800, 1900, 11_000]
    own = read(file(text.replace("citizenship", "nationality")), "stock")
    assert (own.frame["count"].sum(), len(own.notices)) == (11_000, 1)


@pytest.mark.parametrize("label", ["65 and above", "über 64", "más de 64 años", "pensioners"])
def test_a_band_beside_its_single_ages(stock, label):
    people = np.random.default_rng(1).integers(200, 400, 101)
    ages = "".join(f"{age}{'+' * (age == 100)},{n}\n" for age, n in enumerate(people))
    table = stock(f"age,count\n{label},{people[65:].sum()}\n{ages}")
    assert table.frame["count"].sum() == people.sum()


def split_by(labels, shares, noise):
    rng = np.random.default_rng(2)
    size = rng.integers(900, 1100, 12)
    rows = [
        [f"2023-{month + 1:02}", label, int(size[month] * share * rng.uniform(1 - noise, 1))]
        for month in range(12)
        for label, share in zip(labels, shares, strict=True)
    ]
    return pd.DataFrame(rows, columns=["month", "kind", "arrivals"])


@pytest.mark.parametrize(
    ("labels", "shares"),
    [
        (["Asylanträge", "Erstanträge"], [1, 0.6]),
        (["Permits, all kinds", "Work", "Study"], [1, 0.4, 0.3]),
        (["Applications lodged", "Applications granted"], [1, 0.3]),
        (["Migrants", "Long-term migrants"], [1, 0.5]),
        (["APP", "FRST"], [1, 0.9]),
        (["Original", "Seasonally adjusted"], [1, 1]),
        (["Births", "Immigration"], [1, 1]),
    ],
)
def test_labels_that_may_include_one_another(refusal, labels, shares):
    assert "must not add" in refusal(read, split_by(labels, shares, 0.05), "flows")


@pytest.mark.parametrize(
    ("labels", "shares", "noise"),
    [
        (["Work", "Family", "Study"], [1, 0.6, 0.2], 0),
        (["Work permit", "Family permit", "Study permit"], [1, 0.7, 0.5], 0.1),
        (["Employed", "Unemployed"], [1, 0.1], 0.1),
        (["Married", "Never married"], [1, 0.7], 0.1),
        (["Air", "Sea"], [1, 1], 0.3),
        (["Male applicants", "Female applicants"], [1, 0.5], 0.1),
        (["Reason 1", "Reason 2"], [1, 0.5], 0.1),
    ],
)
def test_labels_of_different_people_are_summed(labels, shares, noise):
    frame = split_by(labels, shares, noise)
    assert read(frame, "flows").frame["arrivals"].sum() == frame["arrivals"].sum()
