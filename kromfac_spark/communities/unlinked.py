"""Communities for the nodes that have attributes but no edges, such as private accounts.

Their edges are unknown, not absent, so they take no part in the fit. Each is placed afterwards by
the profiles of the communities, within the user's limits.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from kromfac_spark.attributes.profiles import Profiles
from kromfac_spark.communities.cover import columns
from kromfac_spark.communities.result import REASONS, Hierarchy
from kromfac_spark.core.arrays import Flags, Floats, Ints, places, sums
from kromfac_spark.core.settings import Settings
from kromfac_spark.graph import Graph


@dataclass(frozen=True)
class Unlinked:
    tags: sparse.csr_array  # of all nodes
    nodes: Flags  # which have a tag and no edge
    settings: Settings

    @staticmethod
    def of(graph: Graph, settings: Settings) -> Unlinked | None:
        if graph.attributes is None:
            return None
        tags = graph.attributes.tags
        nodes = (graph.degrees == 0) & (np.diff(tags.indptr) > 0)
        return Unlinked(tags, nodes, settings) if nodes.any() else None

    def left_out_of(self, cover: sparse.csr_array) -> sparse.csr_array:
        rows = columns.rows_of(cover[: len(self.nodes)])
        return columns.only(cover, ~self.nodes[rows])

    def placed(
        self, cover: sparse.csr_array, confidence: Floats, reasons: Ints
    ) -> tuple[sparse.csr_array, Floats, Ints, Ints]:
        """The three with these nodes, the largest community first, and the column that each had."""
        count, reasons = len(self.nodes), reasons.copy()
        found = self._candidates(cover, confidence, None)
        strengths = self._strengths(found, cover)
        for reason, is_kept in self._limits(found, strengths).items():
            reasons[columns.rows_of(found)[~is_kept]] = REASONS.index(reason)
            found.data *= is_kept
        found.eliminate_zeros()
        found = columns.strongest(found, self.settings.max_memberships)
        if most := self.settings.max_size:
            room = most - columns.sizes_of(cover, count)
            fits = places(found.indices, -found.data) < room[found.indices]
            reasons[columns.rows_of(found)[~fits]] = REASONS.index("communities are full")
            found = columns.only(found, fits)
        reasons[np.diff(found.indptr) > 0] = 0

        cover, confidence = self._joined(cover, confidence, found)
        order = np.argsort(-columns.sizes_of(cover, count), kind="stable")
        numbers = columns.numbered(cover)[:, order].sorted_indices()
        return *columns.with_values(numbers, cover, confidence), reasons, order

    def in_levels(
        self, levels: Hierarchy, usual: sparse.csr_array, sure: Floats, order: Ints
    ) -> Hierarchy:
        """The levels with these nodes, given the cover, confidence and order from `placed`.

        Above, a node is in the ancestors of its communities. Below, it is placed among their parts.
        """
        usual = usual[: len(self.nodes)]
        is_own = self.nodes[columns.rows_of(usual)]
        own_rows = columns.only(_with_data(usual, sure[: usual.nnz]), is_own)
        found = {levels.usual: own_rows[:, np.argsort(order)]}
        starts = np.searchsorted(levels.levels, np.arange(levels.levels.max(initial=0) + 2))
        numbers = columns.numbered(levels.memberships)
        for level in range(levels.usual, 0, -1):
            parents = levels.parents[starts[level] : starts[level + 1]] - starts[level - 1]
            found[level - 1] = _merged(found[level], parents, starts[level] - starts[level - 1])
        for level in range(levels.usual + 1, len(starts) - 1):
            own = slice(starts[level], starts[level + 1])
            parents = levels.parents[own] - starts[level - 1]
            parts = columns.with_values(numbers[:, own], levels.memberships, levels.confidence)
            found[level] = self._among_parts(found[level - 1], parents, *parts)
        every = sparse.hstack([found[level] for level in sorted(found)], format="csr")
        cover, sure = self._joined(levels.memberships, levels.confidence, every.sorted_indices())

        order = np.lexsort((-columns.sizes_of(cover, len(self.nodes)), levels.levels))
        cover, sure = columns.with_values(
            columns.numbered(cover)[:, order].sorted_indices(), cover, sure
        )
        return replace(
            levels,
            memberships=cover,
            confidence=sure,
            parents=np.append(np.argsort(order), -1)[levels.parents[order]],
            conductance=levels.conductance[order],
            evidence=levels.evidence[order],
        )

    def _among_parts(
        self, above: sparse.csr_array, parents: Ints, parts: sparse.csr_array, sure: Floats
    ) -> sparse.csr_array:
        """A node is at most as sure of a part as of its parent, and is carried down with one."""
        ceilings = above[:, parents].sorted_indices()
        is_carried = (np.bincount(parents)[parents] == 1)[ceilings.indices]
        carried, open_ = columns.only(ceilings, is_carried), columns.only(ceilings, ~is_carried)
        found = self._candidates(parts, sure, open_).minimum(open_)
        for is_kept in self._limits(found, self._strengths(found, parts)).values():
            found.data *= is_kept
        found.eliminate_zeros()
        if most := self.settings.max_memberships:
            rows = columns.rows_of(found)
            room = most - np.diff(carried.indptr)[rows]
            found = columns.only(found, places(rows, -found.data) < room)
        return found + carried

    def _candidates(
        self, cover: sparse.csr_array, confidence: Floats, allowed: sparse.csr_array | None
    ) -> sparse.csr_array:
        """Nodes by communities: confidences, in the rows of these nodes."""
        rows, cover = np.flatnonzero(self.nodes), _with_data(cover, confidence)[: len(self.nodes)]
        linked = np.flatnonzero(~self.nodes)
        profiles = Profiles.fit(self.tags[linked], cover[linked])
        found = profiles.place(self.tags[rows], None if allowed is None else allowed[rows]).tocoo()
        entries = found.data.astype(np.float32), (rows[found.row], found.col)
        return sparse.csr_array(entries, cover.shape)

    def _limits(self, found: sparse.csr_array, strengths: Floats) -> dict[str, Flags]:
        """Whether each membership is within a limit, by the reason to give if it is not."""
        least, threshold = self.settings.min_confidence, self.settings.membership_threshold
        return {
            "below the membership threshold": strengths >= (threshold or 0),
            "below the least confidence": found.data.astype(float) >= (least or 0),
        }

    def _strengths(self, found: sparse.csr_array, cover: sparse.csr_array) -> Floats:
        """The expected strength: the confidence times the mean strength of a member."""
        cover, count = cover[: len(self.nodes)], cover.shape[1]
        sizes = np.maximum(columns.sizes_of(cover, len(self.nodes)), 1)
        means = sums(cover.indices, cover.data, count) / sizes
        return np.maximum(found.data * means[found.indices], 1e-30).astype(np.float32)

    def _joined(
        self, cover: sparse.csr_array, confidence: Floats, found: sparse.csr_array
    ) -> tuple[sparse.csr_array, Floats]:
        strengths = _with_data(found, self._strengths(found, cover))
        strengths.resize(cover.shape)
        order = np.argsort(np.append(columns.rows_of(cover), columns.rows_of(found)), kind="stable")
        return cover + strengths, np.append(confidence, found.data)[order]


def _with_data(cover: sparse.csr_array, data: Floats) -> sparse.csr_array:
    return sparse.csr_array((data, cover.indices, cover.indptr), cover.shape, copy=True)


def _merged(found: sparse.csr_array, parents: Ints, count: int) -> sparse.csr_array:
    """A node is as sure of a parent as of the surest of its parts."""
    rows, ends = columns.rows_of(found), parents[found.indices]
    groups = np.unique(rows.astype(np.int64) * count + ends, return_inverse=True)[1]
    best = places(groups, -found.data) == 0
    return sparse.csr_array((found.data[best], (rows[best], ends[best])), (found.shape[0], count))
