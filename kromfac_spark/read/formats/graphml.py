"""GraphML, with nested graphs flattened."""

from __future__ import annotations

from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read.edges import Source
from kromfac_spark.read.files import Part
from kromfac_spark.read.formats.head import Head
from kromfac_spark.read.formats.xml import XmlGraph

_NAME_ATTRIBUTES = ("_nx_name", "name", "id", "label")
"""Where igraph keeps a node's name, best first."""


def matches(head: Head) -> bool:
    """Any XML, so that the parser can name a kind that is not read."""
    return head.starts_with(r"\s*<(?:\?xml|!--|!DOCTYPE|graphml|html|graph\s)")


def read(part: Part, options: ReadOptions) -> Source:
    return _GraphML(part, options).read()


class _GraphML(XmlGraph):
    root, generated_id = "graphml", r"n\d+"

    def __init__(self, part: Part, options: ReadOptions) -> None:
        super().__init__(part, options)
        self.keys: dict[str | None, str] = {}
        self.name_attribute: str | None = None

    def opened(self, parent: str, name: str, attributes: dict[str, str]) -> None:
        get = attributes.get
        match parent, name:
            case "graphml", "key":
                self.keys[get("id")] = get("attr.name") or get("id", "")
                if get("for") == "node":
                    known = {self.name_attribute, get("attr.name")}
                    self.name_attribute = next((n for n in _NAME_ATTRIBUTES if n in known), None)
            case "graph", "node":
                self.graph.add_node(get("id"), None, self.line)
            case "graph", "edge":
                self.graph.add_edge(get("source"), get("target"), self.line)
            case "graph", "hyperedge":
                problem = "hyperedges cannot be read. Give edges of two ends."
                raise self.part.error(problem, self.line)

    def closed(self, parent: str, name: str, attributes: dict[str, str], text: str) -> None:
        key = self.keys.get(attributes.get("key"), attributes.get("key", ""))
        match parent, name:
            case "edge", "data":
                self.graph.describe_edge({key: text})
            case "node", "data" if key == self.name_attribute:
                self.graph.labels[self.open[-1][1]["id"]] = text
            case "key", "default" if self.open[-1][1].get("for") in ("edge", "all", None):
                key = self.keys[self.open[-1][1].get("id")]
                self.graph.defaults[key] = text
                self.graph.attributes.setdefault(key, {})
