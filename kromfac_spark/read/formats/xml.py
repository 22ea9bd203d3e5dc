"""XML, streamed through a parser that expands no entities and fetches nothing."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException

from kromfac_spark.core import memory
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read.edges import Source
from kromfac_spark.read.files import Part
from kromfac_spark.read.formats.declared import MAX_DEPTH, Declared
from kromfac_spark.read.text import utf8_chunks

PROLOG = r"\s*(?:(?:<\?[^>]*>|<!--(?s:.*?)-->|<!DOCTYPE[^>]*>)\s*)*+"
"""A pattern for what may stand before the root element."""


class XmlGraph(ABC):
    """Reads one graph. A subclass says what its elements mean."""

    root: str
    generated_id: str
    """The pattern of ids that a program made up. Nodes with such ids go by their labels."""

    def __init__(self, part: Part, options: ReadOptions) -> None:
        from defusedxml.ElementTree import XMLParser

        self.part, self.graph = part, Declared(part, options)
        self.parser = XMLParser(target=self, encoding="utf-8")
        self.expat = self.parser.parser
        self.open: list[tuple[str, dict[str, str]]] = []
        self.text: list[str] = []
        self.graphs = 0

    @abstractmethod
    def opened(self, parent: str, name: str, attributes: dict[str, str]) -> None: ...

    @abstractmethod
    def closed(self, parent: str, name: str, attributes: dict[str, str], text: str) -> None: ...

    def read(self) -> Source:
        from defusedxml.ElementTree import ParseError

        graph, part = self.graph, self.part
        try:
            for chunk in utf8_chunks(part, graph.options.encoding):
                self.parser.feed(chunk)
                count = len(graph.labels) + len(graph.edges)
                memory.require(memory.BYTES_PER_EDGE * count, f"The graph in {part.name}")
            self.parser.close()
        except ParseError as error:
            problem = f"the XML is cut off or broken ({ErrorString(error.code)})."
            raise part.error(problem, error.position[0]) from None
        except DefusedXmlException:
            raise part.error("XML entities may not be declared.", self.line) from None
        if self.graphs != 1:
            raise part.error(f"there must be one graph in the file, and there are {self.graphs}.")
        generated = all(re.fullmatch(self.generated_id, key) for key in graph.labels)
        return graph.source(self.root, by_label=generated)

    @property
    def line(self) -> int:
        return self.expat.CurrentLineNumber

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name, parent = tag.rpartition("}")[2], self.open[-1][0] if self.open else ""
        self.open.append((name, attributes))
        self.text.clear()
        if len(self.open) > MAX_DEPTH:
            problem = f"elements are nested deeper than the limit of {MAX_DEPTH}."
            raise self.part.error(problem, self.line)
        if not parent and name != self.root:
            raise self.part.error(f"this XML is <{name}>. Export the graph as GraphML or CSV.")
        if (parent, name) == (self.root, "graph"):
            self.graphs += 1
            if kind := attributes.get("edgedefault") or attributes.get("defaultedgetype"):
                self.graph.directed = kind == "directed"
        self.opened(parent, name, attributes)

    def data(self, text: str) -> None:
        self.text.append(text)

    def end(self, tag: str) -> None:
        name, attributes = self.open.pop()
        self.closed(self.open[-1][0] if self.open else "", name, attributes, "".join(self.text))
        self.text.clear()
