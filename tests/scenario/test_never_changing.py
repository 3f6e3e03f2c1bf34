"""A loaded scenario stays as it is, and a change to a table's mapping replaces the old setting."""

import copy
import pickle

import h5py
import pandas as pd
import pytest

import migrasim
from migrasim import InputError

STOCK = pd.DataFrame({"place": ["A", "B"], "cohort": ["30-30", "31+"], "count": [4000, 6000]})
PER_THOUSAND = pd.DataFrame({"cohort": ["30-30", "31+"], "rate": [10.0, 20.0]})


def town(file, **keys):
    deaths = {"rate": {"file": file, "scale": 0.001}}
    return {
        "start": "2025-01-01",
        "days": 30,
        "replicates": 2,
        "stock": STOCK,
        "deaths": deaths,
    } | keys


def deaths_a_year(scenario):
    return scenario.rates["deaths"].sum() * 365.25


@pytest.fixture
def csv(tmp_path):
    PER_THOUSAND.to_csv(tmp_path / "rates.csv", index=False)
    return tmp_path / "rates.csv"


@pytest.fixture(params=["file", "frame", "results", "edited file", "lost file", "edited frame"])
def scenario(request, csv):
    frame = PER_THOUSAND.copy()
    scenario = migrasim.load_scenario(town(frame if "frame" in request.param else csv))
    if request.param == "results":
        migrasim.run(scenario, csv.with_name("run.h5"))
        return migrasim.open_results(csv.with_name("run.h5")).scenario
    frame.loc[:, "rate"] *= 1 + (request.param == "edited frame")
    if request.param == "edited file":
        PER_THOUSAND.assign(rate=99).to_csv(csv, index=False)
    if request.param == "lost file":
        csv.unlink()
    return scenario


def test_a_new_scale_replaces_the_old(scenario):
    assert deaths_a_year(scenario) == pytest.approx(40 + 120, rel=1e-3)
    for each in (scenario, scenario.changed({"days": 9}), scenario.changed({"stock.scale": 1})):
        higher = each.changed({"deaths.rate.scale": 0.0011})
        assert deaths_a_year(higher) == pytest.approx(176, rel=1e-3)
        again = higher.changed({"deaths.rate.scale": 0.002})
        assert deaths_a_year(again) == pytest.approx(320, rel=1e-3)


def test_a_removed_scale_is_undone_and_a_shock_may_go_by_its_name():
    series = pd.DataFrame({"date": ["2025-01-02", "2025-01-03"], "arrivals": [50, 50]})
    shock = {"name": "war", "series": {"file": series, "scale": 4}}
    keys = {"stock": {"file": STOCK, "scale": 2}, "shocks": [shock], "deaths": None}
    results = migrasim.run(town(None, **keys))
    stored = migrasim.Scenario(results.file.packed().document("stored"))
    for each in (results.scenario, stored):
        changed = each.changed({"stock.scale": None, "shocks.war.series.scale": 3})
        assert changed.stock["count"].sum() == 10_000
        assert changed.packed.tables["shocks-0-series.csv"].iloc[:, -1].sum() == 300


def test_other_rows_of_an_edited_file_are_refused(csv):
    scenario = migrasim.load_scenario(town(csv))
    PER_THOUSAND.assign(rate=99).to_csv(csv, index=False)
    with pytest.raises(InputError, match=r"rates\.csv has changed since"):
        scenario.changed({"deaths.rate.where.cohort": "31+"})


def test_results_that_do_not_know_their_scale_refuse_a_new_one(csv):
    migrasim.run(town(csv), path := csv.with_name("old.h5"))
    with h5py.File(path, "r+") as file:
        del file["scenario/deaths-rate.csv"].attrs["scale"]
    old = migrasim.open_results(path).scenario
    assert deaths_a_year(old.changed({"days": 9})) == pytest.approx(160, rel=1e-3)
    for scale in (0.0011, None):
        with pytest.raises(InputError, match="too old to say which `scale`"):
            old.changed({"deaths.rate.scale": scale})


def test_nothing_that_it_hands_out_changes_it(csv):
    scenario = migrasim.load_scenario(town(csv, assumptions=["None."]))
    names = ("notices", "assumptions", "places", "stock", "rates")
    before = {name: copy.deepcopy(getattr(scenario, name)) for name in names}
    for name in ("seed", "replicates", "name", "notices", "anything"):
        with pytest.raises(AttributeError, match="never changes"):
            setattr(scenario, name, 7)
    with pytest.raises(AttributeError, match="never changes"):
        del scenario.seed
    scenario.notices.append("Mine."), scenario.assumptions.clear()
    for frame in (scenario.places, scenario.stock, scenario.rates):
        frame.loc[:, frame.columns[-1]] = frame.iloc[::-1, -1].to_numpy()
    for each in (scenario, pickle.loads(pickle.dumps(scenario))):
        assert {name: str(getattr(each, name)) for name in names} == {
            name: str(value) for name, value in before.items()
        }


def test_a_yearly_key_replaces_another(csv):
    changed = migrasim.load_scenario(town(csv)).changed({"deaths.probability": 0.001})
    assert deaths_a_year(changed) == pytest.approx(10, rel=2e-3)
    assert deaths_a_year(changed.changed({"deaths.per_year": 70})) == pytest.approx(70, rel=2e-3)
