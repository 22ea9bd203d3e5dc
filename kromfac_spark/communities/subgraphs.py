"""The subgraphs that the communities of a cover induce, side by side as one network."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from kromfac_spark.communities.components import graph_components, twin_entries
from kromfac_spark.communities.network import Network
from kromfac_spark.core.arrays import Ints
from kromfac_spark.core.jit import kernel
from kromfac_spark.graph import Adjacency


@contextmanager
def subgraphs(network: Network, cover: sparse.csr_array) -> Iterator[Network]:
    """Its nodes are the entries of `cover`, in their order."""
    induce = partial(_induced, cover.indptr.astype(np.int32), cover.indices.astype(np.int32))
    edges = network.edges.map(induce).persist("Separate the communities")
    try:
        kinds = np.repeat(network.kinds, np.diff(cover.indptr))
        twins = twin_entries(cover.indptr, cover.indices, network.twins)
        components = graph_components(edges, cover.nnz, twins)
        yield replace(Network.fitted(edges, kinds, network.observed, components), twins=twins)
    finally:
        edges.unpersist()


def lifted(cover: sparse.csr_array, inner: sparse.csr_array) -> sparse.csr_array:
    """A cover of the `subgraphs` of `cover`, as one of the network's nodes."""
    entries = inner.data, inner.indices, inner.indptr[cover.indptr]
    return sparse.csr_array(entries, (cover.shape[0], inner.shape[1])).sorted_indices()


@kernel
def _induced(indptr: Ints, communities: Ints, graph: Adjacency) -> Adjacency:
    rows, first = len(graph.indptr) - 1, indptr[graph.start]
    room = 0
    for row in range(rows):
        held = indptr[graph.start + row + 1] - indptr[graph.start + row]
        room += held * (graph.indptr[row + 1] - graph.indptr[row])
    ends, indices = (
        np.zeros(indptr[graph.start + rows] - first + 1, np.int64),
        np.empty(room, np.int32),
    )
    weights, size = np.empty(room if len(graph.weights) else 0), 0
    for row in range(rows):
        for own in range(indptr[graph.start + row], indptr[graph.start + row + 1]):
            for arc in range(graph.indptr[row], graph.indptr[row + 1]):
                for entry in range(indptr[graph.indices[arc]], indptr[graph.indices[arc] + 1]):
                    if communities[entry] == communities[own]:
                        indices[size] = entry
                        if len(weights):
                            weights[size] = graph.weights[arc]
                        size += 1
            ends[own - first + 1] = size
    start: Any = np.int64(first)  # the same type as in any other block
    return Adjacency(start, ends, indices[:size].copy(), weights[:size].copy())
