"""The data of the page's script, cut down until it fits the page."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from kromfac_spark.core.arrays import Flags, Ints
from kromfac_spark.engine.local import in_parallel
from kromfac_spark.output.report.changes import Changes
from kromfac_spark.output.report.columns import (
    MOST_ATTRIBUTES,
    MOST_CRAWL_ROWS,
    MOST_FURTHER_COLUMNS,
    NODE_COLUMNS,
    Columns,
    Nodes,
    attribute_columns,
    coded,
    community_columns,
    crawl_tables,
    node_columns,
)
from kromfac_spark.output.report.encoding import encode
from kromfac_spark.output.report.levels import Level
from kromfac_spark.output.report.nearest import Nearest
from kromfac_spark.output.summary import largest_communities
from kromfac_spark.read.ids import to_arrow

STATIC_COMMUNITIES = 15
MOST_BYTES = 9_000_000
MOST_NODES, MOST_TEXT = 1_500_000, 60_000_000
"""These bound the browser's time and memory where ids and names compress well."""
LEADING_MEMBERS = 5
"""The strongest members of each community, which are the last nodes to be left out."""
LEADING_UNASSIGNED = 5_000
"""Those of highest degree, which stay as long."""

_LEFT_OUT = {
    "nodes": "It lists {:,} of the {:,} nodes: the strongest members of each community, and then "
    "the nodes of highest degree. The search, the lists of members and the overlaps between two "
    "communities cover only those; nodes.parquet has all.",
    "communities": "It lists the {:,} largest of {:,} communities; communities.parquet has all.",
    "pictures": "It draws edges in the pictures of the {:,} largest of {:,} communities.",
    "columns": "It shows the first {:,} of the {:,} further columns of the names.",
    "levels": "It lists {:,} of the {:,} communities of other levels; hierarchy.parquet has all.",
    "attributes": "It gives {:,} of {:,} telling attributes, for the largest communities.",
    "former": "It lists {:,} of the {:,} communities that ended or were merged.",
    "moves": "It lists {:,} of the {:,} nodes that moved, came or went; kromfac compare has all.",
    "predicted_edges": "It lists the {:,} likeliest of {:,} predicted edges; "
    "predicted_edges.parquet has all.",
    "frontier": "It lists the first {:,} of {:,} nodes to visit; frontier.parquet has all.",
}


@dataclass(frozen=True)
class Payload:
    largest: list[dict[str, Any]]
    """Rows on the first communities, for a page without scripts."""
    content: dict[str, Any]
    """As JSON values."""
    left_out: list[str]
    """Sentences on what the page does not hold."""
    reasons: dict[str, int]
    """How many nodes are in no community for each reason."""


