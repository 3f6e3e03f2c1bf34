"""The Poisson likelihood of observed moves under a model, and the search for its maximum."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import TypeAlias

import numpy as np

from migrasim.arrays import Floats
from migrasim.spatial.attraction import log_power, log_row_sums
from migrasim.spatial.destinations import Model
from migrasim.spatial.observed import Observed

Parameters: TypeAlias = dict[str, float | bool]

LARGEST_EXPONENT = 20.0
STEP = 1e-3
# Curvature of the log-likelihood, per move, below which the data say nothing of a parameter.
_FLAT = 1e-6


@dataclass(frozen=True)
class Likelihood:
    """Expected moves add up to each origin's observed total, or else only to the grand total."""

    model: Model
    observed: Observed
    fix_origin_totals: bool

    def by_origin(self, parameters: Parameters) -> Floats:
        """Σ_j (y_ij ln μ_ij − μ_ij) for each origin i."""
        log_sums, agreement = self._row_sums(parameters)
        scales = self._log_scales(parameters, log_sums)
        totals = self.observed.moves.sum(axis=1)
        return agreement + totals * np.where(totals > 0, scales, 0) - np.exp(scales + log_sums)

    def log_expected(self, parameters: Parameters) -> Iterator[tuple[slice, Floats]]:
        scales = self._log_scales(parameters, self._row_sums(parameters)[0])
        for rows, block in self.model.log_attraction(self.observed.places, parameters):
            yield rows, block + scales[rows, None]

    def best_k(self, parameters: Parameters) -> float:
        return float(np.exp(self._log_k(parameters, self._row_sums(parameters)[0])))

    def _row_sums(self, parameters: Parameters) -> Floats:
        """ln Σ_j w_ij and Σ_j y_ij ln w_ij, for the model's attractions w."""
        sums = np.empty((2, len(self.observed.places)))
        for rows, block in self.model.log_attraction(self.observed.places, parameters):
            moves = self.observed.moves[rows]
            sums[:, rows] = log_row_sums(block), np.vecdot(moves, np.where(moves > 0, block, 0))
        return sums

    def _log_scales(self, parameters: Parameters, log_sums: Floats) -> Floats:
        """What turns each row of attractions into expected moves."""
        if self.fix_origin_totals:
            totals = self.observed.moves.sum(axis=1)
            return log_power(totals, 1) - np.where(totals > 0, log_sums, 0)
        return self._log_sizes(parameters) + self._log_k(parameters, log_sums)

    def _log_sizes(self, parameters: Parameters) -> Floats:
        return self.model.log_origin_factors(self.observed.places, parameters | {"k": 1.0})

    def _log_k(self, parameters: Parameters, log_sums: Floats) -> float:
        unscaled = log_row_sums((self._log_sizes(parameters) + log_sums)[None])[0]
        return np.log(self.observed.moves.sum()) - unscaled


def limits(name: str, observed: Observed) -> tuple[float, float]:
    """The range searched, which holds only values that a scenario accepts."""
    if name == "delta":
        return -LARGEST_EXPONENT, LARGEST_EXPONENT
    # At an exponent of exactly zero, empty places would suddenly count like any other.
    jumps_at_zero = name in ("a", "b") and not observed.places.populations.all()
    return 1e-6 if jumps_at_zero else 0.0, LARGEST_EXPONENT


def maximise(likelihood: Likelihood, start: Parameters, free: Sequence[str]) -> Parameters:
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
    """Sandwich errors, clustered by origin; infinite where the data do not tell.

    Real flows vary far more than Poisson counts, so the likelihood's own errors are too small.
    """
    if not free:
        return {}

    def moved(step: Floats) -> Floats:
        return likelihood.by_origin(_shifted(best, _named(free, step)))

    steps = STEP * np.eye(len(free))
    slopes = np.array([moved(step) - moved(-step) for step in steps]) / (2 * STEP)
    curvature = np.empty_like(steps)
    for one, other in combinations_with_replacement(range(len(free)), 2):
        along, across = (steps[one] + steps[other]) / 2, (steps[one] - steps[other]) / 2
        bend = moved(across) + moved(-across) - moved(along) - moved(-along)
        curvature[one, other] = curvature[other, one] = bend.sum() / STEP**2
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


def _shifted(parameters: Parameters, shifts: Mapping[str, float]) -> Parameters:
    return parameters | {name: parameters[name] + shift for name, shift in shifts.items()}
