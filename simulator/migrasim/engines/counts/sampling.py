"""Binomial and Poisson counts by inverse distribution, for sixteen cells at once.

Each count rises with its one uniform number, so two runs that share those stay paired. A small mean
is inverted exactly, by adding up probabilities. A larger one takes the Cornish-Fisher expansion of
the quantile, to the term in 1 / sd.
"""

import math

import numpy as np

from migrasim.engines.counts.lanes import (
    LANES,
    Lanes,
    anywhere,
    bits_of,
    from_bits,
    load,
    low_half,
    real,
    reals,
    sqrt,
    store,
    where,
    whole,
)
from migrasim.sampling.compiling import inlined
from migrasim.sampling.streams import _GAMMA, _MIX_1, _MIX_2

EXACT_BELOW = 8.0
"""The mean from which the expansion takes over."""

_STEPS = np.arange(1, LANES + 1, dtype=np.uint64) * _GAMMA
_LOG_2 = math.log(2)
_HIGHEST = 2.1e9
"""A float that still fits a 32-bit count."""


@inlined
def random_words(key: np.uint64, position: int) -> Lanes:
    """Return sixteen 64-bit random numbers of the stream seeded by `key`, from `position` on."""
    bits = load(_STEPS, 0) + (key + np.uint64(position) * _GAMMA)
    bits = (bits ^ (bits >> 30)) * _MIX_1
    bits = (bits ^ (bits >> 27)) * _MIX_2
    return bits ^ (bits >> 31)


@inlined
def uniforms(words: Lanes) -> Lanes:
    """Turn the highest 23 bits of random words into uniform numbers, strictly between 0 and 1."""
    return (real(low_half(words >> 41)) + 0.5) * 2.0**-23


@inlined
def lesser(one: Lanes, other: Lanes) -> Lanes:
    """Return the elementwise minimum of two vectors of sixteen numbers."""
    return where(one < other, one, other)


@inlined
def greater(one: Lanes, other: Lanes) -> Lanes:
    """Return the elementwise maximum of two vectors of sixteen numbers."""
    return where(one > other, one, other)


@inlined
def add_to(array: np.ndarray, start: int, lanes: Lanes) -> None:
    """Add `lanes`, a vector of sixteen numbers, in place to `array` from the index `start` on."""
    store(array, start, load(array, start) + lanes)


@inlined
def decay(exponent: Lanes) -> Lanes:
    """Return exp(-exponent), for an exponent of 0 or more."""
    exponent = lesser(exponent, 80.0)
    halvings = whole(exponent * (1 / _LOG_2) + 0.5)
    rest = real(halvings) * _LOG_2 - exponent
    square = rest * rest
    higher = (1 / 24 + rest * (1 / 120)) + square * (1 / 720)
    series = (1.0 + rest) + square * ((0.5 + rest * (1 / 6)) + square * higher)
    return series * from_bits((127 - halvings) << 23)


@inlined
def _log_ratio(half: Lanes) -> Lanes:
    """Return log((1 + half) / (1 - half)), for `half` from 0 to 1/3."""
    square = half * half
    fourth = square * square
    higher = (2 / 9 + square * (2 / 11)) + fourth * (2 / 13)
    return half * ((2.0 + square * (2 / 3)) + fourth * ((0.4 + square * (2 / 7)) + fourth * higher))


@inlined
def normal_quantile(share: Lanes) -> Lanes:
    """Return the standard normal quantile, by Giles's polynomials for the inverse of erf."""
    bits = bits_of(4.0 * share * (1.0 - share))
    mantissa = from_bits((bits & 0x7FFFFF) + 0x3F800000)
    depth = real(127 - (bits >> 23)) * _LOG_2 - _log_ratio((mantissa - 1.0) / (mantissa + 1.0))
    x = depth - 2.5
    square = x * x
    fourth = square * square
    low = (1.50140941 + x * 0.246640727) + square * (-0.00417768164 - x * 0.00125372503)
    high = (0.00021858087 - x * 4.39150654e-06) + square * (-3.5233877e-06 + x * 3.43273939e-07)
    slope = low + fourth * (high + fourth * 2.81022636e-08)
    if anywhere(depth > 5.0):
        x = sqrt(greater(depth, 5.0)) - 3.0
        tail = -0.00367342844 + x * (0.00134934322 + x * (0.000100950558 - x * 0.000200214257))
        tail = 0.00943887047 + x * (-0.0076224613 + x * (0.00573950773 + x * tail))
        slope = where(depth > 5.0, 2.83297682 + x * (1.00167406 + x * tail), slope)
    return slope * ((share - 0.5) * math.sqrt(8))


