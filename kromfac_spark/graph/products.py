"""Products with a graph's adjacency matrix, block by block. Weights are ignored."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import sparse

from kromfac_spark.core.arrays import Ints
from kromfac_spark.graph.adjacency import Adjacency
from kromfac_spark.graph.observed import Graph


def neighbour_sums(graph: Graph, values: NDArray[Any], label: str) -> NDArray[Any]:
    """The adjacency matrix times `values`, which has a row for each node."""
    return np.concatenate(graph.blocks.map(partial(block_product, values)).collect(label))


def edge_sums(graph: Graph, values: Ints, label: str) -> Ints:
    """As `neighbour_sums`, but a neighbour that is linked both ways counts twice."""
    if graph.direction is None:
        return neighbour_sums(graph, values, label)
    sums = graph.direction.blocks.map(partial(block_product, np.repeat(values, 2))).collect(label)
    return np.concatenate(sums).reshape(-1, 2).sum(axis=1)


def block_product(values: Any, block: Adjacency) -> Any:
    """The block's rows times an array or a sparse matrix."""
    return as_rows(block, values.shape[0], values.dtype) @ values


def as_rows(block: Adjacency, nodes: int, dtype: DTypeLike) -> sparse.csr_array:
    """The block as a matrix of ones with `nodes` columns."""
    ones = np.ones(len(block.indices), dtype)
    indptr = block.indptr.astype(sparse.get_index_dtype(maxval=len(ones)))
    return sparse.csr_array((ones, block.indices, indptr), (block.stop - block.start, nodes))


def visited_neighbours(graph: Graph) -> Ints:
    """k: how many visited neighbours each node of a crawl has, or how many point to it."""
    assert graph.visited is not None
    visited = graph.visited.astype(np.int32)
    return neighbour_sums(graph.seen_from_sources(), visited, "Count visited neighbours")
