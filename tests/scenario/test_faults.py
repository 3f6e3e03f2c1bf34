"""Every fault of a scenario at once, each with its place and a mend, and never a traceback."""

import re
import warnings

import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import migrasim
from migrasim.scenario.text.document import as_text
from migrasim.scenario.text.yaml_text import parse_yaml, yaml_text
from scenario.small_files import FOUR_LINES, SIX_LINES, faults, written


def test_all_faults_come_at_once_in_the_order_of_their_lines(tmp_path):
    text = FOUR_LINES + (
        "replicates: 0\n"
        "seeds: 3\n"
        "arrivals:\n"
        "  per_day: rate.csv\n"
        "  placement: diaspra\n"
        "exits: {push_rat: 1e-4}\n"
        "shocks:\n"
        "  - {nationality: Syira, multiply: 2}\n"
        "  - {multiply: lots}\n"
        "  - {place: 1010, multipy: 3}\n"
        "days: 3\n"
    )
    stock = "nationality,place,count\nSyria,01010,1\nSyria,01021,2\n"
    expected = [
        ("s.yaml, line 5", "1 or more"),
        ("s.yaml, line 6", "Did you mean 'seed'?"),
        ("s.yaml, line 8", "Did you mean 'rates.csv'?"),
        ("s.yaml, line 9", "Did you mean 'diaspora'?"),
        ("s.yaml, line 10", "Did you mean 'push_rate'?"),
        ("s.yaml, line 12", "Did you mean 'Syria'?"),
        ("s.yaml, line 13", "a plain number"),
        ("s.yaml, line 14", "Did you mean 'multiply'?"),
        ("s.yaml, line 14", "Did you mean '01010'?"),
        ("s.yaml, line 15", "also on line 2"),
        ("stock.csv, row 3", "Did you mean '01020'?"),
    ]
    for fault, (where, mend) in zip(faults(tmp_path, text, stock=stock), expected, strict=True):
        assert fault.startswith(f"{where}:")
        assert mend in fault


def test_a_faulty_mapping_does_not_hide_faulty_tables(tmp_path):
    text = SIX_LINES.replace("stock.csv", "{file: stock.csv, decimal: x}") + "  season: gone.csv\n"
    found = faults(tmp_path, text, places="place,lat,lon\nA,91,0\n")
    assert [fault.split(":")[0] for fault in found] == [
        "s.yaml, line 4",
        "s.yaml, line 7",
        "places.csv, row 2",
    ]


@pytest.mark.parametrize(
    ("more", "line", "words"),
    [
        ("arrivals: 5", 5, "keys with values"),
        ("arrivals:\n  per_day:5", 5, "a colon and a space"),
        ("arrivals:\nper_day: 5", 6, "Indent it under"),
        ("arrivals:\n  per_day: 5\n  seed: 3", 7, "remove its indentation"),
        ("Arivals:\n  per_day: 5", 5, "Did you mean 'arrivals'?"),
        ("arivals:", 5, "Did you mean 'arrivals'?"),
        ("Days: 3", 5, "given twice"),
        ("arrivals:\n  per_day: .nan", 6, "a plain number"),
        ("arrivals:\n  per_day: nan", 6, "a finite number"),
        ("arrivals:\n  per_day: inf", 6, "a finite number"),
        ("arrivals:\n  per_day: -1", 6, "0 or more"),
        ("arrivals:\n  per_day: {path: rates.csv}", 6, "the key `file`"),
        ("arrivals:\n  per_day:\n    NO: 1\n    no: 2", 8, "given twice"),
        ("arrivals:\n  per_day:\n    NO: 1\n    Total: 1", 8, "one more nationality"),
        ("arrivals:\n  per_day:\n    NO: 1\n    Syira: 1", 8, "Did you mean 'Syria'?"),
        ("arrivals:\n  per_day: {file: rates.csv, where: {nationality: N0}}", 6, "'N0'"),
        ("arrivals:\n  per_day: https://example.invalid/a.csv", 6, "download the file"),
        (f"arrivals:\n  per_day: {'x' * 300}.csv", 6, "There is no file"),
        ("shocks:\n  war:\n    add: 2", 6, "start each with a dash"),
        ("shocks:\n- add: 2\n  nationality: NO, NA", 7, "needs brackets: [NO, NA]"),
        ("shocks:\n  add: 2\n  flow: arrival", 7, "Did you mean 'arrivals'?"),
        ("exits: {per_day: 1e12}", 5, "most of them exits"),
    ],
)
def test_one_slip_gives_one_fault(tmp_path, more, line, words):
    (fault,) = faults(tmp_path, FOUR_LINES + more)
    assert re.search(rf"line {line}\b", fault)
    assert words in fault


