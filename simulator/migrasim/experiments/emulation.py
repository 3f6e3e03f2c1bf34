"""The posterior of a stochastic simulator's parameters, from few runs.

Waves of runs close in on the parameters that could have given the data (history matching; Craig
and others, 1997). An interpolator stands in for the mean between runs. The likelihood is normal,
with the covariance of simulated replicates (synthetic likelihood; Wood, 2010), in the few
directions in which the parameters move the mean. Parameters are points of the unit cube here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, stats
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from migrasim.arrays import Bools, Floats

MOST_WAVES = 8
_PLAUSIBLE = 0.9995
_FEWEST_KEPT = 0.02
"""The share of a region that a wave keeps at least, lest a rough interpolator mislead it."""
_MARGIN = 1.15
_SMALL_ERROR = 0.25
"""The interpolator's variance at which waves stop, as a share of one replicate's."""
_DRAWS = 4000


def wave_size(parameters: int) -> int:
    """Return how many runs a wave has."""
    return 4 + 4 * parameters


@dataclass(frozen=True)
class Posterior:
    """What the data say about the parameters."""

    draws: Floats
    """Equally likely points, shaped (draws, parameters)."""
    best: Floats
    """The mean, or the nearest point that fits well if the mean lies off a curved ridge."""
    dispersion: float
    """The factor on the variances, above 1 if the data lie further off than chance allows."""
    is_settled: bool
    """Whether the interpolator became accurate. If not, its error has widened the posterior."""


@dataclass(frozen=True)
class _Region:
    """A box, which may be rotated. Its own coordinates run from -1 to 1."""

    centre: Floats
    axes: Floats

    @classmethod
    def around(cls, points: Floats) -> "_Region":
        """Return the smaller of an upright box and one along the points' principal axes."""
        boxes = []
        for turn in np.eye(points.shape[1]), np.linalg.eigh(np.atleast_2d(np.cov(points.T)))[1]:
            low, high = (points @ turn).min(axis=0), (points @ turn).max(axis=0)
            half = _MARGIN * np.maximum(high - low, 1e-9) / 2
            boxes.append(cls(turn @ (low + high) / 2, (turn * half).T))
        return min(boxes, key=lambda box: abs(np.linalg.det(box.axes)))

    def own(self, points: Floats) -> Floats:
        return np.linalg.solve(self.axes.T, (points - self.centre).T).T

    def filled(self, rng: np.random.Generator) -> Floats:
        """Return evenly spread points of the part of the box that lies in the unit cube."""
        count = len(self.centre)
        shares = stats.qmc.Sobol(count, seed=rng).random_base2(min(11 + count, 17))
        points = self.centre + (2 * shares - 1) @ self.axes
        return points[((points >= 0) & (points <= 1)).all(axis=1)]


class _Whitener:
    """Turns deviations of the data into independent ones of variance 1, as far as replicates tell.

    The correlations are shrunk towards none (Ledoit and Wolf, 2004), since there may be more
    observations than replicates.
    """

    def __init__(self, replicates: Floats, variances: Floats) -> None:
        self.scale = np.sqrt(variances)
        scores = (replicates - replicates.mean(axis=0)) / self.scale
        count = len(scores)
        _, singular, self._axes = np.linalg.svd(scores / np.sqrt(count), full_matrices=False)
        squares = np.sum(singular**4)
        noise = (np.mean(np.sum(scores**2, axis=1) ** 2) - squares) / count
        spread = squares - np.sum(singular**2) ** 2 / scores.shape[1]
        self._shrinkage = float(np.clip(noise / spread, 0.02, 1)) if spread > 1e-9 else 1.0
        self._along = (self._shrinkage + (1 - self._shrinkage) * singular**2) ** -0.5

    def __call__(self, values: Floats) -> Floats:
        scores, across = values / self.scale, self._shrinkage**-0.5
        return across * scores + (scores @ self._axes.T * (self._along - across)) @ self._axes


