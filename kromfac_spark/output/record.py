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

from kromfac_spark.communities import REASONS, Detection
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.core.settings import Settings
from kromfac_spark.core.version import __version__
from kromfac_spark.graph import Graph
from kromfac_spark.output import tables
from kromfac_spark.output.attributes import attribute_figures, attributes_table
from kromfac_spark.output.catalog import FORMAT_VERSION
from kromfac_spark.output.contents import Contents
from kromfac_spark.output.cover import Cover
from kromfac_spark.output.direction import with_roles, with_side, with_side_and_id
from kromfac_spark.output.hierarchy import hierarchy_tables
from kromfac_spark.output.model import model_of
from kromfac_spark.output.outcome import Outcome
from kromfac_spark.output.report import Report
from kromfac_spark.read.ids import to_arrow
from kromfac_spark.tracking.digest import graph_digest
from kromfac_spark.tracking.lineage import Lineage
from kromfac_spark.tracking.previous import PreviousResult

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
    objects = history = None
    if detection is None:
        cover = Cover.of(sparse.csr_array((graph.nodes, 0)), np.empty(0), graph.nodes)
    else:
        cover = Cover.of(detection.memberships, detection.confidence, graph.nodes)
        observed = detection.memberships[: graph.nodes]
        lineage = Lineage.of(observed, detection.hierarchy, outcome.previous)
        found, history = _community_tables(graph, outcome, cover, lineage), lineage.history
        run |= _figures(detection, found["memberships"]) | lineage.figures
        if graph.attributes is not None:
            run |= attribute_figures(graph.attributes, detection)
        saved, run["model"] = model_of(graph, outcome)
        found |= saved
        if graph.objects is not None:
            objects = graph.objects[cover.rows(graph.nodes)]
    if outcome.size is not None:
        run["crawl"] = outcome.size.as_json()
    if outcome.predictions is not None:
        found["predicted_edges"] = tables.predicted_edges_table(graph.ids, outcome.predictions)
        found["frontier"] = tables.frontier_table(graph.ids, outcome.predictions)
    if names is not None:
        found["node_names"] = names
    recovered = tables.recovered_nodes_table(ranking.centrality, cover.added)
    found["recovered_nodes"] = with_side(recovered, graph, ranking.sides)

    digest = record["input"]["digest"] or graph_digest(graph)
    run |= record | {"input": record["input"] | {"digest": digest}}
    render = partial(Report(graph, outcome, cover, history).render, run, found)
    return Contents(run, found, outcome.recovered.table, render, objects)


def _figures(detection: Detection, memberships: pa.Table) -> Record:
    figures = {
        "selected": int(detection.selected),
        "regularization": float(detection.regularization),
        "fit_mode": detection.mode,
        "structured": bool(detection.structured),
        "communities": int(detection.memberships.shape[1]),
        "unassigned": memberships["community"].null_count,
    }
    if (hierarchy := detection.hierarchy) is not None:
        counts = np.bincount(hierarchy.levels).tolist()
        figures["hierarchy"] = {"communities": counts, "usual": int(hierarchy.usual)}
    return figures


def _community_tables(
    graph: Graph, outcome: Outcome, cover: Cover, lineage: Lineage
) -> dict[str, pa.Table]:
    detection, ids = outcome.detection, lineage.ids
    assert detection is not None
    communities = tables.communities_table(
        ids, cover.sizes, detection.internal_edges, detection.conductance, detection.evidence
    )
    if outcome.previous is not None and lineage.history is not None:
        communities = tables.with_history(communities, lineage.history, outcome.previous.previous)
    if outcome.community_sizes is not None:
        for name, column in outcome.community_sizes._asdict().items():
            communities = communities.append_column(name, to_arrow(column))
    nodes = tables.nodes_table(graph.ids, cover, ids, tables.phrases(REASONS, detection.reasons))
    found = {
        "memberships": with_roles(
            tables.memberships_table(graph.ids, cover, ids), cover, detection.factors
        ),
        "communities": tables.with_sketch(communities, detection.sketch),
        "nodes": with_side_and_id(nodes, graph),
        "losses": tables.losses_table(detection.losses, detection.regularized_losses),
    }
    if graph.attributes is not None:
        members = detection.memberships[: graph.nodes]
        found["community_attributes"] = attributes_table(graph.attributes, members, ids)
    if detection.hierarchy is not None:
        found |= hierarchy_tables(graph.ids, detection.hierarchy, lineage.hierarchy_ids)
    return found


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
