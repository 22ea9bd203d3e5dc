"""The observed graph: ids and degrees on the driver, edges in blocks of adjacency rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from kromfac_spark.core.arrays import Flags, Floats, Ints, Pairs
from kromfac_spark.engine import Blocks, Engine, LocalEngine
from kromfac_spark.engine.base import partition_rows
from kromfac_spark.graph.adjacency import UNWEIGHTED, Adjacency, block_bounds, block_count
from kromfac_spark.graph.attributes import Attributes
from kromfac_spark.graph.direction import Direction, arcs_of, as_row_pairs, incoming

_Weighted = tuple[Pairs, Floats]


@dataclass(frozen=True)
class Graph:
    """A simple graph on nodes 0..N-1. `blocks` and `degrees` ignore any direction.

    Nodes are numbered by the text of their ids, shorter first and then by UTF-8 bytes, however the
    graph was read. The number of blocks follows the engine's cores, so no result may depend on it.
    """

    ids: pa.Array
    degrees: Ints
    blocks: Blocks[Adjacency]
    engine: Engine
    reading: dict[str, Any] = field(default_factory=dict)
    """How the input was read and what was dropped, as JSON values."""
    weighted: bool = False
    """Whether the blocks have weights. `degrees` counts edges either way."""
    visited: Flags | None = None
    """In a crawl, the nodes whose edges are all known. The others are the frontier."""
    objects: np.ndarray | None = None
    """By node, the user's own node objects, where `ids` holds only their text."""
    direction: Direction | None = None
    """The arcs, if the graph is directed. In a crawl, a visit then shows only outgoing arcs."""
    sides: Flags | None = None
    """In a two-mode graph, whether each node is on the targets' side."""
    modes: tuple[str, ...] = ()
    """The names of the sources' and the targets' side. An id is `name:id in the input`."""
    missing_target_share: float | None = None
    """The share of the missing nodes that is on the targets' side, where a crawl shows it."""
    attributes: Attributes | None = None

    @staticmethod
    def from_adjacency(whole: Adjacency, ids: pa.Array) -> Graph:
        """A graph in this process. Its blocks are views of `whole`."""
        engine = LocalEngine()
        blocks = engine.scatter(whole.blocks(block_count(whole.degrees, engine.cores)))
        return Graph(ids, whole.degrees, blocks, engine, weighted=len(whole.weights) > 0)

    @staticmethod
    def from_pairs(pairs: Pairs, ids: pa.Array | int, weights: Floats = UNWEIGHTED) -> Graph:
        """A graph in this process. Given a count for `ids`, each node's id is its number."""
        if isinstance(ids, int):
            ids = pa.array(np.arange(ids))
        return Graph.from_adjacency(Adjacency.from_pairs(len(ids), pairs, weights), ids)

    @staticmethod
    def from_blocks(
        pairs: Blocks[Pairs], ids: pa.Array, engine: Engine, weights: Blocks[Floats] | None = None
    ) -> Graph:
        """A graph from blocks of distinct edges without loops, in any order or partitioning."""
        degrees = pairs.map(partial(count_degrees, len(ids))).reduce(np.add, "Count degrees")
        edges = with_weights(pairs, weights)
        bounds = block_bounds(degrees, block_count(degrees, engine.cores))
        blocks = _partition(edges, bounds, engine).persist("Partition the edges")
        return Graph(ids, degrees, blocks, engine, weighted=weights is not None)

    def with_arcs(self, arcs: Blocks[_Weighted]) -> Graph:
        """The directed graph, given the distinct arcs (source, target) behind these edges."""
        rows = _partition(arcs.map(_between_rows), 2 * self.bounds, self.engine)
        rows = rows.persist("Partition the arcs")
        degrees = np.concatenate(rows.map(_degrees).collect("Count the arcs"))
        return replace(self, direction=Direction(rows, degrees))

    def moved_to(self, engine: Engine) -> Graph:
        def move(blocks: Blocks[Adjacency], _: int) -> Blocks[Adjacency]:
            moved = engine.scatter(blocks.collect("Collect the edges"))
            return moved.persist("Partition the edges")

        graph = self.in_blocks(block_count(self.degrees, engine.cores))
        return replace(graph._with_rows(move), engine=engine)

    def in_blocks(self, count: int | None = None) -> Graph:
        """The graph cut anew, by a shuffle in each job that uses it.

        The default depends on the degrees alone: it is for sums and seeds that follow the blocks.
        """
        bounds = block_bounds(self.degrees, count)
        if len(bounds) - 1 == len(self.blocks):
            return self

        def cut(blocks: Blocks[Adjacency], rows_per_node: int) -> Blocks[Adjacency]:
            send = partial(_send_rows, rows_per_node * bounds)
            return blocks.shuffle(send, len(bounds) - 1).map(Adjacency.stack)

        return self._with_rows(cut)

    def _with_rows(self, change: Callable[[Blocks[Adjacency], int], Blocks[Adjacency]]) -> Graph:
        arcs = self.direction and self.direction._replace(blocks=change(self.direction.blocks, 2))
        return replace(self, blocks=change(self.blocks, 1), direction=arcs)

    def seen_from_sources(self) -> Graph:
        """Each row has the nodes whose visit shows it, and each degree is what a visit shows."""
        if self.direction is None:
            return self
        blocks, degrees = self.direction.blocks.map(incoming), self.direction.out_degrees
        return replace(self, blocks=blocks, degrees=degrees)

    def edge_list(self) -> Blocks[_Weighted]:
        """Each edge once with its weight, if any: as (source, target), or larger end first."""
        return self.direction.blocks.map(arcs_of) if self.direction else self.blocks.map(_edges_of)

    @property
    def bounds(self) -> Ints:
        """The first node of each block, and then N."""
        return block_bounds(self.degrees, len(self.blocks))

    @property
    def nodes(self) -> int:
        return len(self.degrees)

    @property
    def edges(self) -> int:
        """In a directed graph, the number of arcs."""
        return int((self.direction or self).degrees.sum()) // 2

    @property
    def private(self) -> int:
        """The number of nodes that only the attributes have. Their edges are unknown."""
        return 0 if self.attributes is None else int(self.attributes.private.sum())

    @property
    def directed(self) -> bool:
        return self.direction is not None