class _Emulator:
    """Interpolates the runs' means in a region, along the directions in which they truly vary."""

    def __init__(self, region: _Region, points: Floats, means: Floats) -> None:
        self._region, self.origin = region, means.mean(axis=0)
        _, singular, axes = np.linalg.svd(means - self.origin, full_matrices=False)
        own, scores = region.own(points), (means - self.origin) @ axes.T
        errors = np.array(
            [
                _spline(np.delete(own, at, 0), np.delete(scores, at, 0))(own[[at]])[0] - scores[at]
                for at in range(len(own))
            ]
        )
        # A direction that the other runs cannot predict is noise, and would feign information.
        kept = singular > np.maximum(1.3 * np.linalg.norm(errors, axis=0), 1e-6)
        kept[0] = True
        self.axes = axes[kept].T
        self.error = errors[:, kept].T @ errors[:, kept] / len(own)
        """The covariance of its errors, by leaving out one run at a time."""
        self.lost = float(np.max(singular[~kept], initial=0) ** 2 / len(own))
        """The largest variance along a direction that it leaves out."""
        self._spline = _spline(own, scores[:, kept])

    def __call__(self, points: Floats) -> Floats:
        return np.asarray(self._spline(self._region.own(points)))


def _spline(points: Floats, values: Floats) -> RBFInterpolator:
    # Without a little smoothing, two close runs would turn their noise into a steep slope.
    return RBFInterpolator(points, values, kernel="cubic", degree=1, smoothing=1e-3)


def _distances(gaps: Floats, covariance: Floats) -> Floats:
    """Return each row's squared Mahalanobis distance from zero."""
    root = np.linalg.cholesky(covariance)
    return np.asarray(np.sum(linalg.solve_triangular(root, gaps.T, lower=True) ** 2, axis=0))


def _plausible(distances: Floats, parameters: int) -> Bools:
    limit = distances.min() + stats.chi2.ppf(_PLAUSIBLE, parameters)
    return np.asarray(distances <= max(limit, np.quantile(distances, _FEWEST_KEPT)))


def _searched(
    region: _Region,
    emulator: _Emulator,
    target: Floats,
    covariance: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """Return even points that just cover the plausible ones, with their distances from target."""
    for _ in range(MOST_WAVES):
        candidates = region.filled(rng)
        distances = _distances(emulator(candidates) - target, covariance)
        smaller = _Region.around(candidates[_plausible(distances, len(region.centre))])
        if abs(np.linalg.det(smaller.axes)) > abs(np.linalg.det(region.axes)) / 2:
            break
        region = smaller
    return candidates, distances


def _spread_out(candidates: Floats, taken: Floats, count: int) -> list[int]:
    """Return the candidates that each lie farthest from all points before them (maximin)."""
    gaps, chosen = cdist(candidates, taken).min(axis=1), []
    for _ in range(count):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(candidates - candidates[chosen[-1]], axis=1))
    return chosen


def posterior(
    simulate: Callable[[Floats], Floats],
    simulate_afresh: Callable[[Floats], Floats],
    observed: Floats,
    rounding: Floats,
    parameters: int,
    rng: np.random.Generator,
) -> Posterior:
    """Return the posterior of parameters that are uniform on the unit cube beforehand.

    `simulate` gives replicates of the data at a point, shaped (replicates, observations), with
    common random numbers. `simulate_afresh` is called once, for more and independent replicates.
    `rounding` is a variance that each observation has even where all replicates agree.
    """
    wave = _last_wave(simulate, observed, rounding, parameters, rng)
    region, whiten, emulator, candidates = wave.region, wave.whiten, wave.emulator, wave.candidates
    freedom, centre = max(len(observed) - parameters, 1), wave.centre
    # The replicates that chose the directions would understate the variance along them.
    fresh = whiten(simulate_afresh(centre))
    deviations, miss = fresh - fresh.mean(axis=0), whiten(observed) - fresh.mean(axis=0)
    target = miss @ emulator.axes + emulator(centre[None])[0]
    chance = deviations @ emulator.axes
    unit = whiten(emulator.axes.T * whiten.scale) * np.sqrt(rounding) / whiten.scale
    covariance = chance.T @ chance / (len(fresh) - 1) * (1 + 1 / len(fresh)) + unit @ unit.T
    left = target - emulator(candidates)
    least = left[np.argmin(np.sum(left**2, axis=1))]
    dispersion = _dispersion(
        miss + emulator.axes @ (least - miss @ emulator.axes), deviations, freedom
    )
    covariance = dispersion * covariance + emulator.error
    candidates, distances = _searched(region, emulator, target, covariance, rng)
    # Student's t allows for a covariance, or a dispersion, that is itself estimated.
    degrees = len(fresh) - 1 if dispersion == 1 else max(freedom, 4)
    weights = (1 + (distances - distances.min()) / degrees) ** (-(degrees + parameters) / 2)
    edges = np.cumsum(weights) / weights.sum()
    draws = candidates[np.searchsorted(edges, (np.arange(_DRAWS) + 0.5) / _DRAWS)]
    mean = draws.mean(axis=0)
    at_mean = _distances(emulator(mean[None]) - target, covariance)
    good = candidates[distances <= distances.min() + 1]
    best = mean if at_mean[0] <= distances.min() + 2 else good[cdist(good, mean[None]).argmin()]
    return Posterior(rng.permutation(draws), best, dispersion, wave.is_settled)


