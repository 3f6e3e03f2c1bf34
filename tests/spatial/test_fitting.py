import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from ruamel.yaml import YAML
from scipy import stats

from migrasim import spatial
from migrasim.exceptions import InputError
from migrasim.spatial import compare_destinations, fit_destinations, score_destinations

SIZE = 30
_random = np.random.default_rng(5)
PLACES = pd.DataFrame(
    {
        "place": [f"{number:03}" for number in range(SIZE)],
        "population": _random.lognormal(10, 1, SIZE).round(),
        "lat": _random.uniform(46, 49, SIZE),
        "lon": _random.uniform(10, 17, SIZE),
    }
)
POPS, KILOMETRES = PLACES["population"].to_numpy(), spatial.distance(PLACES["lat"], PLACES["lon"])
ORIGINS, DESTINATIONS = PAIRS = np.nonzero(~np.eye(SIZE, dtype=bool))


def long_table(matrix, value="moves"):
    labels = PLACES["place"].to_numpy()
    ends = {"origin": labels[ORIGINS], "destination": labels[DESTINATIONS]}
    return pd.DataFrame(ends | {value: matrix[PAIRS]})


def expected_moves(model, distances=KILOMETRES, **parameters):
    matrix = getattr(spatial, model)(POPS, distances, k=1, a=1, **parameters)
    return matrix / matrix.sum(axis=1, keepdims=True) * POPS[:, None] * 0.05


def noisy_moves(seed):
    """Gravity with b = 0.8 and c = 1.4, far more variable than Poisson counts."""
    random = np.random.default_rng(seed)
    means = expected_moves("gravity", b=0.8, c=1.4) * random.gamma(4, 1 / 4, (SIZE, SIZE))
    return long_table(random.poisson(means))


MOVES = noisy_moves(0)


def poisson_regression(design, counts):
    """Newton's method, with errors clustered by origin."""
    coefficients = np.linalg.lstsq(design, np.log(counts + 0.5))[0]
    for _ in range(30):
        means = np.exp(design @ coefficients)
        inverse = np.linalg.inv(design.T * means @ design)
        coefficients += inverse @ design.T @ (counts - means)
    by_origin = np.eye(SIZE)[ORIGINS].T @ (design * (counts - means)[:, None])
    return coefficients, np.linalg.norm(by_origin @ inverse, axis=0), means


def test_gravity_is_a_poisson_regression_with_origin_effects():
    logs = np.log(POPS[DESTINATIONS]), -np.log(KILOMETRES[PAIRS])
    design, counts = np.column_stack([*logs, np.eye(SIZE)[ORIGINS]]), MOVES["moves"].to_numpy()
    coefficients, errors, means = poisson_regression(design, counts)
    fit = fit_destinations(MOVES[MOVES["moves"] > 0], PLACES)
    assert_allclose([fit.parameters["b"], fit.parameters["c"]], coefficients[:2], rtol=1e-6)
    assert_allclose(fit.standard_errors[["b", "c"]], errors[:2], rtol=1e-3)
    assert_allclose(fit.flows()[["moves", "expected"]].T, [counts, means], rtol=1e-5)

    uniform = MOVES.groupby("origin")["moves"].transform("mean")
    fitted, null, perfect = (
        stats.poisson.logpmf(counts, m).sum() for m in (means, uniform, counts)
    )
    scores = {
        "common_part": 1 - np.abs(counts - means).sum() / (2 * counts.sum()),
        "deviance_explained": 1 - (perfect - fitted) / (perfect - null),
        "log_likelihood": fitted,
        "aic": 4 - 2 * fitted,
        "mean_distance": np.average(KILOMETRES[PAIRS], weights=means),
        "observed_mean_distance": np.average(KILOMETRES[PAIRS], weights=counts),
    }
    assert fit.scores.to_dict() == pytest.approx(scores, rel=1e-6)
    assert fit.notices == []


