import numpy as np
import pandas as pd
import pytest

import migrasim
from small_country import assert_near, counts, rows

PLACES = rows("place region", ["A", "north"], ["B", "north"], ["C", "south"])
STOCK = rows(
    "cohort sex place count",
    *([age, "female", place, 3000] for age in ("0-19", "20-39", "40+") for place in "ABC"),
)
REPLICATES = 400


def run(**keys):
    scenario = {"start": "2021-01-01", "days": 365, "places": PLACES, "stock": STOCK}
    scenario |= {"ageing": False, "record": {"every": "year", "trajectories": 0}}
    return migrasim.run(scenario | keys, replicates=REPLICATES)


def uncertain(*errors, **keys):
    return {"uncertainty": {"errors": list(errors), **keys}}


def assert_spread(samples, mean, spread):
    """Mirrored replicates halve the number of independent ones."""
    variance = mean + mean**2 * np.expm1(spread**2)
    assert_near(samples.mean(), mean, np.sqrt(variance / REPLICATES))
    assert_near(samples.var() / variance, 1, np.sqrt(5 / REPLICATES))


@pytest.mark.parametrize(
    ("flow", "measure", "more"),
    [
        ("births", "births", {}),
        ("deaths", "deaths", {}),
        ("exits", "exits", {}),
        ("moves", "moves_out", {}),
        ("naturalisations", "naturalised_in", {"to": "new"}),
    ],
)
def test_every_process_takes_uncertainty(flow, measure, more):
    block = {"rate": 0.01} | more | uncertain({"level": 0.3})
    results = run(new_nationalities="new", **{flow: block})
    assert_spread(counts(results, measure=measure), 269.5, 0.3)


def test_errors_are_shared_by_those_whom_their_keys_join():
    scale = rows("region factor", ["south", 2])
    error = {"by": ["region", "cohort"], "cohorts": ["0-39", "40+"], "level": 0.15, "scale": scale}
    came = counts(run(arrivals={"per_year": 9000} | uncertain(error)), "place,cohort", "arrivals")
    assert_spread(came.loc["A", "0-19"], 1000, 0.15)
    assert_spread(came.loc["C", "0-19"], 1000, 0.3)
    links = came.T.corr()["A", "0-19"]
    assert links["B", "20-39"] > 0.9
    assert_near(links[[("A", "40+"), ("C", "0-19")]], 0, np.sqrt(2 / REPLICATES))


def test_a_shared_error_links_arrivals_with_exits():
    error = {"by": "place", "level": 0.2, "shared": "net"}
    results = run(
        arrivals={"per_year": 3000} | uncertain(error),
        exits={"rate": 0.1} | uncertain(error | {"opposite": True}),
    )
    came, left = (counts(results, "place", flow) for flow in ("arrivals", "exits"))
    assert (came.corrwith(left, axis=1) < -0.85).all()


def test_drift_grows_with_the_horizon_and_clustering_widens_counts():
    block = uncertain({"drift": 0.1}, period_days=365.25)
    came = counts(run(days=1461, arrivals={"per_year": 2000} | block), "date", "arrivals")
    for year in range(4):
        assert_spread(came.iloc[year], 2000, 0.1 * np.sqrt(year + 1))
    came = counts(run(arrivals={"per_year": 900} | uncertain(clustering=5)), measure="arrivals")
    assert_near(came.var() / 900, 5, 5 * np.sqrt(2.5 / REPLICATES))


@pytest.mark.parametrize("key", ["clustering", "counted_days"])
def test_counting_errors_keep_the_mean_where_cells_hold_few_people(key):
    stock = rows("cohort place count", *([str(age), at, 3] for age in range(100) for at in "ABC"))
    exits = {"rate": 0.1} | uncertain(**{key: 3 if key == "clustering" else 183})
    left, chance = counts(run(stock=stock, exits=exits), measure="exits"), 1 - np.exp(-0.1)
    assert_near(left.mean(), 900 * chance, left.sem())
    widened = (1 - chance) + 2 * (1 - chance) ** 2 * 0.1 / chance
    assert_near(left.var() / (900 * chance), widened, widened * np.sqrt(2.5 / REPLICATES))


def test_what_a_fit_leaves_for_reports_stays_in_the_results(tmp_path):
    history = pd.concat([STOCK.assign(date=f"{year}-01-01") for year in (2020, 2021)])
    record = rows(
        "method cells horizon_years error coverage",
        ["migrasim", "place", 5, 0.02, 0.9],
        ["linear", "place", 5, 0.03, None],
    )
    keys = {"history": history, "track_record": record, "assumptions": ["All goes on."]}
    scenario = {"start": "2021-01-01", "days": 9, "stock": STOCK, "deaths": {"rate": 0.1}}
    migrasim.run(scenario | keys, tmp_path / "run.h5", replicates=1)
    stored = migrasim.open_results(tmp_path / "run.h5").scenario
    assert stored.assumptions == ["All goes on."]
    assert stored.history.groupby("date")["count"].sum().tolist() == [27_000, 27_000]
    pd.testing.assert_frame_equal(stored.track_record, record, check_dtype=False)
