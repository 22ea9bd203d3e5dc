"""The edges that attributes are tested against, as a symmetric matrix on the driver."""

from functools import partial

import numpy as np
from scipy import sparse

from kromfac_spark.core.arrays import Flags, Floats, Ints, Pairs
from kromfac_spark.core.hashing import mix, uniform
from kromfac_spark.core.jit import kernel
from kromfac_spark.engine import Blocks
from kromfac_spark.graph import Adjacency

LEAST_EDGES, SAMPLE_DEGREE = 1_000_000, 2
"""The sample has about this many edges, or this many a node if that is more."""


def sample_edges(edges: Blocks[Adjacency], degrees: Ints, seed: int) -> sparse.csr_array:
    """All the edges of a small graph, and some of each node of a large."""
    most = max(LEAST_EDGES / np.count_nonzero(degrees), SAMPLE_DEGREE)
    parts = edges.map(partial(_some_edges, degrees, most, seed)).collect("Sample the edges")
    pairs, weights = map(np.concatenate, zip(*parts, strict=True))
    return _symmetric(pairs, weights, len(degrees))


def two_steps(sample: sparse.csr_array, side: Flags, seed: int) -> sparse.csr_array:
    """Within a side of a two-mode graph: a random path through each other node's neighbours."""
    arcs = sample[np.flatnonzero(~side)].tocoo()
    order = np.lexsort((np.random.default_rng(seed).random(arcs.nnz), arcs.row))
    ends, weights, is_shared = arcs.col[order], arcs.data[order], np.diff(arcs.row[order]) == 0
    pairs, weights = np.column_stack((ends[:-1], ends[1:])), np.minimum(weights[:-1], weights[1:])
    return _symmetric(pairs[is_shared], weights[is_shared], len(side))


def borrowed(pairs: Pairs, wanted: Flags, sample: sparse.csr_array, seed: int) -> Pairs:
    """In each `wanted` pair, one node takes an edge of the other in place of an edge to it."""
    rng, rows, pairs = np.random.default_rng(seed), np.flatnonzero(wanted), pairs.copy()
    ends = rng.integers(2, size=len(rows))
    lenders = pairs[rows, ends]
    arcs = rng.integers(sample.indptr[lenders], sample.indptr[lenders + 1])
    pairs[rows, ends] = sample.indices[arcs]
    return pairs


def _symmetric(pairs: Ints, weights: Floats, nodes: int) -> sparse.csr_array:
    half = sparse.csr_array((weights, pairs.T), (nodes, nodes))
    return half + half.T


def _some_edges(degrees: Ints, most: float, seed: int, block: Adjacency) -> tuple[Pairs, Floats]:
    pairs, weights = block.pairs(), block.pair_weights()
    weights = weights if len(weights) else np.ones(len(pairs))
    kept = _draws(pairs, seed) * np.minimum(*degrees[pairs.T]) < most
    return pairs[kept], weights[kept].astype(np.float32)


@kernel
def _draws(pairs: Pairs, seed: int) -> Floats:
    return np.array([uniform(mix(seed, pairs[i, 0]), pairs[i, 1]) for i in range(len(pairs))])
