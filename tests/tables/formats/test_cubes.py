"""PC-Axis, JSON-stat and SDMX-CSV. All figures are synthetic."""

import contextlib
import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from migrasim import InputError, read

with_files = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
PX = """CHARSET="ANSI";
CODEPAGE="iso-8859-1";
TITLE="Residents; by region";
CONTENTS="Residents";
UNITS="persons";
STUB="region";
HEADING="year";
VALUES("region")="Whole country","Malm"
"ö","Umeå; north";
VALUES("year")="2022","2023*";
TIMEVAL("year")=TLIST(A1),"2022","2023";
ELIMINATION("region")="Whole country";
DATA=
300 420
100 120
200 300;
"""
SDMX = (
    "DATAFLOW,CITIZENSHIP: Citizenship,TIME_PERIOD: Time,OBS_VALUE,OBS_STATUS: Status,UNIT_MULT\n"
    "X:Y(1.0),SYR: Syria,2022,1.001,A: Normal,3\n"
    "X:Y(1.0),SYR: Syria,2023,0,M: Missing,3\n"
    "X:Y(1.0),IRQ: Iraq,2022,70,A: Normal,0\n"
    "X:Y(1.0),IRQ: Iraq,2023,80,P: Provisional,0\n"
)


def dataset(values, version=2, roles=None, **categories):
    categories = categories or {"place": ["A", "B"], "year": ["2022", "2023"]}
    categories = {k: {"index": v} if isinstance(v, list) else v for k, v in categories.items()}
    about = {"id": [*categories], "size": [len(each["index"]) for each in categories.values()]}
    about["role"] = roles or {}
    dimensions = {key: {"category": each} for key, each in categories.items()}
    if version == 1:
        return {"one": {"dimension": dimensions | about, "value": values}}
    return {"version": "2.0", "class": "dataset", "dimension": dimensions, "value": values} | about


def counts(source, kind="population"):
    frame = read(source, kind).frame
    return [None if np.isnan(count) else count for count in frame.iloc[:, -1]]


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8", "utf-8-sig", "utf-16"])
def test_pcaxis_leaves_out_the_eliminated_total_whatever_the_encoding(file, encoding):
    frame = read(file(PX.encode(encoding)), "population").frame
    assert frame.groupby("place")["count"].sum().to_dict() == {"Malmö": 220, "Umeå; north": 500}


def test_pcaxis_goes_by_its_code_page(file):
    text = PX.replace("iso-8859-1", "windows-1257").replace("Umeå", "Rīga")
    assert "Rīga; north" in set(read(file(text.encode("cp1257")), "population").frame["place"])


def test_pcaxis_marks(file):
    text = re.sub('ELIM.*|"Whole country",|300 420', "", PX).replace("100 120", '"-",120')
    assert counts(file(text.replace("200 300", '"....."\t1.234'))) == [0, 120, None, 1.234]


def test_pcaxis_keys_leave_out_rows_of_zeros(file):
    head = PX.partition("ELIM")[0].replace("Whole country", "Lund")
    keys = 'CODES("region")="01","02","03";KEYS("region")=CODES;DATA="03",5 6\n"01",1 2;'
    assert counts(file(head + keys)) == [1, 2, 0, 0, 5, 6]


def test_pcaxis_is_understood_through_its_english(file):
    text = """LANGUAGE="xx";LANGUAGES="xx","en";STUB="Ala","Suku";STUB[en]="Area","Sex";
    HEADING="Aika";HEADING[en]="Year";VALUES("Ala")="Kaikki","Turku","Vaasa";
    VALUES[en]("Area")="Total","Åbo","Vasa";VALUES("Suku")="Aa","Bb";VALUES("Aika")="2023";
    VALUES[en]("Sex")="Males","Females";VALUES[en]("Year")="2023";DATA=4 6 1 2 3 4;"""
    frame = read(file(text), "population").frame
    assert frame.iloc[-1].tolist()[1:] == ["Vaasa", "female", 4]
    assert frame["count"].sum() == 10


