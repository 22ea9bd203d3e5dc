"""The arcs of a directed graph, held as its bipartite representation.

Node u has the source row 2u and the target row 2u + 1, and the arc u → v is an edge between rows 2u
and 2v + 1. So code for symmetric rows serves directed graphs too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kromfac_spark.core.arrays import Flags, Floats, Ints, Pairs
from kromfac_spark.engine import Blocks
from kromfac_spark.graph.adjacency import Adjacency

MAX_DIRECTED_NODES = 2**30 - 1


class Direction(NamedTuple):
    blocks: Blocks[Adjacency]
    """Both rows of each node, in the same blocks as the graph's own rows."""
    degrees: Ints
    """Of the 2N rows."""

    @property
    def out_degrees(self) -> Ints:
        return self.degrees[0::2]

    @property
    def in_degrees(self) -> Ints:
        return self.degrees[1::2]

    @property
    def total_degrees(self) -> Ints:
        return self.out_degrees + self.in_degrees


def as_row_pairs(arcs: Pairs) -> Pairs:
    """Arcs (source, target) as edges between rows."""
    return 2 * arcs + np.array([0, 1], arcs.dtype)


def from_row_pairs(pairs: Pairs) -> Pairs:
    """Edges between rows, in either order, as arcs (source, target)."""
    return np.where(pairs[:, :1] & 1, pairs[:, ::-1], pairs) >> 1


def sources_first(pairs: Pairs, sides: Flags) -> Pairs:
    """The edges of a two-mode graph, with the end on the sources' side first."""
    return np.where(sides[pairs[:, :1]], pairs[:, ::-1], pairs)


def outgoing(block: Adjacency) -> Adjacency:
    """A block of `Direction` as the targets of each node."""
    return _one_row_a_node(block, 0)


def incoming(block: Adjacency) -> Adjacency:
    """A block of `Direction` as the sources of each node."""
    return _one_row_a_node(block, 1)


def arcs_of(block: Adjacency) -> tuple[Pairs, Floats]:
    """The arcs (source, target) that leave the nodes of a block of `Direction`, and any weights."""
    rows = outgoing(block)
    return np.column_stack((rows.sources(), rows.indices)), rows.weights


def _one_row_a_node(block: Adjacency, parity: int) -> Adjacency:
    kept = block.indices & 1 != parity
    indptr = np.concatenate(([0], np.cumsum(block.degrees[parity::2])))
    weights = block.weights[kept] if len(block.weights) else block.weights
    return Adjacency(block.start // 2, indptr, block.indices[kept] >> 1, weights)
