"""Wilson's doubly constrained gravity model: moves between places from each one's totals alone."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from migrasim.arrays import Floats
from migrasim.exceptions import Fault, InputError, Notice
from migrasim.spatial.inputs import (
    SpatialSystem,
    checked_parameter,
    checked_populations,
    shared_index,
)
from migrasim.spatial.observed import check_size, distances_between
from migrasim.tables import Source, read_places
from migrasim.tables.readers import read_margins

# Totals that were rounded, or counted on different days, differ by less.
_ROUNDING = 0.01
_TOLERANCE = 1e-10
_IPF_STEPS, _NEWTON_STEPS = 500, 300


def doubly_constrained(
    moves_out: ArrayLike,
    moves_in: ArrayLike,
    distances: ArrayLike | None = None,
    c: float = 2.0,
    *,
    scale_to: str | None = None,
    labels: Sequence[str] | None = None,
) -> Floats:
    """Estimate the moves between places from each place's totals, by Wilson's gravity model.

    The moves from i to another place j are A_i B_j / d_ij^c. The balancing factors A and B are
    found by iterative proportional fitting.

    Args:
        moves_out: How many people leave each place.
        moves_in: How many people move to each place.
        distances: The matrix of distances. Without it, all places are equally far apart.
        c: The exponent of the decay with distance.
        scale_to: The total that holds where the two differ: "moves_out" or "moves_in". Without it,
            `moves_in` is scaled by up to 1% with a `Notice`, and a larger gap is refused.
        labels: The names of the places, for error messages.

    Returns:
        The moves, with origins in rows. Rows add up to `moves_out`, and columns to `moves_in`.

    Examples:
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
        SpatialSystem.without_distances(leaving, labels)
        if distances is None
        else SpatialSystem.checked(leaving, distances, labels)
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
    """Scale the moves out or the moves in, so that both have the same total."""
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
    """Scale weights to given row and column sums, by iterative proportional fitting.

    That converges slowly where one place has nearly half of all moves, or the decay is steep, so
    Newton's method then finishes the work.
    """
    log_weights -= log_weights.max(axis=1, keepdims=True)
    log_weights -= log_weights.max(axis=0)
    weights, factors = np.exp(log_weights), columns
    for _ in range(_IPF_STEPS):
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
    """Balance the weights by a damped Newton method on `logs`, the columns' log factors."""

    def with_right_rows(logs: Floats) -> tuple[Floats, float]:
        """The moves, and the convex function whose gradient is the error of their column sums."""
        moves = log_weights + logs
        tops = moves.max(axis=1)
        np.exp(moves - tops[:, None], out=moves)
        sums = moves.sum(axis=1)
        return moves * (rows / sums)[:, None], rows @ (tops + np.log(sums)) - columns @ logs

    (moves, objective), damping = with_right_rows(logs), 1e-3
    for _ in range(_NEWTON_STEPS):
        sums = moves.sum(axis=0)
        if (np.abs(sums - columns) < _TOLERANCE * columns + 1e-14).all():
            return moves
        curvature = np.diag(sums + damping * columns) - moves.T @ (moves / rows[:, None])
        trial = logs + np.linalg.solve(curvature, columns - sums)
        new_moves, new_objective = with_right_rows(trial)
        if new_objective <= objective + 1e-15 * (1 + np.abs(logs).max()):
            logs, moves, objective, damping = (
                trial,
                new_moves,
                new_objective,
                max(damping / 5, 1e-13),
            )
        else:
            damping *= 8
    problem = "No table of moves with these sums was found for so steep a decay with distance."
    raise InputError(Fault(problem, mend="Give a smaller `c`."))


def moves_between(
    margins: Source,
    places: Source | None = None,
    distances: Source | None = None,
    *,
    c: float | None = None,
    scale_to: str | None = None,
) -> pd.DataFrame:
    """Estimate an origin–destination table from a table of each place's moves in and out.

    This is `doubly_constrained` for files and DataFrames.

    Args:
        margins: A table of `place`, `moves_in` and `moves_out`.
        places: A table of `place`, `lat` and `lon`, which gives the distances.
        distances: A table of `origin`, `destination` and `distance`, in place of coordinates.
        c: The exponent of the decay with distance; 2 by default where there are distances.
        scale_to: The total that holds where the two differ: "moves_out" or "moves_in".

    Returns:
        A table of `origin`, `destination` and `moves`. `attrs["notices"]` says what was assumed.

    Examples:
        >>> import pandas as pd
        >>> totals = {"place": ["A", "B", "C"], "moves_out": [30, 15, 15], "moves_in": 20}
        >>> moves_between(pd.DataFrame(totals))["moves"].round().tolist()
        [15.0, 15.0, 10.0, 5.0, 10.0, 5.0]
    """
    table = read_margins(margins)
    known = table if places is None else read_places(places)
    table = table.aligned("place", known.frame["place"], known.name)
    check_size(table, 2)
    check_size(known, 2)
    notices = list(dict.fromkeys([*table.notices, *known.notices]))
    labels = pd.Index(known.frame["place"])
    sums = table.frame.groupby("place").sum().reindex(labels, fill_value=0)
    decay, lengths = 2.0 if c is None else c, None
    if places is not None or distances is not None:
        lengths = distances_between(labels, known, distances, notices)
        notices.append(f"Assumed that moves fall with distance to the power {decay:g}.")
    elif c is not None:
        raise InputError("A decay with distance needs the places' coordinates, or their distances.")
    else:
        notices.append("With no distances, all places count as equally far apart.")
    leaving, coming = sums["moves_out"], sums["moves_in"]
    try:
        moves = doubly_constrained(leaving, coming, lengths, decay, scale_to=scale_to)
    except InputError as error:
        raise InputError(*(replace(fault, file=table.name) for fault in error.faults)) from None
    if scale_to:
        totals = f"{leaving.sum():,.10g} moves out and {coming.sum():,.10g} moves in"
        notices.append(f"{table.name}: Scaled {totals} to {moves.sum():,.10g}.")
    origin, destination = np.nonzero(moves)
    pairs = {"origin": labels[origin], "destination": labels[destination]}
    frame = pd.DataFrame(pairs | {"moves": moves[origin, destination]})
    frame.attrs["notices"] = notices
    return frame
