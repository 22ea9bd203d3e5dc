"""The best match of each community in another result."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
from scipy import sparse

from kromfac_spark.core import memory
from kromfac_spark.core.arrays import Ints
from kromfac_spark.core.errors import InputError
from kromfac_spark.output.contents import Contents
from kromfac_spark.read.ids import take, to_arrow
from kromfac_spark.read.spelling import as_text, positions
from kromfac_spark.using.members import Members

BYTES_PER_NODE = 64  # in a list of those who joined


def compare(result: Contents, other: Contents) -> pa.Table:
    """A row for each community of `result`. `joined` are only in its match, `left` only in it."""
    return _compare(Members.of(result.detected()), Members.of(other.detected()))


def _compare(first: Members, second: Members) -> pa.Table:
    rows = positions(first.ids, second.ids)
    if not (rows >= 0).any():
        one, two = (as_text(members.ids[:1])[0].as_py() for members in (first, second))
        raise InputError(
            f"The two results have no node in common: their ids are like {one!r} and {two!r}."
        )
    same = _selection(rows, len(second.ids))  # nodes of the first by nodes of the second
    communities, candidates = first.matrix.T.tocsr(), second.matrix.T.tocsr()
    renumbered = communities @ same

    common = (renumbered @ second.matrix).tocoo()
    own, other = common.coords
    similarity = common.data / (first.sizes[own] + second.sizes[other] - common.data)
    order = np.lexsort((other, -similarity, own))
    best = order[np.unique(own[order], return_index=True)[1]]
    match, jaccard = np.full(len(first.sizes), -1), np.zeros(len(first.sizes))
    match[own[best]], jaccard[own[best]] = other[best], similarity[best]

    memory.require(BYTES_PER_NODE * second.sizes[other[best]].sum(), "The lists of who joined")
    matches = _selection(match, len(second.sizes)) @ candidates
    found = to_arrow(match, match >= 0)
    return pa.table(
        {
            "community_id": to_arrow(first.community_ids),
            "size": to_arrow(first.sizes),
            "best_match": to_arrow(second.community_ids).take(found),
            "match_size": to_arrow(second.sizes).take(found),
            "jaccard": to_arrow(jaccard),
            "joined": _lists(matches > renumbered, second.ids),
            "left": _lists(communities > matches @ same.T, first.ids),
        }
    )


def _selection(columns: Ints, width: int) -> sparse.csr_array:
    """Row r has a one at `columns[r]`, or is empty where that is -1."""
    rows = np.flatnonzero(columns >= 0)
    entries = np.ones(len(rows), np.int32), (rows, columns[rows])
    return sparse.csr_array(entries, (len(columns), width))


def _lists(rows: sparse.csr_array, ids: pa.Array) -> pa.Array:
    rows.sort_indices()
    return pa.ListArray.from_arrays(to_arrow(rows.indptr.astype(np.int32)), take(ids, rows.indices))
