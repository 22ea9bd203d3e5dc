"""Connected components: of a graph, or of each of its communities at once.

As in Afforest (Sutton, Ben-Nun and Barak 2018), two edges of each member join most of a community,
so few edges are left that a second pass must bring to the driver.
"""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from kromfac_spark.core.arrays import Ints, Pairs
from kromfac_spark.core.jit import kernel
from kromfac_spark.engine import Blocks
from kromfac_spark.graph import Adjacency


def graph_components(edges: Blocks[Adjacency], nodes: int) -> Ints:
    """A label for each node. Components are numbered in the order of their first nodes."""
    return components(edges, np.arange(nodes + 1, dtype=np.int32), np.zeros(nodes, np.int32))


def components(edges: Blocks[Adjacency], indptr: Ints, communities: Ints) -> Ints:
    """A label for each entry of a CSR cover. Two share it if their community connects them."""
    count = len(communities)
    labels: Ints = np.arange(count, dtype=np.int32)
    for most in (2, 2**31):
        links = partial(_links, indptr, communities, labels, most)
        pairs = np.concatenate(edges.map(links).collect("Find components"))
        matrix = sparse.coo_array((np.ones(len(pairs), bool), tuple(pairs.T)), (count, count))
        labels = connected_components(matrix, directed=False)[1][labels]
    return labels


@kernel
def _links(indptr: Ints, communities: Ints, labels: Ints, most: int, graph: Adjacency) -> Pairs:
    """For each membership, up to `most` pairs of different labels that an edge joins."""
    pairs, size = np.empty((1024, 2), np.int32), 0
    for row in range(len(graph.indptr) - 1):
        node, degree = graph.start + row, graph.indptr[row + 1] - graph.indptr[row]
        for own in range(indptr[node], indptr[node + 1]):
            if size + degree > len(pairs):
                pairs = np.concatenate((pairs, np.empty((size + degree, 2), np.int32)))
            first = size
            for other in graph.indices[graph.indptr[row] : graph.indptr[row + 1]]:
                for entry in range(indptr[other], indptr[other + 1]):
                    if communities[entry] == communities[own] and labels[entry] != labels[own]:
                        pairs[size, 0], pairs[size, 1] = labels[own], labels[entry]
                        size += 1
                if size - first >= most:
                    break
    return pairs[:size].copy()
