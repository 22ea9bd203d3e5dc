"""Similar points without comparing all pairs: neighbours in the leaf order of a random tree.

Points are rows of int8 of about equal length, so their products are exact and quick.
"""

import numpy as np

from kromfac_spark.core.arrays import Floats, Ints, Pairs
from kromfac_spark.core.hashing import mix
from kromfac_spark.core.jit import inner, kernel, prefetch

LEAF = 8
SAMPLE, STEPS = 64, 2
"""Spherical 2-means learns a split from this many points, in this many steps."""
_AHEAD = 8


def leaf_order(points: Ints, seed: int) -> Ints:
    """The points as the leaves of a tree of 2-means splits have them, in O(N d log N)."""
    order = np.random.default_rng(seed).permutation(len(points)).astype(np.int32)
    _split_all(points, order, seed)
    return order


@kernel
def products(points: Ints, pairs: Pairs) -> Floats:
    found = np.empty(len(pairs))
    for i in range(len(pairs)):
        found[i] = _dot(points, pairs[i, 0], points[pairs[i, 1]])
    return found


@kernel
def _split_all(points: Ints, order: Ints, seed: int) -> None:
    normal, centres = np.empty(points.shape[1], np.int16), np.empty((2, points.shape[1]), np.int32)
    spans = [(0, len(order))]
    while spans:
        start, stop = spans.pop()
        if stop - start > LEAF:
            seed = mix(seed, start)
            middle = start + _split(points, order[start:stop], seed, normal, centres)
            spans.append((start, middle))
            spans.append((middle, stop))


@inner
def _split(points: Ints, members: Ints, seed: int, normal: Ints, centres: Ints) -> int:
    """Move the members that are nearer to one centre to the front, and return their number."""
    count = len(members)
    first = mix(seed, 0) % count
    second = (first + 1 + mix(seed, 1) % (count - 1)) % count
    for k in range(len(normal)):
        normal[k] = points[members[first], k] - points[members[second], k]
    for _ in range(STEPS):
        centres[:] = 0
        for i in range(0, count, 1 + count // SAMPLE):
            side = int(_dot(points, members[i], normal) > 0)
            for k in range(len(normal)):
                centres[side, k] += points[members[i], k]
        _bisect(centres, normal)
    front = 0
    for i in range(count):
        prefetch(points, members[min(i + _AHEAD, count - 1)])
        if _dot(points, members[i], normal) > 0:
            members[i], members[front] = members[front], members[i]
            front += 1
    return front if 0 < front < count else count // 2  # the points are equal


@inner
def _bisect(centres: Ints, normal: Ints) -> None:
    """Set the normal of the plane that halves the angle between the centres, if there are two."""
    a = b = np.int64(0)
    for k in range(len(normal)):
        a += np.int64(centres[0, k]) ** 2
        b += np.int64(centres[1, k]) ** 2
    if a and b:
        x, y = 2**13 / np.sqrt(a), 2**13 / np.sqrt(b)
        for k in range(len(normal)):
            normal[k] = np.int32(y * centres[1, k] - x * centres[0, k])


@inner
def _dot(points: Ints, row: int, other: Ints) -> int:
    total = np.int32(0)
    for k in range(len(other)):
        total = np.int32(total + np.int32(points[row, k]) * np.int32(other[k]))
    return total  # type: ignore[return-value]
