"""Counts by group and place together, stored by year."""

import pandas as pd
import pytest
import xarray

from migrasim import load_scenario, run
from migrasim.engines.workers import Runner
from migrasim.scenario import storage
from small_country import CELL, STOCK, VARIANTS, country, counts

LONG = VARIANTS["everything"] | {"start": "2023-11-20", "days": 430, "exits": {"per_day": 9}}
BY_SEX = {
    "stock": pd.concat([STOCK.assign(sex="F"), STOCK.assign(sex="M", count=3)]),
    "attributes": ["sex"],
}


def forbid_replays(monkeypatch):
    monkeypatch.setattr(Runner, "run", None)


def replayed_only(scenario, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(storage, "_MOST_CELLS", 0)
        results = run(scenario)
    assert results.file.manifest.joint_keys == []
    return results


@pytest.mark.parametrize("every", ["week", "month", "year"])
def test_stored_tables_are_those_that_a_replay_gives(every, monkeypatch):
    scenario = country(**LONG, **BY_SEX, record={"every": every})
    asks = [
        {"by": "cohort,place"},
        {"by": "year,state,sex,nationality"},
        {"by": "place", "where": {"cohort": "18+", "state": "West"}},
        {"by": "place,date"},
        {"by": "nationality,year"},
        *[{"by": "cohort,place,date"}] * (every == "year"),
    ]
    replayed, stored = replayed_only(scenario, monkeypatch), run(scenario)
    expected = [replayed.table(**ask, each_replicate=True) for ask in asks]
    forbid_replays(monkeypatch)
    for ask, table in zip(asks, expected, strict=True):
        pd.testing.assert_frame_equal(stored.table(**ask, each_replicate=True), table)


def test_years_are_sums_of_their_months():
    results = run(country(**LONG))
    months = counts(results, [*CELL, "date"], "exits").reset_index()
    expected = months.assign(year=months.pop("date").dt.year).groupby([*CELL, "year"]).sum()
    found = counts(results, [*CELL, "year"], "exits")
    assert found.index.levels[-1].tolist() == [2023, 2024, 2025]
    assert found.to_numpy().tolist() == expected.to_numpy().tolist()


def test_where_all_keys_are_too_many_ages_are_stored_and_the_rest_replayed(monkeypatch):
    scenario = country(**BY_SEX)
    expected = replayed_only(scenario, monkeypatch)
    monkeypatch.setattr(storage, "_MOST_CELLS", 4 * 3 * 2)
    results = run(scenario)
    monkeypatch.undo()
    assert results.file.manifest.joint_keys == ["cohort", "sex"]
    for by in ("nationality,place", "sex,cohort,place"):
        pd.testing.assert_frame_equal(results.table(by), expected.table(by))
    assert results.trajectories(1).equals(expected.trajectories(1))
    forbid_replays(monkeypatch)
    results.table("sex,cohort,place")


def test_austria_stores_its_cohorts_by_place():
    assert storage.joint_keys(load_scenario("austria")) == ["cohort"]


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_xarray_opens_them(engine, tmp_path):
    results = run(country(**LONG), tmp_path / "run.h5")
    with xarray.open_dataset(tmp_path / "run.h5", engine=engine) as data:
        assert data["stock_by_year"].dims == ("replicate", "year_end", *CELL)
        cell = {"nationality": "Peru", "cohort": "35+", "place": "Cay"}
        found = data["stock_by_year"].sel(year_end="2024-12-31", **cell).to_numpy()
    expected = counts(results, [*CELL, "date"], "stock").loc[(*cell.values(), "2024-12-31")]
    assert found.tolist() == expected.tolist()


def test_huge_trajectories_are_stored_only_if_asked_for(monkeypatch):
    monkeypatch.setattr("migrasim.engines.pools.engine.PoolsEngine.most_trajectory_rows", 5_000)
    unasked, asked = run(country()), run(country(record={"trajectories": 1}))
    assert unasked.file.events(0) is None
    assert asked.file.events(0) is not None
    assert ["replayed on request" in " ".join(each.notices) for each in (unasked, asked)] == [1, 0]
    assert unasked.trajectories().equals(asked.trajectories())
