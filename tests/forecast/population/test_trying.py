"""The past of the assumptions, and trying others without a new fit."""

import pandas as pd
import pytest
from pytest import approx

import migrasim
from migrasim.forecast.population.trying import AssumptionTrials
from migrasim.scenario.bundled import bundled_files

CITY = bundled_files()["city"].parent
COUNTS = pd.read_csv(CITY / "population.csv")
COMPONENTS = pd.read_csv(CITY / "components.csv")


@pytest.fixture(scope="module")
def trials():
    return AssumptionTrials(migrasim.fit(population=COUNTS, components=COMPONENTS, years=3))


def test_the_past_agrees_with_the_events_that_were_counted(trials):
    years = COMPONENTS["start"].str[:4].astype(int)
    events = COMPONENTS.pivot_table("count", years, "flow", "sum")
    past = trials.past.loc[events.index]
    # Deaths are fitted, so the residual misses by a small share of them.
    net = (events["arrivals"] - events["exits"]).to_numpy()
    assert past["net_migration"].to_numpy() == approx(net, abs=0.05 * events["deaths"].mean())
    is_mother = COUNTS["cohort"].isin(map(str, range(22, 40))) & (COUNTS["sex"] == "female")
    women = COUNTS[is_mother].groupby("date")["count"].sum().rolling(2).mean().to_numpy()[1:]
    assert past["fertility"].corr(events["births"] / women) > 0.9
    assert 1.45 < past["fertility"].mean() < 1.6  # the city's groups have 1.45 to 2.1
    assert trials.past["residents"].tolist() == COUNTS.groupby("date")["count"].sum().tolist()


def test_trials_give_what_a_new_fit_gives(trials):
    for low in (1.2, 1.3):  # the second time, main is not solved again
        stated = pd.DataFrame({"variant": ["main", "up", "low"], "year": 2027})
        stated = stated.assign(fertility=[1.7, None, low], net_migration=[None, 900, None])
        found = dict(trials.variants(stated, False, first="low"))
    assert list(found) == ["main", "low", "up"]
    fitted = migrasim.fit(population=COUNTS, components=COMPONENTS, years=3, assumptions=stated)
    for name, rows in fitted.assumptions.groupby("variant"):
        assert found[name][trials.columns][:-1].to_numpy() == approx(
            rows[trials.columns].to_numpy()
        )
