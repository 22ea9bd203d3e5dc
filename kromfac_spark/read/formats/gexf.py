"""Gephi's GEXF. A dynamic graph is the union of its states, in which timed weights add up."""

from __future__ import annotations

from contextlib import suppress

from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read.files import Part
from kromfac_spark.read.formats.declared import Declared
from kromfac_spark.read.formats.head import Head
from kromfac_spark.read.formats.xml import PROLOG, XmlGraph

_TIMES = {"start", "end", "startopen", "endopen", "timestamp"}


def matches(head: Head) -> bool:
    return head.starts_with(PROLOG + r"<(?:\w+:)?gexf\b")


def parse(part: Part, options: ReadOptions) -> list[Declared]:
    return _Gexf(part).parse(options)


class _Gexf(XmlGraph):
    root, generated_id = "gexf", r"n?\d+(\.0)?"

    def __init__(self, part: Part) -> None:
        super().__init__(part)
        self.timed: set[str] = set()
        """The attributes of the current edge that have had a timed value."""

    def opened(self, path: list[str], attributes: dict[str, str]) -> None:
        get = attributes.get
        match path:
            case ["gexf", "graph"]:
                self.graph.labels = ["label"]
                self.graph.defaults["edge"]["weight"] = "1"  # which Gephi does not write
            case ["gexf", "graph", "attributes", "attribute"]:
                key, kind = get("id", ""), self.open[-2].get("class", "node")
                self.titles[kind, key] = key if key == "weight" else get("title") or key
            case ["gexf", "graph", *_, "nodes" | "node", "node"]:
                self.graph.add_node(get("id"), self.line, {"label": get("label")})
            case ["gexf", "graph", *_, "edges", "edge"]:
                values = {name: get(name) for name in ("weight",) if name in attributes}
                self.graph.add_edge((get("source"), get("target")), self.line, values)
                self.timed.clear()
            case [*_, "node" | "edge" as kind, "attvalues", "attvalue"]:
                key, value = get("for") or get("id", ""), get("value", "")
                title, values = self.titles.get((kind, key), key), self.values(kind, -3)
                if kind == "edge" and not _TIMES.isdisjoint(attributes):
                    value = _sum(str(values[title]), value) if title in self.timed else value
                    self.timed.add(title)
                values[title] = value

    def closed(self, path: list[str], text: str) -> None:
        if path == ["gexf", "graph", "attributes", "attribute", "default"]:
            kind = self.open[-3].get("class", "node")
            self.graph.defaults[kind][self.titles[kind, self.open[-2].get("id", "")]] = text


def _sum(first: str, second: str) -> str:
    """Of two weights, or else the one that is no weight."""
    for value in (first, second):
        with suppress(ValueError):
            if float(value) >= 0:
                continue
        return value
    return repr(float(first) + float(second))
