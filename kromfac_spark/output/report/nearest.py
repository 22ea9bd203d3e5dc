"""For each node in no community, the community that holds most of its neighbours."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kromfac_spark.core.arrays import Ints
from kromfac_spark.graph import Adjacency, Graph
from kromfac_spark.graph.products import as_rows
from kromfac_spark.output.cover import Cover


class Nearest(NamedTuple):
    """By node. Both are 0 for a member, and for a node that has no neighbour in a community."""

    community: Ints
    neighbours: Ints

    @staticmethod
    def of(graph: Graph, cover: Cover) -> Nearest:
        found = np.zeros((2, graph.nodes), np.int32)
        outside = np.bincount(cover.nodes, minlength=graph.nodes) == 0
        if len(cover.nodes) and graph.degrees[outside].any():
            members = cover.matrix(graph.nodes).astype(bool)
            parts = graph.blocks.map(partial(_nearest, members)).collect("Find nearest communities")
            nodes, *columns = np.concatenate(parts, axis=1)
            found[:, nodes] = columns
        return Nearest(*found)


def _nearest(members: sparse.csr_array, block: Adjacency) -> Ints:
    """Rows of node, community and neighbours in it. A tie goes to the larger community."""
    outside = np.flatnonzero(np.diff(members.indptr[block.start : block.stop + 1]) == 0)
    counts = (as_rows(block, members.shape[0], np.int32)[outside] @ members).tocoo()
    rows, communities = counts.coords
    order = np.lexsort((communities, -counts.data, rows))
    best = order[np.unique(rows[order], return_index=True)[1]]
    return np.stack((block.start + outside[rows[best]], communities[best], counts.data[best]))
