"""Compiled draws of forecast errors, each addressed by labels and period.

Two replicates whose keys differ only in the last bit draw mirrored errors. Each is a fair draw, and
their mean is far nearer to the true one than that of two independent draws.
"""

import math

import numpy as np

from migrasim.arrays import Floats, Keys
from migrasim.sampling.compiling import compiled, inlined
from migrasim.sampling.streams import draw, normal, uniform, within

# No one error multiplies a rate by more than this, so that a heavy tail cannot exhaust memory.
LARGEST_FACTOR = 30.0
# The spread of an error strays from its median by at most this many times `tails`.
TAIL_REACH = 2.5
# Spreads level off near this. Beyond it, most replicates would hold almost nobody, and the mean
# would rest on a few huge ones.
WIDEST_SPREAD = 1.25

_SCALE, _LEVEL, _DRIFT, _SWING = range(4)


@inlined
def _pair(replicate_key: np.uint64) -> tuple[np.uint64, float]:
    """The key that the replicate shares with its mirror image, and the sign of its errors."""
    last_bit = replicate_key & np.uint64(1)
    return replicate_key ^ last_bit, 1.0 - 2.0 * last_bit


@inlined
def _stretch(bits: np.uint64, tails: float) -> float:
    """A factor on a spread. Mixing spreads gives the errors heavy tails."""
    if tails == 0:
        return 1.0
    return math.exp(tails * min(max(normal(bits), -TAIL_REACH), TAIL_REACH))


@inlined
def _log_factor(bits: np.uint64, sign: float, variance: float) -> float:
    """The logarithm of a lognormal factor with mean 1."""
    return sign * math.sqrt(variance) * normal(bits) - variance / 2 if variance > 0 else 0.0


@inlined
def _levelled(variance: float) -> float:
    return WIDEST_SPREAD**2 * math.tanh(variance / WIDEST_SPREAD**2)


@inlined
def _swing(bits: np.uint64, sign: float, spread: float, tails: float) -> float:
    """The logarithm of a factor with mean 1 and heavy tails."""
    if spread == 0:
        return 0.0
    return _log_factor(bits, sign, _levelled((spread * _stretch(draw(bits, 1), tails)) ** 2))


@inlined
def _gamma(bits: np.uint64, shape: float) -> float:
    """A gamma number with mean 1, by Marsaglia and Tsang's method. It is never quite zero."""
    if not 0 < shape < 1e12:
        return 1.0
    boost = uniform(draw(bits, -2)) ** (1 / shape) if shape < 1 else 1.0
    centre = (shape + 1 if shape < 1 else shape) - 1 / 3
    while True:
        bits = draw(bits, 2)
        step = normal(bits)
        cube = (1 + step / math.sqrt(9 * centre)) ** 3
        chance = 1 - uniform(draw(bits, 1))
        if cube > 0 and (
            chance < 1 - 0.0331 * step**4
            or math.log(chance) < step**2 / 2 + centre * (1 - cube + math.log(cube))
        ):
            return max(boost * centre * cube / shape, 1e-12)


@inlined
def _scatter(stream: np.uint64, rate: float, lasting: float, passing: float, period: int) -> float:
    """The sampling error of a rate counted over `lasting` days, times that of one period."""
    factor = _gamma(draw(stream, 0), rate * lasting)
    return factor * _gamma(draw(stream, period + 1), rate * factor * passing)


@compiled
def paths(
    replicate_key: np.uint64, keys: Keys, spreads: Floats, periods: int, years: float, tails: float
) -> Floats:
    """Factors with mean 1, shaped (keys, periods). A period is `years` long."""
    pair_key, sign = _pair(replicate_key)
    factors = np.empty((len(keys), periods))
    for row in range(len(keys)):
        stream = within(pair_key, keys[row])
        stretch = _stretch(draw(stream, _SCALE), tails)
        level = (spreads[0, row, 0] * stretch) ** 2
        step = (spreads[1, row, 0] * stretch) ** 2 * years
        variance = _levelled(level)
        lasting = _log_factor(draw(stream, _LEVEL), sign, variance)
        for period in range(periods):
            added = _levelled(level + step * (period + 1)) - variance
            lasting += _log_factor(draw(draw(stream, _DRIFT), period), sign, added)
            variance += added
            passing = _swing(draw(draw(stream, _SWING), period), sign, spreads[2, row, 0], tails)
            factors[row, period] = min(math.exp(lasting + passing), LARGEST_FACTOR)
    return factors


