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
from kromfac_spark.communities.cover.columns import only, rows_of
from kromfac_spark.communities.placement import Batch, Placed
from kromfac_spark.core.arrays import Flags, Floats, Ints, places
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

SUREST, NATS_PER_EDGE = 0.99, 2.0
"""Against edges: the most that attributes are believed, and the log-odds that count as one."""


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
        notes, warnings = (_open_to(graph.reading[k], contents) for k in ("notes", "warnings"))
        Stages(progress).report(notes=notes, warnings=warnings + _unmatched(graph, known, model))
        placed = _placed(graph, known, model)

    cover, reasons = _limited(placed, graph, len(model.communities), contents.run["settings"])
    community_ids = ids.to_numpy(contents.tables["communities"]["community_id"].combine_chunks())
    nodes = with_side_and_id(tables.nodes_table(graph.ids, cover, community_ids, reasons), graph)
    wanted = known < 0
    if include_known:
        nodes = _with_known(nodes, contents.tables["nodes"], known)
        wanted |= True if graph.attributes is None else ~graph.attributes.private
    return nodes.take(ids.to_arrow(np.flatnonzero(wanted)))


def _placed(graph: Graph, known: Ints, model: SavedModel) -> Placed:
    """By node. With direction, a membership that both rows have is that of the surer one."""
    width, rows, count = 1 + graph.directed, graph.direction or graph, len(model.communities)
    nodes, halves = np.divmod(np.arange(width * graph.nodes), width)
    by_tags, nats = _by_tags(graph, known < 0, model)
    hints = sparse.csr_array((nats / NATS_PER_EDGE / width, by_tags[:2]), (graph.nodes, count))[
        nodes
    ]
    hints = only(hints, rows.degrees[rows_of(hints)] > 0)
    sides = halves if graph.sides is None else graph.sides.astype(np.int8)
    known_rows = np.where(known[nodes] < 0, -1, width * known[nodes] + halves)
    placed = model.placer.place(Batch(rows.blocks, rows.degrees, sides, known_rows, hints))
    placed = placed._replace(rows=nodes[placed.rows])
    pairs = np.unique(placed.rows * count + placed.communities, return_inverse=True)[1]
    placed = placed._replace(explained=np.bincount(pairs, placed.explained)[pairs].astype(float))
    placed = placed.take(places(pairs, -placed.confidence) == 0)

    # A node without edges is placed as a private account of the fit is.
    by_tags = by_tags.take(graph.degrees[by_tags.rows] == 0)
    placed = Placed._make(map(np.concatenate, zip(placed, by_tags, strict=True)))
    return placed.take(places(placed.rows, -placed.explained) < (model.max_memberships or count))


def _by_tags(graph: Graph, is_new: Flags, model: SavedModel) -> tuple[Placed, Floats]:
    """The new nodes by their attributes alone, and how far those raise each entry's log-odds."""
    if graph.attributes is None or model.tags is None:
        return Placed._make(np.empty(0, np.int32) for _ in Placed._fields), np.empty(0)
    own, (_, labels, profiles) = graph.attributes.tags.tocoo(), model.tags
    codes = positions(graph.attributes.labels, labels)[own.col]
    kept = (codes >= 0) & is_new[own.row]
    entries = np.ones(kept.sum(), np.float32), (own.row[kept], codes[kept])
    found = profiles.place(sparse.csr_array(entries, (graph.nodes, len(labels)))).tocoo()
    sure, priors = found.data, np.exp(profiles.log_priors[found.col])
    strengths = sure * model.placer.typical_strengths[found.col]
    nats = np.maximum(logit(np.minimum(sure, SUREST)) - logit(priors), 0)
    return Placed(found.row, found.col, strengths, sure, sure), nats


def _limited(
    placed: Placed, graph: Graph, count: int, settings: Mapping[str, Any]
) -> tuple[Cover, pa.Array]:
    """The memberships within the fit's limits, and the reason for each node that has none."""
    causes = map(REASONS.index, ("no path to a community", "no edges"))
    reasons = np.where(graph.degrees > 0, *causes)
    placed = placed._replace(confidence=placed.confidence.astype(np.float32))
    threshold = None if settings["assign_all"] else settings["membership_threshold"]
    for reason, name, least in (
        ("below the membership threshold", "strengths", threshold),
        ("below the least confidence", "confidence", settings["min_confidence"]),
    ):
        reasons[placed.rows] = REASONS.index(reason)
        placed = placed.take(getattr(placed, name).astype(float) >= (least or 0))
    reasons[placed.rows] = 0
    placed = placed.take(np.lexsort((placed.communities, placed.rows)))
    indptr = np.searchsorted(placed.rows, np.arange(graph.nodes + 1))
    ranks = sparse.csr_array((placed.explained, placed.communities, indptr), (graph.nodes, count))
    return Cover.of(ranks, placed.confidence, graph.nodes), tables.phrases(REASONS, reasons)


def _with_fitted_modes(graph: Graph, model: SavedModel) -> Graph:
    """The ids have the names of the input's columns as their sides. Give them the result's."""
    if graph.sides is None and model.modes:
        raise InputError("A two-mode result needs at least one edge, to tell the sides apart.")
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


def _open_to(findings: list[str], contents: Contents) -> list[str]:
    """Without the advice to use weights, where the fit rules them out."""
    flags = () if contents.run["weighted"] else ("--weight-column", "--count-repeats")
    return [text for text in findings if not any(flag in text for flag in flags)]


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
