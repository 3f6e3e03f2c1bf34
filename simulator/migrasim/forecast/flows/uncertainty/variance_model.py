"""The variance components of one random factor, estimated from the errors of earlier forecasts.

An error is the logarithm of outcome over forecast, summed over a window of leads. Its variance is
that of the factor (level, drift and swing), plus counting noise and what finer factors add. The
estimate is the most probable one under weak priors, with the heavy tails that the simulator draws.

A label's own scale follows from its size and from how well it was forecast before. Each error is
judged by the record that was known at its origin, so the scales do not flatter themselves.
"""

from dataclasses import dataclass, field, fields, replace

import numpy as np
from scipy.optimize import minimize

from migrasim.arrays import Bools, Floats, Ints
from migrasim.scenario.uncertainty.draws import TAIL_REACH

MOST_ERRORS = 8000
USUAL_TAILS = 0.35
# How a label's scale follows its size, its recent record and its whole record, before evidence.
USUAL_SLOPES = np.array([0.0, 0.4, 0.6])
# The priors' standard deviations. All but the slopes are on the log scale.
_WIDTHS = {"values": [0.8] * 3, "counting": [1.3] * 2, "tails": [0.25], "slopes": [0.1, 0.25, 0.25]}

_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
_NODES, _NODE_WEIGHTS = _NODES.clip(-TAIL_REACH, TAIL_REACH), _NODE_WEIGHTS / _NODE_WEIGHTS.sum()


@dataclass(frozen=True)
class ErrorSample:
    """Past forecast errors, with an entry for each in every array, and what explains their size."""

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
    origin: Ints
    known: Ints
    """The day on which its forecast was made, and that on which its outcome was known."""

    def __getitem__(self, part: slice | Ints) -> "ErrorSample":
        """Return the errors that a slice or an array of indices selects."""
        return ErrorSample(*(getattr(self, each.name)[part] for each in fields(self)))

    @staticmethod
    def joined(parts: list["ErrorSample"]) -> "ErrorSample":
        """Concatenate several samples of errors into one."""
        names = [each.name for each in fields(ErrorSample)]
        return ErrorSample(*(np.concatenate([getattr(p, name) for p in parts]) for name in names))


@dataclass(frozen=True)
class CountNoise:
    """Overdispersed counting noise, as the scenario's `clustering` - 1 and 1 / `counted_days`."""

    excess: float
    per_day: float

    def variance(self, errors: ErrorSample) -> Floats:
        """Return the variance of each log forecast error that is due to overdispersed Poisson
        noise.
        """
        return errors.poisson * (1 + self.excess + self.per_day * errors.days)


@dataclass(frozen=True)
class VarianceComponents:
    """A random factor's standard deviations, its tails, and each label's scale on them."""

    values: Floats
    """Level, drift and swing."""
    counting: CountNoise
    tails: float = USUAL_TAILS
    slopes: Floats = field(default_factory=lambda: USUAL_SLOPES)
    scales: Floats = field(default_factory=lambda: np.ones(1))
    """For each label, today."""

    def variance(self, terms: Floats) -> Floats:
        """Return the variance of the log forecast error of each category, such as each nationality.

        `terms` holds three weights that depend on the span forecast: for the constant, the
        random-walk and the passing component of the error.
        """
        return self.scales**2 * (terms @ self.values**2) * np.exp(self.tails**2)


