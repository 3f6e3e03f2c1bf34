"""What a user of a notebook would guess is so."""

import numpy as np
import pandas as pd
import pytest

import migrasim
from migrasim import InputError, Notice

STOCK = pd.DataFrame({"place": [*"AAB"], "cohort": ["0-17", "18+", "18+"], "count": [50, 70, 9]})
TOWN = {
    "start": "2024-01-01",
    "days": 20,
    "replicates": 15,
    "stock": STOCK,
    "arrivals": {"per_day": 4},
}


@pytest.fixture(scope="module")
def results():
    return migrasim.run(TOWN)


def test_a_fit_can_be_run_compared_and_swept():
    months = pd.date_range("2020-01-01", periods=24, freq="MS").strftime("%Y-%m")
    fitted = migrasim.fit(pd.DataFrame({"month": months, "arrivals": 90 + np.arange(24)}), days=30)
    expected = migrasim.run(fitted.scenario, replicates=3).table()
    assert migrasim.run(fitted, replicates=3).table().equals(expected)
    assert not migrasim.compare(fitted, fitted, replicates=3)["mean"].any()
    swept = migrasim.sweep(fitted, {"diaspora": ["fixed"]}, replicates=3)
    assert swept[list(expected)].equals(expected)


def test_a_table_of_some_measures_and_quantiles(results):
    table = results.table("place", measure=["stock", "net"], quantiles=[0, 0.025, 0.9])
    assert list(table) == ["place", "measure", "mean", "sd", "q00", "q2.5", "q90"]
    assert list(table["measure"]) == ["stock", "net"] * 2
    each = results.table("place", each_replicate=True).groupby(["place", "measure"])["value"]
    for _, row in table.iterrows():
        expected = np.quantile(each.get_group((row["place"], row["measure"])), [0, 0.025, 0.9])
        assert list(row.iloc[4:]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"measure": "stok"}, "Did you mean 'stock'"),
        ({"measure": "stok", "each_replicate": True}, "Did you mean 'stock'"),
        ({"quantiles": [5, 95]}, "from 0 to 1"),
        ({"where": {"age": "18+", "cohort": "18+"}}, "same key"),
    ],
)
def test_a_table_refuses_what_it_cannot_give(results, arguments, words):
    with pytest.raises(InputError, match=words):
        results.table(**arguments)


def test_age_stands_for_cohort(results):
    by_age = results.table("age,place", where={"age": "18+"})
    by_cohort = results.table("cohort,place", where={"cohort": "18+"})
    assert by_age.equals(by_cohort.rename(columns={"cohort": "age"}))
    assert list(migrasim.compare(results, results, by="age"))[:2] == ["age", "measure"]


@pytest.mark.parametrize(
    "call",
    [
        migrasim.run,
        lambda scenario: migrasim.compare(scenario, TOWN),
        lambda scenario: migrasim.sweep(scenario, {"arrivals.per_day": [1, 2]}),
    ],
)
def test_a_scenarios_notices_reach_the_callers_own_line(call):
    scenario = TOWN | {"stock": pd.concat([STOCK, STOCK.head(1).assign(place="Total", count=50)])}
    (notice, *_) = migrasim.load_scenario(scenario).notices
    with pytest.warns(Notice) as caught:
        call(scenario)
    assert [each.filename for each in caught if str(each.message) == notice] == [__file__]


def test_a_comparison_says_which_events_could_not_happen():
    scenario = TOWN | {"shocks": [{"flow": "exits", "place": "B", "add": 5000}]}
    with pytest.warns(Notice, match="exits per replicate could not happen") as of_the_run:
        migrasim.run(scenario)
    with pytest.warns(Notice) as of_the_comparison:
        migrasim.compare(scenario)
    assert {str(each.message) for each in of_the_comparison} == {
        str(each.message) for each in of_the_run
    }
