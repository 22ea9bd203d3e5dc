"""A result's communities as attributes of the nodes of a NetworkX or igraph graph."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from kromfac_spark.core.errors import InputError
from kromfac_spark.output.contents import Contents
from kromfac_spark.read.dataframes import is_instance
from kromfac_spark.read.ids import to_arrow

ATTRIBUTES = ("community_id", "community_ids", "confidence")


def annotate(contents: Contents, graph: Any) -> None:
    """A node that is in no community, or not in the result, gets None, [] and None."""
    is_networkx = is_instance(graph, "networkx", "Graph")
    if not (is_networkx or is_instance(graph, "igraph", "Graph")):
        raise InputError(
            f"annotate takes a NetworkX or igraph graph, not a {type(graph).__name__}. "
            "For a table, join it with result.nodes."
        )
    nodes = list(graph if is_networkx else _vertex_names(graph))
    rows = np.array(_rows(contents, nodes), np.int64)
    table = contents.current["nodes"]
    if nodes and not (rows >= 0).any():
        raise InputError(
            f"The graph has no node of this result: its nodes are like {nodes[0]!r}, "
            f"and the result's like {table['node'][0].as_py()!r}."
        )
    columns = table.select(ATTRIBUTES).take(to_arrow(rows, rows >= 0)).to_pydict()
    columns["community_ids"] = [ids or [] for ids in columns["community_ids"]]
    for name, values in columns.items():
        if is_networkx:
            for node, value in zip(nodes, values, strict=True):
                graph.nodes[node][name] = value
        else:
            graph.vs[name] = values


def _vertex_names(graph: Any) -> Sequence[Any]:
    named = [name for name in ("_nx_name", "name") if name in graph.vertex_attributes()]
    return graph.vs[named[0]] if named else range(graph.vcount())


def _rows(contents: Contents, nodes: Sequence[Any]) -> list[int]:
    """Each node's row of the nodes table, or -1: by its object, else by its id or the id's text."""
    table = contents.current["nodes"]
    ids = table["node"].to_pylist()
    rows: dict[Any, int] = {}
    if "id" in table.column_names and len(set(plain := table["id"].to_pylist())) == len(ids):
        rows |= {str(name): row for row, name in enumerate(plain)}  # two modes, without the side
    rows |= {key: row for row, name in enumerate(ids) for key in (str(name), name)}
    if contents.objects is not None:
        names = contents.tables["memberships"]["node"].to_pylist()
        rows |= {own: rows[name] for own, name in zip(contents.objects, names, strict=True)}
    keys = (node if isinstance(node, Hashable) else str(node) for node in nodes)
    return [rows.get(key, rows.get(str(key), -1)) for key in keys]
