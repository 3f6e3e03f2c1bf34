import doctest
import inspect
from fractions import Fraction
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from laser.core import migration as laser
from numpy.testing import assert_allclose, assert_array_equal

from migrasim import spatial
from migrasim.exceptions import InputError
from migrasim.spatial.destinations import MODELS, destination_weights

IN_LASER = ["gravity", "competing_destinations", "stouffer", "radiation"]
WITH_DISTANCES = [name for name in MODELS if name != "mean_field"]
UNIT = {"k": 1, "a": 1, "b": 1, "c": 2, "delta": -1, "include_home": False}


def on_a_line(*positions):
    return np.abs(np.subtract.outer(positions, positions)).astype(float)


def flows(model, pops, distances, **changes):
    return getattr(spatial, model)(pops, distances, **UNIT | changes)


def brute_force(model, pops, distances, k, a, b, c, delta, include_home):
    """The printed formulas, one pair at a time."""
    p, d, places = [float(pop) for pop in pops], distances.tolist(), range(len(pops))

    def pair(i, j):
        others = [m for m in places if m != i]
        as_near = sum(p[m] for m in others if d[i][m] <= d[i][j]) + include_home * p[i]
        match model:
            case "gravity":
                return p[i] ** a * p[j] ** b / d[i][j] ** c
            case "xia":
                return p[j] ** b / d[i][j] ** c
            case "mean_field":
                return p[i] * p[j]
            case "diffusion":
                return 1 / d[i][j] ** c
            case "competing_destinations":
                rivals = sum(p[m] ** b / d[j][m] ** c for m in others if m != j)
                return p[i] ** a * p[j] ** b / d[i][j] ** c * rivals**delta
            case "stouffer":
                return p[i] ** a * (p[j] / as_near if p[j] else 0) ** b
            case "radiation":
                return p[j] and p[i] * p[j] / ((p[i] + as_near) * (p[i] + p[j] + as_near))
        nearer = sum(p[m] for m in others if d[i][m] < d[i][j])
        ring = sum(p[m] for m in others if d[i][m] == d[i][j])
        home = p[i] or 1e-100
        return p[j] and home * ring / ((home + nearer) * (home + ring + nearer)) * p[j] / ring

    matrix = np.zeros((len(p), len(p)))
    for i, j in permutations(places, 2):
        matrix[i, j] = k * pair(i, j)
    return matrix


@st.composite
def worlds(draw):
    """Three inhabited places or more, some empty ones, and one-way distances that often tie."""
    inhabited = draw(st.lists(st.integers(1, 10**7), min_size=3, max_size=6))
    pops = draw(st.permutations(inhabited + [0] * draw(st.integers(0, 2))))
    lengths = st.sampled_from([1e-3, 1.0, 2.0, 1e3]) | st.floats(0.01, 1e4)
    cells = draw(st.lists(lengths, min_size=len(pops) ** 2, max_size=len(pops) ** 2))
    return np.array(pops), np.reshape(cells, (len(pops), -1)) * (1 - np.eye(len(pops)))


exponents = st.sampled_from([0, 1, 2]) | st.floats(0.01, 3)
parameter_sets = st.fixed_dictionaries(
    dict.fromkeys("kabc", exponents) | {"delta": st.floats(-2, 2), "include_home": st.booleans()}
)


@pytest.mark.parametrize("model", MODELS)
@given(world=worlds(), parameters=parameter_sets)
def test_agrees_with_brute_force(model, world, parameters):
    expected = brute_force(model, *world, **parameters)
    assert_allclose(flows(model, *world, **parameters), expected, rtol=1e-9, atol=1e-80)


@pytest.mark.parametrize("model", IN_LASER)
@pytest.mark.parametrize("include_home", [False, True])
@pytest.mark.parametrize("layout", ["scattered", "grid"])
def test_agrees_with_laser_core_over_several_blocks(model, include_home, layout):
    random = np.random.default_rng(1)
    pops = random.lognormal(8, 1.5, 256).astype(np.int32) + 1
    points = (
        random.uniform(0, 100, (2, 256)) if layout == "scattered" else np.divmod(range(256), 16)
    )
    distances = np.hypot(on_a_line(*points[0]), on_a_line(*points[1]))
    parameters = {
        "k": 0.3,
        "a": 0.7,
        "b": 1.2,
        "c": 1.6,
        "delta": -0.6,
        "include_home": include_home,
    }
    expected = getattr(laser, model)(pops, distances, **parameters)
    assert_allclose(flows(model, pops, distances, **parameters), expected, rtol=1e-9)


