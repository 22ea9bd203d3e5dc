"""The graph with a given number of recovered nodes added, for a cold fit."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from kromfac_spark.communities.network import Network
from kromfac_spark.communities.selection.runs import Added, among_first
from kromfac_spark.core.arrays import Floats, Pairs
from kromfac_spark.graph import Adjacency, Graph
from kromfac_spark.graph.direction import from_row_pairs
from kromfac_spark.graph.observed import with_weights

_Edges = tuple[Adjacency, list[Pairs]]


def with_recovered(graph: Graph, network: Network, recovered: Added, added: int) -> Graph:
    """A recovered edge has the mean weight, and a recovered node counts as visited."""
    nodes, count = graph.nodes + added, len(network.edges)
    edges = network.edges.zip(
        recovered.edges.shuffle(partial(_deal, network.width * nodes, count), count)
    )
    mean = 2 * network.weight / max(network.arcs, 1)
    weights = edges.map(partial(_weights, mean)) if graph.weighted else None
    pairs = edges.map(_pairs).map(from_row_pairs) if graph.directed else edges.map(_pairs)
    whole = Graph.from_blocks(pairs, pa.array(np.arange(nodes)), graph.engine, weights)
    if graph.directed:
        whole = whole.with_arcs(with_weights(pairs, weights))
    if graph.sides is not None:
        whole = replace(whole, sides=np.append(graph.sides, recovered.sides[:added]))
    whole = replace(whole, attributes=graph.attributes and graph.attributes.padded(added))
    if graph.visited is None:
        return whole
    return replace(whole, visited=np.pad(graph.visited, (0, added), constant_values=True))


def _deal(nodes: int, count: int, pairs: Pairs) -> Iterator[tuple[int, Pairs]]:
    yield from enumerate(np.array_split(among_first(nodes, pairs), count))


def _pairs(edges: _Edges) -> Pairs:
    return np.concatenate((edges[0].pairs(), *edges[1]))


def _weights(mean: float, edges: _Edges) -> Floats:
    return np.append(edges[0].pair_weights(), np.full(sum(map(len, edges[1])), mean))
