"""Names for the array types that the stages pass around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.integer[Any]]
Floats: TypeAlias = NDArray[np.floating[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Bits: TypeAlias = NDArray[np.uint8]
"""Flags packed eight to a byte."""
Pairs: TypeAlias = NDArray[np.int32]
"""Edges as an (E, 2) array of node numbers."""


def unpacked(bits: Bits, start: int, stop: int) -> Flags:
    """The flags start..stop."""
    first = start // 8
    flags = np.unpackbits(bits[first : (stop + 7) // 8]).view(bool)
    return flags[start - 8 * first : stop - 8 * first]


def places(groups: Ints, *keys: NDArray[Any]) -> Ints:
    """Each entry's place in its group, in order of the first key, then the next, then position."""
    order, counts = np.lexsort((*keys[::-1], groups)), np.bincount(groups)
    result = np.empty(len(groups), np.int32)
    result[order] = np.arange(len(groups)) - np.repeat(np.cumsum(counts) - counts, counts)
    return result


def sums(groups: Ints, values: NDArray[Any], count: int = 0) -> Floats:
    """Of the values in each group, for at least `count` groups."""
    return np.bincount(groups, values, count).astype(float, copy=False)
