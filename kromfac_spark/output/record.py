"""From a run's outcome to its result: the tables, and the record that is saved as run.json."""

from __future__ import annotations

import os
import platform
from dataclasses import fields
from functools import partial
from typing import Any

import numba
import numpy as np
import pyarrow as pa
import scipy
from scipy import sparse

from kromfac_spark.communities import REASONS, Detection, Hierarchy
from kromfac_spark.core.arrays import Ints
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.core.settings import Settings
from kromfac_spark.core.version import __version__
from kromfac_spark.graph import Graph
from kromfac_spark.output import tables
from kromfac_spark.output.catalog import FORMAT_VERSION
from kromfac_spark.output.contents import Contents
from kromfac_spark.output.direction import with_side, with_side_and_id
from kromfac_spark.output.hierarchy import hierarchy_tables
from kromfac_spark.output.outcome import Outcome
from kromfac_spark.output.report import Report
from kromfac_spark.read.ids import to_arrow, to_numpy
from kromfac_spark.tracking.digest import graph_digest
from kromfac_spark.tracking.levels import hierarchy_ids
from kromfac_spark.tracking.matching import CHANGES, History, lasting_ids
from kromfac_spark.tracking.previous import Alignment, PreviousResult

Record = dict[str, Any]


def describe_request(
    command: str,
    graph: Graph,
    edges: Any,
    options: ReadOptions,
    settings: Settings,
    names: Any,
    previous: PreviousResult | None,
) -> Record:
    """The part of the record that is known before the stages run, but for the graph's digest."""
    versions = {"kromfac_spark": __version__, "python": platform.python_version()}
    versions |= {library.__name__: library.__version__ for library in (numba, np, pa, scipy)}
    if session := getattr(graph.engine, "session", None):
        versions |= {"pyspark": session.version, "graphframes": _installed("graphframes-py")}
    given = {field.name: getattr(options, field.name) for field in fields(options)}
    return {
        "command": command,
        "engine": graph.engine.name,
        "input": {
            "edges": _describe(edges),
            "digest": None,
            "options": {name: _describe(value) for name, value in given.items()},
            "reading": graph.reading,
            "names": list(map(_describe, names)) if _are_paths(names) else _describe(names),
            "previous": previous and previous.source,
            "previous_digest": previous and previous.digest(),
        },
        "settings": settings.as_json(),
        "versions": versions,
    }


def gather(record: Record, graph: Graph, outcome: Outcome, names: pa.Table | None) -> Contents:
    """The result, made while the graph's blocks last. `record` has the request and the log."""
    model, ranking, detection = outcome.model, outcome.ranking, outcome.detection
    run = {
        "format_version": FORMAT_VERSION,
        "nodes": graph.nodes,
        "edges": graph.edges,
        "weighted": graph.weighted,
        "directed": graph.directed,
        "missing": len(ranking.order),
        "initiator": model and model.initiator.tolist(),
        "levels": model and int(model.levels),
        "recovered_edges": int(ranking.edges),
        "influence_threshold": float(ranking.threshold),
        "influential": int(ranking.influential),
    }
    found: dict[str, pa.Table] = {}
    objects = None
    if detection is None:
        cover = tables.Cover.of(sparse.csr_array((graph.nodes, 0)), np.empty(0), graph.nodes)
    else:
        cover = tables.Cover.of(detection.memberships, detection.confidence, graph.nodes)
        figures, found = _communities(graph, detection, cover, outcome.previous)
        run |= figures
        if detection.hierarchy is not None:
            levels = _hierarchy(graph, detection.hierarchy, found["communities"], outcome.previous)
            run, found = run | levels[0], found | levels[1]
        if outcome.community_sizes is not None:
            for name, column in outcome.community_sizes._asdict().items():
                found["communities"] = found["communities"].append_column(name, to_arrow(column))
        if graph.objects is not None:
            objects = graph.objects[cover.rows(graph.nodes)]
    if outcome.size is not None:
        run["crawl"] = outcome.size.as_json()
    if outcome.predictions is not None:
        found["predicted_edges"] = tables.predicted_edges_table(graph.ids, outcome.predictions)
        found["frontier"] = tables.frontier_table(graph.ids, outcome.predictions)
    if names is not None:
        found["node_names"] = names
    if detection is not None:
        found["losses"] = tables.losses_table(detection.losses, detection.regularized_losses)
    recovered = tables.recovered_nodes_table(ranking.centrality, cover.added)
    found["recovered_nodes"] = with_side(recovered, graph, ranking.sides)

    digest = record["input"]["digest"] or graph_digest(graph)
    run |= record | {"input": record["input"] | {"digest": digest}}
    render = partial(Report(graph, outcome, cover).render, run, found, names)
    return Contents(run, found, outcome.recovered.table, render, objects)


def _communities(
    graph: Graph, detection: Detection, cover: tables.Cover, aligned: Alignment | None
) -> tuple[Record, dict[str, pa.Table]]:
    """The figures of the cover for run.json, and its tables."""
    count = len(cover.sizes)
    ids: Ints = np.arange(count, dtype=np.int64)
    next_id = count
    if aligned is not None:
        previous = aligned.previous
        history = aligned.history(detection.memberships[: graph.nodes])
        ids, next_id = lasting_ids(history.predecessors, previous.ids, previous.next_id)
    memberships = tables.memberships_table(graph.ids, cover, ids)
    communities = tables.communities_table(
        ids, cover.sizes, detection.internal_edges, detection.conductance, detection.evidence
    )
    figures = {
        "selected": int(detection.selected),
        "regularization": float(detection.regularization),
        "fit_mode": detection.mode,
        "communities": count,
        "unassigned": memberships["community"].null_count,
        "next_community_id": next_id,
    }
    if aligned is not None:
        communities = tables.with_history(communities, history, previous.ids, previous.sizes)
        figures["previous"] = _describe_history(history, aligned)
        if "next_hierarchy_id" in previous.run:  # also on a night without a hierarchy
            figures["next_hierarchy_id"] = previous.run["next_hierarchy_id"]
    communities = tables.with_sketch(communities, detection.sketch)
    nodes = tables.nodes_table(graph.ids, cover, ids, tables.phrases(REASONS, detection.reasons))
    nodes = with_side_and_id(nodes, graph)
    return figures, {"memberships": memberships, "communities": communities, "nodes": nodes}


def _hierarchy(
    graph: Graph, hierarchy: Hierarchy, communities: pa.Table, aligned: Alignment | None
) -> tuple[Record, dict[str, pa.Table]]:
    usual_ids = to_numpy(communities["community_id"].combine_chunks())
    ids, next_id = hierarchy_ids(hierarchy, usual_ids, aligned)
    cover = tables.Cover.of(hierarchy.memberships, hierarchy.confidence, graph.nodes)
    shape = {"communities": np.bincount(hierarchy.levels).tolist(), "usual": int(hierarchy.usual)}
    figures = {"hierarchy": shape, "next_hierarchy_id": next_id}
    return figures, hierarchy_tables(graph.ids, hierarchy, cover, ids)


def _describe_history(history: History, aligned: Alignment) -> Record:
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


def _are_paths(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(path, str | os.PathLike) for path in value)


def _describe(value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, int):
        return value
    return f"<{type(value).__name__}>"


def _installed(distribution: str) -> str:
    from importlib import metadata

    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:  # shipped to a cluster as a zip
        return "unknown"
