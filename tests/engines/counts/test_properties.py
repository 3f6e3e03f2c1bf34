"""What holds for any small synthetic scenario that counts can run."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import migrasim

pytestmark = pytest.mark.filterwarnings("ignore::migrasim.Notice")

REPLICATES = 100
CELL = ["nationality", "cohort", "place"]
CELLS = pd.MultiIndex.from_product([["A", "B"], ["0-19", "20+"], ["East", "West"]], names=CELL)
SIZES = st.sampled_from([0, 1, 7, 16, 900, 20_000_000])
RATES = st.sampled_from([0.02, 0, 1e-6, 0.4])
FLOWS = ["arrivals", "exits", "births", "deaths", "moves"]


@st.composite
def scenarios(draw):
    people = [1 + draw(SIZES), *draw(st.lists(SIZES, min_size=6, max_size=6)), 1]
    year = draw(st.sampled_from([2023, 2024]))
    return {
        "engine": "counts",
        "start": f"{year}-07-01",
        "end": f"{year + 2}-06-30",
        "years": "from_start",
        "record": {"every": "year"},
        "seed": draw(st.integers(0, 99)),
        "replicates": REPLICATES,
        "stock": CELLS.to_frame(index=False).assign(count=people),
        "arrivals": {"per_year": draw(SIZES)},
        "exits": {"rate": draw(RATES | st.just(1.5))},
        "births": {"rate": draw(RATES) / 4},
        "deaths": {"rate": draw(RATES) / 4},
        "moves": {"rate": draw(RATES)},
        "naturalisations": {"rate": draw(RATES), "to": "A"},
    }


def by_year(results):
    """Each measure, shaped (replicates, years, cells)."""
    counts = results.counted(["year", *CELL])
    return {name: counts.of(name).reshape(-1, 2, len(CELLS)) for name in counts.measures}


@settings(max_examples=15)
@given(scenarios())
def test_the_accounts_balance_and_the_means_are_central(scenario):
    found, central = (by_year(migrasim.run(scenario, central=each)) for each in (False, True))
    first = scenario["stock"]["count"].sum()
    for run in (found, central):
        assert all(each.min() > -1e-6 for name, each in run.items() if "net" not in name)
        total = {name: each.sum(axis=-1, dtype=float) for name, each in run.items()}
        change = total["arrivals"] - total["exits"] + total["births"] - total["deaths"]
        np.testing.assert_allclose(total["stock"], first + change.cumsum(axis=1), 0, 1e-4)
        for name in ("moves", "naturalised"):
            np.testing.assert_allclose(total[f"{name}_in"], total[f"{name}_out"], 0, 1e-4)
        assert np.abs(total["net_ageing"]).max() < 1e-4
    for name, values in found.items():
        error = np.sqrt((values.var(axis=0) + 0.05) / REPLICATES)
        assert (np.abs(values.mean(axis=0) - central[name][0]) < 5 * error).all(), name


# A shock of exactly 1 never reaches the engine. The second does, and rounds to no change.
@settings(max_examples=8)
@given(scenarios(), st.sampled_from(FLOWS), st.sampled_from([1 + 1e-14, 1]))
def test_a_shock_of_times_one_gives_zero(scenario, flow, factor):
    shock = {"flow": flow, "multiply": factor, "place": "East", "start": "2024-12-01"}
    shocked = scenario | {"shocks": [shock], "replicates": 3}
    assert not migrasim.compare(shocked, by=CELL, each_replicate=True)["value"].any()
