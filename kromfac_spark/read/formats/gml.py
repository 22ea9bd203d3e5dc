"""GML: nested lists of keys and values."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator

from kromfac_spark.read.formats.declared import MAX_DEPTH, Declared
from kromfac_spark.read.formats.file import File
from kromfac_spark.read.messages import BrokenRow

_UNQUOTED = (
    r"^[ \t]*+(?P<key>id|source|target)[ \t]++"
    r"(?!\S++[ \t]++(?:#|(?:id|label|name|source|target|value|weight)\b)|\d++ \w++ \S)"
    r'(?P<words>[^\s\[\]"]++(?: ++[^\s\[\]"]++)++)[ \t]*+$'
)
"""Gephi writes an id of several words without quotes, alone on its line."""
_TOKEN = re.compile(
    rf'(?m){_UNQUOTED}|#.*|"(?:[^"\\]|\\"(?![ \t]*[\n\]])|\\)*+"|[^\s\[\]"]+|[\[\]"\n]'
)
_ENTITY = re.compile(r"&#?\w+;")


def parse(file: File) -> list[Declared]:
    graphs: list[Declared] = []
    lists: list[tuple[str, int, dict[str, str]]] = []
    key = None
    for token, line in _tokens(file.text()):
        if token == '"':
            raise BrokenRow(line, "a quote is not closed.")
        if token == "]" and key is None and lists:
            if lists[0][0] == "graph" and len(lists) <= 2:
                _add(graphs[-1], *lists[-1])
            lists.pop()
        elif key is None and token[0] not in '[]"' and not token[0].isdigit():
            key = token.lower()
        elif key is None or token == "]":
            raise BrokenRow(line, f"{token[:40]!r} is out of place in GML.")
        elif token == "[":
            if key == "graph" and not lists:
                graphs.append(Declared(labels=["label", "name"]))
            lists.append((key, line, {}))
            key = None
            if len(lists) > MAX_DEPTH:
                raise BrokenRow(line, f"lists are nested deeper than the limit of {MAX_DEPTH}.")
        else:
            if lists:
                lists[-1][2][key] = _value(token)
            key = None
    if lists:
        raise BrokenRow(lists[-1][1], f"the file is cut off: this {lists[-1][0]} is not closed.")
    return graphs


def _add(graph: Declared, name: str, line: int, values: dict[str, str]) -> None:
    if name == "node":
        graph.add_node(values.pop("id", None), line, values)
    elif name == "edge":
        graph.add_edge([values.pop(end, None) for end in ("source", "target")], line, values)
    elif name == "graph":
        graph.name = values.get("name") or values.get("label", "")
        graph.directed = values["directed"] == "1" if "directed" in values else None


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for match in _TOKEN.finditer(text):
        token = match[0]
        if match["key"]:
            yield from ((match["key"], line), (f'"{match["words"]}"', line))
        elif token[0] not in "#\n":
            yield token, line
        line += token.count("\n")


def _value(token: str) -> str:
    if not token.startswith('"'):
        return token
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1].replace('\\"', '"'))
