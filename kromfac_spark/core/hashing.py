"""Random numbers as a function of a seed and a counter, so that order of work cannot matter."""

import numpy as np
from scipy import sparse

from kromfac_spark.core.arrays import Ints
from kromfac_spark.core.jit import kernel


@kernel
def mix(seed: int, counter: int) -> int:
    """A well-scrambled integer in [0, 2^63): the SplitMix64 finaliser. Nest it for more keys."""
    x = np.uint64(seed) + (np.uint64(counter) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((x ^ (x >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@kernel
def uniform(seed: int, counter: int) -> float:
    """A number in the open interval (0, 1)."""
    return ((mix(seed, counter) >> 11) + 0.5) / 2.0**52


def fingerprints(ones: sparse.sparray) -> Ints:
    """A number for each row. Two different rows get the same one with probability 2^-64."""
    keys = np.random.default_rng(0).integers(2**64, size=ones.shape[1], dtype=np.uint64)
    return ones.astype(np.uint64) @ keys


@kernel
def hashes(seed: int, counters: Ints) -> Ints:
    """31 random bits for each counter."""
    values, key = np.empty(len(counters), np.int32), mix(seed, 0)
    for place, counter in enumerate(counters):
        values[place] = mix(key, counter) >> 32
    return values
