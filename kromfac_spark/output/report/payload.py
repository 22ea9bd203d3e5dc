"""The data of the page's script, cut down until it fits the page."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from kromfac_spark.core.arrays import Flags, Ints
from kromfac_spark.engine.local import in_parallel
from kromfac_spark.output.report.columns import (
    MOST_COMMUNITIES,
    MOST_CRAWL_ROWS,
    MOST_FURTHER_COLUMNS,
    NODE_COLUMNS,
    Columns,
    Nodes,
    community_columns,
    crawl_tables,
    node_columns,
)
from kromfac_spark.output.report.encoding import encode
from kromfac_spark.output.report.pictures import Pictures, ranks
from kromfac_spark.output.tables import Cover
from kromfac_spark.read.ids import to_arrow

MOST_BYTES = 9_000_000
MOST_NODES, MOST_TEXT = 1_500_000, 60_000_000
"""These bound the browser's time and memory where ids and names compress well."""
LEADING_MEMBERS = 5
"""The strongest members of each community, which are the last nodes to be left out."""

_LEFT_OUT = {
    "nodes": "It lists {:,} of the {:,} nodes: the strongest members of each community, and then "
    "the nodes of highest degree. The search, the lists of members and the overlaps between two "
    "communities cover only those; memberships.parquet has all.",
    "communities": "It lists the {:,} largest of {:,} communities; communities.parquet has all.",
    "pictures": "It draws edges in the pictures of the {:,} largest of {:,} communities.",
    "columns": "It shows the first {:,} of the {:,} further columns of the names.",
    "ended": "It lists {:,} of the {:,} communities that ended; run.json has all.",
    "predicted_edges": "It lists the {:,} likeliest of {:,} predicted edges; "
    "predicted_edges.parquet has all.",
    "frontier": "It lists the first {:,} of {:,} nodes to visit; frontier.parquet has all.",
}


@dataclass(frozen=True)
class Payload:
    nodes: Nodes
    content: dict[str, Any]
    """As JSON values."""
    left_out: list[str]
    """Sentences on what the page does not hold."""


def pack(
    nodes: Nodes,
    cover: Cover,
    pictures: Pictures,
    tables: Mapping[str, pa.Table],
    previous: dict[str, Any] | None,
) -> Payload:
    further = [] if nodes.names is None else nodes.names.column_names[2:]
    total = len(nodes.ids)
    memberships = np.bincount(cover.nodes, minlength=total)
    about = node_columns(nodes, memberships)
    crawl = crawl_tables(tables, nodes.ids)
    fixed = {"communities": community_columns(tables["communities"], cover, memberships)}
    if previous is not None:
        ended = {"id": previous["ended"], "size": previous["ended_sizes"]}
        fixed["ended"] = {k: np.array(v[:MOST_COMMUNITIES], np.int64) for k, v in ended.items()}

    text = sum(column.nbytes for column in about.values() if isinstance(column, pa.Array))
    count = min(total, MOST_NODES, total * MOST_TEXT // max(text, 1))
    order, encoded = None, _encode(fixed)
    room = MOST_BYTES - _size(encoded)
    while True:
        listed = np.ones(total, bool)
        if count < total:
            order = _by_importance(nodes, cover, pictures, crawl) if order is None else order
            listed[order[count:]] = False
        cut = _encode(_listed_tables(listed, about, cover, pictures, crawl))
        if _size(cut) <= room or count == 0:
            break
        count = int(count * 0.9 * room / _size(cut))

    content = {
        "tables": encoded | cut,
        "titles": further[:MOST_FURTHER_COLUMNS],
        "pictured": pictures.communities,
        "complete": count == total,
    }
    shown = {
        "nodes": (count, total),
        "communities": (MOST_COMMUNITIES, len(cover.sizes)),
        "pictures": (pictures.communities, len(cover.sizes)),
        "columns": (MOST_FURTHER_COLUMNS, len(further)),
        "ended": (MOST_COMMUNITIES, len(previous["ended"]) if previous else 0),
        **{name: (MOST_CRAWL_ROWS, len(tables[name])) for name in crawl},
    }
    left_out = [_LEFT_OUT[what].format(*pair) for what, pair in shown.items() if pair[0] < pair[1]]
    return Payload(nodes, content, left_out)


def _by_importance(
    nodes: Nodes, cover: Cover, pictures: Pictures, crawl: dict[str, Columns]
) -> Ints:
    """Nodes that the page names come first, then those that it draws, then the rest by degree."""
    tier = np.zeros(len(nodes.ids), np.int64)
    tier[cover.nodes[pictures.drawn & (cover.communities < pictures.communities)]] = 1
    tier[cover.nodes[(ranks(cover) < LEADING_MEMBERS) & (cover.communities < MOST_COMMUNITIES)]] = 2
    for columns in crawl.values():
        for title in columns.keys() & NODE_COLUMNS:
            tier[columns[title]] = 3
    return np.argsort(-(tier << 32 | nodes.degrees), kind="stable")


def _listed_tables(
    listed: Flags, about: Columns, cover: Cover, pictures: Pictures, crawl: dict[str, Columns]
) -> dict[str, Columns]:
    """The tables that refer to nodes, for the listed ones, which are numbered again from 0."""
    numbers = np.cumsum(listed, dtype=np.int32) - 1
    rows = np.flatnonzero(listed)
    nodes = {
        name: column.take(to_arrow(rows) if isinstance(column, pa.Array) else rows)
        for name, column in about.items()
    }
    if isinstance(nodes["id"], np.ndarray):
        nodes["id_step"] = np.diff(nodes.pop("id"), prepend=0)

    bounds = cover.bounds[: MOST_COMMUNITIES + 1]
    kept = listed[cover.nodes[: bounds[-1]]]
    before = np.concatenate(([0], np.cumsum(kept)))
    entries = np.flatnonzero(kept)
    members = {"node": numbers[cover.nodes[entries]], "drawn": pictures.drawn[entries]}
    if not np.isnan(cover.confidence).all():
        members["percent"] = np.rint(100 * np.nan_to_num(cover.confidence[entries])).astype(
            np.uint8
        )

    edges = pictures.edges[pictures.edges[:, 0] < bounds[-1]]
    edges = edges[kept[edges[:, 0]] & kept[edges[:, 1]]]
    edge_counts = np.diff(np.searchsorted(edges[:, 0], bounds))
    places = before[edges] - np.repeat(before[bounds[:-1]], edge_counts)[:, None]
    tables = {
        "nodes": nodes,
        "members": members,
        "edges": {"a": places[:, 0], "b": places[:, 1]},
        "counts": {"members": np.diff(before[bounds]), "edges": edge_counts},
    }
    for name, columns in crawl.items():
        whole = np.all([listed[columns[title]] for title in columns.keys() & NODE_COLUMNS], axis=0)
        tables[name] = {
            title: numbers[column[whole]] if title in NODE_COLUMNS else column[whole]
            for title, column in columns.items()
        }
    return tables


def _encode(tables: dict[str, Columns]) -> dict[str, dict[str, Any]]:
    encoded = in_parallel(encode, [c for columns in tables.values() for c in columns.values()])
    return {name: {title: next(encoded) for title in columns} for name, columns in tables.items()}


def _size(tables: dict[str, dict[str, Any]]) -> int:
    return sum(len(column["data"]) for columns in tables.values() for column in columns.values())
