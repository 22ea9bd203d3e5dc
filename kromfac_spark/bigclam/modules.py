"""Disjoint modules at a given scale, by the map equation or by modularity.

The two fail in different ways. The map equation lets small tight groups stand beside large loose
ones, but shatters a large sparse community. Modularity holds that together, but makes all modules
about one size.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kromfac_spark.arrays import Flags, Floats, Ints
from kromfac_spark.graph import Adjacency
from kromfac_spark.jit import kernel

MAX_SWEEPS = 8


class Scale(NamedTuple):
    time: float  # Markov time, or 1 / resolution: the longer, the larger the modules
    modularity: bool = False


class Flows(NamedTuple):
    """Consecutive rows of a weighted graph. A loop holds the arcs inside a merged node."""

    start: int
    indptr: Ints
    indices: Ints
    weights: Floats

    @staticmethod
    def of(graph: Adjacency) -> Flows:
        return Flows(*graph, np.ones(len(graph.indices)))

    @staticmethod
    def from_matrix(start: int, rows: sparse.csr_array) -> Flows:
        return Flows(start, rows.indptr.astype(np.int64), rows.indices.astype(np.int32), rows.data)

    @staticmethod
    def stack(blocks: Sequence[Flows]) -> Flows:
        whole = Adjacency.stack([Adjacency(*block[:3]) for block in blocks])
        return Flows(*whole, np.concatenate([block.weights for block in blocks]))

    @property
    def nodes(self) -> int:
        return len(self.indptr) - 1

    def merged(self, labels: Ints, count: int) -> sparse.csr_array:
        """The weight that these rows put between each two modules."""
        own = labels[self.start : self.start + self.nodes]
        shape = (count, self.nodes)
        members = sparse.csc_array((np.ones(self.nodes), own, np.arange(self.nodes + 1)), shape)
        arcs = sparse.csr_array((self.weights, labels[self.indices], self.indptr), shape[::-1])
        return members.tocsr() @ arcs

    def contracted(self, labels: Ints) -> Flows:
        return Flows.from_matrix(0, self.merged(labels, int(labels.max()) + 1))


def renumbered(labels: Ints) -> Ints:
    """The same partition, with labels from 0 and no gaps."""
    return (np.cumsum(np.bincount(labels) > 0, dtype=np.int32) - 1)[labels]


def find_modules(graph: Flows, scale: Scale, rng: np.random.Generator) -> Ints:
    """Move nodes, merge each module into one node, recurse, and move the nodes again."""
    labels = refine(graph, np.arange(graph.nodes, dtype=np.int32), scale, rng)
    if labels.max() + 1 == graph.nodes:
        return labels
    above = find_modules(graph.contracted(labels), scale, rng)
    if above.max() + 1 == len(above):
        return labels
    return refine(graph, above[labels], scale, rng)


def refine(graph: Flows, labels: Ints, scale: Scale, rng: np.random.Generator) -> Ints:
    labels = labels.copy()
    tallies = tally(graph, labels)
    order = rng.permutation(graph.nodes).astype(np.int32)
    awake = np.ones(graph.nodes, bool)
    for _ in range(MAX_SWEEPS):
        if not move_nodes(graph, order, labels, tallies, scale, awake):
            break
    return renumbered(labels)


@kernel
def tally(graph: Flows, labels: Ints) -> Floats:
    """For each module, the weight that these rows give it, and how much of that leaves it."""
    tallies = np.zeros((len(labels), 2))
    for row in range(len(graph.indptr) - 1):
        module = labels[graph.start + row]
        for arc in range(graph.indptr[row], graph.indptr[row + 1]):
            tallies[module, 0] += graph.weights[arc]
            tallies[module, 1] += graph.weights[arc] * (labels[graph.indices[arc]] != module)
    return tallies


@kernel
def _xlogx(x: float) -> float:
    return x * math.log(x) if x > 0 else 0.0


@kernel
def code_length(volume: float, cut: float, time: float) -> float:
    """A module's share of the map equation."""
    return _xlogx(volume + time * cut) - 2 * _xlogx(time * cut)


@kernel
def move_nodes(
    graph: Flows, order: Ints, labels: Ints, tallies: Floats, scale: Scale, awake: Flags
) -> int:
    """Move each awake node to the neighbouring module that suits it best. Counts the moves."""
    toward, seen = np.zeros(len(labels)), np.empty(len(labels) + 1, np.int32)
    time, total, exits = scale.time, 0.0, 0.0
    for module in range(len(tallies)):
        total, exits = total + tallies[module, 0], exits + tallies[module, 1]
    moves = 0
    for node in order:
        if not awake[node]:
            continue
        awake[node] = False
        first, last = graph.indptr[node - graph.start], graph.indptr[node - graph.start + 1]
        home = best = seen[0] = labels[node]
        count, volume, outward = 1, 0.0, 0.0
        for arc in range(first, last):
            volume += graph.weights[arc]
            if graph.indices[arc] != node:
                module = labels[graph.indices[arc]]
                if toward[module] == 0 and module != home:
                    seen[count] = module
                    count += 1
                toward[module] += graph.weights[arc]
                outward += graph.weights[arc]

        tallies[home, 0] -= volume
        tallies[home, 1] -= outward - 2 * toward[home]
        exits -= outward - 2 * toward[home]
        shortest = np.inf
        for module in seen[: count if count > 1 else 0]:
            size, cut, change = tallies[module, 0], tallies[module, 1], outward - 2 * toward[module]
            if scale.modularity:
                length = volume * size / (time * total) - toward[module]
            else:
                length = _xlogx(time * (exits + change)) - code_length(size, cut, time)
                length += code_length(size + volume, cut + change, time)
            if length < shortest - 1e-6:
                shortest, best = length, module
        tallies[best, 0] += volume
        tallies[best, 1] += outward - 2 * toward[best]
        exits += outward - 2 * toward[best]
        for module in seen[:count]:
            toward[module] = 0

        if best != home:
            labels[node] = best
            moves += 1
            for other in graph.indices[first:last]:
                if labels[other] != best:
                    awake[other] = True
    return moves
