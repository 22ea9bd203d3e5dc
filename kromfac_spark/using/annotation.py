"""A result's communities as attributes of the nodes of a NetworkX or igraph graph."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from kromfac_spark.core.errors import InputError
from kromfac_spark.output.contents import Contents
from kromfac_spark.read.dataframes import is_instance
from kromfac_spark.read.ids import to_arrow
from kromfac_spark.using.members import rows_of_objects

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
    rows = rows_of_objects(contents, nodes)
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
