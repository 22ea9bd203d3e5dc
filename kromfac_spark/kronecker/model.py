"""The Kronecker model, and sums over its probabilities that never form the matrix.

A position is a number of K digits in base N0. Nodes at positions x and y are joined with
probability Θ[x_0, y_0] · Θ[x_1, y_1] ··· Θ[x_K-1, y_K-1]. Positions without a node are padding.
In a directed or two-mode graph, x is the source's position and y the target's.
"""

from dataclasses import dataclass, field
from functools import reduce

import numpy as np

from kromfac_spark.core.arrays import Flags, Floats, Ints
from kromfac_spark.core.jit import kernel

CHUNK = 1024
"""Rows of a vector that stay in the cache while they are multiplied."""


@dataclass(frozen=True)
class KroneckerModel:
    initiator: Floats
    """Θ: N0 by N0, and symmetric unless the graph is directed or two-mode."""
    levels: int
    """K."""
    positions: Ints
    """σ: the distinct positions of the N observed nodes, then of the M recovered ones."""
    observed: int
    """N."""
    unseen_scale: float = 1.0
    """The factor on the probability of each pair that includes a recovered node."""
    log_likelihoods: Floats = field(default_factory=lambda: np.empty(0))
    """Of the known pairs at the start of each round, with the pair term in closed form."""
    visited: Flags | None = None
    """In a crawl, the observed nodes whose edges are all known."""
    directed: bool = False
    sides: Flags | None = None
    """In a two-mode graph, whether each of the N + M nodes is on the targets' side."""

    @property
    def symmetric(self) -> bool:
        return not self.directed and self.sides is None

    @property
    def capacity(self) -> int:
        """The number of positions, N0^K."""
        return int(len(self.initiator) ** self.levels)

    def ends(self, *, unseen: bool) -> tuple[Flags, Flags]:
        """Which nodes can be the source, and which the target, of any edge or of an unseen one."""
        visited = self.visited if unseen else None
        return possible_ends(len(self.positions), visited, self.sides, self.directed)

    def expected_edges(self, outer: tuple[Flags, Flags], inner: tuple[Flags, Flags]) -> float:
        """Σ p from the `outer` sources to the `outer` targets, without the pairs of `inner`.

        The flags may stop before the last node.
        """
        whole, part = ([self.positions[: len(f)][f] for f in ends] for ends in (outer, inner))
        if self.symmetric:
            return probability_sum(self.initiator, self.levels, whole[0], excluded=part[0])
        return self._arc_sum(*whole) - self._arc_sum(*part)

    def _arc_sum(self, sources: Ints, targets: Ints) -> float:
        weights = np.zeros(self.capacity)
        weights[targets] = 1
        loops = digit_products(self.initiator.diagonal(), self.levels) * weights
        return float((_multiply(self.initiator, self.levels, weights) - loops)[sources].sum())


def possible_ends(
    nodes: int, visited: Flags | None, sides: Flags | None, directed: bool
) -> tuple[Flags, Flags]:
    """Which nodes can be the source, and which the target, of an edge that no visit showed."""
    unvisited = np.ones(nodes, bool)
    if visited is not None:
        unvisited[: len(visited)] = ~visited
    if sides is not None:
        return unvisited & ~sides, unvisited & sides
    return unvisited, np.ones(nodes, bool) if directed else unvisited


def levels_for(nodes: int, size: int) -> int:
    """The least K of 1 or more with size^K >= nodes."""
    levels = 1
    while size**levels < nodes:
        levels += 1
    return levels


def digit_products(factors: Floats, levels: int) -> Floats:
    """For every position, the product of `factors` over its digits."""
    products = factors
    for _ in range(levels - 1):  # np.kron, with the long axis innermost
        products = np.stack([products * factor for factor in factors], axis=1).ravel()
    return products


def probability_sum(
    initiator: Floats, levels: int, positions: Ints, excluded: Ints | None = None
) -> float:
    """The expected number of edges among `positions`, in O(K N0^(K+1)).

    Pairs within `excluded`, a subset of them, are left out: x'Px - y'Py = (x + y)' P (x - y).
    """
    weights = np.zeros(len(initiator) ** levels)
    weights[positions] = 1
    if excluded is not None:
        weights[excluded] = 2
    counted = weights == 1
    loops = digit_products(initiator.diagonal(), levels)
    return float((_multiply(initiator, levels, weights) - loops).compress(counted).sum() / 2)


def digit_bits(size: int) -> int:
    return (size - 1).bit_length()


def pack(positions: Ints, size: int, levels: int) -> Ints:
    """Positions with each digit in its own bits, so that kernels need no division."""
    bits = digit_bits(size)
    positions = positions.astype(np.int64, copy=False)
    if size == 1 << bits:
        return positions
    # One table serves both halves of the digits.
    half = (levels + 1) // 2
    table = reduce(np.add.outer, [np.arange(size) << bits * k for k in reversed(range(half))])
    high = positions // size**half
    return table.take(high) << bits * half | table.take(positions - high * size**half)


@kernel
def _multiply(initiator: Floats, levels: int, vector: Floats) -> Floats:
    """Θ^[K] times `vector`, which is overwritten. Each pass sums over the last digit and makes it
    the first, as Stockham's fast Fourier transform does.
    """
    size, spare = len(initiator), np.empty_like(vector)
    for _ in range(levels):
        old, new = vector.reshape(-1, size), spare.reshape(size, -1)
        for first in range(0, len(old), CHUNK):
            chunk = old[first : first + CHUNK]
            for a in range(size):
                sums = new[a, first : first + CHUNK]
                sums[:] = 0
                for b in range(size):
                    entry = initiator[a, b]
                    for i in range(len(sums)):
                        sums[i] += entry * chunk[i, b]
        vector, spare = spare, vector
    return vector
