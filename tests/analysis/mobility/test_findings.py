import json
import math
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.motif_cases import panel
from migrasim import analysis
from migrasim.analysis import motifs
from migrasim.analysis.mobility.findings import TABLES
from migrasim.exceptions import InputError

KEYS = ["people", "motifs", "return_rate", "profile", "gini"]
PEOPLE = ["XXYXX", "XXXXX", "XYYZZ", "YYXYX"]
FRAME = panel(*PEOPLE, sex="ffmm", age=[61, 45, 9, 30])


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_json_has_the_promised_keys():
    plain = strict_json(motifs(FRAME).to_json())
    assert list(plain) == KEYS
    assert plain["motifs"] == {"A": 1, "ABA": 1, "ABC": 1, "ABAB": 1}
    assert plain["profile"] == [{"share": 1, "rate": 7 / 4}]
    assert (plain["people"], plain["return_rate"], plain["gini"]) == (4, 3 / 4, 0)


def test_a_subgroup_is_analysed_as_if_alone():
    found = motifs(FRAME, by="sex")
    plain = strict_json(found.to_json())
    alone = motifs(FRAME[FRAME["sex"] == "m"])
    assert list(plain) == [*KEYS, "subgroups"]
    assert plain["subgroups"]["m"] == strict_json(alone.to_json())
    for name in TABLES:
        stacked = found.table(name)
        of_men = stacked[stacked["sex"] == "m"].drop(columns="sex").reset_index(drop=True)
        pd.testing.assert_frame_equal(of_men, alone.table(name))


@pytest.mark.parametrize("people", [["AAA"], ["AAA", "BBB"], ["AAB"]])
def test_with_no_later_move_the_return_rate_is_unknown(people):
    found = motifs(panel(*people))
    assert strict_json(found.to_json())["return_rate"] is None
    assert found.gini == 0
    assert found.frequencies["modelled"].notna().all()
    assert "Unknown" in found.summary()
    assert all(len(found.table(name)) for name in TABLES)


@settings(max_examples=25)
@given(st.lists(st.text("XYZ", min_size=6, max_size=6), min_size=1, max_size=8))
def test_places_against_a_plain_count(people):
    for row in motifs(panel(*people)).places.itertuples():
        futures = [p[year + 1 :] for p in people for year in range(5) if p[year] == row.place]
        after_leaving = [future for future in futures if future[0] != row.place]
        back = sum(row.place in future for future in after_leaving)
        moving = len(after_leaving) / len(futures) if futures else math.nan
        returning = back / len(after_leaving) if after_leaving else math.nan
        found = [row.probability_of_moving, row.return_rate]
        assert found == pytest.approx([moving, returning], nan_ok=True)


def test_gender_divide_by_hand():
    divide = motifs(FRAME, by="sex").divide().set_index("place")["divide"]
    # In X women leave once in 7 years and return; men leave twice in 2 years, and one returns.
    assert divide["X"] == pytest.approx(math.hypot(1 / 7 - 1, 1 - 1 / 2))
    assert math.isnan(divide["Z"])
    assert divide["(all places)"] == pytest.approx(math.hypot(2 / 8 - 5 / 8, 1 / 2 - 2 / 5))


def test_age_divide_compares_the_outer_quarters():
    found = motifs(FRAME, quarters="age")
    members = {name: each.persons["person"].tolist() for name, each in found.subgroups.items()}
    assert members == {
        "lowest quarter": ["p2"],
        "middle half": ["p1", "p3"],
        "highest quarter": ["p0"],
    }
    assert found.divide()["divide"].iloc[-1] == pytest.approx(math.hypot(0, 0 - 1 / 2))


def test_two_columns_and_the_first_place():
    found = motifs(FRAME, by="sex, place")
    sizes = {name: each.people for name, each in found.subgroups.items()}
    assert sizes == {"f, X": 2, "m, X": 1, "m, Y": 1}
    assert found.table("places").columns[:3].tolist() == ["sex", "by_place", "place"]


def test_a_changing_attribute_takes_its_last_given_value():
    frame = panel("AAA", "BBB").assign(income=["low", "high", "", "", "", ""])
    found = motifs(frame, by="income")
    assert list(found.subgroups) == ["(blank)", "high"]
    assert found.notices[-1] == "'income' changes for 1 person; the last is used."


def test_the_summary_shows_each_part():
    text = str(motifs(FRAME, by="sex"))
    for part in ("4 people", "Moves: 7 (4 onward, 3 back)", "ABAB", "0.7500", "Gini", "Subgroups"):
        assert part in text


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: motifs(FRAME).divide(), 'by="sex"'),
        (lambda: motifs(FRAME, by="age").divide(), "`between=`"),
        (lambda: motifs(FRAME, by="sex").divide("f", "x"), "no subgroup 'x'"),
        (lambda: motifs(FRAME).table("place"), "Did you mean 'places'"),
        (lambda: motifs(FRAME, quarters="sex"), "'sex' holds 'f'"),
        (lambda: motifs(FRAME.assign(age=3), quarters="age"), "no distinct quarters"),
        (lambda: motifs(panel(*["AB"] * 501, pay=range(501)), by="pay"), "501 subgroups"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_every_public_name_exists_and_closed_forms_need_no_scipy():
    assert [getattr(analysis, name).__name__ for name in analysis.__all__] == analysis.__all__
    code = (
        "import sys; from migrasim.analysis import half_life_years; print('scipy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
