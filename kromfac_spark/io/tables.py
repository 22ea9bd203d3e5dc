"""From the stages' arrays, in node numbers, to tables in the user's ids."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse

from kromfac_spark.arrays import Floats, Ints, Pairs


class Cover(NamedTuple):
    """Community c has the observed members `nodes[bounds[c]:bounds[c + 1]]`, strongest first."""

    bounds: Ints
    nodes: Ints
    strengths: Floats
    added: sparse.csr_array
    """The memberships of the recovered nodes that were added to the graph, by rank."""

    @staticmethod
    def of(memberships: sparse.csr_array, observed: int) -> Cover:
        """Users see observed members only, so those decide what is empty, repeated or largest."""
        columns = memberships[:observed].tocsc()
        sizes = np.diff(columns.indptr)
        keys = np.random.default_rng(0).integers(2**64, size=observed, dtype=np.uint64)
        sums = np.concatenate((np.zeros(1, np.uint64), np.cumsum(keys[columns.indices])))
        _, kept = np.unique(np.diff(sums[columns.indptr]), return_index=True)
        kept = kept[sizes[kept] > 0]
        kept = kept[np.lexsort((kept, -sizes[kept]))]

        columns = columns[:, kept]
        order = np.lexsort((-columns.data, np.repeat(np.arange(len(kept)), sizes[kept])))
        added = memberships[observed:][:, kept].sorted_indices()
        return Cover(columns.indptr, columns.indices[order], columns.data[order], added)

    @property
    def sizes(self) -> Ints:
        return np.diff(self.bounds)

    @property
    def communities(self) -> Ints:
        """The community of each entry of `nodes`."""
        return np.repeat(np.arange(len(self.sizes), dtype=np.int32), self.sizes)

    def members(self, community: int) -> Ints:
        return self.nodes[self.bounds[community] : self.bounds[community + 1]]


def memberships_table(ids: pa.Array, cover: Cover) -> pa.Table:
    """By community and then by strength, with the unassigned nodes last."""
    unassigned = np.flatnonzero(np.bincount(cover.nodes, minlength=len(ids)) == 0)
    blank = np.arange(len(cover.nodes) + len(unassigned)) >= len(cover.nodes)
    padding = (0, len(unassigned))
    return pa.table(
        {
            "node": ids.take(np.concatenate((cover.nodes, unassigned))),
            "community": pa.array(np.pad(cover.communities, padding), mask=blank),
            "strength": pa.array(np.pad(cover.strengths.astype(float), padding), mask=blank),
        }
    )


def community_lists(memberships: pa.Table) -> pa.LargeListArray:
    """The members of each community, from a table in the order of `memberships_table`."""
    assigned = memberships.slice(0, len(memberships) - memberships["community"].null_count)
    sizes = np.bincount(assigned["community"].to_numpy().astype(np.int64))
    offsets = np.concatenate(([0], np.cumsum(sizes)))
    return pa.LargeListArray.from_arrays(offsets, assigned["node"].combine_chunks())


def recovered_nodes_table(centrality: Floats, added: sparse.csr_array) -> pa.Table:
    offsets = np.pad(added.indptr, (0, len(centrality) - added.shape[0]), mode="edge")
    communities = pa.ListArray.from_arrays(offsets.astype(np.int32), added.indices.astype(np.int32))
    return pa.table(
        {
            "recovered": np.arange(1, len(centrality) + 1, dtype=np.int32),
            "centrality": centrality.astype(float),
            "communities": communities,
        }
    )


def recovered_edges_table(ids: pa.Array, pairs: Pairs) -> pa.Table:
    """`pairs` are in rank numbering, larger number first."""
    ranks = (pairs - len(ids) + 1).astype(np.int32, copy=False)
    observed = ranks[:, 1] < 1
    return pa.table(
        {
            "recovered": ranks[:, 0],
            "node": ids.take(pa.array(pairs[:, 1], mask=~observed)),
            "other_recovered": pa.array(ranks[:, 1], mask=observed),
        }
    )


def losses_table(losses: Floats, regularized: Floats) -> pa.Table:
    """Null where an i was not fitted, or where the detector has no loss."""
    return pa.table(
        {
            "i": np.arange(len(losses)),
            "loss": pa.array(losses, pa.float64(), mask=~np.isfinite(losses)),
            "regularized_loss": pa.array(regularized, pa.float64(), mask=~np.isfinite(regularized)),
        }
    )