@pytest.mark.parametrize("model", IN_LASER)
def test_agrees_with_laser_core_on_real_places(model, real_data):
    places = pd.read_csv(real_data / "us_metros/places.csv")
    pops, distances = places["population"].to_numpy(), spatial.distance(places.lat, places.lon)
    expected = getattr(laser, model)(pops, distances, **UNIT)
    assert_allclose(flows(model, pops, distances), expected, rtol=1e-9)


@pytest.mark.parametrize("name", [*IN_LASER, "row_normalizer", "distance"])
def test_arguments_are_laser_cores(name):
    def positional(home):
        parameters = inspect.signature(getattr(home, name)).parameters.values()
        return [(p.name, p.default) for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD]

    assert positional(spatial) == positional(laser)


@pytest.mark.parametrize(
    ("model", "include_home", "row"),
    [
        ("gravity", False, [20000, 30000, 4444.44]),
        ("competing_destinations", False, [114.286, 400, 64.646]),
        ("stouffer", False, [40, 60, 44.444]),
        ("stouffer", True, [33.333, 50, 40]),
        ("radiation", False, [0.041667, 0.055556, 0.028571]),
        ("radiation", True, [0.031746, 0.042857, 0.024242]),
        ("simini_radiation", False, [1 / 3, 1 / 2, 1 / 15]),
    ],
)
def test_worked_example_with_a_tie(model, include_home, row):
    matrix = flows(model, [100, 200, 300, 400], on_a_line(0, 1, -1, 3), include_home=include_home)
    assert_allclose(matrix[0], [0, *row], rtol=2e-5)


@given(worlds())
def test_simini_rows_sum_to_the_share_living_elsewhere(world):
    pops, distances = world
    sums = spatial.simini_radiation(pops, distances).sum(axis=1)
    assert_allclose(sums, (pops.sum() - pops) / pops.sum(), rtol=1e-12)


@pytest.mark.parametrize("model", MODELS)
def test_order_of_places_and_memory_layout_do_not_matter(model):
    random = np.random.default_rng(2)
    pops, order = random.integers(0, 50, 300), random.permutation(300)
    distances = random.integers(1, 40, (300, 300)).astype(float)
    distances.setflags(write=False)
    shuffled = flows(model, pops[order], np.asfortranarray(distances[np.ix_(order, order)]))
    assert_allclose(shuffled, flows(model, pops, distances)[np.ix_(order, order)], rtol=1e-12)


@pytest.mark.parametrize("model", MODELS)
def test_int32_millions_do_not_overflow(model):
    pops, distances = np.array([2e9, 2e9, 9e6, 4e6], np.int32), on_a_line(0, 1, 5, 9)
    expected = brute_force(model, pops, distances, **UNIT)
    assert_allclose(flows(model, pops, distances.astype(np.int32)), expected, rtol=1e-9)


def test_a_dominant_rival_cancels_no_digits():
    matrix = flows("competing_destinations", [1e7, 10, 10], on_a_line(0, 0.001, 1000))
    near, far = Fraction(1, 1000), 1000 - Fraction(1, 1000)
    assert np.isfinite(matrix).all()
    assert matrix[0, 1] == pytest.approx(float(10**8 / near**2 / (10 / far**2)), rel=1e-12)


@pytest.mark.parametrize("pops", [[5, 7], [5, 7, 0]])
def test_no_third_place_to_compete(pops):
    distances = on_a_line(*range(len(pops)))
    with pytest.raises(InputError, match=r"from 'A' to 'B' is infinite.*third place"):
        flows("competing_destinations", pops, distances, labels="ABC"[: len(pops)])
    assert not flows("competing_destinations", pops, distances, delta=1)[:2].any()
    assert flows("competing_destinations", pops, distances, delta=0)[0, 1] == pytest.approx(35)
    weights = destination_weights("competing_destinations", {}, pops, distances)
    assert_array_equal(weights[:2, :2], [[0, 1], [1, 0]])


@pytest.mark.parametrize("model", [name for name in MODELS if name != "diffusion"])
def test_empty_places_draw_nobody(model):
    assert not flows(model, [0, 0, 0], on_a_line(0, 1, 3)).any()
    with pytest.raises(InputError, match="Every place has a population of zero"):
        destination_weights(model, {}, [0, 0, 0], on_a_line(0, 1, 3))


