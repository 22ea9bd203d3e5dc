"""GraphML, with nested graphs flattened."""

from __future__ import annotations

from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read.files import Part
from kromfac_spark.read.formats.declared import Declared
from kromfac_spark.read.formats.head import Head
from kromfac_spark.read.formats.xml import XmlGraph


def matches(head: Head) -> bool:
    """Any XML, so that the parser can name a kind that is not read."""
    return head.starts_with(r"\s*<(?:\?xml|!--|!DOCTYPE|graphml|html|graph\s)")


def parse(part: Part, options: ReadOptions) -> list[Declared]:
    return _GraphML(part).parse(options)


class _GraphML(XmlGraph):
    root, generated_id = "graphml", r"n\d+(::n\d+)*"

    def opened(self, path: list[str], attributes: dict[str, str]) -> None:
        get = attributes.get
        match path:
            case ["graphml", "key"]:
                for kind in self._kinds(attributes):
                    self.titles[kind, get("id", "")] = get("attr.name") or get("id", "")
                if get("id") == get("attr.name") == "name":  # Cytoscape, which numbers its nodes
                    self.generated_id = r"n?\d+"
            case ["graphml", "graph", "node"] | ["graphml", "graph", *_, "graph", "node"]:
                self.graph.add_node(get("id"), self.line, {})
            case ["graphml", "graph", "edge"] | ["graphml", "graph", *_, "graph", "edge"]:
                self.graph.add_edge((get("source"), get("target")), self.line, {})
            case [*_, "graph", "hyperedge"]:
                problem = "hyperedges cannot be read. Give edges of two ends."
                raise self.part.error(problem, self.line)

    def closed(self, path: list[str], text: str) -> None:
        match path:
            case [*_, "graph", "node" | "edge" as kind, "data"] if text.strip():
                key = self.open[-1].get("key", "")
                self.values(kind, -2)[self.titles.get((kind, key), key)] = text
            case [*_, "graph", "node", "data", _, "NodeLabel"] if text.strip():  # from yEd
                self.values("node", -4).setdefault("label", text.strip())
            case ["graphml", "key", "default"]:
                for owner in self._kinds(self.open[-2]):
                    self.defaults[owner][self.titles[owner, self.open[-2].get("id", "")]] = text

    @staticmethod
    def _kinds(key: dict[str, str]) -> list[str]:
        return [kind for kind in ("node", "edge") if key.get("for", "all") in (kind, "all")]
