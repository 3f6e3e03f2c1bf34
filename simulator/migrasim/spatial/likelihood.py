"""The Poisson likelihood of observed moves, its maximum, standard errors and scores of fit."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import TypeAlias

import numpy as np
import pandas as pd

from migrasim.arrays import Floats
from migrasim.spatial.attraction import log_power, log_row_sums
from migrasim.spatial.destinations import InteractionModel
from migrasim.spatial.observed import ObservedMoves

Parameters: TypeAlias = dict[str, float | bool]

LARGEST_EXPONENT = 20.0
STEP = 1e-3
# Curvature of the log-likelihood, per move, below which the data say nothing of a parameter.
_FLAT = 1e-6


@dataclass(frozen=True)
class Likelihood:
    """The Poisson likelihood of observed moves y, given a model's expected moves μ.

    Expected moves add up to each origin's observed total if `fix_origin_totals`, and otherwise only
    to the grand total.
    """

    model: InteractionModel
    observed: ObservedMoves
    fix_origin_totals: bool

    def by_origin(self, parameters: Parameters) -> Floats:
        """Return each origin i's log-likelihood, Σ_j (y_ij ln μ_ij − μ_ij), less a constant."""
        log_sums, agreement = self._row_sums(parameters)
        scales = self._log_scales(parameters, log_sums)
        totals = self.observed.moves.sum(axis=1)
        return agreement + totals * np.where(totals > 0, scales, 0) - np.exp(scales + log_sums)

    def log_expected(self, parameters: Parameters) -> Iterator[tuple[slice, Floats]]:
        """Yield the logarithms of the expected moves, in blocks of rows."""
        scales = self._log_scales(parameters, self._row_sums(parameters)[0])
        for rows, block in self.model.log_attraction(self.observed.places, parameters):
            yield rows, block + scales[rows, None]

    def best_k(self, parameters: Parameters) -> float:
        """Return the constant k at which the expected moves add up to the observed total."""
        return float(np.exp(self._log_k(parameters, self._row_sums(parameters)[0])))

    def _row_sums(self, parameters: Parameters) -> Floats:
        """Return ln Σ_j w_ij and Σ_j y_ij ln w_ij for each origin, where w are the attractions."""
        sums = np.empty((2, len(self.observed.places)))
        for rows, block in self.model.log_attraction(self.observed.places, parameters):
            moves = self.observed.moves[rows]
            sums[:, rows] = log_row_sums(block), np.vecdot(moves, np.where(moves > 0, block, 0))
        return sums

    def _log_scales(self, parameters: Parameters, log_sums: Floats) -> Floats:
        """Return the log factor that turns each origin's attractions into expected moves."""
        if self.fix_origin_totals:
            totals = self.observed.moves.sum(axis=1)
            return log_power(totals, 1) - np.where(totals > 0, log_sums, 0)
        return self._log_sizes(parameters) + self._log_k(parameters, log_sums)

    def _log_sizes(self, parameters: Parameters) -> Floats:
        return self.model.log_origin_factors(self.observed.places, parameters | {"k": 1.0})

    def _log_k(self, parameters: Parameters, log_sums: Floats) -> float:
        unscaled = log_row_sums((self._log_sizes(parameters) + log_sums)[None])[0]
        return np.log(self.observed.moves.sum()) - unscaled


def limits(name: str, observed: ObservedMoves) -> tuple[float, float]:
    """Return the bounds of the search for an exponent, within what a scenario accepts."""
    if name == "delta":
        return -LARGEST_EXPONENT, LARGEST_EXPONENT
    # At an exponent of exactly zero, empty places would suddenly count like any other.
    jumps_at_zero = name in ("a", "b") and not observed.places.populations.all()
    return 1e-6 if jumps_at_zero else 0.0, LARGEST_EXPONENT


def maximise(likelihood: Likelihood, start: Parameters, free: Sequence[str]) -> Parameters:
    """Maximise the likelihood over the `free` parameters by L-BFGS-B, and return all parameters."""
    from scipy.optimize import minimize

    if not free:
        return start
    at_start, moves = likelihood.by_origin(start), likelihood.observed.moves.sum()

    def loss(values: Floats) -> float:
        return (at_start - likelihood.by_origin(start | _named(free, values))).sum() / moves

    found = minimize(
        loss,
        [start[name] for name in free],
        method="L-BFGS-B",
        jac="3-point",
        bounds=[limits(name, likelihood.observed) for name in free],
        options={"ftol": 1e-13, "gtol": 1e-8},
    )
    return start | _named(free, found.x)


def standard_errors(likelihood: Likelihood, best: Parameters, free: Sequence[str]) -> Parameters:
    """Return sandwich standard errors, clustered by origin, or infinity if not identified.

    Real flows vary far more than Poisson counts, so the likelihood's own errors are too small.
    """
    if not free:
        return {}

    def moved(step: Floats) -> Floats:
        return likelihood.by_origin(best | _named(free, step + [best[name] for name in free]))

    steps = STEP * np.eye(len(free))
    slopes = np.array([moved(step) - moved(-step) for step in steps]) / (2 * STEP)
    curvature = np.empty_like(steps)
    for one, other in combinations_with_replacement(range(len(free)), 2):
        along, across = (steps[one] + steps[other]) / 2, (steps[one] - steps[other]) / 2
        second_difference = moved(across) + moved(-across) - moved(along) - moved(-along)
        curvature[one, other] = curvature[other, one] = second_difference.sum() / STEP**2
    sizes, directions = np.linalg.eigh(curvature)
    flat = sizes < _FLAT * likelihood.observed.moves.sum()
    inverse = directions[:, ~flat] / sizes[~flat] @ directions[:, ~flat].T
    errors = np.linalg.norm(inverse @ slopes, axis=1)
    if likelihood.observed.moves.any(axis=1).sum() <= len(free):
        errors[:] = np.nan  # too few origins to show a spread
    errors[np.linalg.norm(directions[:, flat], axis=1) > 0.01] = np.inf
    return _named(free, errors)


def _named(names: Sequence[str], values: Floats) -> Parameters:
    return dict(zip(names, values.tolist(), strict=True))


def score(
    observed: ObservedMoves, log_expected: Iterable[tuple[slice, Floats]], fitted: int
) -> pd.Series:
    """Score expected moves against observed ones, as docs/reference/spatial.md describes.

    `fitted` is the number of parameters that were estimated, for Akaike's criterion.
    """
    from scipy.special import gammaln, xlogy

    sums = np.zeros(6)
    for rows, logs in log_expected:
        moves, expected = observed.moves[rows], np.exp(logs)
        distances = observed.places.distances[rows]
        terms = [
            moves * np.where(moves > 0, logs, 0) - expected,
            xlogy(moves, moves) - moves,
            gammaln(moves + 1),
            np.minimum(moves, expected),
            moves * distances,
            expected * distances,
        ]
        sums += [term.sum() for term in terms]
    model, perfect, factorials, common, travelled, expected_travel = sums
    totals = observed.moves.sum(axis=1)
    uniform = (xlogy(totals, totals / (len(totals) - 1)) - totals).sum()
    unexplained_by_uniform = perfect - uniform
    explicable = unexplained_by_uniform > 1e-9 * totals.sum()
    scores = {
        "common_part": common / totals.sum(),
        "deviance_explained": (model - uniform) / unexplained_by_uniform if explicable else np.nan,
        "log_likelihood": model - factorials,
        "aic": 2 * fitted - 2 * (model - factorials),
        "mean_distance": expected_travel / totals.sum(),
        "observed_mean_distance": travelled / totals.sum(),
    }
    return pd.Series(scores, name="score")