@pytest.mark.parametrize("model", MODELS)
def test_a_single_place_has_no_flow(model):
    assert_array_equal(flows(model, [5], spatial.distance([48], [16])), [[0]])


@pytest.mark.parametrize("model", WITH_DISTANCES)
def test_zero_distance_names_both_places(model):
    pops, distances, labels = [1, 2, 3], on_a_line(4, 0, 4), ["Linz", "Graz", "Urfahr"]
    with pytest.raises(InputError, match="between place 0 and place 2 is zero") as caught:
        flows(model, pops, distances)
    assert len(caught.value.faults) == 1
    with pytest.raises(InputError, match="between 'Linz' and 'Urfahr' is zero"):
        destination_weights(model, {}, pops, distances, labels)
    with pytest.raises(InputError, match="between 'Linz' and 'Urfahr' is zero"):
        flows(model, pd.Series(pops, labels), distances)


def test_zero_distance_in_a_late_block():
    with pytest.raises(InputError, match="place 250 and place 300"):
        flows("gravity", np.ones(301), on_a_line(*range(300), 250))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pops": [1, -2]}, "population of place 1 is -2"),
        ({"pops": [np.nan, 2]}, "population of place 0 is nan"),
        ({"pops": ["1", "2"]}, "numbers only"),
        ({"pops": [[1, 2]]}, "one population for each place"),
        ({"pops": [1, 2, 3]}, r"shape \(3, 3\), not \(2, 2\)"),
        ({"distances": [[0, 1], [np.inf, 0]]}, "from place 1 to place 0 is inf"),
        ({"distances": [[0, -1], [1, 0]]}, "from place 0 to place 1 is -1"),
        ({"distances": [[0, 1], [1]]}, "rows of equal length"),
        ({"distances": None}, "needs the distances"),
        ({"distances": pd.DataFrame([[0, 1], [1, 0]], [*"AB"], [*"BA"])}, "labelled differently"),
        ({"labels": ["A"]}, "2 populations, but 1 labels"),
        ({"c": -2}, "c must be zero or more"),
        ({"b": "1"}, "b must be a finite number"),
        ({"b": 1e300}, "cannot be beyond"),
        ({"b": 400}, "too large to hold"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(InputError, match=message):
        flows("gravity", **{"pops": [10, 20], "distances": on_a_line(0, 1)} | changes)


@pytest.mark.parametrize("model", MODELS)
@given(world=worlds(), parameters=parameter_sets)
def test_weights_are_the_rows_of_the_model_up_to_scale(model, world, parameters):
    pops, distances = world
    own = {name: parameters[name] for name in MODELS[model].defaults}
    weights = destination_weights(model, own, pops, distances)
    rows = brute_force(model, pops, distances, **parameters | {"k": 1})[pops > 0]
    assert_allclose(weights[pops > 0], rows / rows.max(axis=1, keepdims=True), rtol=1e-9)
    # Movers from an empty origin can reach every inhabited place.
    assert (weights[np.ix_(pops == 0, pops > 0)] > 0).all()


@pytest.mark.parametrize("model", MODELS)
@given(world=worlds(), size=st.sampled_from([50, 1000, 10_000]), sign=st.sampled_from([-1, 1]))
def test_weights_survive_extreme_exponents(model, world, size, sign):
    extreme = {"k": 0, "a": size, "b": size, "c": size, "delta": sign * size, "include_home": True}
    weights = destination_weights(model, {n: extreme[n] for n in MODELS[model].defaults}, *world)
    assert_array_equal(weights.max(axis=1), 1)
    assert weights.min() == 0 == weights.trace()


@pytest.mark.parametrize(
    ("model", "parameters", "message"),
    [
        ("gravty", {}, "Did you mean 'gravity'"),
        ("competing_destinations", {"detla": 1}, "Did you mean 'delta'"),
        ("diffusion", {"b": 1, "c": True}, r"(?s)no parameter 'b'.*c must be a finite number"),
        ("radiation", {"include_home": "no"}, "true or false"),
    ],
)
def test_weights_refuse_what_the_model_lacks(model, parameters, message):
    with pytest.raises(InputError, match=message):
        destination_weights(model, parameters, [1, 2], on_a_line(0, 1))


@pytest.mark.parametrize("module", [spatial.models, spatial.haversine])
def test_docstring_examples(module):
    failed, attempted = doctest.testmod(module)
    assert attempted > 0 == failed
