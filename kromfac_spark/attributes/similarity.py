"""The attributes' term in the model: edges between similar nodes, and how much they weigh.

An edge tells about one nat of where a node belongs. So a node's similarity edges weigh as many
edges as its attributes tell nats about those of a neighbour.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kromfac_spark.attributes.embedding import embed
from kromfac_spark.attributes.neighbours import leaf_order, products
from kromfac_spark.core.arrays import Floats, Pairs
from kromfac_spark.core.hashing import mix
from kromfac_spark.engine.local import in_parallel
from kromfac_spark.graph.attributes import Attributes

EDGES_PER_NAT = 1.0
LEAST_NATS = 0.1
"""Attributes that tell less do not count at all."""
BUDGET, LEAST_TREES, MOST_TREES = 200_000, 2, 12
"""Each tree gives an edge a node. There are as many trees as this many edges allow."""


class Similarity(NamedTuple):
    pairs: Pairs  # which may repeat
    weights: Floats  # by pair, as a multiple of the mean weight of an edge
    columns: Floats  # by column, its part of all that weight


def similarity_edges(attributes: Attributes, sample: sparse.csr_array, seed: int) -> Similarity:
    """Among the nodes that have both a tag and an edge in the symmetric matrix `sample`."""
    none = Similarity(np.empty((0, 2), np.int32), np.empty(0), np.zeros(len(attributes.columns)))
    has_both = (np.diff(sample.indptr) > 0) & (np.diff(attributes.tags.indptr) > 0)
    nodes = np.flatnonzero(has_both).astype(np.int32)
    sample = sample[nodes][:, nodes]
    if sample.nnz == 0:
        return none
    points, nats = embed(attributes.tags[nodes], attributes.origins, sample, seed)
    if nats.sum() < LEAST_NATS:
        return none

    trees = min(max(BUDGET // len(nodes), LEAST_TREES), MOST_TREES)
    orders = in_parallel(partial(leaf_order, points), [mix(seed, tree) for tree in range(trees)])
    pairs = np.concatenate([np.column_stack((order[:-1], order[1:])) for order in orders])
    weights = products(points, pairs)
    pairs, weights = pairs[weights > 0], weights[weights > 0]
    total = min(EDGES_PER_NAT * nats.sum() * len(nodes) / 2, len(pairs))
    columns = np.maximum(np.bincount(attributes.origins, nats, len(attributes.columns)), 0)
    weights *= total / max(weights.sum(), 1)
    return Similarity(nodes[pairs], weights, columns * total / columns.sum())
