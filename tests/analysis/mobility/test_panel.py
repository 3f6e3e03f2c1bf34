import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.motif_cases import panel
from migrasim.analysis import motifs
from migrasim.analysis.mobility.panel import panel_histories
from migrasim.exceptions import InputError
from migrasim.tables import read_panel

COMPLETE = "ZZZ ZZZ ZZZ"


def imputed(frame):
    """Each kept person's place in every year."""
    paths = panel_histories(read_panel(frame), [])
    years = paths.spells.years.astype(int)
    years[paths.spells.bounds[1:] - 1] += 1
    places = np.repeat(paths.places[paths.spells.place], years).to_numpy()
    return dict(
        zip(paths.persons, map("".join, places.reshape(len(paths.persons), -1)), strict=True)
    )


@pytest.mark.parametrize("observed", ["..A AAA AAA", "AAA ..B BBB", "AAA AAA A.."])
def test_the_papers_table_3_drops(observed):
    found = motifs(panel(observed, COMPLETE))
    assert (found.persons["person"].tolist(), found.dropped) == (["p1"], 1)
    assert any("Dropped 1 of 2 people" in notice for notice in found.notices)


@pytest.mark.parametrize(
    ("observed", "imputation", "motif"),
    [
        (".AA A.A A.A", "AAA AAA AAA", "A"),
        ("AAA .BB BBB", "AAA ABB BBB", "AB"),
        (".A. B.C .D.", "AAA BBC CDD", "ABCD"),
        ("AB. CD. A.E", "ABB CDD AAE", "ABCDAE"),
    ],
)
def test_the_papers_table_3_keeps(observed, imputation, motif):
    frame = panel(observed, COMPLETE)
    assert imputed(frame)["p0"] == imputation.replace(" ", "")
    found = motifs(frame)
    assert found.persons["motif"][0] == motif
    assert found.notices[-1].endswith(f": {observed.count('.')}.")


@given(st.lists(st.text("ABC.", min_size=6, max_size=6), max_size=10), st.integers(0, 99))
def test_filter_and_imputation_against_pandas_in_any_row_order(people, seed):
    people = [*people, "ZZZZZZ"]
    expected = {
        f"p{n}": "".join(pd.Series(list(path)).replace(".", None).ffill().bfill())
        for n, path in enumerate(people)
        if ".." not in path
    }
    assert imputed(panel(*people).sample(frac=1, random_state=seed)) == expected


@given(st.lists(st.text("ABC", min_size=1, max_size=6), min_size=2, max_size=5))
def test_a_year_takes_its_most_frequent_place(years):
    rows = [("p", 2008 + year, place) for year, places in enumerate(years) for place in places]
    expected = "".join(max(sorted(places), key=places.count) for places in years)
    assert imputed(pd.DataFrame(rows, columns=["person", "year", "place"])) == {"p": expected}


def test_several_rows_in_a_year_are_reported():
    frame = pd.DataFrame({"person": 1, "year": [2001] * 3 + [2002] * 2, "place": list("BABCA")})
    assert "place: 2. Ties among them, given the first by name: 1." in motifs(frame).notices[-1]


def test_a_panel_of_every_fifth_year():
    frame = pd.DataFrame({"person": 1, "year": [2000, 2005, 2010], "place": list("ABA")})
    found = motifs(frame)
    assert (found.persons["motif"][0], found.window_years) == ("ABA", 10)
    assert found.places["person_years"].tolist() == [5, 5]
    assert "5 apart" in found.notices[0]


def test_a_chosen_window_keeps_people_who_joined_late():
    found = motifs(panel("...ABA", "CDDDDE"), years=(2011, 2013))
    assert found.persons["motif"].tolist() == ["ABA", "AB"]
    assert found.notices == ["Rows outside 2011 to 2013 left out: 3."]


def test_nlsy_regions(real_data):
    found = motifs(real_data / "panels/nlsy_regions.csv")
    counts = {"A": 481, "AB": 43, "ABA": 14, "ABAB": 3, "ABC": 2, "ABCB": 1, "ABCBC": 1}
    assert (found.people, json.loads(found.to_json())["motifs"]) == (545, counts)
    assert found.return_rate == 23 / 27


def test_baseball_cities(real_data):
    found = motifs(real_data / "panels/baseball_cities.csv")
    counts = found.frequencies.set_index("motif")["people"]
    assert counts.head(4).to_dict() == {"ABC": 112, "AB": 78, "ABCD": 71, "A": 48}
    assert (found.people, found.dropped) == (395, 3230 - 395)
    assert found.return_rate == 42 / 525


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (panel("AA..", "..BB"), {}, "nobody is left.*`years=`"),
        (panel("A", "B"), {}, "Only 2008"),
        (panel("AB"), {"years": (1990, 1999)}, "no row with a place from 1990 to 1999"),
        (panel("AB", sex="f"), {"by": "sexe"}, "Did you mean 'sex'"),
        (panel("AB"), {"snapshots": True}, "for a run"),
        (panel("AB"), {"seed": -1}, "seed"),
    ],
)
def test_bad_input_is_refused(frame, options, message):
    with pytest.raises(InputError, match=message):
        motifs(frame, **options)
