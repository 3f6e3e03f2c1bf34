"""Synthetic tables with random nesting, totals, order and labels: the right sum, or a question."""

import string

import numpy as np
import pandas as pd
import pytest

from migrasim.exceptions import InputError
from migrasim.tables import Question, read

ORDERS = ["parents first", "parents last", "level by level", "shuffled"]


def branch(rng, depth, draw):
    """Rows of depth and counts, each parent before its parts. Depth 0 is a place without parts."""
    if not depth:
        return [(0, draw())]
    parts = [branch(rng, depth - 1, draw) for _ in range(rng.integers(1 + (depth == 1), 6))]
    return [(depth, sum(part[0][1] for part in parts)), *(row for part in parts for row in part)]


def random_table(seed, order, years):
    """A wide table and the true sum of its last year."""
    rng = np.random.default_rng(seed)
    size, spread = rng.uniform(7, 11), rng.uniform(0.3, 1.2)

    def draw():
        growth = np.cumsum(rng.normal(0, 0.015, years))
        return np.rint(np.exp(rng.normal(size, spread) + growth)).astype(int) + 50

    depth = rng.integers(0, 3)
    tops = [branch(rng, depth, draw) for _ in range(rng.integers(2, 5 if depth else 30))]
    whole = sum(top[0][1] for top in tops)
    rows = [row for top in tops for row in top]
    names = [
        "".join(rng.choice([*string.ascii_lowercase], 7)).title() for _ in range(len(rows) + 1)
    ]
    total = rng.choice(["none", "named", "unnamed"])
    if total != "none":
        rows, names[0] = [(9, whole), *rows], "Total" if total == "named" else names[0]
    positions = {
        "parents first": range(len(rows)),
        "parents last": range(len(rows))[::-1],
        "level by level": sorted(range(len(rows)), key=lambda at: -rows[at][0]),
        "shuffled": rng.permutation(len(rows)),
    }[order]
    columns = [rng.choice(["Area", "place", "Qwzx"]), *map(str, range(2024 - years, 2024))]
    return pd.DataFrame([[names[at], *rows[at][1]] for at in positions], columns=columns), whole[-1]


def outcome(frame, people):
    try:
        found = read(frame, "population").totals["count"]
    except InputError as error:
        return "asked" if isinstance(error.faults[0], Question) else str(error)
    return "right" if found == people else f"{found} for {people}"


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("years", [3, 12])
def test_the_right_sum_or_a_question(order, years):
    outcomes = {seed: outcome(*random_table(seed, order, years)) for seed in range(25)}
    assert {seed: e for seed, e in outcomes.items() if e not in ("right", "asked")} == {}
    assert [*outcomes.values()].count("right") >= 15  # always asking would be no reading


@pytest.mark.parametrize("seed", [5, 7, 10, 28, 32, 48, 60, 75])
@pytest.mark.parametrize("order", ORDERS)
def test_levels_of_a_single_year_are_not_summed(order, seed):
    assert outcome(*random_table(seed, order, 1)) in ("right", "asked")


@pytest.mark.parametrize(
    ("weights", "expected"), [((4, 3, 2, 1, 1, 1), "right"), ((6, 5, 4, 3, 2, 1, 1), "asked")]
)
def test_shares_that_were_made_to_add_up_are_not_taken_for_levels(weights, expected):
    counts = np.rint(np.array(weights) * 1_234_567 / sum(weights)).astype(int)
    names = ["Graz", "Linz", "Wels", "Steyr", "Krems", "Enns", "Melk"][: len(weights)]
    frame = pd.DataFrame({"place": names, "2023": counts}).sample(frac=1, random_state=1)
    assert outcome(frame, counts.sum()) == expected


@pytest.mark.parametrize(
    "rows",
    [
        "Total,7154 Graz,3011 Linz,2207 Wels,1523 Enns,413 Total,7154",
        "Total,7154 Graz,3011 Linz,2207 Wels,1523 Total,7154",
        "Graz,3011 Linz,2207 Total,5218 Wels,1523 Enns,413 Total,1936 Total,7154",
        "Graz,3011 Linz,2207 Total,5218 Wels,1523 Enns,413 Total,1936",
    ],
)
def test_totals_of_one_name_are_summed_only_if_they_do_not_repeat_each_other(file, rows):
    assert (
        read(file("\n".join(["place,2023", *rows.split()])), "population").totals["count"] == 7154
    )
