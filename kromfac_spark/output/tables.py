"""From the stages' arrays, in node numbers, to tables in the user's ids."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
from scipy import sparse

from kromfac_spark.core.arrays import Floats, Ints, Pairs
from kromfac_spark.output.cover import Cover, community_sizes
from kromfac_spark.output.text import first_labels
from kromfac_spark.read.ids import take, to_arrow, to_numpy
from kromfac_spark.read.spelling import positions, strings
from kromfac_spark.tracking.matching import CHANGES, NONE, History

if TYPE_CHECKING:
    from kromfac_spark.crawl import Predictions
    from kromfac_spark.tracking.previous import PreviousResult

_SKETCH = b"kromfac.sketch"


def memberships_table(ids: pa.Array, cover: Cover, community_ids: Ints) -> pa.Table:
    """By community and then by strength, with the unassigned nodes last."""
    nodes, communities = cover.rows(len(ids)), cover.communities
    has_one = np.arange(len(nodes)) < len(communities)

    def padded(values: Ints | Floats) -> pa.Array:
        column: np.ndarray = np.pad(values, (0, len(nodes) - len(values)))
        return to_arrow(column, has_one & ~np.isnan(column))

    return pa.table(
        {
            "node": take(ids, nodes),
            "community": padded(communities),
            "strength": padded(cover.strengths.astype(float)),
            "community_id": padded(community_ids[communities]),
            "confidence": padded(cover.confidence.astype(float)),
        }
    )


def nodes_table(ids: pa.Array, cover: Cover, community_ids: Ints, reasons: pa.Array) -> pa.Table:
    """A row a node, with its communities strongest first. `reasons` is null for a member."""
    order = np.lexsort((-cover.strengths, cover.nodes))
    counts = np.bincount(cover.nodes, minlength=len(ids))
    offsets = np.concatenate(([0], np.cumsum(counts))).astype(np.int32)
    strongest = to_arrow(offsets[:-1], counts > 0)
    all_ids = to_arrow(community_ids[cover.communities[order]])
    return pa.table(
        {
            "node": ids,
            "community_id": all_ids.take(strongest),
            "confidence": known(cover.confidence[order]).take(strongest),
            "community_ids": pa.ListArray.from_arrays(to_arrow(offsets), all_ids),
            "reason": reasons,
        }
    )


def phrases(choices: Sequence[str | None], indices: Ints) -> pa.Array:
    """`choices[i]` for each index, with None as null."""
    present = np.array([choice is not None for choice in choices])[indices]
    texts = strings([choice or "" for choice in choices]).cast(pa.string())
    return texts.take(to_arrow(indices, present))


def communities_table(
    community_ids: Ints,
    sizes: Ints,
    internal_edges: Ints | Floats,
    conductance: Floats,
    evidence: Floats,
) -> pa.Table:
    """Null where a figure is NaN."""
    return pa.table(
        {
            "community": to_arrow(np.arange(len(sizes), dtype=np.int32)),
            "community_id": to_arrow(community_ids),
            "size": known(sizes, np.int64),
            "internal_edges": known(internal_edges, np.int64),
            "conductance": known(conductance),
            "evidence": known(evidence),
        }
    )


def with_history(communities: pa.Table, history: History, previous: PreviousResult) -> pa.Table:
    """Adds how each community changed. Those that ended have no row, and go in the metadata."""
    sources = history.sources
    columns = {
        "change": phrases(CHANGES, history.changes),
        "previous_ids": pa.ListArray.from_arrays(
            to_arrow(sources.indptr.astype(np.int32)), to_arrow(previous.ids[sources.indices])
        ),
        "previous_size": to_arrow(previous.sizes.astype(np.int64)).take(
            to_arrow(history.predecessors, history.predecessors != NONE)
        ),
    }
    for name, column in columns.items():
        communities = communities.append_column(name, column)
    ended = json.dumps(previous.ids[history.ended].tolist())
    return communities.replace_schema_metadata({"ended": ended})


def with_sketch(communities: pa.Table, sketch: Ints) -> pa.Table:
    """Keeps the fit's MinHash of the edges in the metadata, for a run that starts from this one."""
    metadata = communities.schema.metadata or {}
    return communities.replace_schema_metadata(
        {**metadata, _SKETCH: sketch.astype("<u4").tobytes().hex()}
    )


