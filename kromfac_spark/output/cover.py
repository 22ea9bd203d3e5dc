"""Memberships in the order in which they are written: by community, and then strongest first."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse

from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.read.ids import to_arrow, to_numpy


class Cover(NamedTuple):
    """Community c has the observed members `nodes[bounds[c]:bounds[c + 1]]`, strongest first."""

    bounds: Ints
    nodes: Ints
    strengths: Floats
    confidence: Floats
    added: sparse.csr_array
    """The memberships of the recovered nodes that were added to the graph, by rank."""

    @staticmethod
    def of(memberships: sparse.csr_array, confidence: Floats, observed: int) -> Cover:
        """`confidence` is aligned with `memberships.data`."""
        entries = memberships.indptr[observed]
        strengths, communities = memberships.data[:entries], memberships.indices[:entries]
        nodes = np.repeat(np.arange(observed), np.diff(memberships.indptr[: observed + 1]))
        order = np.lexsort((-strengths, communities))
        sizes = np.bincount(communities, minlength=memberships.shape[1])
        bounds = np.concatenate(([0], np.cumsum(sizes)))
        added = memberships[observed:].sorted_indices()
        return Cover(bounds, nodes[order], strengths[order], confidence[order], added)

    @staticmethod
    def of_table(memberships: pa.Table) -> tuple[pa.Array, Cover]:
        """The ids of a memberships table, as they first appear in it, and its cover of them."""
        nodes = memberships["node"].combine_chunks().dictionary_encode()
        bounds = np.concatenate(([0], np.cumsum(community_sizes(memberships))))
        confidence = memberships["confidence"].combine_chunks()[: bounds[-1]]
        return nodes.dictionary, Cover(
            bounds=bounds,
            nodes=to_numpy(nodes.indices)[: bounds[-1]],
            strengths=np.asarray(assigned(memberships, "strength"), float),
            confidence=confidence.to_numpy(zero_copy_only=False),
            added=sparse.csr_array((0, len(bounds) - 1)),
        )

    @property
    def sizes(self) -> Ints:
        return np.diff(self.bounds)

    @property
    def communities(self) -> Ints:
        """The community of each entry of `nodes`."""
        return np.repeat(np.arange(len(self.sizes), dtype=np.int32), self.sizes)

    @property
    def ranks(self) -> Ints:
        """The place of each membership in its community, from 0 for the strongest."""
        return np.arange(len(self.nodes)) - np.repeat(self.bounds[:-1], self.sizes)

    def matrix(self, observed: int) -> sparse.csr_array:
        """The strengths, as nodes by communities."""
        entries = (self.strengths.astype(np.float32), self.nodes, self.bounds)
        return sparse.csc_array(entries, (observed, len(self.sizes))).tocsr()

    def between(self, first: int, stop: int) -> Cover:
        """The communities first..stop, numbered from 0."""
        bounds = self.bounds[first : stop + 1]
        own = slice(bounds[0], bounds[-1])
        nodes, strengths, confidence = self.nodes[own], self.strengths[own], self.confidence[own]
        return Cover(bounds - bounds[0], nodes, strengths, confidence, self.added[:, first:stop])

    def rows(self, observed: int) -> Ints:
        """The node of each row of the memberships table: `nodes`, and then the unassigned."""
        unassigned = np.flatnonzero(np.bincount(self.nodes, minlength=observed) == 0)
        return np.concatenate((self.nodes, unassigned))


def assigned(memberships: pa.Table, column: str) -> Ints | Floats:
    """A column of numbers, without the rows of the unassigned nodes."""
    count = len(memberships) - memberships["community"].null_count
    return to_numpy(memberships[column].combine_chunks())[:count]


def community_sizes(memberships: pa.Table) -> Ints:
    return np.bincount(assigned(memberships, "community"))


def community_lists(memberships: pa.Table) -> pa.LargeListArray:
    """The members of each community, from memberships.parquet."""
    offsets = np.concatenate(([0], np.cumsum(community_sizes(memberships))))
    nodes = memberships["node"].combine_chunks()[: offsets[-1]]
    return pa.LargeListArray.from_arrays(to_arrow(offsets), nodes)