def test_measures_are_chosen_and_never_added(file, refusal):
    text = """STUB="place";HEADING="x";CONTVARIABLE="x";VALUES("place")="A","B";
    VALUES("x")="Heads","Foreign";UNITS("Heads")="persons";UNITS("Foreign")="per cent";
    DATA=10 1 20 2;"""
    with pytest.raises(InputError) as caught:
        read(file(text), "stock")
    (heads,) = caught.value.faults[0].choices  # the other leads to no table
    assert counts(heads.applied_to(file(text)), "stock") == [10, 20]
    assert "not people" in refusal(read, file(text, where={"x": "Foreign"}), "stock")


def test_a_declared_hierarchy_is_not_counted_twice(file, refusal):
    places = {"index": ["N", "A", "B", "C"], "child": {"N": ["A", "B"]}}
    assert counts(file(json.dumps(dataset([7, 3, 4, 9], place=places))), "stock") == [3, 4, 9]
    short = file(json.dumps(dataset([20, 3, 4, 9], place=places)))
    assert "where: {place: {not: [A, B]}}" in refusal(read, short, "stock")
    text = """STUB="place";VALUES("place")="N","A","B","C";
    HIERARCHIES("place")="N","N":"A","N":"B";DATA=7 3 4 9;"""
    assert counts(file(text), "stock") == [3, 4, 9]


def test_jsonstat_values_that_are_left_out_are_unknown_unless_nil(file):
    document = dataset({"3": 400, "0": 100}) | {"status": {"2": "-"}}
    assert counts(file(json.dumps(document))) == [100, None, 0, 400]


@pytest.mark.parametrize("multiplier", [3, "1000", "Thousands"])
def test_jsonstat_multipliers_and_directions(file, multiplier):
    measures = {"index": {"O": 1, "I": 0}, "label": {"I": "Immigration", "O": "Emigration"}}
    measures["unit"] = {"I": {"label": "thousands", "multiplier": multiplier}}
    roles = {"time": ["aeg"], "metric": ["m"]}
    document = dataset([1.001, 2.5, 30, 40], 1, roles, m=measures, aeg=["2022", "2023"])
    frame = read(file(json.dumps(document)), "flows").frame
    assert frame[["arrivals", "exits"]].to_numpy().tolist() == [[1001, 30], [2500, 40]]


def test_two_towns_of_one_name_stay_two(file):
    towns = {"index": ["1", "2"], "label": {"1": "Au", "2": "Au"}}
    assert counts(file(json.dumps(dataset([5, 8], town=towns))), "stock") == [5, 8]


def test_a_bundle_asks_which_dataset(file, refusal):
    text = json.dumps({"a": dataset([1, 2, 3, 5]), "b": dataset([5, 6, 7, 9])})
    assert "sheet: b" in refusal(read, file(text), "population")
    assert counts(file(text, sheet="b")) == [5, 6, 7, 9]


def test_sdmx_multiplier_status_and_labels(file):
    frame = read(file(SDMX), "population").frame
    assert set(frame["nationality"]) == {"Syria", "Iraq"}
    assert counts(file(SDMX)) == [1001, None, 70, 80]


def test_sdmx_that_came_through_pandas(file):
    assert counts(pd.read_csv(file(SDMX)["file"])) == [1001, None, 70, 80]


def test_a_scale_stands_in_place_of_the_multiplier(file):
    text = "place,obs_value,unit_mult\nA,2.5,3\n"
    assert counts(file(text), "stock") == counts(file(text, scale=1000), "stock") == [2500]


def test_sdmx_deletions_are_no_data(file):
    assert counts(file("ACTION,place,OBS_VALUE\nI,A,5\nD,B,7\n"), "stock") == [5]


VAST = {f"d{number}": list("abcdefghij") for number in range(25)}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PX.replace("200 300;", "200;"), "5 values, but the variables make 6"),
        (PX.replace("persons", "Miles de personas"), "scale: 1000"),
        (PX.replace("persons", "per 1 000 invånare"), "not people"),
        (PX[:-3], "cut short"),
        (PX.replace('"persons"', '"persons'), "line"),
        (PX.replace('VALUES("year")', 'VALUES("yr")'), "no VALUES for 'year'"),
        (json.dumps(dataset([1, 2, 3])), "3 entries for 4 cells"),
        (json.dumps(dataset({})), "withheld or empty"),
        (json.dumps(dataset({"4": 1})), "positions"),
        (json.dumps(dataset([1, 2, 3, [4]])), "other than numbers"),
        (json.dumps(dataset({"0": 1}, **VAST)), "limits"),
        ('{"dimension":' + "[" * 100_000, "nested too deeply"),
        (SDMX.replace(",3\n", ",many\n"), "not a power of ten"),
    ],
    ids=range(13),
)
def test_damage_is_named(file, refusal, text, words):
    assert words in refusal(read, file(text), "population")


