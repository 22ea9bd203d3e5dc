"""Rows of an adjacency matrix, and how a graph is cut into blocks of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kromfac_spark.core.arrays import Flags, Floats, Ints, Pairs

UNWEIGHTED = np.empty(0)
LEAST_BLOCK_WORK = 2**14
"""In arcs and nodes."""


class Adjacency(NamedTuple):
    """Consecutive rows of a symmetric adjacency matrix, in CSR form with sorted neighbours.

    Node `start + r` has the neighbours `indices[indptr[r]:indptr[r + 1]]`.
    """

    start: int
    indptr: Ints  # int64
    indices: Ints  # int32
    weights: Floats = UNWEIGHTED  # float64 and positive, one for each of `indices`; or none at all

    @staticmethod
    def from_arcs(
        start: int, stop: int, sources: Ints, targets: Ints, weights: Floats = UNWEIGHTED
    ) -> Adjacency:
        """Rows start..stop from arcs that leave them. Repeats count once, and their weights add."""
        shape = (stop - start, int(targets.max(initial=0)) + 1)
        values = weights if len(weights) else np.ones(len(sources), bool)
        rows = sparse.csr_array((values, (sources - start, targets)), shape)
        return Adjacency.from_matrix(rows, start, weighted=len(weights) > 0)

    @staticmethod
    def from_matrix(rows: sparse.csr_array, start: int = 0, weighted: bool = False) -> Adjacency:
        rows.sort_indices()
        indices = rows.indices.astype(np.int32, copy=False)
        weights = rows.data.astype(np.float64, copy=False) if weighted else UNWEIGHTED
        return Adjacency(start, rows.indptr.astype(np.int64, copy=False), indices, weights)

    @staticmethod
    def from_pairs(nodes: int, pairs: Pairs, weights: Floats = UNWEIGHTED) -> Adjacency:
        """A whole graph from its edges, without their direction, loops or repeats."""
        kept = pairs[:, 0] != pairs[:, 1]
        if not kept.all():
            pairs, weights = pairs[kept], weights[kept] if len(weights) else weights
        sources, targets = np.concatenate(pairs.T), np.concatenate(pairs.T[::-1])
        return Adjacency.from_arcs(0, nodes, sources, targets, np.tile(weights, 2))

    @staticmethod
    def stack(blocks: Sequence[Adjacency]) -> Adjacency:
        degrees = np.concatenate([[0], *(block.degrees for block in blocks)])
        indices = np.concatenate([block.indices for block in blocks])
        weights = np.concatenate([block.weights for block in blocks])
        return Adjacency(blocks[0].start, np.cumsum(degrees), indices, weights)

    @property
    def stop(self) -> int:
        return self.start + len(self.indptr) - 1

    @property
    def degrees(self) -> Ints:
        return np.diff(self.indptr)

    def rows(self, start: int, stop: int) -> Adjacency:
        indptr = self.indptr[start - self.start : stop - self.start + 1]
        arcs = slice(indptr[0], indptr[-1])
        return Adjacency(start, indptr - indptr[0], self.indices[arcs], self.weights[arcs])

    def only_rows(self, wanted: Flags) -> Adjacency:
        """The same rows, empty but for the `wanted` nodes'."""
        kept = wanted[self.start : self.stop]
        indptr = np.concatenate(([0], np.cumsum(self.degrees * kept)))
        arcs = np.repeat(kept, self.degrees)
        weights = self.weights[arcs] if len(self.weights) else self.weights
        return Adjacency(self.start, indptr, self.indices[arcs], weights)

    def blocks(self, count: int | None = None) -> list[Adjacency]:
        """A whole graph, in the blocks of `block_bounds`."""
        return [self.rows(*span) for span in block_spans(self.degrees, count)]

    def matrix(self) -> sparse.csr_array:
        """A whole graph as a matrix of ones."""
        ones = np.ones(len(self.indices), np.float32)
        indptr = self.indptr.astype(sparse.get_index_dtype(maxval=len(ones)))
        return sparse.csr_array((ones, self.indices, indptr), (self.stop, self.stop))

    def sources(self) -> Ints:
        """The node that each entry of `indices` belongs to."""
        return np.repeat(np.arange(self.start, self.stop, dtype=np.int32), self.degrees)

    def pairs(self) -> Pairs:
        """The edges whose larger end is in these rows, that end first."""
        sources = self.sources()
        once = sources > self.indices
        return np.column_stack((sources[once], self.indices[once]))

    def pair_weights(self) -> Floats:
        """The weight of each of `pairs()`, or none at all."""
        return self.weights[self.sources() > self.indices] if len(self.weights) else UNWEIGHTED


def block_count(degrees: Ints, cores: int = 1) -> int:
    """A multiple of `cores`, unless the blocks would be too small to be worth a task.

    For one core, both the number of blocks and their size grow as the square root of the graph: 4
    blocks up to a million edges, about 32 for 60 million, and 128 for a billion.
    """
    work = int(degrees.sum()) + len(degrees)
    least = 4 * max(1, math.ceil(math.sqrt(work / 2**21)))
    return max(least, min(math.ceil(least / cores) * cores, work // LEAST_BLOCK_WORK))


def block_bounds(degrees: Ints, count: int | None = None) -> Ints:
    """Cut the nodes into `count` runs of about equal work. A block may be empty."""
    work = np.concatenate(([0], np.cumsum(degrees + 1)))
    return np.searchsorted(work, np.linspace(0, work[-1], (count or block_count(degrees)) + 1))


def block_spans(degrees: Ints, count: int | None = None) -> list[tuple[int, int]]:
    return list(pairwise(block_bounds(degrees, count).tolist()))
