"""Who moved since the previous result, and its communities whose ids are gone, as columns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse

from kromfac_spark.core.arrays import Ints
from kromfac_spark.output.cover import Cover
from kromfac_spark.output.report.columns import Columns, Nodes
from kromfac_spark.output.tables import phrases
from kromfac_spark.output.text import first_labels, join_lists, labels
from kromfac_spark.read.ids import to_arrow, to_numpy
from kromfac_spark.read.spelling import as_text

if TYPE_CHECKING:
    from kromfac_spark.tracking.matching import History
    from kromfac_spark.tracking.previous import Alignment, PreviousResult

MOST_MOVES, MOST_FORMER = 5_000, 5_000
"""Of each kind of move, and of the communities whose ids are gone."""
MOVES = ("moved", "new", "gone")
NAMED_MEMBERS = 3


class Changes(NamedTuple):
    joined: Ints
    """By community, the members that its id did not have."""
    moves: Columns
    former: Columns
    totals: dict[str, int]
    """The rows that `moves` and `former` would have if they were not cut."""


def changes_since(
    aligned: Alignment, history: History, nodes: Nodes, tables: Mapping[str, pa.Table]
) -> Changes:
    previous, ids = (
        aligned.previous,
        to_numpy(tables["communities"]["community_id"].combine_chunks()),
    )
    names_before = nodes.names if previous.names is None else previous.names
    kinds = (history.moved & aligned.known, ~aligned.known, aligned.rows < 0)
    moved, new, gone = map(np.flatnonzero, kinds)
    moved, new = (rows[np.argsort(-nodes.degrees[rows], kind="stable")] for rows in (moved, new))
    moved, new, gone = moved[:MOST_MOVES], new[:MOST_MOVES], gone[:MOST_MOVES]
    here = np.concatenate((moved, new))
    now, then = nodes.ids.take(to_arrow(here)), previous.nodes.take(to_arrow(gone))
    nothing = sparse.csr_array((len(gone), len(ids)))
    moves: Columns = {
        "id": pa.concat_arrays([as_text(now), as_text(then)]),
        "label": pa.concat_arrays([labels(now, nodes.names), labels(then, names_before)]),
        "kind": phrases(MOVES, np.repeat(np.arange(3), (len(moved), len(new), len(gone)))),
        "left": _id_lists([history.left[here], previous.strengths[gone]], previous.ids),
        "joined": _id_lists([history.joined[here], nothing], ids),
    }
    former = np.setdiff1d(np.arange(len(previous.ids)), history.predecessors)
    totals = {"moves": sum(int(kind.sum()) for kind in kinds), "former": len(former)}
    former = former[:MOST_FORMER]
    columns: Columns = {
        "id": previous.ids[former],
        "size": previous.sizes[former],
        "ended": np.isin(former, history.ended),
        "label": _strongest(previous, former, names_before),
    }
    return Changes(history.joined.sum(axis=0), moves, columns, totals)


def _id_lists(parts: list[sparse.csr_array], ids: Ints) -> pa.Array:
    """For each row, the ids of its columns, with spaces between them."""
    rows = sparse.vstack(parts, format="csr")
    return join_lists(to_arrow(rows.indptr.astype(np.int64)), to_arrow(ids[rows.indices]), " ")


def _strongest(previous: PreviousResult, communities: Ints, names: pa.Table | None) -> pa.Array:
    strengths = previous.strengths[:, communities]
    cover = Cover.of(strengths, strengths.data, len(previous.nodes))
    members = previous.nodes.take(to_arrow(cover.nodes))
    return first_labels(members, cover.sizes, names, NAMED_MEMBERS, ", ")