def test_without_origin_totals_k_and_a_are_fitted_too():
    logs = np.log(POPS[ORIGINS]), np.log(POPS[DESTINATIONS]), -np.log(KILOMETRES[PAIRS])
    design = np.column_stack([*logs, np.ones(len(MOVES))])
    coefficients, errors, means = poisson_regression(design, MOVES["moves"].to_numpy())
    fit = fit_destinations(MOVES, PLACES, fix_origin_totals=False)
    assert_allclose([fit.parameters[name] for name in "abc"], coefficients[:3], rtol=1e-5)
    assert_allclose(fit.standard_errors[["a", "b", "c"]], errors[:3], rtol=1e-3)
    assert_allclose(spatial.gravity(POPS, KILOMETRES, **fit.parameters)[PAIRS], means, rtol=1e-4)


def test_standard_errors_match_the_spread_of_overdispersed_samples():
    fits = [fit_destinations(noisy_moves(seed), PLACES) for seed in range(40)]
    z = np.array([(fit.parameters["c"] - 1.4) / fit.standard_errors["c"] for fit in fits])
    # 40 draws give the spread to 0.11, and 30 clusters bias it upwards.
    assert 0.7 < z.std() < 1.7


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        ("gravity", {"b": 0.6, "c": 2.7}),
        ("diffusion", {"c": 1.1}),
        ("competing_destinations", {"b": 0.9, "c": 1.5, "delta": -0.7}),
        ("competing_destinations", {"b": 1.3, "c": 0.8, "delta": 0.6}),
        ("stouffer", {"b": 1.4, "include_home": True}),
        ("stouffer", {"b": 0.7, "include_home": False}),
        ("radiation", {"include_home": True}),
        ("simini_radiation", {}),
        ("mean_field", {}),
    ],
)
def test_recovers_the_model_that_made_the_moves(model, truth):
    moves = long_table(expected_moves(model, **truth))
    best = compare_destinations(moves, PLACES).iloc[0]
    assert best["model"] == model
    assert best[list(truth)].to_dict() == pytest.approx(truth, abs=1e-4)
    assert best["common_part"] == pytest.approx(1, abs=1e-4)


def test_us_metros(real_data):
    tables = real_data / "us_metros/moves.csv", real_data / "us_metros/places.csv"
    fit = fit_destinations(*tables)
    assert fit.parameters == pytest.approx({"b": 0.830, "c": 1.273}, abs=5e-4)
    assert fit.scores["common_part"] == pytest.approx(0.621, abs=5e-4)


@pytest.mark.parametrize("model", ["gravity", "stouffer", "simini_radiation"])
def test_the_yaml_block_scores_as_the_fit_did(model):
    fit = fit_destinations(MOVES, PLACES, model)
    block = YAML(typ="safe").load(fit.to_yaml())["destination"]
    assert block == fit.destination
    assert repr(fit).startswith(fit.to_yaml())
    scores = score_destinations(MOVES, PLACES, block)
    assert_allclose(scores.drop("aic"), fit.scores.drop("aic"), rtol=1e-5)


def test_a_fixed_parameter_stays():
    fit = fit_destinations(MOVES, PLACES, fixed={"b": 0})
    diffusion = fit_destinations(MOVES, PLACES, "diffusion")
    assert fit.parameters == pytest.approx({"b": 0} | diffusion.parameters)


def test_files_in_any_order_give_the_same_fit(tmp_path):
    MOVES[::-1].to_csv(tmp_path / "moves.csv", index=False)
    PLACES[::-1].to_csv(tmp_path / "places.csv", index=False)
    from_files = fit_destinations(tmp_path / "moves.csv", tmp_path / "places.csv")
    assert from_files.parameters == pytest.approx(fit_destinations(MOVES, PLACES).parameters)


def test_travel_times_that_differ_by_direction():
    times = KILOMETRES * np.random.default_rng(6).uniform(0.5, 2, KILOMETRES.shape)
    moves = long_table(expected_moves("gravity", times, b=1, c=1.5))
    places = PLACES[["place", "population"]]
    fit = fit_destinations(moves, places, distances=long_table(times, "distance"))
    assert fit.parameters == pytest.approx({"b": 1, "c": 1.5}, abs=1e-5)