class _Wave(NamedTuple):
    """What the last wave of runs has found."""

    region: _Region
    whiten: _Whitener
    emulator: _Emulator
    candidates: Floats
    centre: Floats
    is_settled: bool


def _last_wave(
    simulate: Callable[[Floats], Floats],
    observed: Floats,
    rounding: Floats,
    parameters: int,
    rng: np.random.Generator,
) -> _Wave:
    """Run waves in an ever smaller region, until the interpolator is accurate in it."""
    region = _Region(np.full(parameters, 0.5), np.eye(parameters) / 2)
    size, freedom = wave_size(parameters), max(len(observed) - parameters, 1)
    points = stats.qmc.LatinHypercube(parameters, optimization="random-cd", seed=rng).random(size)
    runs: list[Floats] = []
    for wave in range(MOST_WAVES):
        runs += map(simulate, points[len(runs) :])
        reach = np.abs(region.own(points)).max(axis=1)
        near = np.flatnonzero(reach <= max(1.3, np.sort(reach)[size - 1]))
        nearby = np.array([runs[at] for at in near])
        means = nearby.mean(axis=1)
        variances = nearby.var(axis=1, ddof=1).mean(axis=0) + rounding
        closest = np.argmin(np.sum((means - observed) ** 2 / variances, axis=1))
        whiten = _Whitener(nearby[closest], variances)
        emulator = _Emulator(region, points[near], whiten(means))
        target = whiten(observed) - emulator.origin
        candidates = region.filled(rng)
        gaps = emulator(candidates) - target @ emulator.axes
        aside = np.sum(target**2) - np.sum((target @ emulator.axes) ** 2)
        dispersion = max((np.sum(gaps**2, axis=1).min() + aside) / freedom, 1)
        chance = whiten(nearby - means[:, None]).reshape(-1, len(observed)) @ emulator.axes
        # It is about twice the true covariance, so that no wave rules out too much.
        covariance = chance.T @ chance / len(chance) + dispersion * np.eye(gaps.shape[1])
        distances = _distances(gaps, covariance + emulator.error)
        kept = _plausible(distances, parameters)
        noise = len(observed) / len(near) / nearby.shape[1]  # what the means have by chance
        error = max(np.linalg.eigvalsh(emulator.error)[-1], emulator.lost / 4)
        is_settled = wave > 0 and error < _SMALL_ERROR * dispersion + 4 * noise
        region = _Region.around(candidates[kept])
        if is_settled or wave == MOST_WAVES - 1:
            break
        chosen = _spread_out(region.own(candidates[kept]), region.own(points), size)
        points = np.vstack([points, candidates[kept][chosen]])

    aim, covariance = target @ emulator.axes, covariance + emulator.error
    candidates, distances = _searched(region, emulator, aim, covariance, rng)
    centre = candidates[distances.argmin()]
    return _Wave(region, whiten, emulator, candidates, centre, bool(is_settled))


def _dispersion(miss: Floats, deviations: Floats, freedom: int) -> float:
    """Return by what factor the data's squared miss exceeds a replicate's, as in quasi-likelihood.

    It is 1 if one replicate in a hundred misses by as much.
    """
    own, others = float(np.sum(miss**2)), np.sum(deviations**2, axis=1)
    if own <= max(np.quantile(others, 0.99), len(miss)):
        return 1.0
    return max(own / max(others.mean() / len(miss), 0.25) / freedom, 1.0)
