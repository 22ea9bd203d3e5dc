"""XML, streamed through a parser that expands no entities and fetches nothing."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections import defaultdict
from typing import Any
from xml.parsers.expat import ErrorString

from kromfac_spark.core import memory
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read.files import Part
from kromfac_spark.read.formats.declared import MAX_DEPTH, Declared
from kromfac_spark.read.text import utf8_chunks

PROLOG = r"\s*+(?:(?:<\?[^>]*>|<!--(?s:.*?)-->|<!DOCTYPE[^>]*>)\s*)*+"
"""A pattern for what may stand before the root element."""


class XmlGraph(ABC):
    """Reads the graphs of a file. A subclass says what its elements mean."""

    root: str
    generated_id: str
    """The pattern of ids that a program made up. Nodes with such ids go by their labels."""

    def __init__(self, part: Part) -> None:
        from defusedxml.ElementTree import XMLParser

        self.part, self.parser = part, XMLParser(target=self, encoding="utf-8")
        self.expat = self.parser.parser
        self.graphs: list[Declared] = []
        self.path: list[str] = []
        self.open: list[dict[str, str]] = []
        """The attributes of each element of `path`."""
        self.text: list[str] = []
        self.titles: dict[tuple[str, str], str] = {}
        """The names of the attributes, by `node` or `edge` and their key."""
        self.defaults: dict[str, dict[str, str]] = defaultdict(dict)

    @abstractmethod
    def opened(self, path: list[str], attributes: dict[str, str]) -> None: ...

    @abstractmethod
    def closed(self, path: list[str], text: str) -> None: ...

    def parse(self, options: ReadOptions) -> list[Declared]:
        from defusedxml import DefusedXmlException
        from defusedxml.ElementTree import ParseError

        try:
            for chunk in utf8_chunks(self.part, options.encoding):
                self.parser.feed(chunk)
                count = sum(len(graph.nodes) + len(graph.edges) for graph in self.graphs)
                memory.require(memory.BYTES_PER_EDGE * count, f"The graph in {self.part.name}")
            self.parser.close()
        except ParseError as error:
            problem = f"the XML is cut off or broken ({ErrorString(error.code)})."
            raise self.part.error(problem, error.position[0]) from None
        except DefusedXmlException:
            raise self.part.error("XML entities may not be declared.", self.line) from None
        for graph in self.graphs:
            graph.by_label = all(re.fullmatch(self.generated_id, key) for key in graph.nodes)
        return self.graphs

    @property
    def graph(self) -> Declared:
        return self.graphs[-1]

    @property
    def line(self) -> int:
        return self.expat.CurrentLineNumber

    def values(self, kind: str, depth: int) -> dict[str, Any]:
        """Those of the node or edge that is open at `path[depth]`, unless it is out of place."""
        if kind == "node":
            return self.graph.nodes.get(self.open[depth].get("id", ""), {}) if self.graphs else {}
        return self.graph.edges[-1].values if self.graphs and self.graph.edges else {}

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.path.append(tag.rpartition("}")[2])
        self.open.append(attributes)
        self.text.clear()
        if len(self.path) > MAX_DEPTH:
            problem = f"elements are nested deeper than the limit of {MAX_DEPTH}."
            raise self.part.error(problem, self.line)
        if self.path[0] != self.root:
            problem = f"this XML is <{self.path[0]}>. Export the graph as GraphML or CSV."
            raise self.part.error(problem)
        if self.path[1:] == ["graph"]:
            self.graphs.append(
                Declared(self.part, attributes.get("id", ""), defaults=self.defaults)
            )
            if kind := attributes.get("edgedefault") or attributes.get("defaultedgetype"):
                self.graph.directed = kind == "directed"
        self.opened(self.path, attributes)

    def data(self, text: str) -> None:
        self.text.append(text)

    def end(self, tag: str) -> None:
        self.closed(self.path, "".join(self.text))
        del self.path[-1], self.open[-1], self.text[:]
