"""A sparse matrix that is already a simple undirected graph needs no numbering and no sort."""

from __future__ import annotations

from typing import Any

import numpy as np

from kromfac_spark.core.arrays import Ints
from kromfac_spark.core.hashing import mix
from kromfac_spark.core.jit import kernel
from kromfac_spark.graph.adjacency import UNWEIGHTED, Adjacency


def as_adjacency(matrix: Any, weighted: bool) -> Adjacency | None:
    """The rows of a symmetric matrix with positive entries and an empty diagonal, or None."""
    if matrix.format not in ("csr", "csc") or matrix.dtype.kind not in "biuf":
        return None
    if matrix.shape != (matrix.shape[0],) * 2 or not 0 < matrix.nnz == len(matrix.indices):
        return None
    if not (matrix.data.min() > 0 and matrix.data.max() < np.inf):
        return None
    if not matrix.has_sorted_indices:
        matrix = matrix.sorted_indices()
    # Copies, as the user may change the matrix while a result still refers to the graph.
    indptr, indices = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
    weights = matrix.data.astype(np.float64) if weighted else UNWEIGHTED
    if not _is_simple_and_symmetric(indptr, indices, weights.view(np.int64)):
        return None
    return Adjacency(0, indptr, indices, weights)


@kernel
def _is_simple_and_symmetric(indptr: Ints, indices: Ints, weight_bits: Ints) -> bool:
    """Whether each entry (i, j) is off the diagonal, stored once and equal to entry (j, i).

    Each entry is hashed with its smaller end first, and all hashes are combined by XOR, so equal
    mirror entries cancel. An asymmetric matrix passes with probability 2^-63. Looking up each
    mirror entry would cost a cache miss an edge.
    """
    nodes, difference = len(indptr) - 1, 0
    for i in range(nodes):
        previous = -1
        for arc in range(indptr[i], indptr[i + 1]):
            j = int(indices[arc])
            if j <= previous or j == i or j >= nodes:
                return False
            entry = mix(0, min(i, j) << 32 | max(i, j))
            difference ^= mix(entry, weight_bits[arc]) if len(weight_bits) else entry
            previous = j
    return difference == 0
