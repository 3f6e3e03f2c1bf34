import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from migrasim import InputError, Notice, spatial


def scattered(rng, count):
    points = rng.uniform(0, 100, (count, 2))
    return np.linalg.norm(points[:, None] - points, axis=2)


def test_it_is_the_table_of_greatest_entropy_that_a_general_solver_finds():
    km = scattered(np.random.default_rng(1), 4)
    leaving, coming = np.array([5.0, 3, 2, 4]), np.array([2.0, 6, 3, 3])
    origin, destination = np.nonzero(km)
    sums = np.vstack([origin == np.arange(4)[:, None], destination == np.arange(3)[:, None]])
    best = minimize(
        lambda moves: moves @ np.log(moves * km[origin, destination] ** 1.5),
        np.ones(12),
        bounds=[(1e-9, None)] * 12,
        constraints={"type": "eq", "fun": lambda moves: sums @ moves - [*leaving, *coming[:3]]},
        tol=1e-13,
    )
    moves = spatial.doubly_constrained(leaving, coming, km, c=1.5)
    assert moves[origin, destination] == pytest.approx(best.x, abs=1e-5)


@given(st.integers(0, 10**6), st.integers(2, 25), st.sampled_from([0, 1, 2, 6, 20]))
def test_a_table_of_the_models_form_comes_back_from_its_sums(seed, count, c):
    rng = np.random.default_rng(seed)
    km = scattered(rng, count)
    push, pull = rng.lognormal(0, 3, (2, count)) * (rng.random((2, count)) > 0.1)
    truth = np.outer(push, pull) * (km + np.eye(count)) ** -c * (1 - np.eye(count))
    moves = spatial.doubly_constrained(truth.sum(axis=1), truth.sum(axis=0), km, c)
    assert not moves.diagonal().any()
    assert np.abs(moves - truth).max() <= 1e-7 * truth.sum()


@pytest.mark.parametrize("beside", [0, 1e-3, 1])
def test_one_place_may_have_a_part_in_nearly_every_move(beside):
    truth = np.array([[0, 700, 300], [400, 0, beside], [900, beside, 0]])
    moves = spatial.doubly_constrained(truth.sum(axis=1), truth.sum(axis=0))
    assert moves.sum(axis=0) == pytest.approx(truth.sum(axis=0), rel=1e-9)
    assert moves[1, 2] + moves[2, 1] == pytest.approx(2 * beside, abs=1e-6)


def test_unequal_totals_are_scaled_a_little_or_refused():
    with pytest.warns(Notice, match="300 people move out and 301 move in"):
        assert spatial.doubly_constrained([100] * 3, [100, 100, 101]).sum() == pytest.approx(300)
    with pytest.raises(InputError, match="scale_to"):
        spatial.doubly_constrained([100] * 3, [200] * 3)
    moves = spatial.doubly_constrained([100] * 3, [200] * 3, scale_to="moves_in")
    assert moves == pytest.approx(100 - 100 * np.eye(3))


@pytest.mark.parametrize(
    ("leaving", "coming", "words"),
    [
        ([10, 1, 1], [10, 1, 1], "10 people move to 'A', but only 2 leave"),
        ([1, -1, 1], [1, 1, 1], "`moves_out` count of 'B' is -1"),
        ([1, 1, 1], [1, np.nan, 1], "`moves_in` count of 'B' is nan"),
        ([0, 0, 0], [1, 1, 1], "both directions"),
    ],
)
def test_impossible_sums_are_refused(leaving, coming, words):
    with pytest.raises(InputError, match=words):
        spatial.doubly_constrained(leaving, coming, labels="ABC")


def test_the_command_takes_moves_in_and_out(cli, tmp_path):
    (tmp_path / "m.csv").write_text("place,moves_in,moves_out\nD,4,9\nA,7,5\nB,6,3\nC,3,3\n")
    (tmp_path / "p.csv").write_text("place,lat,lon\nA,48,16\nB,47,15\nC,48,14\nD,47,11\nE,46,9\n")
    cli("destinations", "m.csv", "--places", "p.csv", "--decay", 1, "-o", "pairs.csv")
    pairs = pd.read_csv(tmp_path / "pairs.csv")
    km = spatial.distance([48, 47, 48, 47], [16, 15, 14, 11])
    expected = spatial.doubly_constrained([5, 3, 3, 9], [7, 6, 3, 4], km, 1)
    table = pairs.pivot_table("moves", "origin", "destination", fill_value=0)
    assert table.to_numpy() == pytest.approx(expected)


def test_sums_alone_place_most_real_moves(real_data):
    observed = pd.read_csv(
        real_data / "us_metros/moves.csv", dtype={"origin": str, "destination": str}
    )
    observed = observed[observed.origin != observed.destination]
    sides = {"moves_out": "origin", "moves_in": "destination"}
    sums = pd.DataFrame({side: observed.groupby(end).moves.sum() for side, end in sides.items()})
    sums = sums.fillna(0).rename_axis("place").reset_index()
    pairs = spatial.moves_between(sums, real_data / "us_metros/places.csv", c=1.3)
    both = pairs.merge(observed, on=["origin", "destination"])
    assert (
        np.minimum(both.moves_x, both.moves_y).sum() / observed.moves.sum() > 0.63
    )  # the best fitted model
