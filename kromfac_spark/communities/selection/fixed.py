"""The graph with a given number of recovered nodes added, for the default fit to take afresh."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from kromfac_spark.communities.network import Network
from kromfac_spark.communities.selection.runs import among_first
from kromfac_spark.core.arrays import Floats, Pairs
from kromfac_spark.engine import Blocks
from kromfac_spark.graph import Adjacency, Graph

_Edges = tuple[Adjacency, list[Pairs]]


def with_recovered(graph: Graph, network: Network, recovered: Blocks[Pairs], added: int) -> Graph:
    """A recovered edge has the mean weight, and a recovered node counts as visited."""
    nodes, count = graph.nodes + added, len(network.edges)
    edges = network.edges.zip(recovered.shuffle(partial(_deal, nodes, count), count))
    mean = 2 * network.weight / max(network.arcs, 1)
    weights = edges.map(partial(_weights, mean)) if graph.weighted else None
    whole = Graph.from_blocks(edges.map(_pairs), pa.array(np.arange(nodes)), graph.engine, weights)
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
