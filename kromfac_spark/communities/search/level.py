"""A graph whose nodes are modules of the network's nodes, and how the next one is made from it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from kromfac_spark.communities.gathering import in_one_task
from kromfac_spark.communities.network import Network
from kromfac_spark.core.arrays import Flags, Floats, Ints, sums
from kromfac_spark.core.jit import kernel, prefetch
from kromfac_spark.engine import Blocks
from kromfac_spark.graph import Adjacency

R = TypeVar("R")

TASK_ARCS = 1_000_000
"""A level with no more arcs is searched in one task."""
BLOCK_ARCS = 50_000
"""A block with fewer arcs is not worth a thread."""


class Modules(NamedTuple):
    """Disjoint sets of the network's nodes, each within a component. An edge counts as two arcs."""

    sizes: Ints
    volumes: Floats  # the weight of the arcs that start in each
    internal: Floats  # of those that also end in it
    masses: Floats  # Σ θ, with a column for each kind of node
    components: Ints
    ranks: Ints  # the least of its nodes' ranks
    observed: Flags  # K×K, as in the network
    dispersion: Floats  # by component

    @property
    def total(self) -> int:
        return len(self.sizes)

    @property
    def expected(self) -> Floats:
        """What the null model expects `internal` to be."""
        return ((self.masses @ self.observed) * self.masses).sum(axis=1)

    def by_component(self, values: Floats | Ints | Flags) -> Floats:
        return sums(self.components, values, len(self.dispersion))

    def merged(self, labels: Ints, internal: Floats) -> Modules:
        """The unions that `labels` numbers, given their internal weights."""
        components = np.empty(len(internal), np.int32)
        components[labels] = self.components
        ranks = np.full(len(internal), np.iinfo(np.int32).max, np.int32)
        np.minimum.at(ranks, labels, self.ranks)
        return self._replace(
            sizes=sums(labels, self.sizes).astype(np.int64),
            volumes=sums(labels, self.volumes),
            internal=internal,
            masses=np.column_stack([sums(labels, column) for column in self.masses.T]),
            components=components,
            ranks=ranks,
        )


