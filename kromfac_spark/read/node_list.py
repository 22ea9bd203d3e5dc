"""Lists of nodes: those observed, and those that a crawl visited. Either may add nodes."""

from __future__ import annotations

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read import ids, tables
from kromfac_spark.read.messages import located
from kromfac_spark.read.node_table import FindParts, read_node_table

__all__ = ["FindParts", "listed_nodes", "visited_nodes"]


def listed_nodes(options: ReadOptions, find_parts: FindParts, known: pa.Array) -> pa.Array:
    """The ids of `options.node_list`. `known` are those in the edges."""
    nodes = _read(options.node_list, "The node list", options, find_parts, known)
    # A short list that shares no id with the edges may be the nodes without one.
    if len(nodes) >= len(known) > 20 and _matches(nodes, known) == 0:
        raise InputError(
            f"The node list has no id in common with the edges: {_examples(nodes, known)}"
        )
    return nodes


def visited_nodes(options: ReadOptions, find_parts: FindParts, known: pa.Array) -> pa.Array:
    """The ids of `options.crawled`. `known` are those in the edges."""
    name = "The list of crawled nodes"
    nodes = pc.unique(_read(options.crawled, name, options, find_parts, known))
    if len(nodes) == 0:
        raise InputError(f"{name} is empty.")
    matches = _matches(nodes, known)
    if 10 * matches < min(len(nodes), len(known)):
        raise InputError(
            f"{name} has {len(nodes):,} ids, of which {matches:,} are in the edges: "
            f"{_examples(nodes, known)}"
        )
    return nodes


def _read(
    value: Any, name: str, options: ReadOptions, find_parts: FindParts, known: pa.Array
) -> pa.Array:
    with located(name):
        nodes = read_node_table(
            value, known, find_parts, encoding=options.encoding, is_list=True
        ).ids
    if (row := tables.first_missing(nodes)) is not None:
        raise InputError(f"{name}, row {row + 1}: the id is missing.")
    return nodes


def _matches(nodes: pa.Array, known: pa.Array) -> int:
    return pc.is_in(*ids.unify([nodes, known])).true_count


def _examples(nodes: pa.Array, known: pa.Array) -> str:
    stray = nodes.filter(pc.invert(pc.is_in(*ids.unify([nodes, known]))))
    return (
        f"it has {stray[0].as_py()!r}, and they have {known[0].as_py()!r}. "
        "Give a list of one column, in the same ids."
    )
