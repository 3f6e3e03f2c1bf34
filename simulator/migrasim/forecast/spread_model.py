"""The spreads of one random factor, from the errors of earlier forecasts.

An error is the logarithm of outcome over forecast, summed over a window of leads. Its variance is
that of the factor (level, drift and swing), plus counting noise and what finer factors add. The
estimate is the most probable one under weak priors, with the heavy tails that the simulator draws.
"""

from dataclasses import dataclass, field, fields, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from migrasim.arrays import Floats, Ints
from migrasim.scenario.error_draws import TAIL_REACH

MOST_ERRORS = 8000
# Standard deviations, on the log scale, of the priors of spreads and of a label's own scale.
PRIOR_WIDTH, SCALE_WIDTH = 0.8, 0.3
USUAL_TAILS, USUAL_EXCESS, USUAL_UNSURE = 0.4, 0.7, 0.3

_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_NODES, _NODE_WEIGHTS = _NODES.clip(-TAIL_REACH, TAIL_REACH), _NODE_WEIGHTS / _NODE_WEIGHTS.sum()


@dataclass(frozen=True)
class Errors:
    """One entry for each error."""

    miss: Floats
    weight: Floats
    terms: Floats
    """What a unit of squared level, drift and swing adds to its variance, shaped (errors, 3)."""
    poisson: Floats
    """The variance that Poisson noise gives it."""
    days: Floats
    finer: Floats
    """The variance from other factors."""
    label: Ints

    def __getitem__(self, part: slice | Ints) -> "Errors":
        return Errors(*(getattr(self, each.name)[part] for each in fields(self)))

    @staticmethod
    def joined(parts: list["Errors"]) -> "Errors":
        names = [each.name for each in fields(Errors)]
        return Errors(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))


@dataclass(frozen=True)
class Counting:
    """Noise that shrinks as counts grow: `clustering` - 1, and 1 / `counted_days`."""

    excess: float
    per_day: float

    def variance(self, errors: Errors) -> Floats:
        return errors.poisson * (1 + self.excess + self.per_day * errors.days)


@dataclass(frozen=True)
class Spreads:
    values: Floats
    """Level, drift and swing."""
    counting: Counting
    tails: float = USUAL_TAILS
    scales: Floats = field(default_factory=lambda: np.ones(1))
    """For each label."""

    def variance(self, terms: Floats) -> Floats:
        """For each label, the typical variance in one window."""
        return self.scales**2 * (terms @ self.values**2) * np.exp(self.tails**2)


def fit_spreads(
    parts: list[Errors], prior: Spreads, sizes: Floats, *, counting: bool, tails: bool
) -> Spreads:
    """`sizes` are the labels' flows. `counting` and `tails` say whether to learn those too."""
    prior = replace(prior, scales=np.ones(len(sizes)))
    if not any(len(part.miss) for part in parts):
        return prior
    errors = Errors.joined(parts)
    log_size = np.log1p(sizes) - np.log1p(sizes)[errors.label].mean()
    stride = -(-len(errors.miss) // MOST_ERRORS)
    some = errors[np.random.default_rng(0).permutation(len(errors.miss))[::stride]]
    free = np.array([1, 1, 1, counting, counting, tails, len(sizes) > 3], dtype=bool)
    fitted = _most_probable(some, prior, log_size, free)
    if len(sizes) > 1:
        scales = _own_scales(errors, fitted)
        free[-1] = False
        fitted = _most_probable(some, replace(prior, scales=scales), log_size, free)
    # Few errors leave the spread itself unsure, which widens the forecast as in Student's t.
    return replace(fitted, values=fitted.values * np.sqrt(1 + 1.5 / (errors.weight.sum() + 1)))


def _most_probable(errors: Errors, prior: Spreads, log_size: Floats, free: np.ndarray) -> Spreads:
    widths = np.array([*[PRIOR_WIDTH] * 3, 1.3, 1.3, 0.15, 0.1])

    def spreads(steps: Floats) -> Spreads:
        change = np.zeros(len(free))
        change[free] = steps * widths[free]
        factor = np.exp(change)
        return Spreads(
            prior.values * factor[:3],
            Counting(prior.counting.excess * factor[3], prior.counting.per_day * factor[4]),
            min(prior.tails * factor[5], 0.8),
            prior.scales * np.exp(-change[6] * log_size.clip(-4, 4)),
        )

    total = errors.weight.sum() + 1

    def cost(steps: Floats) -> float:
        fit = errors.weight @ _log_density(errors, spreads(steps))
        return float(steps @ steps / 2 - fit) / np.sqrt(total)

    bounds = [(-6, 5)] * free.sum()
    found = minimize(cost, np.zeros(free.sum()), method="L-BFGS-B", bounds=bounds, tol=1e-6)
    return spreads(found.x)


def _own_scales(errors: Errors, fitted: Spreads) -> Floats:
    """Each label's posterior mean scale, about what its size suggests."""
    steps = np.linspace(-3, 3, 9)
    evidence = []
    for step in steps:
        scaled = replace(fitted, scales=fitted.scales * np.exp(SCALE_WIDTH * step))
        fit = errors.weight * _log_density(errors, scaled)
        evidence.append(np.bincount(errors.label, fit, len(fitted.scales)))
    # However many errors a label has, its next ones may differ: the evidence is capped.
    trust = 1 / (1 + np.bincount(errors.label, errors.weight, len(fitted.scales)) / 30)
    posterior = softmax(np.array(evidence) * trust - steps[:, None] ** 2 / 2, axis=0)
    return fitted.scales * np.exp(SCALE_WIDTH * steps @ posterior)


def _log_density(errors: Errors, spreads: Spreads) -> Floats:
    own = spreads.scales[errors.label] ** 2 * (errors.terms @ spreads.values**2)
    rest = errors.finer + spreads.counting.variance(errors)
    variance = own * np.exp(2 * spreads.tails * _NODES)[:, None] + rest
    density = _NODE_WEIGHTS @ (np.exp(-0.5 * errors.miss**2 / variance) / np.sqrt(variance))
    # One error in 200 may be a shock that no spread explains.
    return np.log(density + 0.004 / (1 + errors.miss**2))
