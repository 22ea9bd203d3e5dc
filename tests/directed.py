"""Directed and two-mode graphs with planted groups."""

from dataclasses import replace

import numpy as np

from kromfac_spark.graph import Graph
from kromfac_spark.graph.adjacency import UNWEIGHTED


def as_graph(arcs, nodes, sides=None, visited=None):
    """Two-mode if it has sides, and else directed."""
    arcs = np.unique(np.array(arcs, np.int32).reshape(-1, 2), axis=0)
    arcs = arcs[arcs[:, 0] != arcs[:, 1]]
    graph = replace(Graph.from_pairs(arcs, nodes), visited=visited)
    if sides is not None:
        return replace(graph, sides=sides, modes=("source", "target"))
    return graph.with_arcs(graph.engine.scatter([(arcs, UNWEIGHTED)]))


def planted_arcs(pointers, size, degree, noise=0.1, seed=0):
    """Groups of `size` consecutive nodes, of which group g points to group `pointers[g]`."""
    random, nodes = np.random.default_rng(seed), len(pointers) * size
    sources = np.repeat(np.arange(nodes), random.geometric(2 / degree, nodes) + degree // 2)
    targets = np.array(pointers)[sources // size] * size + random.integers(size, size=len(sources))
    stray = random.random(len(sources)) < noise
    targets[stray] = random.integers(nodes, size=stray.sum())
    return np.unique(np.column_stack((sources, targets))[sources != targets], axis=0)
