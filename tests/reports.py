"""Reports of results that are made up and not fitted, so that a test knows every figure."""

import base64
import json
import re
import shutil
import zlib
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
from scipy import sparse

from kromfac_spark.core.settings import Settings
from kromfac_spark.graph import Graph
from kromfac_spark.output.cover import Cover
from kromfac_spark.output.hierarchy import hierarchy_tables
from kromfac_spark.output.report import Report
from kromfac_spark.output.tables import with_history
from kromfac_spark.tracking.lineage import Lineage
from kromfac_spark.tracking.previous import PreviousResult

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)


def launch_chromium(playwright):
    """A browser that makes no connection of its own."""
    off = ("background-networking", "component-update", "sync", "quic", "gpu")
    flags = ["--no-first-run", *(f"--disable-{feature}" for feature in off)]
    return playwright.chromium.launch(executable_path=CHROMIUM, args=flags)


def cover_of(groups, confidence=None):
    """Each group lists its members strongest first."""
    nodes = np.concatenate([np.empty(0, np.int32), *groups]).astype(np.int32)
    bounds = np.cumsum([0, *map(len, groups)])
    confidence = np.full(len(nodes), np.nan) if confidence is None else np.array(confidence)
    strengths = np.arange(len(nodes), 0, -1, dtype=float)
    return Cover(bounds, nodes, strengths, confidence, sparse.csr_array((0, len(groups))))


def hierarchy_of(levels, usual, nodes):
    """From the groups of each level. A group's parent is the first that holds it."""
    groups = [(depth, set(group)) for depth, level in enumerate(levels) for group in level]
    parents = [
        next(
            (
                p
                for p, (above, parent) in enumerate(groups)
                if above == depth - 1 and group <= parent
            ),
            -1,
        )
        for depth, group in groups
    ]
    matrix = cover_of([group for level in levels for group in level]).matrix(nodes)
    return SimpleNamespace(
        memberships=matrix,
        confidence=np.full(matrix.nnz, 0.5),
        levels=np.array([depth for depth, _ in groups]),
        parents=np.array(parents),
        conductance=np.zeros(len(groups)),
        evidence=np.ones(len(groups)),
        usual=usual,
    )


def previous_of(ids, groups, community_ids):
    """An earlier result. `groups` are of positions in `ids`."""
    run = {
        "settings": {},
        "edges": 0,
        "nodes": 0,
        "missing": 0,
        "next_community_id": max(community_ids) + 1,
    }
    strengths = cover_of(groups).matrix(len(ids))
    rest = {"ids": np.array(community_ids), "sketch": None, "tree": None, "names": None}
    return PreviousResult("yesterday", run, pa.array(ids), strengths, **rest)


def report_of(
    pairs, ids, cover, *, names=None, visited=None, previous=None, hierarchy=None, **more
):
    """A function that renders the page.

    `communities` and `memberships` have more columns for those tables, `tables` has more tables,
    and other keywords are keys of run.json.
    """
    graph = replace(Graph.from_pairs(np.asarray(pairs, np.int32), ids), visited=visited)
    outside = np.bincount(cover.nodes, minlength=graph.nodes) == 0
    reasons = pa.array(np.where(graph.degrees > 0, "weak links", "no edges"), mask=~outside)
    run = {
        "nodes": graph.nodes,
        "edges": graph.edges,
        "weighted": False,
        "directed": False,
        "communities": len(cover.sizes),
        "unassigned": int(outside.sum()),
        "missing": 0,
        "input": {"edges": "/home/ann/edges.csv", "previous": "/data/yesterday/", "reading": {}},
        "seconds": {},
        "reused": [],
        "versions": {"kromfac_spark": "1"},
        "settings": Settings().as_json(),
    }
    aligned = previous and previous.align(graph, Settings(), 0)
    lineage = Lineage.of(cover.matrix(graph.nodes), hierarchy, aligned)
    figures = {"size": cover.sizes, "conductance": pa.nulls(len(cover.sizes), pa.float64())}
    numbers = {"community": np.arange(len(cover.sizes)), "community_id": lineage.ids}
    communities = pa.table(numbers | figures | more.pop("communities", {}))
    if aligned:
        communities = with_history(communities, lineage.history, previous)
    tables = {
        "communities": communities,
        "memberships": pa.table(
            {"node": graph.ids.take(cover.nodes), **more.pop("memberships", {})}
        ),
        "nodes": pa.table({"reason": reasons}),
        **({} if names is None else {"node_names": names}),
        **more.pop("tables", {}),
    }
    if hierarchy:
        tables |= hierarchy_tables(graph.ids, hierarchy, lineage.hierarchy_ids)
        counts = np.bincount(hierarchy.levels).tolist()
        run["hierarchy"] = {"communities": counts, "usual": hierarchy.usual}
    outcome = SimpleNamespace(
        model=None, detection=SimpleNamespace(hierarchy=hierarchy), previous=aligned
    )
    report = Report(graph, outcome, cover, lineage.history)
    return partial(report.render, run | lineage.figures | more, tables)


def tables_in(page):
    """The page's data, decoded as its script does."""
    content = json.loads(re.search(r'id="payload">(.*?)</script>', page)[1])
    return {
        name: {title: _decode(**column) for title, column in table.items()}
        for name, table in content["tables"].items()
    }


def _decode(kind, length, data):
    raw = zlib.decompress(base64.b64decode(data))
    if kind == "text":
        return raw.decode().split("\n")[:length]
    words = np.zeros((length, 4), np.uint8)
    if length:
        words[:, : len(raw) // length] = np.frombuffer(raw, np.uint8).reshape(-1, length).T
    return words.view("<f4" if kind == "float" else "<u4").ravel()
