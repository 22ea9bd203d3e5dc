"""The published start: neighbourhoods of locally least conductance (Gleich and Seshadhri)."""

import numpy as np
from scipy import sparse

from kromfac_spark.communities.bigclam.affiliations import Affiliations
from kromfac_spark.communities.network import EVERY_PAIR
from kromfac_spark.core.arrays import Ints
from kromfac_spark.core.jit import kernel
from kromfac_spark.graph import Adjacency


def conductance_seeds(graph: Adjacency, communities: int, seed: int) -> Affiliations:
    """F with up to C neighbourhoods as its columns. No centre lies in an earlier neighbourhood."""
    nodes, arcs = graph.stop, len(graph.indices)
    closed = graph.matrix() + sparse.eye_array(nodes, format="csr")
    volumes = closed @ graph.degrees
    cuts = volumes - 2 * (graph.degrees + count_triangles(graph))
    conductance = cuts / np.maximum(np.minimum(volumes, arcs - volumes), 1)
    conductance[volumes == arcs] = 1  # the whole graph has no cut, and is no community
    # As in SNAP, the smallest neighbourhoods come last: they are too easy to cut off.
    lots = np.random.default_rng(seed).random(nodes)
    order = np.lexsort((lots, conductance, graph.degrees < 5))
    centres = _uncovered(graph, order)[:communities]
    return Affiliations.of(closed[centres].T.tocsr(), np.zeros(nodes, np.int8), EVERY_PAIR)


@kernel
def count_triangles(graph: Adjacency) -> Ints:
    """Triangles at each node. An edge is searched from its smaller end, so hubs cost little."""
    indptr, indices = graph.indptr, graph.indices
    nodes = len(indptr) - 1
    marks, corners = np.full(nodes, -1), np.zeros(nodes, np.int64)
    for node in range(nodes):
        neighbours = indices[indptr[node] : indptr[node + 1]]
        for other in neighbours:
            marks[other] = node
        for other in neighbours:
            if (indptr[other + 1] - indptr[other], other) < (len(neighbours), node):
                for third in indices[indptr[other] : indptr[other + 1]]:
                    corners[third] += marks[third] == node
    return corners


@kernel
def _uncovered(graph: Adjacency, order: Ints) -> Ints:
    covered, centres, count = np.zeros(len(order), np.bool_), np.empty_like(order), 0
    for node in order:
        if not covered[node] and graph.indptr[node + 1] > graph.indptr[node]:
            centres[count] = node
            count += 1
            for other in graph.indices[graph.indptr[node] : graph.indptr[node + 1]]:
                covered[other] = True
    return centres[:count]
