from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from analysis.motif_cases import COLOMBIA, RETURN_RATE, motif_of, panel, walks
from migrasim.analysis import motif_probabilities, motifs
from migrasim.exceptions import InputError


@pytest.mark.parametrize(
    ("known", "row"),
    [
        ("AAA ABB BBB", ["AB", 1, 2, 0, 1]),
        ("AAB BBB BAA", ["ABA", 2, 2, 1, 1]),
        ("AAA ABB CAA", ["ABCA", 3, 3, 1, 2]),
        ("AAB ACC CCB", ["ABACB", 4, 3, 2, 2]),
        ("ABC CDD BAC", ["ABCDBAC", 6, 4, 3, 3]),
    ],
)
def test_the_papers_table_1(known, row):
    persons = motifs(panel(known)).persons
    assert persons.loc[0, ["motif", "moves", "places", "returns", "onward"]].tolist() == row


@given(st.lists(st.text("vwxyz", min_size=7, max_size=7), min_size=1, max_size=12))
def test_motifs_against_a_plain_loop(people):
    found = motifs(panel(*people))
    assert found.persons["motif"].tolist() == [motif_of(path) for path in people]
    assert found.persons["places"].tolist() == [len(set(path)) for path in people]
    assert found.counts.set_index("number")["places"].loc[lambda n: n > 0].to_dict() == Counter(
        len(set(path)) for path in people
    )


def test_more_than_26_places():
    places = [f"town {n}" for n in [*range(54), 26, 0]]
    found = motifs(pd.DataFrame({"person": 1, "year": range(1950, 2006), "place": places}))
    row = found.frequencies.iloc[0]
    assert "XYZA1B1" in row["motif"]
    assert row["motif"].endswith("Z1A2B2A1A")
    assert (row["moves"], row["places"], row["returns"]) == (55, 54, 2)
    assert "2 back" in found.summary()


def test_how_many_motifs_there_are():
    every = motif_probabilities(COLOMBIA, RETURN_RATE, 6)
    assert every.index.is_unique
    assert every.groupby("moves").size().tolist() == [1, 1, 2, 5, 15, 52, 203]


def test_colombias_probabilities():
    every = motif_probabilities(COLOMBIA, RETURN_RATE, 9)
    reference = {
        "AB": 0.10414,
        "ABA": 0.05325,
        "ABC": 0.01671,
        "ABAB": 0.01919,
        "ABCA": 0.00301,
        "ABCD": 0.00189,
    }
    assert every["probability"][list(reference)].to_dict() == pytest.approx(reference, abs=5e-6)
    assert every["probability"]["A"] == pytest.approx(0.7722, abs=5e-5)
    assert every["probability"] @ every["moves"] == pytest.approx(0.4377, abs=5e-4)


def test_distinct_places_are_two_plus_a_binomial():
    every = motif_probabilities([{"share": 1, "rate": 3.0331}], RETURN_RATE, 9)
    of_places = every[every["moves"] == 5].groupby("places")["probability"].sum()
    binomial = stats.binom.pmf(of_places.index - 2, 4, 1 - RETURN_RATE)
    assert of_places.to_numpy() == pytest.approx(binomial * stats.poisson.pmf(5, 3.0331))
    fewer_than_three = every["probability"][every["places"] < 3].sum()
    assert 1 - fewer_than_three == pytest.approx(0.378, abs=1e-3)


@pytest.mark.parametrize("return_rate", [0, 0.4, 1])
def test_probabilities_against_the_generative_algorithm(return_rate):
    profile, people = [{"share": 1, "rate": 3}], 10_000
    chance = motif_probabilities(profile, return_rate)["probability"]
    seen = pd.Series(walks(1, people, profile, return_rate)).value_counts()
    error = seen.reindex(chance.index, fill_value=0) / people - chance
    assert (error.abs() <= 4 * np.sqrt(chance / people)).all()


def test_bad_input_is_refused():
    with pytest.raises(InputError, match="from 0 to 1"):
        motif_probabilities(COLOMBIA, 76)
    with pytest.raises(InputError, match="from 0 to 10"):
        motif_probabilities(COLOMBIA, 0.5, 30)
