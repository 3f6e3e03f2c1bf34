"""The mobility profile: a Poisson mixture fitted to how many people moved how often.

All work is on the histogram, so its cost does not depend on the number of people.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import gammaln, xlogy

from migrasim.analysis.labelled import Numbers, align
from migrasim.arrays import Floats
from migrasim.exceptions import InputError

EM_STEPS = 60
TRIAL_RATES = 16
STARTS_REFINED = 2
NEGLIGIBLE_RATE = 0.01


@dataclass(frozen=True)
class _MixtureFit:
    """A fitted Poisson mixture: the share and rate of each class, and the log-likelihood."""

    shares: Floats
    rates: Floats
    log_likelihood: float

    def score(self, people: float) -> float:
        """Return −BIC / 2, so that higher is better. A rate held at zero is not a parameter."""
        parameters = len(self.shares) - 1 + np.count_nonzero(self.rates)
        return self.log_likelihood - parameters * np.log(max(people, 2)) / 2


def fit_profile(moves: Numbers, people: Numbers = 1, *, classes: int | None = None) -> pd.DataFrame:
    """Fit mobility classes to people's numbers of moves, as a Poisson mixture.

    The maximum likelihood is found by expectation-maximisation from many starts, and refined by
    Newton's method. The lowest rate may be zero: a class of stayers.

    Args:
        moves: Each person's number of moves or, with `people`, the numbers of a histogram.
        people: How many people made each number of moves.
        classes: How many classes to fit. By default the Bayesian information criterion chooses.
            Classes that would add nothing are left out.

    Returns:
        The `share` q_k and `rate` λ_k of each class, by rising rate. `attrs["log_likelihood"]` is
        that of the fit.

    Examples:
        >>> fit_profile([0, 1, 2], people=[50, 30, 20], classes=1).round(2).to_dict("records")
        [{'share': 1.0, 'rate': 0.7}]
    """
    counts, weights = _histogram(moves, people)
    if classes is None:
        fit = _choose_by_bic(counts, weights)
    elif classes >= 1:
        fit = _fit_classes(classes, counts, weights)
    else:
        raise InputError(f"classes is {classes}, but must be 1 or more.")
    order = np.argsort(fit.rates)
    profile = pd.DataFrame({"share": fit.shares[order], "rate": fit.rates[order]})
    profile.attrs["log_likelihood"] = fit.log_likelihood
    return profile


def _histogram(moves: Numbers, people: Numbers) -> tuple[Floats, Floats]:
    """Return the distinct numbers of moves, and how many people made each."""
    (each, weights), _ = align(moves=moves, people=people)
    if np.any(each % 1):
        raise InputError("moves must hold whole numbers.")
    if not weights.any():
        raise InputError("There are no people to fit a profile to.")
    counts, position = np.unique(each[weights > 0], return_inverse=True)
    return counts, np.bincount(position, weights[weights > 0]).astype(float)


def _choose_by_bic(counts: Floats, weights: Floats) -> _MixtureFit:
    """Add classes one at a time for as long as the Bayesian information criterion improves."""
    people = weights.sum()
    ceiling = xlogy(weights, weights / people).sum()
    fit = _single_class(counts, weights)
    score = fit.score(people)
    # Another class costs at least one parameter, and no fit is likelier than the histogram itself.
    while ceiling - fit.log_likelihood > np.log(max(people, 2)) / 2:
        fits = _with_another_class(fit, counts, weights)
        best_score = max(each.score(people) for each in fits)
        if best_score <= score:
            break
        fit, score = _best(fits, people), best_score
    return fit


def _fit_classes(classes: int, counts: Floats, weights: Floats) -> _MixtureFit:
    """Add classes one at a time, up to `classes`, for as long as the likelihood rises."""
    fit = _single_class(counts, weights)
    for _ in range(min(classes, len(counts)) - 1):
        larger = _best(_with_another_class(fit, counts, weights), weights.sum())
        if larger.log_likelihood < fit.log_likelihood + 1e-4:
            break
        fit = larger
    return fit


def _best(fits: list[_MixtureFit], people: float) -> _MixtureFit:
    """Return the likeliest fit, unless its lowest rate is negligible and BIC prefers it at zero."""
    likeliest = max(fits, key=lambda fit: fit.log_likelihood)
    if likeliest.rates.min() < NEGLIGIBLE_RATE:
        return max(fits, key=lambda fit: fit.score(people))
    return likeliest


def _single_class(counts: Floats, weights: Floats) -> _MixtureFit:
    return _scored(np.ones(1), np.array([np.average(counts, weights=weights)]), counts, weights)


def _with_another_class(fit: _MixtureFit, counts: Floats, weights: Floats) -> list[_MixtureFit]:
    """Return the best fits with one class more: with free rates, and with the lowest at zero."""
    shares, rates = _starts(fit, counts)
    fits = _maximise(shares, rates, counts, weights)
    if counts[0] == 0:
        lowest = rates == rates.min(axis=1, keepdims=True)
        lowest &= lowest.cumsum(axis=1) == 1
        fits += _maximise(shares, np.where(lowest, 0, rates), counts, weights)
    return fits


def _starts(fit: _MixtureFit, counts: Floats) -> tuple[Floats, Floats]:
    """Return shares and rates to start from, a row per start, with one class more than `fit`.

    The new class takes each of a range of rates, and then each old class is split in two.
    """
    kept = np.maximum(fit.rates, 0.02)
    trials = np.linspace(np.sqrt(counts[0] + 0.05), np.sqrt(counts[-1]), TRIAL_RATES) ** 2
    shares = [np.append(0.9 * fit.shares, 0.1) for _ in trials]
    rates = [np.append(kept, trial) for trial in trials]
    for split in np.eye(len(kept), dtype=bool):
        apart = np.exp(0.5 / np.sqrt(1 + kept[split]))
        shares.append(np.append(fit.shares / (1 + split), fit.shares[split] / 2))
        rates.append(np.append(np.where(split, kept / apart, kept), kept[split] * apart))
    return np.array(shares), np.array(rates)


def _maximise(shares: Floats, rates: Floats, counts: Floats, weights: Floats) -> list[_MixtureFit]:
    """Run expectation-maximisation from every start, and refine the best by Newton's method.

    Expectation-maximisation finds a maximum from afar, but converges slowly near it.
    """
    shares, rates = em_steps(shares, rates, counts, weights, EM_STEPS)
    log_likelihoods = _memberships(shares, rates, counts)[1] @ weights
    highest = np.argsort(-log_likelihoods, kind="stable")[:STARTS_REFINED]
    return [_newton(shares[start], rates[start], counts, weights) for start in highest]


def em_steps(
    shares: Floats, rates: Floats, counts: Floats, weights: Floats, steps: int
) -> tuple[Floats, Floats]:
    """Take steps of expectation-maximisation for many Poisson mixtures at once, one to a row.

    `weights` people made each of `counts` moves. Return the new shares and rates; a rate of zero
    stays zero.
    """
    for _ in range(steps):
        members = _memberships(shares, rates, counts)[0] * weights[..., None]
        sizes = members.sum(axis=-2) + 1e-200
        shares = sizes / sizes.sum(axis=-1, keepdims=True)
        rates = np.where(rates > 0, np.maximum(counts @ members / sizes, 1e-9), 0)
    return shares, rates


def _newton(shares: Floats, rates: Floats, counts: Floats, weights: Floats) -> _MixtureFit:
    """Maximise a mixture's likelihood by a trust-region Newton method, over log q and log λ.

    The objective is Σ n log(Σ q f) − N Σ q, at whose maximum the shares q sum to one.
    """
    classes, people = len(shares), weights.sum()
    free = np.append(np.ones(classes, bool), rates > 0)

    def unpack(point: Floats) -> Floats:
        values = np.zeros(2 * classes)
        values[free] = np.exp(point)
        return values.reshape(2, classes)

    def loss_and_slope(point: Floats) -> tuple[float, Floats]:
        shares, rates = unpack(point)
        members, log_density = _memberships(shares, rates, counts)
        gain = np.append(
            weights @ members - people * shares, weights @ (members * (counts[:, None] - rates))
        )
        return people * (shares.sum() - 1) - weights @ log_density, -gain[free]

    def curvature(point: Floats) -> Floats:
        shares, rates = unpack(point)
        return _curvature(shares, rates, counts, weights)[np.ix_(free, free)]

    start = np.log(np.append(shares, rates)[free])
    options = {"gtol": 1e-7, "maxiter": 300, "max_trust_radius": 2}
    top = minimize(
        loss_and_slope, start, jac=True, hess=curvature, method="trust-exact", options=options
    )
    shares, rates = unpack(top.x)
    return _scored(shares / shares.sum(), rates, counts, weights)


def _curvature(shares: Floats, rates: Floats, counts: Floats, weights: Floats) -> Floats:
    """Return the Hessian of the loss that `_newton` minimises, with the log shares first."""
    members = _memberships(shares, rates, counts)[0]
    excess = counts[:, None] - rates
    scores = np.hstack([members, members * excess])
    by_share = np.diag(weights @ members - weights.sum() * shares)
    mixed = np.diag(weights @ (members * excess))
    by_rate = np.diag(weights @ (members * (excess**2 - rates)))
    within = np.vstack([np.hstack([by_share, mixed]), np.hstack([mixed, by_rate])])
    return (scores.T * weights) @ scores - within


def _scored(shares: Floats, rates: Floats, counts: Floats, weights: Floats) -> _MixtureFit:
    return _MixtureFit(shares, rates, float(weights @ _memberships(shares, rates, counts)[1]))


def _memberships(shares: Floats, rates: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Return each class's posterior probability given each count, and each count's log density."""
    joint = np.log(shares)[..., None, :] + _log_poisson(rates, counts)
    top = joint.max(axis=-1, keepdims=True)
    scaled = np.exp(joint - top)
    total = scaled.sum(axis=-1, keepdims=True)
    return scaled / total, (top + np.log(total))[..., 0]


def _log_poisson(rates: Floats, counts: Floats) -> Floats:
    rates, counts = rates[..., None, :], counts[:, None]
    return xlogy(counts, rates) - rates - gammaln(counts + 1)


def move_probabilities(shares: Floats, rates: Floats, counts: Numbers) -> Floats:
    """Return the probability of each number of moves in `counts` under a Poisson mixture.

    `shares` and `rates` hold one mixture, or one to a row.
    """
    return (shares[..., None, :] * np.exp(_log_poisson(rates, counts))).sum(axis=-1)