def count_degrees(nodes: int, pairs: Pairs) -> Ints:
    return np.bincount(pairs.ravel(), minlength=nodes)


def larger_first(pairs: Pairs) -> Pairs:
    return np.column_stack((np.maximum(*pairs.T), np.minimum(*pairs.T)))


def with_weights(pairs: Blocks[Pairs], weights: Blocks[Floats] | None) -> Blocks[_Weighted]:
    return pairs.map(_without_weights) if weights is None else pairs.zip(weights)


def _without_weights(pairs: Pairs) -> _Weighted:
    return pairs, UNWEIGHTED


def _between_rows(arcs: _Weighted) -> _Weighted:
    return as_row_pairs(arcs[0]), arcs[1]


def _degrees(block: Adjacency) -> Ints:
    return block.degrees


def _edges_of(block: Adjacency) -> _Weighted:
    return block.pairs(), block.pair_weights()


def _partition(edges: Blocks[_Weighted], bounds: Ints, engine: Engine) -> Blocks[Adjacency]:
    arcs = edges.shuffle(partial(_send_arcs, bounds), len(bounds) - 1)
    return engine.scatter(list(pairwise(bounds.tolist()))).zip(arcs).map(_receive_arcs)


def _send_rows(bounds: Ints, block: Adjacency) -> Iterator[tuple[int, Adjacency]]:
    """Also to a block that only touches this one, so that an empty block learns its start."""
    for owner, (start, stop) in enumerate(pairwise(bounds.tolist())):
        if start <= block.stop and block.start <= stop:
            yield owner, block.rows(max(start, block.start), min(stop, block.stop))


def _send_arcs(bounds: Ints, edges: _Weighted) -> Iterator[tuple[int, _Weighted]]:
    """Send both arcs of each edge to the block of their source."""
    pairs, weights = edges
    arcs, weights = np.concatenate((pairs, pairs[:, ::-1])), np.tile(weights, 2)
    owners = np.searchsorted(bounds, arcs[:, 0], side="right") - 1
    for owner, rows in partition_rows(np.arange(len(arcs)), owners, len(bounds) - 1):
        yield owner, (arcs.take(rows, axis=0), weights[rows] if len(weights) else weights)


def _receive_arcs(block: tuple[tuple[int, int], list[_Weighted]]) -> Adjacency:
    (start, stop), parts = block
    arcs = np.concatenate([np.empty((0, 2), np.int32), *(arcs for arcs, _ in parts)])
    weights = np.concatenate([UNWEIGHTED, *(weights for _, weights in parts)])
    return Adjacency.from_arcs(start, stop, arcs[:, 0], arcs[:, 1], weights)
