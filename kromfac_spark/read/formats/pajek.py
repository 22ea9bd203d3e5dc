"""Pajek: numbered vertices, then sections of edges, lists of neighbours or a matrix."""

from __future__ import annotations

import re
from itertools import takewhile

from kromfac_spark.core import memory
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read.edges import Source
from kromfac_spark.read.files import Part
from kromfac_spark.read.formats.declared import Declared
from kromfac_spark.read.formats.head import COMMENTS, Head
from kromfac_spark.read.header import is_number
from kromfac_spark.read.matrices import VALUE
from kromfac_spark.read.text import whole_text

_VERTEX = re.compile(r'\S+\s+(?:"(.*?)"(?!\S)|([^"\s]\S*))')
_EDGE_SECTIONS = ("*edges", "*arcs", "*links", "*bipartite")  # the last two are Infomap's
_AFTER_THE_NETWORK = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


def matches(head: Head) -> bool:
    return head.starts_with(COMMENTS + r"\*(?:vertices|network|edges|arcs|links)\s")


def read(part: Part, options: ReadOptions) -> Source:
    graph = Declared(part, options, defaults={VALUE: "1"})  # the format's default weight
    section, matrix_row = "", 0
    sizes: list[int] | None = None  # of all vertices and, in two-mode data, of the first kind

    def add_edge(source: str, target: str, line: int, value: str | None = None) -> None:
        graph.add_edge(source, target, line, value)
        if options.directed and section.startswith("*edges"):  # unlike *Arcs, these go both ways
            graph.add_edge(target, source, line, value)

    for line, text in enumerate(whole_text(part, options.encoding).split("\n"), 1):
        fields = text.split()
        if not fields or fields[0].startswith(("%", "#")):
            continue
        if fields[0].startswith("*"):
            if fields[0].lower() in _AFTER_THE_NETWORK:
                break
            section, matrix_row = fields[0].lower(), 0
            if section == "*vertices":
                if sizes is not None or not "".join(fields[1:2] or "0").isdecimal():
                    raise part.error("there must be one *Vertices line, with their number.", line)
                sizes = [int(field[:20]) for field in takewhile(str.isdecimal, fields[1:3])]
                count = max(sizes, default=0)
                memory.require(memory.BYTES_PER_EDGE * count, f"The {count:,} nodes of {part.name}")
        elif section == "*vertices":
            label = _VERTEX.match(text.strip())
            if not fields[0].isdecimal() or (fields[1:] and not label):
                raise part.error(f"{text[:60]!r} is not a vertex's number and label.", line)
            graph.add_node(fields[0], label[1] or label[2] if label else None, line)
        elif section in _EDGE_SECTIONS:
            source, target, value = [*fields, "", ""][:3]
            is_weight = is_number(value) or (value and len(fields) == 3)  # or a drawing option
            add_edge(source, target, line, value if is_weight else None)
        elif section in ("*edgeslist", "*arcslist"):
            for neighbour in fields[1:]:
                add_edge(fields[0], neighbour, line)
        elif section == "*matrix" and sizes and _is_matrix_row(fields, sizes):
            matrix_row += 1
            for column, value in enumerate(fields, 1 + sum(sizes[1:])):
                if float(value.replace(",", ".")):
                    graph.add_edge(str(matrix_row), str(column), line, value)
        else:
            raise part.error(f"{text[:60]!r} is out of place in Pajek's {section or 'head'}.", line)
    if sizes and section == "*matrix" and matrix_row != sizes[-1]:
        raise part.error(f"the file is cut off: its matrix has {matrix_row} rows of {sizes[-1]}.")
    _complete_vertices(graph, sizes[0] if sizes else None, section)
    return graph.source("pajek")


def _is_matrix_row(fields: list[str], sizes: list[int]) -> bool:
    return len(fields) == sizes[0] - sum(sizes[1:]) and all(map(is_number, fields))


def _complete_vertices(graph: Declared, count: int | None, last_section: str) -> None:
    """Add the vertices that are not listed, as those without a label need not be."""
    listed = len(graph.labels)
    if count is None:
        keys = [key for edge in graph.edges for key in edge[:2]] if listed == 0 else []
    elif listed < count and last_section == "*vertices":
        raise graph.part.error(f"the file is cut off after {listed} vertices of {count}.")
    else:
        keys = list(map(str, range(1, count + 1))) if listed < count else []
    for key in keys:
        graph.labels.setdefault(key)
    if count is not None and len(graph.labels) > count:
        problem = f"*Vertices says {count}, but the vertices are not numbered 1 to {count}."
        raise graph.part.error(problem)
