"""Lasting ids for the levels of a hierarchy.

The usual level has the usual ids. The others count from FIRST_ID, so that asking for a hierarchy
never changes a usual id. Levels may come and go, so each is first matched to the previous level
that it is most like, and then its communities to those of that level.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from kromfac_spark.core.arrays import Ints
from kromfac_spark.tracking.matching import NONE, candidates, greedy_matching, lasting_ids

if TYPE_CHECKING:
    from kromfac_spark.communities import Hierarchy
    from kromfac_spark.tracking.previous import Alignment

FIRST_ID = 1_000_000_000


def hierarchy_ids(
    hierarchy: Hierarchy, usual_ids: Ints, alignment: Alignment | None
) -> tuple[Ints, int]:
    """The id of each column, and the least one from FIRST_ID on that has never been used."""
    predecessors, before = np.full(len(hierarchy.levels), NONE), usual_ids[:0]
    if alignment is not None and (tree := alignment.previous.tree) is not None:
        new, old = _matches(hierarchy, alignment.on_graph(tree.members), tree.sizes, tree.levels)
        lasts = tree.ids[old] >= FIRST_ID
        predecessors[new[lasts]], before = old[lasts], tree.ids
    next_id = alignment.previous.run.get("next_hierarchy_id", FIRST_ID) if alignment else FIRST_ID
    ids, other = np.empty(len(predecessors), np.int64), hierarchy.levels != hierarchy.usual
    ids[~other] = usual_ids
    ids[other], next_id = lasting_ids(predecessors[other], before, next_id)
    return ids, next_id


def _matches(
    hierarchy: Hierarchy, before: sparse.csr_array, sizes_before: Ints, levels_before: Ints
) -> tuple[Ints, Ints]:
    """Pairs of a column and the previous one that it continues."""
    new, old, shared, jaccard = candidates(before, sizes_before, hierarchy.memberships)
    ends = hierarchy.levels[new], levels_before[old]
    # Σ shared · Jaccard over a pair of levels is largest, for either, where the two are the same.
    shape = hierarchy.levels.max(initial=0) + 1, levels_before.max(initial=0) + 1
    likeness = sparse.coo_array((shared * jaccard, ends), shape)
    likeness.sum_duplicates()
    taken = greedy_matching(likeness.row, likeness.col, likeness.data)
    partner = np.full(likeness.shape[0], NONE)
    partner[likeness.row[taken]] = likeness.col[taken]
    within = np.flatnonzero(partner[ends[0]] == ends[1])
    pairs = within[greedy_matching(new[within], old[within], jaccard[within])]
    return new[pairs], old[pairs]