@compiled
def reverting_paths(
    replicate_key: np.uint64,
    keys: Keys,
    spreads: Floats,
    periods: int,
    years: float,
    tails: float,
    half_life: float,
) -> Floats:
    """Return factors like those of `paths`, whose drift is a first-order autoregression.

    It goes half of the way back to zero in `half_life` years.
    """
    pair_key, sign = _pair(replicate_key)
    factors, kept = np.empty((len(keys), periods)), 0.5 ** (years / half_life)
    for row in range(len(keys)):
        stream = within(pair_key, keys[row])
        stretch = _stretch(draw(stream, _SCALE), tails)
        level = _log_factor(
            draw(stream, _LEVEL), sign, _levelled((spreads[0, row, 0] * stretch) ** 2)
        )
        step = min((spreads[1, row, 0] * stretch) ** 2 * years, WIDEST_SPREAD**2 * (1 - kept**2))
        drift = variance = 0.0
        for period in range(periods):
            drift = kept * drift + sign * math.sqrt(step) * normal(
                draw(draw(stream, _DRIFT), period)
            )
            variance = kept**2 * variance + step
            passing = _swing(draw(draw(stream, _SWING), period), sign, spreads[2, row, 0], tails)
            factor = math.exp(level + drift - variance / 2 + passing)
            factors[row, period] = min(factor, LARGEST_FACTOR)
    return factors


@compiled
def place_factors(
    replicate_key: np.uint64,
    keys: Keys,
    place_keys: Keys,
    spreads: Floats,
    period: int,
    years: float,
    tails: float,
) -> Floats:
    """Factors with mean 1, shaped (keys, places), in a period that ends after `years`.

    A place's drift keeps one direction, so that a period needs no draws of earlier ones.
    """
    pair_key, sign = _pair(replicate_key)
    factors = np.empty((len(keys), len(place_keys)))
    for row in range(len(keys)):
        for place in range(len(place_keys)):
            at = (min(row, spreads.shape[1] - 1), min(place, spreads.shape[2] - 1))
            stream = within(within(pair_key, keys[row]), place_keys[place])
            spread = math.sqrt(spreads[0, *at] ** 2 + spreads[1, *at] ** 2 * years)
            lasting = _swing(draw(stream, _LEVEL), sign, spread, tails)
            passing = _swing(draw(draw(stream, _SWING), period), sign, spreads[2, *at], tails)
            factors[row, place] = min(max(math.exp(lasting + passing), 1e-12), LARGEST_FACTOR)
    return factors


@compiled
def scatter_rates(
    replicate_key: np.uint64,
    keys: Keys,
    per_day: Floats,
    lasting: float,
    passing: float,
    factors: Floats,
) -> None:
    """Multiply `factors`, shaped (groups, periods), by errors that shrink as rates grow."""
    for group in range(len(keys)):
        stream = within(replicate_key, keys[group])
        for period in range(factors.shape[1]):
            factors[group, period] *= _scatter(stream, per_day[group], lasting, passing, period)


@compiled
def scatter_shares(
    replicate_key: np.uint64,
    keys: Keys,
    place_keys: Keys,
    per_day: Floats,
    lasting: float,
    passing: float,
    period: int,
    weights: Floats,
) -> None:
    """The same for `weights`, shaped (groups, places): the shares become Dirichlet draws."""
    for group in range(len(keys)):
        total = weights[group].sum()
        for place in range(len(place_keys)):
            if weights[group, place] > 0:
                stream = within(within(replicate_key, keys[group]), place_keys[place])
                rate = per_day[group] * weights[group, place] / total
                weights[group, place] *= _scatter(stream, rate, lasting, passing, period)
