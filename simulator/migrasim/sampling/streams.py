"""Addressed random numbers.

A draw is a pure function of its address, so no order of work can change it. The generator is
SplitMix64 (Steele, Lea and Flood, "Fast splittable pseudorandom number generators"): `draw(key, n)`
is output n of the stream seeded with `key`, and any output can seed a further stream.
"""

import hashlib
import json
import math

import numpy as np

from migrasim.arrays import Floats, Keys
from migrasim.sampling.compiling import compiled, inlined, int64

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)
HALF = np.uint64(32)

# Means above this are drawn in parts, since exp(-mean) would lose precision and then underflow.
POISSON_PART = 256.0


def address(*parts: str | int) -> np.uint64:
    """Return the key of the stream named by some labels, such as ("arrivals", "Syria", "18-34")."""
    digest = hashlib.blake2b(json.dumps(parts).encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


def mixed(keys: Keys | np.uint64, others: Keys | np.uint64) -> Keys:
    """Combine two arrays of keys into new keys, for streams too many to name one by one."""
    with np.errstate(over="ignore"):
        bits = (np.asarray(keys) * _GAMMA) ^ (others + _MIX_2)
        bits = (bits ^ (bits >> np.uint64(30))) * _MIX_1
        bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    return np.asarray(bits ^ (bits >> np.uint64(31)))


@inlined
def draw(key: np.uint64, position: int) -> np.uint64:
    """Return the 64 random bits at a position in the stream with this key."""
    bits = key + np.uint64(position + 1) * _GAMMA
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    return bits ^ (bits >> np.uint64(31))


@inlined
def within(replicate_key: np.uint64, key: np.uint64) -> np.uint64:
    """Return the key of the stream that `key` names in one replicate."""
    return draw(replicate_key ^ key, 0)


@inlined
def uniform(bits: np.uint64) -> float:
    """Turn random bits into a uniform number in [0, 1)."""
    return float(int64(bits >> np.uint64(11))) * 2.0**-53


@inlined
def below(bits: np.uint64, limit: int) -> int:
    """Turn random bits into a uniform whole number in [0, limit), for a limit under 2**32."""
    high, low = (bits >> HALF) * np.uint64(limit), np.uint32(bits) * np.uint64(limit)
    return int64((high + (low >> HALF)) >> HALF)


@inlined
def normal(bits: np.uint64) -> float:
    """Turn random bits into a standard normal number, by Box and Muller's transform."""
    radius = math.sqrt(-2.0 * math.log(1.0 - uniform(bits)))
    return radius * math.cos(2.0 * math.pi * uniform(draw(bits, 0)))


@inlined
def poisson(bits: np.uint64, mean: float, chance_of_none: float) -> int:
    """A Poisson count by inversion: for the same bits, a higher mean never gives fewer events.

    `chance_of_none` is `poisson_start(mean)`, which a caller with a steady mean can keep.
    """
    count = 0
    while mean > POISSON_PART:
        count += _invert_poisson(uniform(bits), POISSON_PART, math.exp(-POISSON_PART))
        bits = draw(bits, -2)
        mean -= POISSON_PART
    return count + _invert_poisson(uniform(bits), mean, chance_of_none)


@inlined
def poisson_start(mean: float) -> float:
    """Return the probability of no event in the last part of a mean, as `poisson` needs it."""
    whole_parts = max(math.ceil(mean / POISSON_PART) - 1, 0)
    return math.exp(whole_parts * POISSON_PART - mean)


@inlined
def _invert_poisson(quantile: float, mean: float, chance: float) -> int:
    """Return the Poisson count at a quantile, given `chance`, the probability of no event."""
    count = 0
    while quantile >= chance and chance > 1e-300:
        quantile -= chance
        count += 1
        chance *= mean * (1 / count)
    return count


@compiled
def normals(replicate_key: np.uint64, keys: Keys, positions: Keys) -> Floats:
    """Standard normal numbers, with a row for each key and a column for each position.

    Positions may be counters (days) or addresses (places).
    """
    numbers = np.empty((len(keys), len(positions)))
    for row in range(len(keys)):
        stream = within(replicate_key, keys[row])
        for column in range(len(positions)):
            numbers[row, column] = normal(draw(stream, int64(positions[column])))
    return numbers


@compiled
def streams_within(replicate_key: np.uint64, keys: Keys) -> Keys:
    """Return the keys of the streams that `keys` name in one replicate."""
    streams = np.empty_like(keys)
    for index in range(len(keys)):
        streams[index] = within(replicate_key, keys[index])
    return streams
