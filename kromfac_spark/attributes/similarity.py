"""The attributes' term in the model: edges between similar nodes, and how much they weigh.

A node's similarity edges weigh as many real edges as would tell as much of where it belongs as its
attributes do, but no more than the real edges of an average node.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kromfac_spark.attributes.embedding import embed
from kromfac_spark.attributes.neighbours import leaf_order, products
from kromfac_spark.core.arrays import Floats, Ints, Pairs
from kromfac_spark.core.hashing import mix
from kromfac_spark.engine.local import in_parallel
from kromfac_spark.graph.attributes import Attributes

LEAST_EDGE_NATS = 0.25
"""What an edge is taken to tell, if the modules of the edges alone say less."""
LEAST_NATS = 0.1
"""Attributes that tell less do not count at all."""
BUDGET, LEAST_TREES, MOST_TREES = 200_000, 2, 12
"""Each tree gives an edge a node. There are as many trees as this many edges allow."""


class EdgesAlone(NamedTuple):
    """What the edges say without the attributes."""

    modules: Ints | None  # by node; None if they are no better than in a random graph
    nats: float  # that an edge tells of the modules of its ends
    degree: float  # the mean


class Similarity(NamedTuple):
    pairs: Pairs  # which may repeat
    weights: Floats  # by pair, as a multiple of the mean weight of an edge
    columns: Floats  # by column, its part of all that weight


def similarity_edges(
    attributes: Attributes, sample: sparse.csr_array, alone: EdgesAlone, seed: int
) -> Similarity:
    """Among the nodes that have both a tag and an edge in the symmetric matrix `sample`."""
    none = Similarity(np.empty((0, 2), np.int32), np.empty(0), np.zeros(len(attributes.columns)))
    has_both = (np.diff(sample.indptr) > 0) & (np.diff(attributes.tags.indptr) > 0)
    nodes = np.flatnonzero(has_both).astype(np.int32)
    sample = sample[nodes][:, nodes]
    if sample.nnz == 0:
        return none
    modules = None if alone.modules is None else alone.modules[nodes]
    points, nats = embed(attributes.tags[nodes], attributes.origins, sample, modules, seed)
    if nats.sum() < LEAST_NATS:
        return none

    trees = min(max(BUDGET // len(nodes), LEAST_TREES), MOST_TREES)
    orders = in_parallel(partial(leaf_order, points), [mix(seed, tree) for tree in range(trees)])
    pairs = np.concatenate([np.column_stack((order[:-1], order[1:])) for order in orders])
    weights = products(points, pairs)
    pairs, weights = pairs[weights > 0], weights[weights > 0]
    total = min(nats.sum() / max(alone.nats, LEAST_EDGE_NATS), alone.degree) * len(nodes) / 2
    columns = np.maximum(np.bincount(attributes.origins, nats, len(attributes.columns)), 0)
    weights *= total / max(weights.sum(), 1)
    return Similarity(nodes[pairs], weights, columns * total / columns.sum())
