"""GML: nested lists of keys and values."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator

from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read.edges import Source
from kromfac_spark.read.files import Part
from kromfac_spark.read.formats.declared import MAX_DEPTH, Declared
from kromfac_spark.read.formats.head import COMMENTS, Head
from kromfac_spark.read.text import whole_text

_TOKEN = re.compile(r'#.*|"(?:[^"\\]|\\"(?![ \t]*[\n\]])|\\)*+"|[^\s\[\]"]+|[\[\]"\n]')
_ENTITY = re.compile(r"&#?\w+;")


def matches(head: Head) -> bool:
    return head.starts_with(
        COMMENTS + r'(?:(?!graph\s)\w+[ \t]+(?:"[^"]*"|[\d.]+)\s+){0,9}graph\s*\['
    )


def read(part: Part, options: ReadOptions) -> Source:
    graph = Declared(part, options)
    lists: list[tuple[str, int, dict[str, str]]] = []
    key, graphs = None, 0
    for token, line in _tokens(whole_text(part, options.encoding)):
        if token == '"':
            raise part.error("a quote is not closed.", line)
        if token == "]" and key is None and lists:
            name, start, values = lists.pop()
            if len(lists) == 1 and lists[0][0] == "graph":
                _add(graph, name, values, start)
            elif name == "graph" and "directed" in values:
                graph.directed = values["directed"] == "1"
        elif key is None and token[0] not in '[]"' and not token[0].isdigit():
            key = token.lower()
        elif key is None or token == "]":
            raise part.error(f"{token[:40]!r} is out of place in GML.", line)
        elif token == "[":
            graphs += key == "graph" and not lists
            lists.append((key, line, {}))
            key = None
            if len(lists) > MAX_DEPTH:
                raise part.error(f"lists are nested deeper than the limit of {MAX_DEPTH}.", line)
        else:
            if lists:
                lists[-1][2][key] = _value(token)
            key = None
    if lists:
        raise part.error(f"the file is cut off: this {lists[-1][0]} is not closed.", lists[-1][1])
    if graphs != 1:
        raise part.error(f"there must be one graph in the file, and there are {graphs}.")
    return graph.source("gml")


def _add(graph: Declared, name: str, values: dict[str, str], line: int) -> None:
    if name == "node":
        graph.add_node(values.get("id"), values.get("label") or values.get("name"), line)
    elif name == "edge":
        graph.add_edge(values.pop("source", None), values.pop("target", None), line)
        graph.describe_edge(values)


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] not in "#\n":
            yield token, line
        line += token.count("\n")


def _value(token: str) -> str:
    if not token.startswith('"'):
        return token
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1].replace('\\"', '"'))
