"""A register made from a simulated run gives that run back."""

import numpy as np
import pandas as pd
import pytest

import migrasim
from migrasim.registers.counting import from_register
from registers.cases import COLUMNS, KEYS, cells, found_in

BIRTH_YEARS = {"2-17": 2013, "18-34": 1998, "70+": 1940}


def simulated(moves):
    labels = [["DE", "NA", "SY"], list(BIRTH_YEARS), ["01010", "Graz", "Wien"]]
    stock = pd.MultiIndex.from_product(labels, names=KEYS).to_frame(index=False)
    scenario = {
        "name": "round trip",
        "start": "2023-12-10",
        "days": 45,
        "seed": 1,
        "replicates": 1,
        "record": {"every": "day"},
        "stock": stock.assign(count=np.arange(27) * 5),
        "arrivals": {"per_day": 25},
        "exits": {"per_day": 20},
    }
    if moves:
        scenario["moves"] = {
            "profile": [{"share": 1, "rate": 2}],
            "per_years": 1,
            "return_rate": 0.5,
            "destination": {"model": "uniform"},
        }
    return migrasim.run(migrasim.load_scenario(scenario)), scenario["stock"]


def as_register(trajectories, opened="2023-12-09", days_between=1):
    """A stay ends on the day of an exit, or `days_between` before the day of a move."""
    following = trajectories.groupby("agent")[["date", "event"]].shift(-1)
    early = pd.to_timedelta(days_between * (following["event"] == "move"), "D")
    stays = trajectories.assign(
        person="secret" + trajectories["agent"].astype(str),
        start=trajectories["date"].mask(trajectories["event"] == "start", pd.Timestamp(opened)),
        end=following["date"] - early,
        birth_year=trajectories["cohort"].astype(str).map(BIRTH_YEARS),
    )
    return stays[stays["event"] != "exit"][COLUMNS[:-1]].sample(frac=1, random_state=1)


@pytest.mark.parametrize(
    ("moves", "opened", "days_between"),
    [(False, "2023-12-09", 0), (True, "2023-12-09", 1), (True, "2015-01-01", 0)],
)
def test_a_simulated_run_comes_back_exactly(moves, opened, days_between):
    results, stock = simulated(moves)
    trajectories = results.trajectories()
    counts = from_register(as_register(trajectories, opened, days_between))
    table = results.table(by=["date", *KEYS], each_replicate=True)
    table = table.assign(start=pd.to_datetime(table["date"]))
    of = dict(list(table.groupby("measure", observed=True)))
    final = of["stock"][of["stock"]["start"] == "2024-01-23"].drop(columns="start")
    assert found_in(counts) == {
        "stock": cells(stock),
        "final_stock": cells(final, "value"),
        "arrivals": cells(of["arrivals"], "value"),
        "exits": cells(of["exits"], "value"),
    }
    assert (counts.start, counts.end) == (pd.Timestamp("2023-12-10"), pd.Timestamp("2024-01-23"))
    assert counts.flows.groupby("start")[["arrivals", "exits"]].sum().iloc[[0, -1]].all(axis=None)
    assert (trajectories["event"] == "move").any() == moves
    assert not counts.exclusions.any()


def test_fitting_a_register_writes_its_counts_and_no_identifier(cli, tmp_path):
    results, stock = simulated(moves=False)
    as_register(results.trajectories()).to_csv(tmp_path / "register.csv", index=False)
    done = cli("fit", "--register", "register.csv", "--days", 14, "-o", "next")
    folder = tmp_path / "next"
    texts = [done.stdout, done.stderr, *(file.read_text() for file in folder.iterdir())]
    assert not any("secret" in text for text in texts)
    assert cells(pd.read_csv(folder / "register-first-stock.csv", keep_default_na=False)) == cells(
        stock
    )
    totals = results.table().set_index("measure")["mean"]
    flows = pd.read_csv(folder / "register-flows.csv")[["arrivals", "exits"]].sum()
    assert flows.to_dict() == totals[["arrivals", "exits"]].to_dict()
    scenario = migrasim.load_scenario(folder / "scenario.yaml")
    assert str(scenario.start) == "2024-01-24"
    assert scenario.stock["count"].sum() == totals["stock"]
    assert scenario.rates[["arrivals", "exits"]].sum().tolist() == pytest.approx([25, 20], rel=0.15)