@with_files
@given(st.permutations(["place", "sex", "year"]), st.integers(0, 3), st.integers(0, 10**6))
def test_every_value_keeps_its_labels(file, order, form, seed):
    labels = {"place": ["Aa", "Bb"], "sex": ["female", "male"], "year": ["2021", "2022", "2023"]}
    labels = {name: labels[name] for name in order}
    truth = pd.DataFrame(itertools.product(*labels.values()), columns=order)
    truth["count"] = values = np.random.default_rng(seed).integers(1, 10**6, 12).tolist()
    if form:
        given = values if form < 3 else dict(list(enumerate(values))[::-1])
        text = json.dumps(dataset(given, min(form, 2), **labels))
    else:
        lists = "".join(f'VALUES("{k}")={json.dumps(v)[1:-1]};' for k, v in labels.items())
        stub = f'STUB="{order[0]}","{order[1]}";HEADING="{order[2]}";'
        text = f"{stub}{lists}DATA={' '.join(map(str, values))};"
    frame = read(file(text), "population").frame
    frame["year"] = frame["date"].dt.year.astype(str)
    assert frame[list(truth)].to_numpy().tolist() == truth.to_numpy().tolist()


RICH = dataset(
    [30, 40, 10, None, 20, 25],
    roles={"time": ["year"], "metric": ["m"]},
    place={"index": ["N", "A", "B"], "label": {"N": "North"}, "child": {"N": ["A", "B"]}},
    year={"index": {"2022": 0, "2023": 1}},
    m={"index": ["P"], "unit": {"P": {"label": "persons", "multiplier": 1}}},
) | {"status": {"3": ":"}}
KEYED = PX.partition("DATA")[0] + 'KEYS("region")=VALUES;DATA="Malmö",1 2\n"Whole country",1 2;'
PIECES = [
    "",
    '"',
    ";",
    ",",
    "=",
    "(",
    "[",
    "}",
    "\n",
    "-1",
    "1e999",
    "9" * 30,
    "\0",
    "\\ud800",
    "é",
]


def reads_or_refuses(source):
    with contextlib.suppress(InputError):
        found = read(source, "population").frame["count"].dropna()
        assert ((found >= 0) & np.isfinite(found)).all()


@settings(with_files, max_examples=250)
@given(st.sampled_from([PX, KEYED, SDMX, json.dumps(RICH)]), st.randoms(use_true_random=False))
def test_a_mutated_file_is_read_or_refused(file, text, random):
    at = random.randrange(len(text))
    reads_or_refuses(file(text[:at] + random.choice(PIECES) + text[at + random.randrange(9) :]))


def paths(node, above=()):
    items = node.items() if isinstance(node, dict) else enumerate(node)
    for key, child in items:
        yield (*above, key)
        if isinstance(child, dict | list):
            yield from paths(child, (*above, key))


@settings(with_files, max_examples=150)
@given(
    st.sampled_from(list(paths(RICH))),
    st.sampled_from([None, True, -1, 1.5, 10**400, "", "\ud800", [], [[]], {}, {"A": {}}]),
)
def test_jsonstat_with_a_part_of_another_type_is_read_or_refused(file, path, value):
    node = document = json.loads(json.dumps(RICH))
    for key in path[:-1]:
        node = node[key]
    node[path[-1]] = value
    reads_or_refuses(file(json.dumps(document)))


@pytest.mark.parametrize(
    ("name", "kind", "total"),
    [("ine_example.px", "stock", 95_258), ("statswe.json", "components", 38_425)],
)
def test_real_cubes(real_data, name, kind, total):
    assert sum(counts(real_data / "downloads" / name, kind)) == total
