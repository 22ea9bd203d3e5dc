"""The lasting ids of a run's communities, and what changed since the previous result."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from kromfac_spark.core.arrays import Ints
from kromfac_spark.tracking.levels import hierarchy_ids
from kromfac_spark.tracking.matching import CHANGES, History, lasting_ids, track

if TYPE_CHECKING:
    from kromfac_spark.communities import Hierarchy
    from kromfac_spark.tracking.previous import Alignment


class Lineage(NamedTuple):
    ids: Ints  # by community
    hierarchy_ids: Ints  # by column of the hierarchy; empty without one
    history: History | None  # None without a previous result
    figures: dict[str, Any]  # for run.json

    @staticmethod
    def of(
        memberships: sparse.csr_array, hierarchy: Hierarchy | None, aligned: Alignment | None
    ) -> Lineage:
        """`memberships` are the observed nodes by communities."""
        ids, history = np.arange(memberships.shape[1], dtype=np.int64), None
        figures: dict[str, Any] = {"next_community_id": len(ids)}
        if aligned is not None:
            previous = aligned.previous
            history = track(aligned.on_graph(previous.strengths), previous.sizes, memberships)
            ids, next_id = lasting_ids(history.predecessors, previous.ids, previous.next_id)
            figures = {"next_community_id": next_id, "previous": _describe(history, aligned)}
            if "next_hierarchy_id" in previous.run:  # also on a night without a hierarchy
                figures["next_hierarchy_id"] = previous.run["next_hierarchy_id"]
        level_ids: Ints = ids[:0]
        if hierarchy is not None:
            level_ids, figures["next_hierarchy_id"] = hierarchy_ids(hierarchy, ids, aligned)
        return Lineage(ids, level_ids, history, figures)


def _describe(history: History, aligned: Alignment) -> dict[str, Any]:
    previous, shared = aligned.previous, int(aligned.known.sum())
    counts = np.bincount(history.changes, minlength=len(CHANGES)).tolist()
    return {
        "shared_nodes": shared,
        "new_nodes": len(aligned.known) - shared,
        "gone_nodes": int(np.sum(aligned.rows < 0)),
        "moved_nodes": int(np.sum(history.moved & aligned.known)),
        "warm_start": aligned.is_warm,
        "unchanged": aligned.start is not None and aligned.start.unchanged,
        "changes": dict(zip(CHANGES, counts, strict=True)) | {"ended": len(history.ended)},
        "ended": previous.ids[history.ended].tolist(),
        "ended_sizes": previous.sizes[history.ended].tolist(),
    }
