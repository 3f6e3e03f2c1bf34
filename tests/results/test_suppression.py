import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

import migrasim
from migrasim import InputError
from small_country import CELL, PLACES, STOCK, country

KEYS = [*CELL, "state"]
SPARSE = [1, 9, 0, 0, 9, 1, 0, 1, 0, 9, 1, 0, 1, 0, 9, 1, 0, 9, 0, 0, 9, 1, 0, 9]


def shown(results, by, least, **options):
    return results.table(by, suppress=least, **options)


def is_determined(known, sought):
    """Whether each row of `sought` is a combination of the rows of `known`."""
    known = np.vstack([np.zeros(sought.shape[1]), *known])
    return np.abs(sought - sought @ np.linalg.pinv(known) @ known).max(axis=1) < 1e-8


@settings(max_examples=3)
@given(st.lists(st.sampled_from([0, 1, 2, 4, 5, 9, 60, 300, 800, 900]), min_size=24, max_size=24))
@example([3] + [100] * 23)
@example([1] * 24)
def test_no_sums_or_differences_of_all_tables_give_a_small_count(counts):
    stock = STOCK.assign(count=counts).merge(PLACES[["place", "state"]])
    results = migrasim.run(country(stock=stock.drop(columns="state"), days=2, replicates=1))
    known, small = [], []
    for by in (list(each) for size in (0, 1, 2, 3) for each in itertools.combinations(KEYS, size)):
        table = shown(results, by, 5)
        is_shown = table["mean"].notna()
        assert table[is_shown].equals(results.table(by)[is_shown])
        rows = table[table["measure"] == "stock"]
        cells = (rows[by].to_numpy()[:, None] == stock[by].to_numpy()).all(axis=2) * 1.0
        known += list(cells[rows["mean"].notna()])
        small += [each for each in cells if 0 < each @ counts < 5]
    assert not small or not is_determined(known, np.array(small)).any()


def test_a_gap_may_be_a_zero_so_that_its_bounds_pin_no_count():
    counts = np.array(SPARSE)
    results = migrasim.run(country(stock=STOCK.assign(count=counts), days=1, replicates=1))
    known = []
    for by in (list(each) for size in range(4) for each in itertools.combinations(CELL, size)):
        rows = shown(results, by, 5).query("measure == 'stock'").dropna(subset="mean")
        known += list((rows[by].to_numpy()[:, None] == STOCK[by].to_numpy()).all(axis=2) * 1.0)
    sums = LinearConstraint(known, known @ counts, known @ counts)

    for cell in np.eye(len(counts))[counts == 1]:
        low, high = (way * milp(way * cell, constraints=sums, integrality=1).fun for way in (1, -1))
        assert high - low > 0.5
    is_gap = (
        shown(results, CELL, 5)
        .query("measure == 'stock'")
        .merge(STOCK, on=CELL, how="right")["mean"]
        .isna()
    )
    assert is_gap[counts == 0].any()


def test_a_nationality_that_only_a_shock_brings_is_not_hidden():
    stock = STOCK.assign(count=SPARSE)
    shocks = [{"nationality": "Sudan", "add": 500}]
    results = migrasim.run(country(stock=stock, days=5, new_nationalities=["Sudan"], shocks=shocks))
    assert shown(results, CELL, 5, where={"nationality": "Sudan"})["mean"].notna().all()


@pytest.fixture(scope="module")
def one_small():
    return migrasim.run(country(stock=STOCK.assign(count=[3, *range(100, 123)]), days=5))


def test_one_small_count_costs_one_block_of_cells_and_no_total(one_small):
    hidden = shown(one_small, CELL, 5).query("measure == 'stock'")["mean"].isna()
    assert hidden.iloc[0]
    assert hidden.sum() == 8
    for by in itertools.combinations(CELL, 2):
        assert shown(one_small, by, 5).equals(one_small.table(by))
    assert shown(one_small, CELL, 3).equals(one_small.table(CELL))


def test_a_cell_is_hidden_in_every_form_of_table(one_small):
    part = {"nationality": "Iran", "cohort": "0-17", "place": "Aub"}
    assert shown(one_small, "date", 5, where=part, each_replicate=True)["value"].isna().all()
    table = shown(one_small, "place,date,nationality", 5, cohorts="0-17,18+")
    own = table[(table[list(part)] == pd.Series(part)).all(axis=1)]
    assert len(own)
    assert own[["mean", "sd", "q05", "q50", "q95"]].isna().all(axis=None)


def test_ageing_does_not_carry_a_small_count_into_view():
    ages = [str(age) for age in range(9)] + ["9+"]
    stock = pd.DataFrame(
        {"nationality": "a", "cohort": ages, "count": [70, 50, 90, 90, 3, *[90] * 5]}
    )
    still = {"places": None, "arrivals": None, "exits": None, "ageing": True}
    results = migrasim.run(country(stock=stock, start="2023-01-01", days=365, **still))
    assert 3 in results.table("cohort").query("measure == 'stock'")["mean"].to_numpy()
    table = shown(results, "cohort", 5).query("measure == 'stock'")
    assert list(table.loc[table["mean"].isna(), "cohort"]) == ["1", "2", "4", "5"]
    # The first band less this range would be the three who have left it.
    assert shown(results, (), 5, where={"cohort": "0-4"})["mean"].isna().all()


def test_the_command_leaves_hidden_rows_empty(cli, one_small, tmp_path):
    one_small.save(tmp_path / "a.h5")
    done = cli("table", "a.h5", "--by", ",".join(CELL), "--suppress", 5)
    assert done.stdout.splitlines()[1] == "Iran,0-17,Aub,stock,,,,,"
    assert "32 of 96 rows are empty" in done.stderr


def test_a_senseless_limit_is_refused(one_small):
    with pytest.raises(InputError, match="smallest count that may be shown"):
        shown(one_small, "place", 0)
