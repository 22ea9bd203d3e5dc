"""Connected components: of a graph, or of each of its communities at once.

As in Afforest (Sutton, Ben-Nun and Barak 2018), two edges of each member join most of a community,
so few edges are left that a second pass must bring to the driver.
"""

from functools import partial

import numpy as np
from scipy import sparse

from kromfac_spark.core.arrays import Ints, Pairs
from kromfac_spark.core.jit import kernel, prefetch
from kromfac_spark.engine import Blocks
from kromfac_spark.graph import Adjacency

NO_TWINS = np.empty(0, np.int32)


def graph_components(edges: Blocks[Adjacency], nodes: int, twins: Ints = NO_TWINS) -> Ints:
    """A label for each node. Components are numbered in the order of their first nodes."""
    return components(edges, np.arange(nodes + 1, dtype=np.int32), np.zeros(nodes, np.int32), twins)


def components(
    edges: Blocks[Adjacency], indptr: Ints, communities: Ints, twins: Ints = NO_TWINS
) -> Ints:
    """A label for each entry of a CSR cover. Two share it if their community connects them."""
    labels: Ints = np.arange(len(communities), dtype=np.int32)
    if len(twins):
        labels = joined(labels, np.column_stack((labels, twin_entries(indptr, communities, twins))))
    for most in (2, 2**31):
        links = partial(_links, indptr, communities, labels, most)
        pairs = np.concatenate(edges.map(links).collect("Find components"))
        labels = _merged(labels, pairs)
    return labels


def joined(labels: Ints, pairs: Pairs) -> Ints:
    """The labels of components, once these pairs of nodes are linked too."""
    return _merged(labels, labels[pairs])


def twin_entries(indptr: Ints, communities: Ints, twins: Ints) -> Ints:
    """For each entry of a CSR cover: that of its row's twin in the same community, or itself."""
    entries = np.arange(len(communities), dtype=np.int32)
    if not (len(twins) and len(entries)):
        return NO_TWINS
    rows = np.repeat(np.arange(len(twins)), np.diff(indptr))
    found = sparse.csr_array((entries + 1, communities, indptr))[twins[rows], communities]
    return np.where(found > 0, found - 1, entries).astype(np.int32)


@kernel
def _merged(labels: Ints, pairs: Ints) -> Ints:
    """Union-find, in which a set's root is its least label."""
    parents = np.arange(labels.max() + 1 if len(labels) else 0).astype(np.int32)
    for pair in range(len(pairs)):
        one, other = pairs[pair, 0], pairs[pair, 1]
        while parents[one] != parents[other]:  # Rem's algorithm, with splicing
            if parents[one] < parents[other]:
                one, other = other, one
            above, parents[one] = parents[one], parents[other]
            one = above
    count = 0
    for label, parent in enumerate(parents):
        parents[label] = count if parent == label else parents[parent]
        count += parent == label
    return parents[labels]


@kernel
def _links(indptr: Ints, communities: Ints, labels: Ints, most: int, graph: Adjacency) -> Pairs:
    """For each membership, up to `most` pairs of different labels that an edge joins."""
    room, size = 0, 0
    for row in range(len(graph.indptr) - 1):
        held = indptr[graph.start + row + 1] - indptr[graph.start + row]
        room += held * min(graph.indptr[row + 1] - graph.indptr[row], most)
    pairs = np.empty((room, 2), np.int32)  # only the pages that are written take memory
    for row in range(len(graph.indptr) - 1):
        node = graph.start + row
        for own in range(indptr[node], indptr[node + 1]):
            first = size
            for arc in range(graph.indptr[row], graph.indptr[row + 1]):
                other = graph.indices[arc]
                if arc + 24 < len(graph.indices):
                    prefetch(indptr, graph.indices[arc + 24])
                    prefetch(communities, indptr[graph.indices[arc + 12]])
                    prefetch(labels, indptr[graph.indices[arc + 12]])
                for entry in range(indptr[other], indptr[other + 1]):
                    if communities[entry] == communities[own] and labels[entry] != labels[own]:
                        pairs[size, 0], pairs[size, 1] = labels[own], labels[entry]
                        size += 1
                if size - first >= most:
                    break
    return pairs[:size].copy()