def sketch_of(communities: pa.Table) -> Ints | None:
    """None for format 1, and where another tool has rewritten the file."""
    try:
        digits = communities.schema.metadata[_SKETCH].decode()
        return np.frombuffer(bytearray.fromhex(digits), "<u4")
    except (KeyError, TypeError, ValueError):
        return None


def upgraded(saved: dict[str, pa.Table]) -> dict[str, pa.Table]:
    """With the tables that formats 1 and 2 lack. The ids of format 1 are its numbers."""
    if "nodes" in saved or "memberships" not in saved:
        return saved
    memberships, communities = saved["memberships"], saved.get("communities")
    if communities is None:
        sizes = community_sizes(memberships)
        unknown = np.full(len(sizes), np.nan)
        communities = communities_table(np.arange(len(sizes)), sizes, unknown, unknown, unknown)
        memberships = memberships.append_column(
            "community_id", memberships["community"].cast("int64")
        ).append_column("confidence", pa.nulls(len(memberships), pa.float64()))
    ids, cover = Cover.of_table(memberships)
    community_ids = to_numpy(communities["community_id"].combine_chunks())
    reasons = phrases(
        ("not recorded", None), np.bincount(cover.nodes, minlength=len(ids)).clip(0, 1)
    )
    nodes = nodes_table(ids, cover, community_ids, reasons)
    return saved | {"memberships": memberships, "communities": communities, "nodes": nodes}


def described(
    communities: pa.Table, tables: Mapping[str, pa.Table], most: int, separator: str
) -> pa.Table:
    """The first communities, with their strongest members and most telling attributes as text."""
    nodes, sizes = tables["memberships"]["node"], to_numpy(communities["size"].combine_chunks())
    core = first_labels(nodes.combine_chunks(), sizes, tables.get("node_names"), most, separator)
    communities = communities.append_column("core_members", core)
    if (telling := tables.get("community_attributes")) is None:
        return communities
    ids = communities["community_id"].combine_chunks()
    owners = positions(telling["community_id"].combine_chunks(), ids)  # ascending, or -1
    counts = np.bincount(owners[owners >= 0], minlength=len(ids))
    texts = first_labels(telling["attribute"].combine_chunks(), counts, None, most // 2, separator)
    return communities.append_column("attributes", texts)


def predicted_edges_table(ids: pa.Array, predictions: Predictions) -> pa.Table:
    return pa.table(
        {
            "source": take(ids, predictions.pairs[:, 0]),
            "target": take(ids, predictions.pairs[:, 1]),
            "probability": known(predictions.probabilities),
        }
    )


def frontier_table(ids: pa.Array, predictions: Predictions) -> pa.Table:
    return pa.table(
        {
            "node": take(ids, predictions.frontier),
            "seen_degree": known(predictions.seen_degrees, np.int64),
            "expected_degree": known(predictions.expected_degrees),
        }
    )


def recovered_nodes_table(centrality: Floats, added: sparse.csr_array) -> pa.Table:
    offsets = np.pad(added.indptr, (0, len(centrality) - added.shape[0]), mode="edge")
    lists = (to_arrow(part.astype(np.int32)) for part in (offsets, added.indices))
    return pa.table(
        {
            "recovered": to_arrow(np.arange(1, len(centrality) + 1, dtype=np.int32)),
            "centrality": to_arrow(centrality.astype(float)),
            "communities": pa.ListArray.from_arrays(*lists),
        }
    )


def recovered_edges_table(ids: pa.Array, pairs: Pairs) -> pa.Table:
    """`pairs` are in rank numbering, larger number first."""
    ranks = (pairs - len(ids) + 1).astype(np.int32, copy=False)
    observed = ranks[:, 1] < 1
    return pa.table(
        {
            "recovered": to_arrow(ranks[:, 0]),
            "node": take(ids, to_arrow(pairs[:, 1], observed)),
            "other_recovered": to_arrow(ranks[:, 1], ~observed),
        }
    )


def losses_table(losses: Floats, regularized: Floats) -> pa.Table:
    """Null where an i was not fitted, or where the detector has no loss."""
    return pa.table(
        {
            "i": to_arrow(np.arange(len(losses))),
            "loss": known(losses),
            "regularized_loss": known(regularized),
        }
    )


def known(values: Ints | Floats, kind: type = np.float64) -> pa.Array:
    """Null for NaN."""
    present = ~np.isnan(values)
    return to_arrow(np.where(present, values, 0).astype(kind), present)