def test_a_dataframe_is_named_by_its_key():
    stock = pd.DataFrame({"nationality": ["A", "B"], "count": [1, -2]})
    with pytest.raises(migrasim.InputError, match="the table for 'stock', row 1: '-2'"):
        migrasim.load_scenario({"start": "2023-01-01", "days": 3, "stock": stock})


RICH = (
    FOUR_LINES
    + """\
record: {every: week, trajectories: 1}
diaspora: live
ageing: true
cohorts: {0-17: 0-17}
clustering: {seed: 1, spread: {state: 0.2}}
arrivals:
  per_day: {file: rates.csv, where: {nationality: {not: NA}}}
  placement: {model: population, alpha: 1}
  weekday: {sun: 0}
  uncertainty: {errors: [{by: [nationality], level: 0.1}]}
exits:
  half_life_years: {NO: 3, Syria: 1e1}
moves:
  profile: [{share: 0.5, rate: 0}, {share: 0.5, rate: 2}]
  return_rate: 0.5
  destination: {model: gravity, c: 2}
shocks:
  - {name: war, nationality: [Syria], start: 2023-01-05, end: 2023-01-09, multiply: 5}
  - {flow: exits, place: Au, add: 20, shape: pulse, half_life_days: 3}
"""
)
ODD_VALUES = [
    *(None, "", "x", "0", "-1", "1", "0.5", "1e15", "1e-99", "1e999", "nan", "1,5", "true", "*"),
    *("2023-02-30", "1800-01-01", "2250-12-31", "stock.csv", "places.csv", "rates.csv", ".", "\0"),
    *("arrivals", "moves", "uniform", "Syria", "place", "state", "name", "date", "²", "9" * 5000),
    *([], {}, [[]], [None], ["x"], ["stock.csv", "rates.csv"], {"x": "1"}, {"file": None}),
    *({"file": ["x"]}, {"model": "radiation"}, [{"add": "1"}], {"file": "stock.csv", "wide": []}),
]
ODD_KEYS = ["x", "", "file", "add", "end", "name", "per_day", "attributes", "series", "Place", "0"]


def containers(value):
    if isinstance(value, dict | list):
        yield value
        for item in value.values() if isinstance(value, dict) else value:
            yield from containers(item)


def mutated_values(random):
    data = parse_yaml(RICH, "")
    for _ in range(random.randint(1, 3)):
        block = random.choice([each for each in containers(data) if each])
        key = random.choice(list(block) if isinstance(block, dict) else range(len(block)))
        value = as_text(random.choice(ODD_VALUES))
        if random.random() < 0.15:
            del block[key]
        elif isinstance(block, dict) and random.random() < 0.3:
            block[random.choice(ODD_KEYS)] = random.choice([value, block[key]])
        else:
            block[key] = value
    return yaml_text(data)


def mutated_text(random):
    text = RICH
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(text))
        piece = random.choice([*"\n\t :-,[]{}&*!|>'\"#%?0.e", "\n  ", "", "<<: ", "\\"])
        text = text[:at] + piece + text[at + random.choice([0, 0, 1, 12]) :]
    return text


@settings(max_examples=80, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.randoms(use_true_random=True))
def test_no_mutated_scenario_gives_a_traceback(tmp_path, random):
    path = written(tmp_path, random.choice([mutated_values, mutated_values, mutated_text])(random))
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            scenario = migrasim.load_scenario(path)
            migrasim.check(scenario)
        except migrasim.InputError as error:
            assert error.faults
            assert all(fault.file for fault in error.faults)
            return
    assert scenario.changed({}).packed.fingerprint() == scenario.packed.fingerprint()


def test_the_scenario_that_is_mutated_is_sound(tmp_path):
    assert len(migrasim.load_scenario(written(tmp_path, RICH)).resolved.shocks) == 2
