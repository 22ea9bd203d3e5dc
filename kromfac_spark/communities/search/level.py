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
from kromfac_spark.communities.search.table import add, mask_for, new_table, take
from kromfac_spark.core.arrays import Flags, Floats, Ints, sums
from kromfac_spark.core.jit import kernel, prefetch
from kromfac_spark.engine import Blocks
from kromfac_spark.graph import Adjacency

R = TypeVar("R")

TASK_ARCS = 2_000_000
"""A level with no more arcs is searched in one task."""
BLOCK_ARCS = 50_000
"""A block with fewer arcs is not worth a thread."""
CACHED_NODES = 2**16
"""Arrays over fewer nodes stay in the processor's cache, and are not prefetched."""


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
    def counts(self) -> Ints:
        """Of the modules, by component."""
        return np.bincount(self.components, minlength=len(self.dispersion))

    @property
    def expected(self) -> Floats:
        """What the null model expects `internal` to be."""
        return ((self.masses @ self.observed) * self.masses).sum(axis=1)

    def by_component(self, values: Floats | Ints | Flags) -> Floats:
        return sums(self.components, values, len(self.dispersion))

    def merged(self, labels: Ints, internal: Floats) -> Modules:
        """The unions that `labels` numbers, given their internal weights."""
        labels = labels.astype(np.int32, copy=False)
        sizes, volumes, masses, components, ranks = _merged(self, labels, len(internal))
        return Modules(sizes, volumes, internal, masses, components, ranks, *self[6:])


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

    @property
    def fits_one_task(self) -> bool:
        return self.arcs <= TASK_ARCS

    def run(self, function: Callable[[Level], R], label: str) -> R:
        """`function` of this level: over its blocks, or in one task once it fits."""
        return in_one_task(function, self, label) if self.fits_one_task else function(self)

    def internal_weights(self, labels: Ints) -> Floats:
        """By node: the weight of its arcs that stay in its module."""
        parts = self.edges.map(partial(_internal_weights, labels)).collect("Search: sum modules")
        return np.concatenate(parts)

    def modules(self, labels: Ints) -> Modules:
        return self.nodes.merged(labels, sums(labels, self.internal_weights(labels)))

    def contracted(self, labels: Ints) -> Level:
        """The graph of the modules. It is held until `release`."""
        work = np.cumsum(np.append(0, sums(labels, self.nodes.volumes)))
        worthwhile = self.arcs // (BLOCK_ARCS * self.edges.task_cost) + 1
        count = min(len(self.edges), worthwhile, len(work) - 1)
        bounds = np.searchsorted(work, np.linspace(0, work[-1], count + 1))
        bounds[-1] = len(work) - 1
        send = partial(_send_rows, labels.astype(np.int32, copy=False), bounds)
        rows = self.edges.shuffle(send, count).map(partial(_add_rows, len(work) - 1))
        edges, parts = rows.persist_and_collect(_arcs_and_loops, "Search: contract")
        arcs, loops = zip(*parts, strict=True)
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


@kernel
def _merged(nodes: Modules, labels: Ints, count: int) -> tuple[Ints, Floats, Floats, Ints, Ints]:
    sizes, volumes = np.zeros(count, np.int64), np.zeros(count)
    masses = np.zeros((count, nodes.masses.shape[1]))
    components, ranks = np.zeros(count, np.int32), np.full(count, 2**31 - 1, np.int32)
    for node, module in enumerate(labels):
        sizes[module] += nodes.sizes[node]
        volumes[module] += nodes.volumes[node]
        for kind in range(masses.shape[1]):
            masses[module, kind] += nodes.masses[node, kind]
        components[module] = nodes.components[node]
        ranks[module] = min(ranks[module], nodes.ranks[node])
    return sizes, volumes, masses, components, ranks


class _Part(NamedTuple):
    """What one block adds to the rows `span` of the next level."""

    span: tuple[int, int]
    modules: Ints  # by row
    rows: Adjacency


def _send_rows(labels: Ints, bounds: Ints, block: Adjacency) -> Iterator[tuple[int, _Part]]:
    own = labels[block.start : block.stop]
    order = np.argsort(own)
    firsts = np.append(np.flatnonzero(np.diff(own[order], prepend=-1)), len(own))
    modules = own[order[firsts[:-1]]]
    rows = merge_rows(block, order, firsts, labels, int(bounds[-1]))
    cuts = np.searchsorted(modules, bounds).tolist()
    for receiver, span in enumerate(pairwise(bounds.tolist())):
        first, last = cuts[receiver : receiver + 2]
        yield receiver, _Part(span, modules[first:last], rows.rows(first, last))


