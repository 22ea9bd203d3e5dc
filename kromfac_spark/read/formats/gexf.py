"""Gephi's GEXF. Times are ignored, so a dynamic graph is the union of its states."""

from __future__ import annotations

from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read.edges import Source
from kromfac_spark.read.files import Part
from kromfac_spark.read.formats.head import Head
from kromfac_spark.read.formats.xml import PROLOG, XmlGraph


def matches(head: Head) -> bool:
    return head.starts_with(PROLOG + r"<(?:\w+:)?gexf\b")


def read(part: Part, options: ReadOptions) -> Source:
    return _Gexf(part, options).read()


class _Gexf(XmlGraph):
    root, generated_id = "gexf", r"n?\d+(\.0)?"

    def __init__(self, part: Part, options: ReadOptions) -> None:
        super().__init__(part, options)
        self.titles: dict[str | None, str] = {}
        self.graph.defaults["weight"] = "1"  # the format's default, which Gephi does not write

    def opened(self, parent: str, name: str, attributes: dict[str, str]) -> None:
        get = attributes.get
        match parent, name:
            case "attributes", "attribute" if self.open[-2][1].get("class") == "edge":
                self.titles[get("id")] = get("title") or get("id", "")
            case "nodes" | "node", "node":
                self.graph.add_node(get("id"), get("label"), self.line)
            case "edges", "edge":
                self.graph.add_edge(get("source"), get("target"), self.line)
                if "weight" in attributes:
                    self.graph.describe_edge({"weight": attributes["weight"]})
            case "attvalues", "attvalue" if self.open[-3][0] == "edge":
                key = get("for") or get("id", "")
                self.graph.describe_edge({self.titles.get(key, key): get("value", "")})

    def closed(self, parent: str, name: str, attributes: dict[str, str], text: str) -> None:
        if (parent, name) == ("attribute", "default") and self.open[-2][1].get("class") == "edge":
            self.graph.defaults[self.titles.get(self.open[-1][1].get("id"), "")] = text