def pack(
    nodes: Nodes,
    levels: list[Level],
    nearest: Nearest,
    tables: Mapping[str, pa.Table],
    changes: Changes | None,
) -> Payload:
    """The tables of the usual level have plain names, and those of the others a suffix from 1."""
    usual, total = levels[0], len(nodes.ids)
    about, titles = node_columns(nodes, tables["nodes"])
    reasons, reason_names = coded(tables["nodes"]["reason"])
    about |= {"memberships": usual.memberships, "reason": reasons}
    about |= {"nearest": nearest.community, "near_neighbours": nearest.neighbours}
    directed = "role" in tables["memberships"].column_names
    roles, role_names = coded(tables["memberships"]["role"]) if directed else (None, [])
    crawl = crawl_tables(tables, nodes.ids)
    fixed, shown = _fixed_tables(levels, tables, changes)

    text = sum(column.nbytes for column in about.values() if isinstance(column, pa.Array))
    count = min(total, MOST_NODES, total * MOST_TEXT // max(text, 1))
    order, encoded = None, _encode(fixed)
    room = MOST_BYTES - _size(encoded)
    while True:
        listed = np.ones(total, bool)
        if count < total:
            order = _by_importance(nodes, levels, crawl) if order is None else order
            listed[order[count:]] = False
        parts = _node_tables(listed, about, crawl) | _level_tables(listed, usual, roles)
        for index, level in enumerate(levels[1:], 1):
            parts |= {f"{name}{index}": t for name, t in _level_tables(listed, level).items()}
        cut = _encode(parts)
        if _size(cut) <= room or count == 0:
            break
        count = max(0, int(count * 0.9 * room / _size(cut)))

    content = {
        "tables": encoded | cut,
        "levels": [{"depth": x.depth, "pictured": x.pictures.communities} for x in levels],
        "titles": titles,
        "reasons": reason_names,
        "roles": role_names,
        "complete": count == total,
    }
    shown = {
        "nodes": (count, total),
        **shown,
        "pictures": (usual.pictures.communities, len(usual.whole.sizes)),
        "columns": (MOST_FURTHER_COLUMNS, nodes.names.num_columns - 2 if nodes.names else 0),
        **{name: (MOST_CRAWL_ROWS, len(tables[name])) for name in crawl},
    }
    left_out = [_LEFT_OUT[what].format(*pair) for what, pair in shown.items() if pair[0] < pair[1]]
    counts = dict(zip(reason_names, np.bincount(reasons)[1:].tolist(), strict=True))
    return Payload(largest_communities(tables, STATIC_COMMUNITIES), content, left_out, counts)


def _fixed_tables(
    levels: list[Level], tables: Mapping[str, pa.Table], changes: Changes | None
) -> tuple[dict[str, Columns], dict[str, tuple[int, int]]]:
    """The tables that do not depend on the listed nodes, and their rows out of how many."""
    fixed = {
        f"communities{index or ''}": community_columns(level, tables, usual=index == 0)
        for index, level in enumerate(levels)
    }
    shown = {
        what: (sum(len(x.cover.sizes) for x in some), sum(len(x.whole.sizes) for x in some))
        for what, some in (("communities", levels[:1]), ("levels", levels[1:]))
    }
    if "community_attributes" in tables:
        fixed["attributes"], total = attribute_columns(tables["community_attributes"])
        shown["attributes"] = MOST_ATTRIBUTES, total
    if changes is not None:
        fixed["communities"]["joined"] = changes.joined[: len(levels[0].cover.sizes)]
        fixed |= {"moves": changes.moves, "former": changes.former}
        shown |= {name: (len(fixed[name]["id"]), rows) for name, rows in changes.totals.items()}
    return fixed, shown


def _by_importance(nodes: Nodes, levels: list[Level], crawl: dict[str, Columns]) -> Ints:
    """Nodes that the page names come first, then those that it draws, then the rest by degree."""
    tier = np.zeros(len(nodes.ids), np.int64)
    for cover, pictures in ((level.cover, level.pictures) for level in levels):
        tier[cover.nodes[pictures.drawn & (cover.communities < pictures.communities)]] = 1
    for level in levels:
        tier[level.cover.nodes[level.cover.ranks < LEADING_MEMBERS]] = 2
    outside = np.flatnonzero(levels[0].memberships == 0)
    tier[outside[np.argsort(-nodes.degrees[outside], kind="stable")[:LEADING_UNASSIGNED]]] = 2
    for columns in crawl.values():
        for title in columns.keys() & NODE_COLUMNS:
            tier[columns[title]] = 3
    return np.argsort(-(tier << 32 | nodes.degrees), kind="stable")


def _node_tables(listed: Flags, about: Columns, crawl: dict[str, Columns]) -> dict[str, Columns]:
    """For the listed nodes, which are numbered again from 0."""
    numbers, rows = np.cumsum(listed, dtype=np.int32) - 1, np.flatnonzero(listed)
    nodes = {
        name: column.take(to_arrow(rows) if isinstance(column, pa.Array) else rows)
        for name, column in about.items()
    }
    if isinstance(nodes["id"], np.ndarray):
        nodes["id_step"] = np.diff(nodes.pop("id"), prepend=0)
    tables = {"nodes": nodes}
    for name, columns in crawl.items():
        whole = np.all([listed[columns[title]] for title in columns.keys() & NODE_COLUMNS], axis=0)
        tables[name] = {
            title: numbers[column[whole]] if title in NODE_COLUMNS else column[whole]
            for title, column in columns.items()
        }
    return tables


def _level_tables(listed: Flags, level: Level, roles: Ints | None = None) -> dict[str, Columns]:
    """The listed members of each community, and the edges that are drawn between them."""
    cover, pictures, bounds = level.cover, level.pictures, level.cover.bounds
    numbers, kept = np.cumsum(listed, dtype=np.int32) - 1, listed[cover.nodes]
    before, entries = np.concatenate(([0], np.cumsum(kept))), np.flatnonzero(kept)
    members = {"node": numbers[cover.nodes[entries]], "drawn": pictures.drawn[entries]}
    if not np.isnan(cover.confidence).all():
        percent = np.rint(100 * np.nan_to_num(cover.confidence[entries]))
        members["percent"] = percent.astype(np.uint8)
    if roles is not None:
        members["role"] = roles[entries]

    edges = pictures.edges[kept[pictures.edges[:, 0]] & kept[pictures.edges[:, 1]]]
    edge_counts = np.diff(np.searchsorted(edges[:, 0], bounds))
    places = before[edges] - np.repeat(before[bounds[:-1]], edge_counts)[:, None]
    return {
        "members": members,
        "edges": {"a": places[:, 0], "b": places[:, 1]},
        "counts": {"members": np.diff(before[bounds]), "edges": edge_counts},
    }


def _encode(tables: dict[str, Columns]) -> dict[str, dict[str, Any]]:
    encoded = in_parallel(encode, [c for columns in tables.values() for c in columns.values()])
    return {name: {title: next(encoded) for title in columns} for name, columns in tables.items()}


def _size(tables: dict[str, dict[str, Any]]) -> int:
    return sum(len(column["data"]) for columns in tables.values() for column in columns.values())
