"""Pajek: numbered vertices, then sections of edges, lists of neighbours or a matrix.

A project file has several networks, among partitions and vectors. A network may have several
relations, or Infomap's layers.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from kromfac_spark.core.errors import InputError
from kromfac_spark.read import ids
from kromfac_spark.read.formats.declared import Declared, numbered_keys
from kromfac_spark.read.formats.file import File
from kromfac_spark.read.header import is_number
from kromfac_spark.read.matrices import VALUE
from kromfac_spark.read.messages import BrokenRow

_VERTEX = re.compile(r'(\d+)(?:\s+(?:"(.*?)"(?!\S)|\[[\d,*-]+\]|([^"\s]\S*))|$)')
_RELATION = re.compile(r':\s*(\d+)\s*"?([^"]*)')
_TIMES = re.compile(r"\[[\d,* -]*\]")
_EDGES = ("edges", "arcs", "links", "bipartite")  # the last two are Infomap's
_LAYERS = ("multilayer", "multiplex", "intra", "inter")
_NO_NETWORK = ("partition", "vector", "permutation", "cluster", "hierarchy")


class _Section(NamedTuple):
    line: int
    kind: str
    title: str
    rows: list[tuple[int, str]]


def parse(file: File) -> list[Declared]:
    graphs: list[Declared] = []
    sizes: list[int] = []
    graph, in_network = None, True
    sections = list(_sections(file.text()))
    for section in sections:
        if section.kind in _NO_NETWORK or (not in_network and section.kind != "network"):
            in_network = False
            continue
        is_second = section.kind == "vertices" and graph is not None and bool(graph.edges)
        if graph is None or section.kind == "network" or is_second:
            name = section.title.strip('"') if section.kind == "network" else ""
            graph, sizes, in_network = Declared(name), [], True
            graph.defaults["edge"][VALUE] = "1"
            graphs.append(graph)
        if section.kind == "vertices":
            sizes = _add_vertices(graph, section, is_last=section is sections[-1])
        else:
            _add_edges(graph, section, sizes, bool(file.options.directed))
    return graphs


def _sections(text: str) -> Iterator[_Section]:
    section = _Section(0, "", "", [])  # for a title above the first
    for line, row in enumerate(map(str.strip, text.split("\n")), 1):
        if found := re.fullmatch(r"\*(\w*)\s*(.*)", row):
            yield (section := _Section(line, found[1].lower(), found[2], []))
        elif row and not row.startswith(("%", "#")):
            section.rows.append((line, row))


def _add_vertices(graph: Declared, section: _Section, is_last: bool) -> list[int]:
    """Returns the number of all vertices and, in two-mode data, of those of the first kind."""
    fields = section.title.split()
    sizes = [int(field[:20]) for field in takewhile(str.isdecimal, fields[:2])]
    if graph.nodes or (fields and not sizes):
        raise BrokenRow(section.line, "there must be one *Vertices line, with their number.")
    for line, text in section.rows:
        if not (vertex := _VERTEX.match(text)):
            raise BrokenRow(line, f"{text[:60]!r} is not a vertex's number and label.")
        graph.add_node(vertex[1], line, {"label": vertex[2] or vertex[3]})
    count, listed = sizes[0] if sizes else len(graph.nodes), len(graph.nodes)
    if listed < count and is_last:
        raise InputError(f"the file is cut off after {listed} vertices of {count}.")
    if listed == count:
        graph.roster = ids.from_objects(graph.nodes) if count else None
        return sizes
    graph.roster = numbered_keys(count)  # a vertex without a label needs no line
    if not all(key[0] != "0" and int(key[:20]) <= count for key in graph.nodes):
        raise InputError(f"*Vertices says {count}, but the vertices are not numbered 1 to {count}.")
    return sizes


def _add_edges(graph: Declared, section: _Section, sizes: list[int], directed: bool) -> None:
    kind, relation = section.kind, ""
    if named := _RELATION.match(section.title):
        relation = named[1]
        graph.relations[relation] = named[2].strip() or graph.relations.get(relation, relation)

    for number, (line, text) in enumerate(section.rows, 1):
        fields, key = _TIMES.sub(" ", text).split() or [""], relation
        if re.fullmatch(r"\d+:", fields[0]):
            key = fields.pop(0)[:-1]
        if kind == "inter":  # joins a node to itself in another layer
            continue
        if kind in _LAYERS:  # layer, node, layer unless *Intra, node, weight
            graph.noun, key = "layer", fields.pop(0)
            if kind != "intra" and fields[1:] and fields.pop(1) != key:
                key = "between layers"
        if kind in (*_EDGES, *_LAYERS):
            # A third field that is followed by others may be a drawing option.
            is_weight = len(fields) == 3 or is_number("".join(fields[2:3]))
            edges = [(fields[:2], {VALUE: fields[2]} if is_weight else {})]
        elif kind in ("edgeslist", "arcslist"):
            edges = [([fields[0], end.removeprefix("-")], {}) for end in fields[1:]]
        elif kind == "matrix" and sizes and _is_matrix_row(fields, sizes):
            cells = enumerate(fields, 1 + sum(sizes[1:]))
            filled = [(end, value) for end, value in cells if float(value.replace(",", "."))]
            edges = [([str(number), str(end)], {VALUE: value}) for end, value in filled]
        else:
            raise BrokenRow(line, f"{text[:60]!r} is out of place in Pajek's *{kind}.")
        for ends, values in edges:
            graph.add_edge(ends, line, values, key)
            if directed and kind.startswith("edges"):  # unlike *Arcs, these go both ways
                graph.add_edge(ends[::-1], line, values, key)
    if kind == "matrix" and sizes and (rows := len(section.rows)) != sizes[-1]:
        raise InputError(f"the file is cut off: its matrix has {rows} rows of {sizes[-1]}.")


def _is_matrix_row(fields: list[str], sizes: list[int]) -> bool:
    return len(fields) == sizes[0] - sum(sizes[1:]) and all(map(is_number, fields))
