"""New nodes in the communities of a result, which stay as they are."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from scipy import sparse
from scipy.special import logit

from kromfac_spark.communities import REASONS
from kromfac_spark.communities.cover.columns import only, rows_of, strongest
from kromfac_spark.communities.placement import Batch
from kromfac_spark.core.arrays import Flags, Floats, Ints
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.progress import Progress
from kromfac_spark.engine import engine_on
from kromfac_spark.graph import Graph
from kromfac_spark.output import tables
from kromfac_spark.output.contents import Contents
from kromfac_spark.output.cover import Cover
from kromfac_spark.output.direction import with_side_and_id, without_side
from kromfac_spark.output.model import SavedModel
from kromfac_spark.pipeline import Stages
from kromfac_spark.read import ids, read_graph, session_of
from kromfac_spark.read.attributes import AsFitted
from kromfac_spark.read.spelling import concatenate, positions
from kromfac_spark.using.inputs import matched_modes, options_for, with_fitted_ends
from kromfac_spark.using.members import rows_of_objects

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_TINY = 1e-30  # keeps a confidence of 0 in a sparse matrix


def assign(
    contents: Contents,
    model: SavedModel,
    edges: Any,
    reading: Mapping[str, Any],
    *,
    include_known: bool,
    session: SparkSession | None,
    progress: Progress,
) -> pa.Table:
    """Rows as in nodes.parquet, for the nodes of `edges` that the result lacks or for all."""
    options = options_for(edges, contents.run, reading)
    if options.attributes is not None:
        if model.tags is None:
            raise InputError(
                "This result was fitted without attributes, so new nodes can have none."
            )
        options = replace(options, attributes=AsFitted(options.attributes, model.tags.columns))
    with closing(engine_on(session_of(edges) or session)) as engine:
        read = partial(read_graph, edges, engine=engine)
        graph = _with_fitted_modes(with_fitted_ends(read, edges, options, contents.run), model)
        known = _known(graph, contents, model)
        warnings = [*graph.reading["warnings"], *_unmatched(graph, known, model)]
        Stages(progress).report(notes=graph.reading["notes"], warnings=warnings)
        strengths, confidence = _placed(graph, known, model)

    cover, reasons = _limited(strengths, confidence, graph, contents.run["settings"])
    community_ids = ids.to_numpy(contents.tables["communities"]["community_id"].combine_chunks())
    nodes = with_side_and_id(tables.nodes_table(graph.ids, cover, community_ids, reasons), graph)
    if not include_known:
        return nodes.take(ids.to_arrow(np.flatnonzero(known < 0)))
    return _with_known(nodes, contents.tables["nodes"], known)


def _placed(graph: Graph, known: Ints, model: SavedModel) -> tuple[sparse.csr_array, Floats]:
    """The new nodes' strengths and confidence. With direction, the greater of a node's two rows."""
    width, rows = 1 + graph.directed, graph.direction or graph
    nodes, halves = np.divmod(np.arange(width * graph.nodes), width)
    by_tags = _by_tags(graph, known < 0, model)
    hints = by_tags.copy()
    if model.tags is not None:
        priors = np.exp(model.tags.profiles.log_priors)[hints.indices]
        hints.data = np.maximum(logit(hints.data.clip(max=0.99)) - logit(priors), 0) / width
    hints = only(hints[nodes], rows.degrees[rows_of(hints[nodes])] > 0)
    sides = halves if graph.sides is None else graph.sides.astype(np.int8)
    known_rows = np.where(known[nodes] < 0, -1, width * known[nodes] + halves)
    batch = Batch(rows.blocks, rows.degrees, sides, known_rows, hints)
    strengths, confidence = model.placer.place(batch)

    sure = sparse.csr_array((confidence + _TINY, strengths.indices, strengths.indptr), hints.shape)
    strengths, sure = (
        each[::width].maximum(each[width - 1 :: width]) for each in (strengths, sure)
    )
    # A node that its edges leave out is placed as a private account is.
    by_tags = only(by_tags, np.diff(strengths.indptr)[rows_of(by_tags)] == 0)
    strengths, sure = ((each + by_tags).sorted_indices() for each in (strengths, sure))
    return strengths, sure.data.astype(np.float32)


def _by_tags(graph: Graph, is_new: Flags, model: SavedModel) -> sparse.csr_array:
    """Nodes by communities: the confidence from a new node's attributes alone."""
    if graph.attributes is None or model.tags is None:
        return sparse.csr_array((graph.nodes, len(model.communities)), dtype=np.float32)
    own, fitted = graph.attributes.tags.tocoo(), model.tags.labels
    codes = positions(graph.attributes.labels, fitted)[own.col]
    kept = (codes >= 0) & is_new[own.row]
    entries = np.ones(kept.sum(), np.float32), (own.row[kept], codes[kept])
    found = model.tags.profiles.place(sparse.csr_array(entries, (graph.nodes, len(fitted))))
    return strongest(found.astype(np.float32), model.max_memberships)