@dataclass(frozen=True)
class Level:
    edges: Blocks[Adjacency]  # the arcs within a node are its loop; rows are in no order
    arcs: int
    nodes: Modules

    @staticmethod
    def of(network: Network) -> Level:
        count = network.nodes
        masses = np.zeros((count, len(network.observed)))
        masses[np.arange(count), network.kinds] = network.propensities
        nodes = Modules(
            sizes=np.ones(count, np.int64),
            volumes=network.volumes,
            internal=np.zeros(count),
            masses=masses,
            components=network.components.astype(np.int32),
            ranks=network.ranks,
            observed=network.observed,
            dispersion=network.dispersion,
        )
        return Level(network.edges, network.arcs, nodes)

    def run(self, function: Callable[[Level], R], label: str) -> R:
        """`function` of this level: over its blocks, or in one task once it fits."""
        return in_one_task(function, self, label) if self.arcs <= TASK_ARCS else function(self)

    def modules(self, labels: Ints) -> Modules:
        parts = self.edges.map(partial(internal_weights, labels)).collect("Search: sum modules")
        return self.nodes.merged(labels, sums(labels, np.concatenate(parts)))

    def contracted(self, labels: Ints) -> Level:
        """The graph of the modules. It is held until `release`."""
        work = np.cumsum(np.append(0, sums(labels, self.nodes.volumes)))
        count = min(len(self.edges), self.arcs // BLOCK_ARCS + 1, (len(work) - 1) // 256 + 1)
        bounds = np.searchsorted(work, np.linspace(0, work[-1], count + 1))
        bounds[-1] = len(work) - 1
        rows = self.edges.shuffle(partial(_send_rows, labels, bounds), count)
        edges = rows.map(partial(_add_rows, len(work) - 1)).persist("Search: contract")
        arcs, loops = zip(*edges.map(_arcs_and_loops).collect("Search: contract"), strict=True)
        return Level(edges, sum(arcs), self.nodes.merged(labels, np.concatenate(loops)))

    def within(self, labels: Ints) -> Level:
        """The graph without the arcs between modules. It is held until `release`."""
        edges = self.edges.map(partial(_within, labels)).persist("Search: separate modules")
        return replace(self, edges=edges)

    def release(self) -> None:
        self.edges.unpersist()


def compacted(labels: Ints) -> Ints:
    """Labels without gaps, in the same order."""
    return (np.cumsum(np.bincount(labels) > 0, dtype=np.int32) - 1)[labels]


def _send_rows(labels: Ints, bounds: Ints, block: Adjacency) -> Iterator[tuple[int, Adjacency]]:
    count = int(bounds[-1])
    rows = merge_rows(block, labels[block.start : block.stop], labels[block.indices], count, count)
    return enumerate(rows.rows(*span) for span in pairwise(bounds.tolist()))


def _add_rows(columns: int, parts: list[Adjacency]) -> Adjacency:
    if len(parts) == 1:
        return parts[0]
    rows, count = Adjacency.stack(parts), parts[0].stop - parts[0].start
    places = np.tile(np.arange(count, dtype=np.int32), len(parts))
    return merge_rows(rows, places, rows.indices, count, columns)._replace(start=rows.start)


def _arcs_and_loops(block: Adjacency) -> tuple[int, Floats]:
    loops, is_loop = np.zeros(block.stop - block.start), block.sources() == block.indices
    loops[block.indices[is_loop] - block.start] = block.weights[is_loop]
    return len(block.indices), loops


def _within(labels: Ints, block: Adjacency) -> Adjacency:
    kept = np.repeat(labels[block.start : block.stop], block.degrees) == labels[block.indices]
    indptr = np.append(0, np.cumsum(kept))[block.indptr]
    weights = block.weights[kept] if len(block.weights) else block.weights
    return Adjacency(block.start, indptr, block.indices[kept], weights)


@kernel
def merge_rows(graph: Adjacency, rows: Ints, ends: Ints, count: int, columns: int) -> Adjacency:
    """The sums of the weights, once row r has become `rows[r]` and arc a ends at `ends[a]`."""
    bounds = np.zeros(count + 2, np.int64)
    for row in rows:
        bounds[row + 2] += 1
    for row in range(count):
        bounds[row + 2] += bounds[row + 1]
    members = np.empty(len(rows), np.int32)
    for old in range(len(rows)):
        members[bounds[rows[old] + 1]] = old
        bounds[rows[old] + 1] += 1

    indptr, indices = np.zeros(count + 1, np.int64), np.empty(len(ends), np.int32)
    weights, totals, size = np.empty(len(ends)), np.zeros(columns), 0
    for row in range(count):
        for place in range(bounds[row], bounds[row + 1]):
            if place + 8 < len(rows):
                prefetch(graph.indptr, members[place + 8])
                prefetch(ends, graph.indptr[members[place + 4]])
            for arc in range(graph.indptr[members[place]], graph.indptr[members[place] + 1]):
                indices[size] = ends[arc]
                size += totals[ends[arc]] == 0
                totals[ends[arc]] += graph.weights[arc] if len(graph.weights) else 1.0
        for arc in range(indptr[row], size):
            weights[arc], totals[indices[arc]] = totals[indices[arc]], 0
        indptr[row + 1] = size
    return Adjacency(0, indptr, indices[:size].copy(), weights[:size].copy())


@kernel
def internal_weights(labels: Ints, graph: Adjacency) -> Floats:
    """For each of these rows, the weight of its arcs that stay in its module."""
    totals = np.zeros(len(graph.indptr) - 1)
    for row in range(len(totals)):
        module, total = labels[graph.start + row], 0.0
        for arc in range(graph.indptr[row], graph.indptr[row + 1]):
            weight = graph.weights[arc] if len(graph.weights) else 1.0
            total += weight * (labels[graph.indices[arc]] == module)
        totals[row] = total
    return totals
