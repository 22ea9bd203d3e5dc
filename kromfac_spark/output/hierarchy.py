"""The tables of `--hierarchy`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
from scipy import sparse

from kromfac_spark.core.arrays import Ints
from kromfac_spark.output.cover import Cover
from kromfac_spark.output.tables import known
from kromfac_spark.read.ids import take, to_arrow, to_numpy
from kromfac_spark.read.spelling import positions
from kromfac_spark.tracking.previous import Tree

if TYPE_CHECKING:
    from kromfac_spark.communities import Hierarchy


def hierarchy_tables(
    ids: pa.Array, hierarchy: Hierarchy, community_ids: Ints
) -> dict[str, pa.Table]:
    """`community_ids` are of the columns of all levels."""
    cover = Cover.of(hierarchy.memberships, hierarchy.confidence, len(ids))
    levels, columns = hierarchy.levels.astype(np.int32), cover.communities
    tree = {
        "level": to_arrow(levels),
        "community_id": to_arrow(community_ids),
        "parent_id": to_arrow(community_ids[hierarchy.parents], hierarchy.parents >= 0),
        "size": known(cover.sizes, np.int64),
        "conductance": known(hierarchy.conductance),
        "evidence": known(hierarchy.evidence),
    }
    memberships = {
        "node": take(ids, cover.nodes),
        "level": to_arrow(levels[columns]),
        "community_id": to_arrow(community_ids[columns]),
        "confidence": known(cover.confidence),
    }
    return {"hierarchy": pa.table(tree), "hierarchy_memberships": pa.table(memberships)}


def tree_of(tables: dict[str, pa.Table], ids: pa.Array) -> Tree | None:
    """The hierarchy of a result, if it has one, on the nodes `ids`."""
    if "hierarchy" not in tables:
        return None
    levels, community_ids, sizes = (
        to_numpy(tables["hierarchy"][name].combine_chunks())
        for name in ("level", "community_id", "size")
    )
    rows = positions(tables["hierarchy_memberships"]["node"].combine_chunks(), ids)
    entries = (np.ones(len(rows), bool), (rows, np.repeat(np.arange(len(sizes)), sizes)))
    return Tree(sparse.csr_array(entries, (len(ids), len(sizes))), community_ids, sizes, levels)
