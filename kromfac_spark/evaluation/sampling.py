"""Hiding part of a graph, in the paper's two ways or as a crawl does."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from kromfac_spark.core.arrays import Flags, Floats, Ints, Pairs
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.hashing import mix, uniform
from kromfac_spark.core.jit import kernel
from kromfac_spark.graph import Adjacency, Graph
from kromfac_spark.graph.direction import outgoing, sources_first

CRAWLS = ("random", "walk", "bfs")
BURNING = 0.7
JUMP = 0.01
"""How often a random walk restarts, so that it leaves small components."""


class Sample(NamedTuple):
    nodes: Ints
    """The observed nodes, in order. A kept node without an edge counts as missing."""
    pairs: Pairs
    """The edges between them, by position in `nodes`."""


def draw(
    graph: Graph, method: str, share: float, seed: int, burning: float = BURNING
) -> tuple[Sample, Floats, Flags]:
    """A sample or a crawl with its sources first, its weights if any, and the nodes chosen."""
    whole = rows = Adjacency.stack(graph.blocks.collect("Gather the graph"))
    if graph.direction is not None:
        rows = outgoing(Adjacency.stack(graph.direction.blocks.collect("Gather the arcs")))
    chosen = choose_nodes(rows if method in CRAWLS else whole, method, share, seed, burning)
    pairs: Pairs = (
        np.column_stack((rows.sources(), rows.indices)).astype(np.int32)
        if graph.directed
        else whole.pairs()
    )
    if method not in CRAWLS:
        nodes, pairs = induced(pairs, chosen)
    else:
        nodes, pairs = crawl_arcs(pairs, chosen) if graph.directed else crawl_graph(whole, chosen)
    if graph.sides is not None:
        pairs = sources_first(pairs, graph.sides[nodes])
    weights = rows.weights
    if len(weights):
        matrix = sparse.csr_array((weights, rows.indices, rows.indptr), (graph.nodes,) * 2)
        weights = matrix[tuple(nodes[pairs].T)]
    return Sample(nodes, pairs), weights, chosen


def sample_graph(
    graph: Adjacency, method: str, keep: float, seed: int, burning: float = BURNING
) -> Sample:
    """Keep a share of the nodes: at random ("rn"), or by forest fire ("ff")."""
    return induced(graph.pairs(), choose_nodes(graph, method, keep, seed, burning))


def induced(pairs: Pairs, kept: Flags) -> Sample:
    """The edges among the kept nodes."""
    return _subgraph(pairs[kept[pairs[:, 0]] & kept[pairs[:, 1]]], np.zeros_like(kept))


def crawl_graph(graph: Adjacency, visited: Flags) -> Sample:
    """What a crawl sees: the visited nodes, all their edges, and the other ends of those."""
    pairs = graph.pairs()
    return _subgraph(pairs[visited[pairs[:, 0]] | visited[pairs[:, 1]]], visited.copy())


def crawl_arcs(arcs: Pairs, visited: Flags) -> Sample:
    """What a directed crawl sees: the visited nodes, their outgoing arcs, and their targets."""
    return _subgraph(arcs[visited[arcs[:, 0]]], visited.copy())


def choose_nodes(
    graph: Adjacency, method: str, share: float, seed: int, burning: float = BURNING
) -> Flags:
    """A share of the nodes: "rn" or "random", "ff", "bfs" (breadth first) or "walk"."""
    order = np.random.default_rng([seed, 1]).permutation(graph.stop)
    count = round(share * graph.stop)
    chosen = np.zeros(graph.stop, bool)
    if method in ("rn", "random"):
        chosen[order[:count]] = True
    elif method == "walk":
        _walk(graph.indptr, graph.indices, count, seed, chosen)
    else:  # breadth-first search is a forest fire that spreads to every neighbour
        burning = 1.0 if method == "bfs" else burning
        _burn(graph.indptr, graph.indices, order, count, burning, seed, chosen)
    return chosen


def _subgraph(pairs: Pairs, observed: Flags) -> Sample:
    """These edges, on their ends and the nodes that are `observed` already."""
    if len(pairs) == 0:
        raise InputError("No edge is left in the sample: raise --keep")
    observed[pairs.ravel()] = True
    return Sample(np.flatnonzero(observed), (np.cumsum(observed, dtype=np.int32) - 1)[pairs])


@kernel
def _burn(
    indptr: Ints, indices: Ints, starts: Ints, count: int, burning: float, seed: int, burnt: Flags
) -> None:
    """Forest fire: each node burns a geometric number of its unburnt neighbours, at random.

    Where the fire dies, it starts again at the next unburnt node of `starts`.
    """
    queue = np.empty(count, np.int64)
    unburnt = np.empty(len(burnt), np.int64)
    lit = start = 0
    for head in range(count):
        if head == lit:
            while burnt[starts[start]]:
                start += 1
            queue[lit] = starts[start]
            burnt[starts[start]] = True
            lit += 1
        node, left = queue[head], 0
        for neighbour in indices[indptr[node] : indptr[node + 1]]:
            if not burnt[neighbour]:
                unburnt[left] = neighbour
                left += 1
        key = mix(seed, node)
        while left > 0 and lit < count and uniform(key, 2 * left) < burning:
            pick = mix(key, 2 * left + 1) % left
            queue[lit] = unburnt[pick]
            burnt[unburnt[pick]] = True
            lit += 1
            left -= 1
            unburnt[pick] = unburnt[left]


@kernel
def _walk(indptr: Ints, indices: Ints, count: int, seed: int, visited: Flags) -> None:
    """A random walk that jumps to a random node with probability JUMP, or where it has no edge."""
    node, step = mix(seed, 0) % len(visited), 0
    while count > 0:
        count -= not visited[node]
        visited[node] = True
        step += 2
        degree = indptr[node + 1] - indptr[node]
        if degree == 0 or uniform(seed, step) < JUMP:
            node = mix(seed, step + 1) % len(visited)
        else:
            node = indices[indptr[node] + mix(seed, step + 1) % degree]
