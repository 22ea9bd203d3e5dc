"""Capture-recapture estimates of the nodes and edges that a crawl did not see.

The estimators depend on how the nodes were chosen, which a test on the crawl decides:

                    unseen nodes                unseen edges
    at random       Frank and Snijders (1994)   Lincoln-Petersen, on the ends of edges
    along edges     Chao (1984)                 degree-biased sampling, Kurant et al. (2011)

`degrees` and `inward` are of the visited nodes: all their edges, and those to visited nodes.
`seen` is k, the number of visited neighbours, of the frontier nodes that have any.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kromfac_spark.core.arrays import Flags, Floats, Ints

LEVEL, Z = 0.9, 1.645
"""The level of the intervals, and its normal quantile."""
MAX_ERROR = 1.5
MAX_RANDOM_Z = 3.5
"""The z-score beyond which the visits are not taken to be random."""
DEGREE_BIAS = 0.85
"""γ. It is 1 for a walk on a tree-like graph, and less where a node's neighbours are linked."""
NODE_BIAS, EDGE_BIAS, ENCLOSED_BIAS = (2.0, 4.0), (2.0, 2.5), (2.5, 10.0)
"""Along edges: the factors by which the true unseen count may lie below and above its estimate."""


class Unseen(NamedTuple):
    """An estimate of a count."""

    value: float
    error: float
    """The standard error of its logarithm."""
    capped: bool = False
    bias: tuple[float, float] = (1, 1)

    @staticmethod
    def extrapolated(seen: float, ratio: float, recaptures: float, error: float) -> Unseen:
        """seen · ratio. A ratio above the number of recaptures behind it is cut to that number."""
        return Unseen(
            seen * min(ratio, recaptures + 1), min(error, MAX_ERROR), ratio > recaptures + 1
        )

    @staticmethod
    def total(parts: Sequence[Unseen]) -> Unseen:
        """The sum of independent estimates."""
        value = sum(part.value for part in parts)
        spread = math.hypot(*((part.value + 1) * part.error for part in parts))
        return Unseen(value, spread / (value + len(parts)), bias=max(part.bias for part in parts))

    def with_interval(self) -> list[int]:
        """The value and its log-normal bounds, with error and bias added in quadrature."""
        down, up = (math.exp(math.hypot(Z * self.error, math.log(bias))) for bias in self.bias)
        return [round(self.value), round(self.value / down), round((self.value + 1) * up - 1)]


def is_random(inward: Ints, seen: Ints) -> bool:
    """A z-test of log k between visited and frontier nodes: random visits do not depend on k."""
    first, second = np.log(inward[inward > 0]), np.log(seen)
    if len(first) == 0:
        return True
    error = np.concatenate((first, second)).std() * math.sqrt(1 / len(first) + 1 / len(second))
    return bool(abs(first.mean() - second.mean()) <= MAX_RANDOM_Z * error)


def frank_snijders(degrees: Ints, inward: Ints, seen: Ints) -> Unseen:
    """Unseen nodes are to the frontier as visited nodes with k = 0 are to those with k > 0."""
    linked = int(np.count_nonzero(inward))
    alone = len(inward) - linked
    value = len(seen) * alone / (linked + 1)
    variance = sum(1 / (count + 1) for count in (alone, linked, len(seen), value))
    # Neighbours are missed together: each arc between unseen nodes adds a covariance.
    ends = degrees[inward == 0].sum() * len(seen) / (linked + 1)
    arcs = ends * np.count_nonzero(seen == 1) / max(seen.sum(), 1)
    variance += arcs * (len(inward) / (linked + 1) / (value + 1)) ** 2
    return Unseen.extrapolated(len(seen), alone / (linked + 1), linked, math.sqrt(variance))


def chao(singletons: Floats, twice: int) -> Unseen:
    """f1 (f1 - 1) / 2 (f2 + 1), for f1 frontier nodes seen once and f2 seen twice.

    `singletons` counts each visited node's frontier neighbours with k = 1.
    The error of f1 takes the visited nodes, not the frontier nodes, as independent.
    """
    once = _truncated(singletons).sum()
    error = math.sqrt(4 * np.sum(singletons**2) / max(singletons.sum(), 1) ** 2 + 1 / (twice + 1))
    return Unseen.extrapolated(once, max(once - 1, 0) / (2 * twice + 2), twice, error)


def lincoln_petersen(degrees: Ints, inward: Ints, sides: Flags | None = None) -> Unseen:
    """If edge ends pair up at random, then crossing² = 4 · inside · unseen edges.

    With two modes, the product of the two sides' crossing edges replaces crossing² / 4.
    """
    outward = (degrees - inward).astype(float)
    crossing, inside = max(_truncated(outward).sum(), 1), inward.sum() / 2
    share = 0.5 if sides is None else (outward[sides].sum() + 0.5) / (outward.sum() + 1)
    ratio = 4 * share * (1 - share) * crossing / (4 * inside + 1)
    # The jackknife: the relative change in the estimate's error if one node were not visited.
    own = 0.5 if sides is None else np.where(sides, share, 1 - share)
    change = (outward / own - inward / (1 - own)) / crossing - inward / (inside + 1)
    change += outward / (crossing * ratio + 1)
    variance = np.sum(change**2) * crossing / (crossing + 2 * inside) + 1 / (inside + 1) ** 2
    return Unseen.extrapolated(crossing, ratio, inside, math.sqrt(variance))


def degree_biased_edges(degrees: Ints, nodes: float) -> float:
    """The graph's edges, if a node of degree d is visited with probability π = 1 - exp(-t d^γ).

    t solves Σ 1/π = nodes over the visited nodes, and the estimate is Σ d/π / 2.
    """
    values, counts = np.unique(degrees[degrees > 0], return_counts=True)
    low, high = -40.0, 10.0
    for _ in range(50):  # bisection on log t
        middle = (low + high) / 2
        weights = counts / -np.expm1(-math.exp(middle) * values**DEGREE_BIAS)
        low, high = (middle, high) if weights.sum() > nodes else (low, middle)
    return float(np.sum(weights * values) / 2)


def _truncated(values: Floats) -> Floats:
    """The n values, cut so that none is over 1/10 of their new sum, or 1/√n if that is more.

    Otherwise the private neighbours of one hub would decide an estimate. Values under the root of
    the sum, which is its Poisson error, are never cut.
    """
    parts = min(math.sqrt(len(values)), 10)
    largest = np.sort(values)[::-1][: math.ceil(parts)]
    rest = values.sum() - np.cumsum(largest) + largest
    limit = np.min(rest / (parts - np.arange(len(largest))))
    return np.minimum(values, max(limit, math.sqrt(values.sum())))
