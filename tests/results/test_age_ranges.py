import io
from itertools import pairwise

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import migrasim
from migrasim import InputError, run
from small_country import PLACES, STOCK, country, counts

AGES = [*map(str, range(20)), "20+"]
SINGLE = pd.MultiIndex.from_product(
    [["Iran"], [*AGES, "unknown"], ["W", "M"], PLACES.place],
    names=["nationality", "cohort", "sex", "place"],
).to_frame(index=False)


@pytest.fixture(scope="module")
def results():
    stock = SINGLE.assign(count=SINGLE.index % 17)
    return run(country(stock=stock, attributes=["sex"], shocks={"multiply": 2}))


@given(edges=st.sets(st.integers(1, 20), min_size=1, max_size=4))
def test_ranges_are_sums_of_their_ages_within_each_replicate(results, edges):
    firsts = [0, *sorted(edges)]
    ranges = [f"{a}-{b - 1}" for a, b in pairwise(firsts)] + [f"{firsts[-1]}+"]
    found = results.counted("cohort", cohorts=ranges[::-1])
    assert found.cells["cohort"].tolist() == [*ranges, "unknown"]
    each = results.counted("cohort").of("stock")
    stops = [*firsts[1:], 21, 22]
    sums = [each[:, a:b].sum(axis=1).tolist() for a, b in zip([*firsts, 21], stops, strict=True)]
    assert found.of("stock").T.tolist() == sums


def test_a_range_and_a_sex_choose_what_their_labels_would(results):
    expected = results.table("place", where={"cohort": AGES[6:15], "sex": "W"})
    found = results.table("place", where={"cohort": "6-14", "sex": "female"})
    pd.testing.assert_frame_equal(found, expected)
    split = results.table("place", cohorts="6-14", where={"sex": "Frauen"})
    assert split["cohort"].unique().tolist() == ["6-14", "unknown"]
    assert split.query("cohort == '6-14'")["mean"].tolist() == expected["mean"].tolist()


def test_cohorts_with_stated_ages_are_regrouped_by_those():
    scenario = country(stock=STOCK.replace("0-17", "children"), cohorts={"children": "0-17"})
    results = run(scenario)
    found = results.table(cohorts="0-34,35+", each_replicate=True).query("cohort == '0-34'")
    expected = counts(results, "cohort").loc[["children", "18-34"]].groupby("measure").sum()
    assert found.query("replicate == 0").set_index("measure")["value"].to_dict() == dict(
        expected[0]
    )


def test_compare_regroups_each_side_so_other_cohorts_can_be_compared():
    coarse = country(stock=STOCK.replace(["0-17", "18-34"], "0-34"), arrivals=None, exits=None)
    with pytest.warns(migrasim.Notice, match="partly paired"):
        table = migrasim.compare(
            run(coarse), country(arrivals=None, exits=None), cohorts="0-34,35+"
        )
    assert table["cohort"].unique().tolist() == ["0-34", "35+"]
    assert table["mean"].eq(0).all()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        ({"where": {"cohort": "5-14"}}, r"5-14: it cuts through '0-17'\. A range can begin at 0, "),
        ({"cohorts": "0-17,18-64"}, r"0, 18, 35; it can end at 17, 34, or stay open, as 35\+\.$"),
        ({"cohorts": "0-34,18+"}, "0-34 and 18[+] overlap"),
        ({"cohorts": "young"}, "no range of ages"),
        ({"cohorts": "0-34", "where": {"cohort": "0-17"}}, "only a part of the ages 0-34"),
    ],
)
def test_ages_that_cannot_be_given_are_refused(ask, message):
    with pytest.raises(InputError, match=message):
        run(country()).table(**ask)


def test_the_commands_take_ranges(cli, results, tmp_path):
    results.save(tmp_path / "run.h5")
    ask = {"by": "state", "cohorts": "0-5,6-14,15+", "where": {"sex": "male"}}
    options = ("--by", "state", "--cohorts", "0-5,6-14,15+", "--where", "sex=male")
    tables = {"table": results.table(**ask), "compare": migrasim.compare(results, **ask)}
    for command, expected in tables.items():
        found = pd.read_csv(io.StringIO(cli(command, "run.h5", *options).stdout))
        pd.testing.assert_frame_equal(found, expected, check_dtype=False)
