"""Wilson's doubly constrained gravity model: moves between places from each one's totals alone."""

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError, Notice
from migrasim.spatial.inputs import Geography, checked_parameter, checked_populations, shared_index

# Totals that were rounded, or counted on different days, differ by less.
_ROUNDING = 0.01
_TOLERANCE = 1e-10
_SWEEPS, _NEWTON_STEPS = 500, 300


def doubly_constrained(
    moves_out: ArrayLike,
    moves_in: ArrayLike,
    distances: ArrayLike | None = None,
    c: float = 2.0,
    *,
    scale_to: str | None = None,
    labels: Sequence[str] | None = None,
) -> Floats:
    """Moves A_i B_j / d_ij^c from i to another place j, with these row and column sums.

    Without distances, all places are equally far apart. Where the two totals differ, `scale_to`
    names the one that holds: "moves_out" or "moves_in". Without it, `moves_in` is scaled by up to
    1% with a `Notice`, and a larger gap is refused.

    >>> doubly_constrained([30, 15, 15], [20, 20, 20]).round(1).tolist()
    [[0.0, 15.0, 15.0], [10.0, 0.0, 5.0], [10.0, 5.0, 0.0]]
    """
    indexed = shared_index(moves_out, moves_in, distances)
    labels = indexed if labels is None else list(labels)
    leaving = checked_populations(moves_out, labels, "`moves_out` count")
    coming = checked_populations(moves_in, labels, "`moves_in` count")
    if leaving.size != coming.size:
        raise InputError(f"`moves_out` has {leaving.size} places, but `moves_in` {coming.size}.")
    decay = checked_parameter("c", c)
    places = (
        Geography.without_distances(leaving, labels)
        if distances is None
        else Geography.checked(leaving, distances, labels)
    )
    leaving, coming = _with_one_total(leaving, coming, scale_to)
    moves, total = np.zeros((len(places), len(places))), leaving.sum()
    if not total:
        return moves
    hub = int(np.argmax(leaving + coming))
    others = total - leaving[hub]
    if coming[hub] - others > _TOLERANCE * total:
        raise InputError(
            Fault(
                f"{coming[hub]:,.10g} people move to {places.name(hub)}, but only {others:,.10g} "
                "leave all the other places.",
                mend="Leave out moves within a place, and moves from or to places not listed.",
            )
        )
    if others - coming[hub] <= _TOLERANCE * total:
        # The one solution: every move starts or ends in that place.
        moves[hub], moves[:, hub] = coming, leaving
        moves[hub, hub] = 0
        return moves
    used = np.ix_(leaving > 0, coming > 0)
    log_weights = -decay * np.log(places.distances_from(slice(0, len(places)), to_itself=1))
    np.fill_diagonal(log_weights, -np.inf)
    log_weights = log_weights[used]
    moves[used] = total * _balanced(log_weights, *(x[x > 0] / total for x in (leaving, coming)))
    return moves


def _with_one_total(leaving: Floats, coming: Floats, scale_to: str | None) -> tuple[Floats, Floats]:
    if scale_to not in (None, "moves_out", "moves_in"):
        raise InputError(f"`scale_to` is moves_out or moves_in, not {scale_to!r}.")
    left, came = leaving.sum(), coming.sum()
    if left == came:
        return leaving, coming
    gap = abs(left - came) / max(left, came)
    problem = f"In all, {left:,.10g} people move out and {came:,.10g} move in."
    if not (left and came):
        raise InputError(Fault(problem, mend="Give both directions."))
    if not scale_to and gap > _ROUNDING:
        mend = (
            "Moves among these places make the two equal. Leave out moves from or to elsewhere, or "
            "say which total holds: `scale_to=` is moves_out or moves_in."
        )
        raise InputError(Fault(problem, mend=mend))
    if not scale_to and gap > _TOLERANCE:
        warnings.warn(f"{problem} Scaled the moves in to the moves out.", Notice, stacklevel=3)
    if scale_to == "moves_in":
        return leaving * (came / left), coming
    return leaving, coming * (left / came)


def _balanced(log_weights: Floats, rows: Floats, columns: Floats) -> Floats:
    """Scales rows and columns in turn. That crawls where one place has nearly half of all moves,
    or the decay is steep, so Newton's method on the columns' log factors finishes the work.
    """
    log_weights -= log_weights.max(axis=1, keepdims=True)
    log_weights -= log_weights.max(axis=0)
    weights, factors = np.exp(log_weights), columns
    for _ in range(_SWEEPS):
        row_factors = rows / (weights @ factors)
        sums = row_factors @ weights
        if np.abs(sums * factors / columns - 1).max() < _TOLERANCE:
            weights *= row_factors[:, None]
            return np.multiply(weights, factors, out=weights)
        factors = columns / sums
        if factors.max() > 1e100 * factors.min():
            break
    return _by_newton(log_weights, np.log(factors), rows, columns)


def _by_newton(log_weights: Floats, logs: Floats, rows: Floats, columns: Floats) -> Floats:
    def with_right_rows(logs: Floats) -> tuple[Floats, float]:
        """The moves, and the convex function whose gradient is the error of their column sums."""
        moves = log_weights + logs
        tops = moves.max(axis=1)
        np.exp(moves - tops[:, None], out=moves)
        sums = moves.sum(axis=1)
        return moves * (rows / sums)[:, None], rows @ (tops + np.log(sums)) - columns @ logs

    (moves, height), damping = with_right_rows(logs), 1e-3
    for _ in range(_NEWTON_STEPS):
        sums = moves.sum(axis=0)
        if (np.abs(sums - columns) < _TOLERANCE * columns + 1e-14).all():
            return moves
        curvature = np.diag(sums + damping * columns) - moves.T @ (moves / rows[:, None])
        trial = logs + np.linalg.solve(curvature, columns - sums)
        new_moves, new_height = with_right_rows(trial)
        if new_height <= height + 1e-15 * (1 + np.abs(logs).max()):
            logs, moves, height, damping = trial, new_moves, new_height, max(damping / 5, 1e-13)
        else:
            damping *= 8
    problem = "No table of moves with these sums was found for so steep a decay with distance."
    raise InputError(Fault(problem, mend="Give a smaller `c`."))