def _add_rows(columns: int, parts: list[_Part]) -> Adjacency:
    (start, stop), modules = parts[0].span, np.concatenate([part.modules for part in parts])
    rows = Adjacency.stack([part.rows for part in parts])
    if len(parts) > 1 or len(modules) < stop - start:
        firsts = np.append(0, np.cumsum(np.bincount(modules - start, minlength=stop - start)))
        rows = merge_rows(rows, np.argsort(modules), firsts, modules[:0], columns)
    return rows._replace(start=start)


@kernel
def _arcs_and_loops(graph: Adjacency) -> tuple[int, Floats]:
    loops = np.zeros(len(graph.indptr) - 1)
    for row in range(len(loops)):
        for arc in range(graph.indptr[row], graph.indptr[row + 1]):
            if graph.indices[arc] == graph.start + row:
                loops[row] = graph.weights[arc]
    return len(graph.indices), loops


@kernel
def _within(labels: Ints, graph: Adjacency) -> Adjacency:
    indptr, indices = np.zeros_like(graph.indptr), np.empty_like(graph.indices)
    weights, size = np.empty_like(graph.weights), 0
    for row in range(len(indptr) - 1):
        for arc in range(graph.indptr[row], graph.indptr[row + 1]):
            indices[size] = graph.indices[arc]
            if len(weights):
                weights[size] = graph.weights[arc]
            size += labels[graph.indices[arc]] == labels[graph.start + row]
        indptr[row + 1] = size
    return Adjacency(graph.start, indptr, indices[:size].copy(), weights[:size].copy())


@kernel
def merge_rows(graph: Adjacency, rows: Ints, firsts: Ints, labels: Ints, columns: int) -> Adjacency:
    """Row r is the sum of `rows[firsts[r]:firsts[r + 1]]`, with columns by `labels`, if any."""
    arcs = np.zeros(len(firsts) - 1, np.int64)
    for row in range(len(arcs)):
        for old in rows[firsts[row] : firsts[row + 1]]:
            arcs[row] += graph.indptr[old + 1] - graph.indptr[old]
    table = new_table(arcs.max() if len(arcs) else 0, columns)
    room, size = np.minimum(arcs, columns).sum(), 0
    indptr = np.zeros(len(firsts), np.int64)
    indices, weights = np.empty(room, np.int32), np.empty(room)
    for row in range(len(arcs)):
        mask, used = mask_for(arcs[row], columns), 0
        for place in range(firsts[row], firsts[row + 1]):
            if place + 8 < len(rows):
                prefetch(graph.indptr, rows[place + 8])
                prefetch(graph.indices, graph.indptr[rows[place + 4]])
                prefetch(graph.weights, graph.indptr[rows[place + 4]] * (len(graph.weights) > 0))
                if len(labels) > CACHED_NODES:
                    near = rows[place + 2]
                    for arc in range(graph.indptr[near], graph.indptr[near + 1]):
                        prefetch(labels, graph.indices[arc])
            for arc in range(graph.indptr[rows[place]], graph.indptr[rows[place] + 1]):
                end = labels[graph.indices[arc]] if len(labels) else graph.indices[arc]
                weight = graph.weights[arc] if len(graph.weights) else 1.0
                used = add(table, mask, used, end, weight)
        for place in range(used):
            indices[size + place], weights[size + place] = take(table, place)
        size += used
        indptr[row + 1] = size
    if 2 * size < room:
        return Adjacency(0, indptr, indices[:size].copy(), weights[:size].copy())
    return Adjacency(0, indptr, indices[:size], weights[:size])


@kernel
def _internal_weights(labels: Ints, graph: Adjacency) -> Floats:
    """For each of these rows, the weight of its arcs that stay in its module."""
    totals = np.zeros(len(graph.indptr) - 1)
    for row in range(len(totals)):
        module, total = labels[graph.start + row], 0.0
        for arc in range(graph.indptr[row], graph.indptr[row + 1]):
            weight = graph.weights[arc] if len(graph.weights) else 1.0
            total += weight * (labels[graph.indices[arc]] == module)
        totals[row] = total
    return totals