def _limited(
    strengths: sparse.csr_array, confidence: Floats, graph: Graph, settings: Mapping[str, Any]
) -> tuple[Cover, pa.Array]:
    """The memberships within the fit's limits, and the reason for each node that has none."""
    nodes, kept = rows_of(strengths), np.ones(strengths.nnz, bool)
    reasons = np.where(
        graph.degrees > 0, *map(REASONS.index, ("no path to a community", "no edges"))
    )
    threshold = None if settings["assign_all"] else settings["membership_threshold"]
    for reason, values, least in (
        ("below the membership threshold", strengths.data, threshold),
        ("below the least confidence", confidence, settings["min_confidence"]),
    ):
        reasons[nodes[kept]] = REASONS.index(reason)
        kept &= values.astype(float) >= (least or 0)
    reasons[nodes[kept]] = 0
    cover = Cover.of(only(strengths, kept), confidence[kept], graph.nodes)
    return cover, tables.phrases(REASONS, reasons)


def _with_fitted_modes(graph: Graph, model: SavedModel) -> Graph:
    """The ids have the names of the input's columns as their sides. Give them the result's."""
    if graph.sides is None:
        return graph
    modes = matched_modes(graph.modes, model.modes)
    sides = graph.sides ^ (modes != model.modes)
    names = tables.phrases(model.modes, sides.astype(np.int8))
    renamed = ids.as_text(concatenate(names, ":", without_side(graph.ids)))
    return replace(graph, ids=renamed, sides=sides, modes=model.modes)


def _known(graph: Graph, contents: Contents, model: SavedModel) -> Ints:
    """The result's number for each node of the graph, or -1."""
    if graph.objects is not None and graph.sides is None:
        return rows_of_objects(contents, list(graph.objects))
    found = positions(model.ids, graph.ids)  # this way round, only the new ids are indexed
    known, numbers = np.full(graph.nodes, -1), np.flatnonzero(found >= 0)
    known[found[numbers]] = numbers
    return known


def _unmatched(graph: Graph, known: Ints, model: SavedModel) -> list[str]:
    if (known >= 0).any() or not graph.edges:
        return []
    return [
        f"No node of these edges is in the result: they have ids like {graph.ids[0].as_py()!r}, "
        f"and the result like {model.ids[0].as_py()!r}."
    ]


def _with_known(nodes: pa.Table, fitted: pa.Table, known: Ints) -> pa.Table:
    """Known nodes get their rows of the fit, with the ids as the new input has them."""
    rows = np.where(known < 0, np.arange(len(known)), len(known) + np.cumsum(known >= 0) - 1)
    fitted = fitted.take(ids.to_arrow(known[known >= 0]))
    for name in ("community_id", "confidence", "community_ids", "reason"):
        both = [*nodes[name].chunks, *fitted[name].cast(nodes[name].type).chunks]
        column = pa.chunked_array(both).take(ids.to_arrow(rows))
        nodes = nodes.set_column(nodes.column_names.index(name), name, column)
    return nodes
