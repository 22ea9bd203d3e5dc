"""The observed graph: ids and degrees on the driver, edges in blocks of adjacency rows."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse

from kromfac_spark.arrays import Ints, Pairs
from kromfac_spark.engine import Blocks, Engine, LocalEngine
from kromfac_spark.engine.base import deal


class Adjacency(NamedTuple):
    """Consecutive rows of a symmetric adjacency matrix, in CSR form with sorted neighbours.

    Node `start + r` has the neighbours `indices[indptr[r]:indptr[r + 1]]`.
    """

    start: int
    indptr: Ints  # int64
    indices: Ints  # int32

    @staticmethod
    def from_arcs(start: int, stop: int, sources: Ints, targets: Ints) -> Adjacency:
        """Rows start..stop from arcs that leave them. Repeated arcs count once."""
        shape = (stop - start, int(targets.max(initial=0)) + 1)
        rows = sparse.csr_array((np.ones(len(sources), bool), (sources - start, targets)), shape)
        return Adjacency.from_matrix(rows, start)

    @staticmethod
    def from_matrix(rows: sparse.csr_array, start: int = 0) -> Adjacency:
        rows.sort_indices()
        indices = rows.indices.astype(np.int32, copy=False)
        return Adjacency(start, rows.indptr.astype(np.int64, copy=False), indices)

    @staticmethod
    def from_pairs(nodes: int, pairs: Pairs) -> Adjacency:
        """A whole graph from its edges, without their direction, loops or repeats."""
        pairs = pairs[pairs[:, 0] != pairs[:, 1]]
        return Adjacency.from_arcs(0, nodes, pairs.ravel(), pairs[:, ::-1].ravel())

    @staticmethod
    def stack(blocks: Sequence[Adjacency]) -> Adjacency:
        degrees = np.concatenate([[0], *(block.degrees for block in blocks)])
        indices = np.concatenate([block.indices for block in blocks])
        return Adjacency(blocks[0].start, np.cumsum(degrees), indices)

    @property
    def stop(self) -> int:
        return self.start + len(self.indptr) - 1

    @property
    def degrees(self) -> Ints:
        return np.diff(self.indptr)

    def rows(self, start: int, stop: int) -> Adjacency:
        indptr = self.indptr[start - self.start : stop - self.start + 1]
        return Adjacency(start, indptr - indptr[0], self.indices[indptr[0] : indptr[-1]])

    def blocks(self) -> list[Adjacency]:
        """A whole graph, cut as `Graph` cuts it."""
        return [self.rows(*span) for span in block_spans(self.degrees)]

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


@dataclass(frozen=True)
class Graph:
    """An undirected simple graph on nodes 0..N-1.

    Nodes are numbered by the text of their ids, shorter first and then by UTF-8 bytes, and blocks
    are cut by degrees alone. So one graph has one layout, however it was read.
    """

    ids: pa.Array
    degrees: Ints
    blocks: Blocks[Adjacency]
    engine: Engine
    reading: dict[str, Any] = field(default_factory=dict)
    """How the input was read and what was dropped, as JSON values."""

    @staticmethod
    def from_pairs(pairs: Pairs, ids: pa.Array | int) -> Graph:
        """A graph in this process. Given a count for `ids`, each node's id is its number."""
        if isinstance(ids, int):
            ids = pa.array(np.arange(ids))
        whole = Adjacency.from_pairs(len(ids), pairs)
        engine = LocalEngine()
        return Graph(ids, whole.degrees, engine.scatter(whole.blocks()), engine)

    @staticmethod
    def from_blocks(pairs: Blocks[Pairs], ids: pa.Array, engine: Engine) -> Graph:
        """A graph from blocks of distinct edges without loops, in any order or partitioning."""
        degrees = pairs.map(partial(count_degrees, len(ids))).reduce(np.add, "Count degrees")
        bounds = block_bounds(degrees)
        arcs = pairs.exchange(partial(_send_arcs, bounds), len(bounds) - 1)
        blocks = engine.scatter(block_spans(degrees)).zip(arcs).map(_receive_arcs)
        return Graph(ids, degrees, blocks.keep("Partition the edges"), engine)

    @property
    def nodes(self) -> int:
        return len(self.degrees)

    @property
    def edges(self) -> int:
        return int(self.degrees.sum()) // 2


def count_degrees(nodes: int, pairs: Pairs) -> Ints:
    return np.bincount(pairs.ravel(), minlength=nodes)


def block_bounds(degrees: Ints) -> Ints:
    """Cut the nodes into runs of about equal work. A block may be empty.

    Both the number of blocks and their size grow as the square root of the graph: 4 blocks up to
    a million edges, about 32 for 60 million, and 128 for a billion.
    """
    work = np.concatenate(([0], np.cumsum(degrees + 1)))
    count = 4 * max(1, math.ceil(math.sqrt(work[-1] / 2**21)))
    return np.searchsorted(work, np.linspace(0, work[-1], count + 1))


def block_spans(degrees: Ints) -> list[tuple[int, int]]:
    return list(pairwise(block_bounds(degrees).tolist()))


def larger_first(pairs: Pairs) -> Pairs:
    return np.column_stack((np.maximum(*pairs.T), np.minimum(*pairs.T)))


def _send_arcs(bounds: Ints, pairs: Pairs) -> Iterator[tuple[int, Pairs]]:
    arcs = np.concatenate((pairs, pairs[:, ::-1]))
    return deal(arcs, np.searchsorted(bounds, arcs[:, 0], side="right") - 1, len(bounds) - 1)


def _receive_arcs(block: tuple[tuple[int, int], list[Pairs]]) -> Adjacency:
    (start, stop), parts = block
    arcs = np.concatenate([np.empty((0, 2), np.int32), *parts])
    return Adjacency.from_arcs(start, stop, arcs[:, 0], arcs[:, 1])