@inlined
def _inverted(share: Lanes, mean: Lanes, chance: Lanes) -> Lanes:
    """Return the quantiles at `share` of sixteen binomial counts with these values of `mean`.

    `chance` is each one's probability of success, up to 1/2; with 0, the count is Poisson. Small
    means are inverted exactly, and large ones by the Cornish-Fisher expansion.
    """
    count, is_large = whole(reals(0.0)), mean >= EXACT_BELOW
    if anywhere((mean < EXACT_BELOW) & (share > 1.0 - mean)):
        # The probability of none is (1 - chance) ** trials, which is at least 1 - mean.
        odds = 1.0 / (1.0 - chance)
        some = greater(chance, 1e-12)
        term = greater(decay(mean * (_log_ratio(some / (2.0 - some)) / some)), 1.0 - mean)
        rest, rise, fall = where(is_large, 0.0, share) - term, mean * odds, chance * odds
        goes_on, step = rest > 0.0, np.float32(0)
        while anywhere(goes_on):
            for _ in range(2):
                count = where(goes_on, count + 1, count)
                term *= (rise - fall * step) * (np.float32(1) / (step + np.float32(1)))
                rest -= term
                goes_on &= (rest > 0.0) & (term > 1e-8)
                step += np.float32(1)
    if anywhere(is_large):
        z, both = normal_quantile(share), chance * (1.0 - chance)
        square, sd = z * z, sqrt(greater(mean * (1.0 - chance), 1.0))
        skew = (2.0 + 2.0 * chance + (1.0 - 2.0 * chance) * square) * (1 / 6)
        flatness = z * ((14.0 * both - 2.0) - (1.0 + 2.0 * both) * square) * (1 / 72 / sd)
        # The mean's whole part is set aside, as a float has too few digits for a large count.
        mean = lesser(mean, _HIGHEST)
        base = whole(mean)
        above = (mean - real(base)) + (sd * z + (skew + flatness))
        steps = whole(above)
        steps = where(real(steps) > above, steps - 1, steps)
        count = where(is_large, greater(base + steps, 0), count)
    return count


@inlined
def poisson(key: np.uint64, position: int, mean: Lanes) -> Lanes:
    """Return sixteen Poisson counts with these values of `mean`.

    They use the random numbers from `position` on in the stream seeded by `key`.
    """
    if not anywhere(mean > 0.0):
        return whole(reals(0.0))
    return _inverted(uniforms(random_words(key, position)), mean, reals(0.0))


@inlined
def binomial(key: np.uint64, position: int, trials: Lanes, chance: Lanes) -> Lanes:
    """Return sixteen binomial counts, of `trials` trials that succeed with probability `chance`.

    They use the random numbers from `position` on in the stream seeded by `key`.
    """
    is_likely = chance > 0.5
    rarer = where(is_likely, 1.0 - chance, chance)
    mean, count = real(trials) * rarer, whole(reals(0.0))
    if anywhere(mean > 0.0):
        share = uniforms(random_words(key, position))
        count = lesser(_inverted(where(is_likely, 1.0 - share, share), mean, rarer), trials)
    return where(is_likely, trials - count, count)


@inlined
def rough_part(words: Lanes, mean: Lanes, variance: Lanes, fewest: Lanes, most: Lanes) -> Lanes:
    """Return sixteen random integers from `fewest` to `most`, with this `mean` and about
    `variance`. They are the mean plus uniform noise from the random bits `words`, rounded at
    random. That is far quicker than a binomial or hypergeometric count, and the same for one trial.
    """
    room = greater(lesser(mean - real(fewest), real(most) - mean), 0.0)
    reach = lesser(sqrt(greater(3.0 * variance - 0.5, 0.0)), room)
    reach = where(most - fewest > 1, reach, 0.0)
    part = whole(mean + reach * (2.0 * uniforms(words << 23) - 1.0) + uniforms(words))
    return lesser(greater(part, fewest), most)
