"""GraphML and GEXF, streamed through a parser that expands no entities and fetches nothing.

Nested graphs are flattened. A dynamic graph is the union of its states, and timed weights add up.
"""

from __future__ import annotations

import re
from collections import defaultdict
from contextlib import suppress
from typing import Any
from xml.parsers.expat import ErrorString

from kromfac_spark.core import memory
from kromfac_spark.read.formats.declared import MAX_DEPTH, Declared
from kromfac_spark.read.formats.file import File
from kromfac_spark.read.messages import BrokenRow
from kromfac_spark.read.text import utf8_chunks

_GENERATED_ID = {"graphml": r"n\d+(::n\d+)*", "gexf": r"n?\d+(\.0)?"}
"""By root element, the ids that a program made up. Nodes with such ids go by their labels."""
_TIMES = {"start", "end", "startopen", "endopen", "timestamp"}


def parse(file: File) -> list[Declared]:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, XMLParser

    reader = _Reader()
    parser = XMLParser(target=reader, encoding="utf-8")
    reader.expat = parser.parser
    try:
        for chunk in utf8_chunks(file.part, file.options.encoding):
            parser.feed(chunk)
            count = sum(len(graph.nodes) + len(graph.edges) for graph in reader.graphs)
            memory.require(memory.BYTES_PER_ITEM * count, "its graph")
        parser.close()
    except ParseError as error:
        problem = f"the XML is cut off or broken ({ErrorString(error.code)})."
        raise BrokenRow(error.position[0], problem) from None
    except DefusedXmlException:
        raise BrokenRow(reader.line, "XML entities may not be declared.") from None
    for graph in reader.graphs:
        graph.by_label = all(re.fullmatch(reader.generated_id, key) for key in graph.nodes)
    return reader.graphs


class _Reader:
    """The parser's target: it calls `start`, `data` and `end`."""

    def __init__(self) -> None:
        self.expat: Any = None
        self.graphs: list[Declared] = []
        self.generated_id = ""
        self.path: list[str] = []
        self.open: list[dict[str, str]] = []  # the attributes of each element of `path`
        self.text: list[str] = []
        self.titles: dict[tuple[str, str], str] = {}  # by `node` or `edge`, and by key
        self.defaults: dict[str, dict[str, str]] = defaultdict(dict)
        self.timed: set[str] = set()  # the current edge's attributes that have had a timed value

    @property
    def line(self) -> int:
        return self.expat.CurrentLineNumber

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.path.append(tag.rpartition("}")[2])
        self.open.append(attributes)
        self.text.clear()
        if len(self.path) > MAX_DEPTH:
            raise BrokenRow(self.line, f"elements are nested deeper than the limit of {MAX_DEPTH}.")
        get = attributes.get
        match self.path:
            case [root] if root in _GENERATED_ID:
                self.generated_id = _GENERATED_ID[root]
            case [root]:
                raise BrokenRow(0, f"this XML is <{root}>. Export the graph as GraphML or CSV.")
            case [root, "graph"]:
                self.graphs.append(graph := Declared(get("id", ""), defaults=self.defaults))
                if kind := get("edgedefault") or get("defaultedgetype"):
                    graph.directed = kind == "directed"
                if root == "gexf":
                    graph.labels = ["label"]
                    self.defaults["edge"]["weight"] = "1"  # which Gephi does not write
            case ["graphml", "key"]:
                for kind in _owners(attributes):
                    self.titles[kind, get("id", "")] = get("attr.name") or get("id", "")
                if get("id") == get("attr.name") == "name":  # Cytoscape, which numbers its nodes
                    self.generated_id = r"n?\d+"
            case ["gexf", "graph", "attributes", "attribute"]:
                key, kind = get("id", ""), self.open[-2].get("class", "node")
                self.titles[kind, key] = key if key == "weight" else get("title") or key
            case [root, "graph", *_, "node"] if self.path[-2] in ("graph", "nodes", "node"):
                label = {"label": get("label")} if root == "gexf" else {}
                self.graphs[-1].add_node(get("id"), self.line, label)
            case [_, "graph", *_, "edge"] if self.path[-2] in ("graph", "edges"):
                values = {"weight": get("weight")} if "weight" in attributes else {}
                self.graphs[-1].add_edge((get("source"), get("target")), self.line, values)
                self.timed.clear()
            case [*_, "graph", "hyperedge"]:
                raise BrokenRow(self.line, "hyperedges cannot be read. Give edges of two ends.")
            case [*_, "node" | "edge" as kind, "attvalues", "attvalue"]:
                key, value = get("for") or get("id", ""), get("value", "")
                title, values = self.titles.get((kind, key), key), self._values(kind, -3)
                if kind == "edge" and not _TIMES.isdisjoint(attributes):
                    value = _sum(values.get(title) or "0", value) if title in self.timed else value
                    self.timed.add(title)
                values[title] = value

    def data(self, text: str) -> None:
        self.text.append(text)

    def end(self, tag: str) -> None:
        text = "".join(self.text)
        match self.path:
            case [*_, "graph", "node" | "edge" as kind, "data"] if text.strip():
                key = self.open[-1].get("key", "")
                self._values(kind, -2)[self.titles.get((kind, key), key)] = text
            case [*_, "graph", "node", "data", _, "NodeLabel"] if text.strip():  # from yEd
                self._values("node", -4).setdefault("label", text.strip())
            case ["graphml", "key", "default"]:
                for owner in _owners(self.open[-2]):
                    self.defaults[owner][self.titles[owner, self.open[-2].get("id", "")]] = text
            case ["gexf", "graph", "attributes", "attribute", "default"]:
                owner = self.open[-3].get("class", "node")
                self.defaults[owner][self.titles[owner, self.open[-2].get("id", "")]] = text
        del self.path[-1], self.open[-1], self.text[:]

    def _values(self, kind: str, depth: int) -> dict[str, Any]:
        """Those of the node or edge that is open at `path[depth]`, unless it is out of place."""
        graph = self.graphs[-1] if self.graphs else Declared()
        if kind == "node":
            return graph.nodes.get(self.open[depth].get("id", ""), {})
        return graph.edges[-1].values if graph.edges else {}


def _owners(key: dict[str, str]) -> list[str]:
    return [kind for kind in ("node", "edge") if key.get("for", "all") in (kind, "all")]


def _sum(first: str, second: str) -> str:
    """Of two weights, or else the one that is no weight."""
    for value in (first, second):
        with suppress(ValueError):
            if float(value) >= 0:
                continue
        return value
    return repr(float(first) + float(second))
