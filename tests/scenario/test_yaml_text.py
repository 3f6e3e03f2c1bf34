"""Scenario files as people save and type them."""

import datetime
import unicodedata

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from migrasim.scenario.text.yaml_text import parse_yaml, yaml_text
from scenario.small_files import FOUR_LINES, SIX_LINES, faults, loaded

CLEAN = """\
name: Prüfung
start: 2023-03-14
days: 1500
places: places.csv
stock: stock.csv
diaspora: live
arrivals:
  per_day: 13.5
  placement: population
shocks:
  - name: war
    nationality: [NO, Syria]
    place: Bad Ischl
    add: 25000
"""
SPELLINGS = {
    "2023-03-14": ["14.03.2023", "3/14/2023", "14 March 2023", "2023-03-14 00:00:00", "20230314"],
    "1500": ["1,500", "1 500", "1.5e3", "'1500'"],
    "13.5": ["13,5", "1.35e1", "+13.5"],
    "25000": ["25 000", "25'000", "2.5E4", "25.000,0", "25,000.0"],
    "per_day": ["Per_Day", "per-day", "per day ", '"per_day"'],
    "nationality": ["Nationality"],
    "live": ["Live", "LIVE", "“live”"],
    "population": ["Population"],
    "Syria": ["syria", "' Syria '"],
    "Bad Ischl": ["BAD  ISCHL", "01020", "Bad\xa0Ischl"],
    "stock.csv": ["./stock.csv", ".\\stock.csv", "{File: stock.csv}"],
    ": ": [":\t", ":\xa0", ":   "],
    "\n": ["\r\n", "\r", " \t\n", "\t# a remark\n", "\n\n"],
}


def meaning(scenario):
    (shock,) = scenario.resolved.shocks
    struck = (shock.groups.tolist(), shock.places.tolist(), shock.daily.sum())
    weights = scenario.resolved.processes["arrivals"].weights.tolist()
    live = scenario.inputs.settings.diaspora
    return (
        scenario.name,
        scenario.start,
        scenario.days,
        scenario.rates.to_csv(),
        struck,
        weights,
        live,
    )


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.randoms(use_true_random=True))
def test_any_mix_of_spellings_gives_the_same_scenario(tmp_path, random):
    text = CLEAN
    for usual, others in SPELLINGS.items():
        text = text.replace(usual, random.choice([usual, *others]))
    encoding = random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    text = unicodedata.normalize("NFC" if encoding == "cp1252" else "NFD", text)
    assert meaning(loaded(tmp_path, text.encode(encoding))) == meaning(loaded(tmp_path, CLEAN))


def test_tabs_indent_unless_spaces_do_too(tmp_path):
    assert loaded(tmp_path, SIX_LINES.replace("  ", "\t")).rates["arrivals"].sum() == 5
    (fault,) = faults(tmp_path, SIX_LINES + "\tplacement: population\n")
    assert "line 7" in fault
    assert "spaces, not tabs" in fault


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("2023-03-14", "01/02/2023", "Write 2023-01-02 or 2023-02-01"),
        ("2023-03-14", "01.02.23", "not a day"),
        ("2023-03-14", "45000", "not a day"),
        ("25000", "25.000", "Write 25000 or 25."),
        ("25000", "25,000", "Write 25000 or 25."),
        ("1500", "1.500", "Write 1500 or 1.5"),
        ("13.5", "1,350", "Write 1350 or 1.350"),
        ("13.5", "{NO: 1,5}", "the comma of 1,5 ends the value"),
    ],
)
def test_what_has_two_meanings_is_refused(tmp_path, old, new, words):
    (fault,) = faults(tmp_path, CLEAN.replace(old, new))
    assert words in fault


def test_aliases_and_merged_keys(tmp_path):
    shocks = (
        "shocks:\n- &a {name: a, multiply: 2, end: 2023-01-09}\n- {<<: *a, name: b, multiply: 3}"
    )
    first, second = loaded(tmp_path, SIX_LINES + shocks).inputs.settings.shocks
    assert (first.multiply, second.multiply) == (2, 3)
    assert second.end == datetime.date(2023, 1, 9)


def test_no_tag_runs_code(tmp_path):
    call = f"!!python/object/apply:os.mkdir ['{tmp_path}/made']"
    (fault,) = faults(tmp_path, f"{FOUR_LINES}name: {call}\n")
    assert "line 5: The tag" in fault
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize(
    ("contents", "words"),
    [
        ("", "not a scenario"),
        ("nationality,count\nA,1\n", "not a scenario"),
        (b"PK\x03\x04....", "a table or a document"),
        (b"\x89HDF\r\n", "a results file"),
        (SIX_LINES + "---\ndays: 3\n", "line 8: A second document"),
        (SIX_LINES + "description: a: b\n", "holds a colon needs quotation marks"),
        (SIX_LINES + 'boundaries: "C:\\data\\x.json"\n', "inside single quotes"),
        (SIX_LINES + "name: *star\n", "needs quotation marks"),
        (SIX_LINES + 'name: "\\U99999999"\n', "not valid YAML"),
    ],
)
def test_what_is_not_a_scenario(tmp_path, contents, words):
    (fault,) = faults(tmp_path, contents)
    assert words in fault


texts = st.sampled_from(["NO", "", "~", "null", "01", "“a”", "a: b", "#", "*", "a\n\tb \n", " a"])
texts |= st.text(st.characters(categories=("L", "N", "P", "S"), include_characters=" "), max_size=8)
keys = st.text("abc_01", min_size=1, max_size=4)


@settings(max_examples=100)
@given(st.dictionaries(keys, st.recursive(texts, st.lists, max_leaves=5)))
def test_what_is_written_reads_back(data):
    assert parse_yaml(yaml_text(data), "") == data
