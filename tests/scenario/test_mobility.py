"""The `moves:` block of a scenario, from its keys to where people go."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML
from scipy import stats

import migrasim
from migrasim import InputError, spatial
from scenario.four_towns import PLACES, STOCK, TOWNS, assert_poisson_mean, country, each

POPS = PLACES["population"].to_numpy(float)
KM = spatial.distance(PLACES["lat"], PLACES["lon"])
OWN = np.array([[9, 1, 2, 5], [3, 9, 0, 1], [0, 0, 9, 4], [1, 1, 1, 9]])
HOURS = np.array([[0, 1, 2, 4], [3, 0, 1, 2], [2, 5, 0, 1], [1, 2, 3, 0]])
EVERYBODY = [{"share": 1, "rate": 1}]


def pairs(matrix, value):
    frame = pd.DataFrame(
        matrix, pd.Index(TOWNS, name="origin"), pd.Index(TOWNS, name="destination")
    )
    return frame.stack().rename(value).reset_index()


def closed(moves, **changes):
    """A year in which nobody arrives or leaves."""
    settings = {"arrivals": None, "exits": None, "days": 365, "replicates": 1, "record": {}}
    return country(**settings | changes, moves={"profile": EVERYBODY} | moves)


def first_moves(scenario):
    """Origins by destinations. Later moves avoid former homes, so they follow the model less."""
    events = migrasim.run(scenario).trajectories()
    origin = events["place"].shift()
    first = (events["event"] == "move") & (events["event"].shift() == "start")
    return pd.crosstab(origin[first], events["place"][first], dropna=False).to_numpy()


MODELS = [
    (None, np.ones((4, 4))),
    ("uniform", np.ones((4, 4))),
    ("population", np.tile(POPS, (4, 1))),
    ("diaspora", np.tile([4, 3, 2, 1], (4, 1))),
    ("gravity", POPS / (KM + np.eye(4)) ** 2),
    ({"model": "gravity", "k": 7, "a": 2, "b": 0.5, "c": 1}, POPS**0.5 / (KM + np.eye(4))),
    ({"model": "xia", "c": 3}, POPS / (KM + np.eye(4)) ** 3),
    ("mean_field", np.tile(POPS, (4, 1))),
    ("diffusion", 1 / (KM + np.eye(4)) ** 2),
    ("competing_destinations", spatial.competing_destinations(POPS, KM, 1, 1, 1, 2, -1)),
    ({"model": "stouffer", "include_home": True}, spatial.stouffer(POPS, KM, 1, 1, 1, True)),
    ("radiation", spatial.radiation(POPS, KM, 1, False)),
    ("simini_radiation", spatial.simini_radiation(POPS, KM, 1)),
    ({"model": "diffusion", "distances": pairs(HOURS, "distance")}, 1 / (HOURS + np.eye(4)) ** 2),
    (pairs(OWN, "weight"), OWN),
    (pairs(OWN, "moves"), OWN),
]


@pytest.mark.parametrize(("destination", "weights"), MODELS)
def test_first_moves_follow_the_destination_model(destination, weights):
    moves = {} if destination is None else {"destination": destination}
    syrians = STOCK[STOCK["nationality"] == "Syria"]
    found = first_moves(closed(moves, stock=syrians.assign(count=4 * syrians["count"])))
    weights = weights * (1 - np.eye(4))
    expected = found.sum(axis=1, keepdims=True) * weights / weights.sum(axis=1, keepdims=True)
    possible = expected > 0
    assert not found[~possible].any()
    assert stats.chisquare(found[possible], expected[possible], ddof=3).pvalue > 1e-4


def test_a_matrix_can_be_a_square_table_in_a_file(tmp_path):
    pd.DataFrame(OWN, pd.Index(TOWNS, name="origin"), TOWNS).to_csv(tmp_path / "od.csv")
    square, long = (
        closed({"destination": d}) for d in (str(tmp_path / "od.csv"), pairs(OWN, "weight"))
    )
    assert np.array_equal(first_moves(square), first_moves(long))


def test_nobody_leaves_a_place_that_the_matrix_leads_nowhere_from():
    scenario = closed({"destination": pairs(OWN, "weight").query("origin != 'Dale'")})
    assert not first_moves(scenario)[3].any()
    assert "leads nowhere from Dale" in scenario.notices[0]


def test_a_live_diaspora_draws_movers_to_where_people_have_come_since():
    stock = pd.DataFrame({"nationality": "Syria", "place": ["Ash", "Birch"], "count": [500, 500]})
    came = [{"add": 9000, "place": "Dale", "end": "2024-01-01"}]
    shares = {}
    for diaspora in ("fixed", "live"):
        scenario = closed({"destination": "diaspora"}, stock=stock, shocks=came, diaspora=diaspora)
        found = first_moves(scenario)
        shares[diaspora] = found[:2, 3].sum() / found[:2].sum()
    assert shares["fixed"] == 0 < 0.6 < shares["live"]


@pytest.fixture(scope="module")
def mixed():
    """The old move less, women return more, and old women follow the later block."""
    stock = pd.concat([STOCK.assign(sex="f"), STOCK.assign(sex="m")])
    places = pd.DataFrame({"place": [*TOWNS, *map(str, range(40))]})
    slow = [{"share": 0.5, "rate": 0}, {"share": 0.5, "rate": 2}]
    groups = [
        {"where": {"cohort": "65+"}, "profile": slow, "return_rate": 0.5},
        {"where": {"sex": "f"}, "return_rate": 0.8},
    ]
    moves = {"profile": [{"share": 1, "rate": 6}], "per_years": 2, "return_rate": 0.2}
    return closed(moves | {"groups": groups}, stock=stock, places=places, attributes=["sex"])


def test_the_profile_and_return_rate_differ_by_cohort_and_attribute(mixed):
    results = migrasim.run(mixed, replicates=5)
    moved = each(results.table("cohort", each_replicate=True), "moves_out")
    assert_poisson_mean(moved[["0-17", "18-64"]], np.array([8000, 28_000]) * 3 * 365 / 365.25)
    assert moved["65+"].mean() == pytest.approx(4000 * 0.5, abs=4.5 * np.sqrt(4000 * 0.75 / 5))
    found = migrasim.motifs(results, by="cohort,sex")
    for label, subgroup in found.subgroups.items():
        expected = 0.8 if label.endswith("f") else 0.5 if label.startswith("65+") else 0.2
        later_moves = (subgroup.persons["moves"] - 1).clip(0).sum()
        assert subgroup.return_rate == pytest.approx(expected, abs=4.5 * 0.5 / np.sqrt(later_moves))


def test_a_fitted_block_runs_as_a_scenario_and_gives_the_same_mobility(mixed):
    found = migrasim.motifs(migrasim.run(mixed), by="cohort,sex")
    block = YAML(typ="safe").load(found.moves_block())
    again = migrasim.motifs(migrasim.run(mixed.changed(block), seed=5), by="cohort,sex")
    for label, before in found.subgroups.items():
        moves = [each.persons["moves"] for each in (before, again.subgroups[label])]
        assert moves[1].mean() == pytest.approx(moves[0].mean(), abs=4.5 * moves[0].sem())
        error = 0.5 / np.sqrt((moves[0] - 1).clip(0).sum())
        assert again.subgroups[label].return_rate == pytest.approx(
            before.return_rate, abs=4.5 * error
        )


def test_a_fitted_destination_model_runs_as_a_scenario():
    observed = first_moves(closed({"destination": {"model": "gravity", "b": 0.7, "c": 1.5}}))
    fit = spatial.fit_destinations(pairs(observed, "moves"), PLACES, "gravity")
    again = first_moves(closed(YAML(typ="safe").load(fit.to_yaml()), seed=2))
    assert np.minimum(observed, again).sum() / observed.sum() > 0.96


def test_one_agent_can_arrive_move_return_and_leave():
    moves = {"profile": [{"share": 1, "rate": 9}], "return_rate": 1}
    events = migrasim.run(country(moves=moves, replicates=1)).trajectories()
    lives = events[events["agent"].isin(events["agent"][events["event"] == "arrival"])]
    lives = lives.astype(object).groupby("agent").agg(tuple)
    whole = lives[lives["event"] == ("arrival", "move", "move", "exit")]
    assert len(whole) > 5
    assert all(a == c == d != b for a, b, c, d in whole["place"])


@pytest.fixture(scope="module")
def communes():
    random = np.random.default_rng(1)
    size = 35_000
    places = {"place": np.arange(size).astype(str), "population": random.integers(50, 9000, size)}
    places |= {"lat": random.uniform(43, 50, size), "lon": random.uniform(-2, 7, size)}
    stock = pd.DataFrame({"nationality": ["x"], "count": 10**5})
    communes = {"places": pd.DataFrame(places), "stock": stock}
    migrasim.run(closed({}, **communes, days=60))  # so that no test traces the loop's compiling
    return communes


@pytest.mark.parametrize("model", ["population", "diaspora"])
def test_35000_places_need_no_matrix(communes, model):
    tracemalloc.start()
    try:
        table = migrasim.run(closed({"destination": model}, **communes, days=60)).table()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 35_000**2 / 10
    assert_poisson_mean(table.query("measure == 'moves_in'")["mean"], 10**5 * 60 / 365.25)


def test_35000_places_are_refused_for_a_model_that_needs_a_matrix(communes):
    with pytest.raises(InputError, match="35,000 places are above its limit of 12,000"):
        closed({"destination": "radiation"}, **communes)


@pytest.mark.parametrize(
    ("moves", "changes", "message"),
    [
        ({"destination": "gravty"}, {}, "Did you mean 'gravity'"),
        ({"destination": {"model": "gravity", "d": 1}}, {}, "'d'"),
        ({"destination": {"model": "uniform", "c": 1}}, {}, "takes no parameters"),
        ({"destination": "gravity"}, {"places": PLACES[["place", "population"]]}, "coordinates"),
        ({"destination": "gravity"}, {"places": PLACES[["place", "lat", "lon"]]}, "populations"),
        (
            {"destination": "gravity"},
            {"places": PLACES.assign(lat=1, lon=[1, 2, 2, 3])},
            "Birch.*Cedar",
        ),
        ({"destination": pairs(OWN, "weight").replace("Dale", "Dael")}, {}, "Did you mean 'Dale'"),
        (
            {"destination": {"model": "gravity", "distances": pairs(HOURS, "distance")[:7]}},
            {},
            "no distance between 'Birch' and 'Dale'",
        ),
        ({"groups": [{"where": {"sex": "f"}, "return_rate": 1}]}, {}, "no key 'sex'"),
        ({}, {"places": None, "stock": STOCK.drop(columns="place")}, "two places or more"),
    ],
)
def test_faulty_moves_are_refused(moves, changes, message):
    with pytest.raises(InputError, match=message):
        closed(moves, **changes)