def fit_variance_components(
    parts: list[ErrorSample],
    prior: VarianceComponents,
    sizes: Floats,
    memory_days: float,
    *,
    counting: bool,
) -> VarianceComponents:
    """Fit and return the standard deviations of a forecast error, as the mode of a posterior.

    `parts` are samples of past errors. The error has a constant, a random-walk and a passing
    component, and a scale for each category (a nationality, say) that follows its flow in `sizes`
    and its recent errors, with a half-life of `memory_days`. With `counting`, the overdispersion of
    counts is fitted too.
    """
    if not any(len(part.miss) for part in parts):
        return replace(prior, scales=np.ones(len(sizes)))
    errors = ErrorSample.joined(parts)
    origins, at = np.unique(errors.origin, return_inverse=True)
    # What is known of each label at each origin, and last of all today.
    predictors = np.zeros((len(origins) + 1, len(sizes), len(USUAL_SLOPES)))
    predictors[:, :, 0] = (np.log1p(sizes) - np.log1p(sizes)[errors.label].mean()).clip(-4, 4)
    stride = -(-len(errors.miss) // MOST_ERRORS)
    some = np.random.default_rng(0).permutation(len(errors.miss))[::stride]
    free = np.repeat([True, counting, True, len(sizes) > 3, True], [3, 2, 1, 1, 2])
    by_size = _posterior_mode(errors[some], predictors[at, errors.label][some], prior, free)
    own, rest = _variances(errors, predictors[at, errors.label], by_size)
    days = np.r_[origins, errors.known.max()]
    predictors[:, :, 1:] = _track_records(errors, own, rest, days, len(sizes), memory_days)
    fitted = _posterior_mode(errors[some], predictors[at, errors.label][some], prior, free)
    scales = np.exp(predictors[-1] @ fitted.slopes)
    typical = np.median(scales)
    # Few errors leave the spread itself unsure, which widens the forecast as in Student's t.
    widening = np.sqrt(1 + 1.5 / (errors.weight.sum() + 1))
    return replace(fitted, values=fitted.values * typical * widening, scales=scales / typical)


def _track_records(
    errors: ErrorSample, own: Floats, rest: Floats, days: Ints, labels: int, memory_days: float
) -> Floats:
    """Return how much larger than usual each category's forecast errors were: lately, and ever.

    The log ratios are shaped (days, categories, 2), use only what was known on each of `days`, and
    are shrunk to zero. `own` and `rest` add up to each error's variance, `labels` is the number of
    categories, and "lately" has a half-life of `memory_days`.
    """
    known, when = np.unique(errors.known, return_inverse=True)
    weight = errors.weight * own / (own + rest) + 1e-12
    age = days[:, None] - known

    def record(values: Floats, memory: Floats | Bools, shrinking: float) -> Floats:
        """Return by day and category the weighted mean of `values`, one for each forecast error.

        `memory` weights each date of an outcome as seen from each day, and `shrinking` is added to
        the weights to pull the mean to zero.
        """
        sums, weights = (
            np.bincount(when * labels + errors.label, each, len(known) * labels).reshape(-1, labels)
            for each in (weight * values, weight)
        )
        return memory @ sums / (memory @ weights + shrinking)

    size = (np.abs(errors.miss) / np.sqrt(own + rest)).clip(0.01, 20)
    excess = size / np.average(size.clip(0, 4), weights=weight) - 1
    lately = np.log1p(record(excess, (age >= 0) * 0.5 ** (np.abs(age) / memory_days), 2))
    logs = np.log(size + 0.3)
    ever = record(logs - np.average(logs, weights=weight), age >= 0, 4)
    return np.stack([lately, ever], axis=2)


def _posterior_mode(
    errors: ErrorSample, predictors: Floats, prior: VarianceComponents, free: Bools
) -> VarianceComponents:
    """Return the variance components that are most probable given past forecast `errors`.

    L-BFGS-B starts at `prior`, and changes only the parameters flagged in `free`. `predictors` has
    a row for each error, with what explains its size: its category's flow and past errors.
    """
    widths = np.concatenate(list(_WIDTHS.values()))

    def spreads(steps: Floats) -> VarianceComponents:
        """Return the variance components with each free parameter moved from its prior value.

        `steps` gives the moves, in prior standard deviations.
        """
        change = np.zeros(len(free))
        change[free] = steps * widths[free]
        # A calm flow is calm in level, drift and swing alike.
        change[:3] += 0.6 * change[:3].mean()
        factor = np.exp(change)
        return VarianceComponents(
            prior.values * factor[:3],
            CountNoise(prior.counting.excess * factor[3], prior.counting.per_day * factor[4]),
            min(prior.tails * factor[5], 0.8),
            prior.slopes + change[6:],
        )

    total = errors.weight.sum() + 1

    def cost(steps: Floats) -> float:
        """Return the scaled negative log posterior of parameters `steps` prior deviations away."""
        fit = errors.weight @ _log_density(errors, predictors, spreads(steps))
        return float(steps @ steps / 2 - fit) / np.sqrt(total)

    bounds = [(-6, 5)] * free.sum()
    found = minimize(cost, np.zeros(free.sum()), method="L-BFGS-B", bounds=bounds, tol=1e-5)
    return spreads(found.x)


def _variances(
    errors: ErrorSample, predictors: Floats, spreads: VarianceComponents
) -> tuple[Floats, Floats]:
    """Return two variances for each past forecast error: that being fitted, and all the rest.

    The first follows from the standard deviations `spreads`, scaled log-linearly by the error's row
    of `predictors`. The rest is counting noise and errors fitted before.
    """
    own = np.exp(2 * predictors @ spreads.slopes) * (errors.terms @ spreads.values**2)
    return own, errors.finer + spreads.counting.variance(errors)


def _log_density(errors: ErrorSample, predictors: Floats, spreads: VarianceComponents) -> Floats:
    """Return each forecast error's log likelihood under a heavy-tailed mixture of normals.

    Its variance follows from the standard deviations `spreads`, scaled log-linearly by its row of
    `predictors`.
    """
    own, rest = _variances(errors, predictors, spreads)
    variance = own * np.exp(2 * spreads.tails * _NODES)[:, None] + rest
    density = _NODE_WEIGHTS @ (np.exp(-0.5 * errors.miss**2 / variance) / np.sqrt(variance))
    # One error in 200 may be a shock that no spread explains.
    return np.log(density + 0.004 / (1 + errors.miss**2))
