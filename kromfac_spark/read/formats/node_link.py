"""NetworkX's node-link JSON, which D3 reads: a list of `nodes`, and one of `links` or `edges`."""

from __future__ import annotations

from typing import Any

from kromfac_spark.core.errors import InputError
from kromfac_spark.read.formats.declared import Declared
from kromfac_spark.read.formats.file import File
from kromfac_spark.read.text import load_json


def is_node_link(data: Any) -> bool:
    lists = [data.get("nodes"), data.get("links", data.get("edges"))] if type(data) is dict else [0]
    return all(type(items) is list and set(map(type, items)) <= {dict} for items in lists)


def parse(file: File) -> list[Declared]:
    data = load_json(file.text())
    if not is_node_link(data):
        raise InputError(
            "this JSON is not NetworkX's node-link form, with `nodes` and `links` or `edges`. "
            "Give the edges as CSV."
        )
    graph = Declared(by_label=False, directed=data.get("directed"))
    for index, node in enumerate(data["nodes"]):
        graph.add_node(_key(node.pop("id") if "id" in node else node.get("name", index)), 0, node)
    links = data.get("links", data.get("edges"))
    ends = [link.pop(end, None) for link in links for end in ("source", "target")]
    keys, named = list(graph.nodes), list(map(_key, ends))
    are_positions = all(type(end) is int and 0 <= end < len(keys) for end in ends)
    if are_positions and not graph.nodes.keys() >= set(named):  # as D3 and NetworkX 1 write them
        named = [keys[end] for end in ends]
    for index, link in enumerate(links):
        graph.add_edge(named[2 * index : 2 * index + 2], 0, link)
    return [graph]


def _key(node: Any) -> str | None:
    """JSON holds a tuple as a list."""
    return None if node is None else str(tuple(node) if isinstance(node, list) else node)