def test_distances_given_one_way_serve_both_ways():
    one_way = long_table(KILOMETRES, "distance").query("origin < destination")
    fit = fit_destinations(MOVES, PLACES, distances=one_way)
    assert fit.parameters == pytest.approx(fit_destinations(MOVES, PLACES).parameters)
    assert "435 distances are given in one direction" in fit.notices[0]
    assert "destination.distances" in fit.notices[1]
    with pytest.raises(InputError, match="no distance between '000' and '001'"):
        fit_destinations(MOVES, PLACES, distances=one_way[1:])


def test_stayers_and_an_empty_place_change_nothing_and_are_noticed():
    stayers = pd.DataFrame({"origin": ["003"], "destination": ["003"], "moves": [12_000]})
    empty = pd.DataFrame({"place": ["Ghost"], "population": [0], "lat": [47], "lon": [12]})
    fit = fit_destinations(pd.concat([MOVES, stayers]), pd.concat([PLACES, empty]))
    assert fit.parameters == pytest.approx(fit_destinations(MOVES, PLACES).parameters)
    assert "left out 12,000 moves within a place" in fit.notices[0]
    assert "nobody moves to Ghost" in fit.notices[1]


def test_says_when_the_moves_do_not_determine_a_parameter():
    fit = fit_destinations(MOVES, PLACES.assign(population=1000))
    assert fit.standard_errors["b"] == np.inf > fit.standard_errors["c"]
    assert fit.notices == ["gravity: these moves do not determine b; other values fit as well."]


def test_says_when_a_parameter_stops_at_its_limit():
    fit = fit_destinations(long_table(KILOMETRES.round()), PLACES, "diffusion")
    assert fit.notices == ["diffusion: c stopped at 0, the end of its range."]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"moves": MOVES.replace({"origin": {"007": "0x07"}})}, "row 203.*'0x07' is not in"),
        ({"moves": MOVES.assign(moves=0)}, "no moves between different places"),
        ({"moves": MOVES.assign(moves=-1)}, "-1"),
        ({"places": PLACES.drop(columns="population")}, "no column 'population'"),
        ({"places": PLACES.drop(columns=["lat", "lon"])}, "or give a table of distances"),
        ({"places": PLACES[:2]}, "from 3 to 12,000 places"),
        ({"places": PLACES.assign(population=[0, *POPS[1:]])}, "population is zero: 000"),
        ({"places": PLACES.assign(lat=47, lon=[9, *range(9, 38)])}, "'000' and '001' is zero"),
        ({"model": "radiaton"}, "Did you mean 'radiation'"),
        ({"fixed": {"a": 1}}, "a cannot be fixed"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(InputError, match=message):
        fit_destinations(**{"moves": MOVES, "places": PLACES} | changes)


def test_scoring_needs_a_model():
    with pytest.raises(InputError, match="names no model"):
        score_destinations(MOVES, PLACES, {"b": 1})


def test_importing_loads_neither_scipy_nor_numba():
    code = "import sys, migrasim.spatial; print({'scipy', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_command_prints_a_line_for_a_scenario_and_ranks_the_models(cli, tmp_path):
    MOVES.rename(columns={"moves": "Wanderungen"}).to_csv(tmp_path / "moves.csv", index=False)
    PLACES.to_csv(tmp_path / "places.csv", index=False)
    tables = ("moves.csv", "--column", "moves=Wanderungen", "--places", "places.csv")
    done = cli("destinations", *tables, "--model", "gravity", "-o", "pairs.csv")
    fit = fit_destinations(MOVES, PLACES, "gravity")
    assert YAML(typ="safe").load(done.stdout) == {"destination": fit.destination}
    assert_allclose(pd.read_csv(tmp_path / "pairs.csv")["expected"], fit.flows()["expected"], 1e-5)
    best = cli("destinations", *tables).stdout.splitlines()[1]
    assert best.startswith(compare_destinations(MOVES, PLACES)["model"][0])
