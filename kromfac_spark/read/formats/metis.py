"""METIS and Chaco: `nodes edges [format [constraints]]`, then line i lists node i's neighbours."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kromfac_spark.core.errors import InputError
from kromfac_spark.read.edges import Edges, Source
from kromfac_spark.read.formats.fields import Fields
from kromfac_spark.read.formats.file import File
from kromfac_spark.read.ids import counting


class _Header(NamedTuple):
    nodes: int
    edges: int
    skipped: int
    """The number of fields that describe the node, before its neighbours."""
    step: int
    """2 if a weight follows each neighbour, else 1."""

    @staticmethod
    def of(fields: list[str]) -> _Header | None:
        if not 2 <= len(fields) <= 4 or not all(f.isdecimal() and len(f) < 19 for f in fields):
            return None
        flags = "".join(fields[2:3]).zfill(3)
        if len(flags) > 3 or not set(flags) <= {"0", "1"}:
            return None
        sizes, node_weights, edge_weights = map(int, flags)
        skipped = sizes + node_weights * int("".join(fields[3:]) or 1)
        return _Header(int(fields[0]), int(fields[1]), skipped, 1 + edge_weights)


def matches(file: File) -> bool:
    """An edge list may start with two counts as well, but its lines do not list each other."""
    rows = [line.split() for line in file.lines if not line.startswith("%")]
    header = _Header.of(rows[0]) if rows else None
    if header is None or file.has_suffix("metis", "chaco"):
        return header is not None
    lists = [row[header.skipped :: header.step] for row in rows[1 : header.nodes + 1]]
    if any(rows[header.nodes + 1 :]) or not all(end.isdecimal() for row in lists for end in row):
        return False
    arcs = {(node, int(end[:19])) for node, row in enumerate(lists, 1) for end in row}
    seen = {(a, b) for a, b in arcs if b <= len(lists)}
    if not all(1 <= b <= header.nodes for _, b in arcs) or any((b, a) not in seen for a, b in seen):
        return False
    if file.is_short and len(arcs) == 2 * header.edges > 0:
        return len(seen) == len(arcs)
    return len(seen) >= 10 or len(set(map(len, lists)) - {0}) > 2


def read(file: File) -> Source:
    fields = Fields.split(file.text(), comment="%")
    header = _Header.of(fields.row(0)) if len(fields.lines) else None
    if header is None:
        raise InputError("the first line is not METIS's numbers of nodes and edges.")
    rows = np.arange(len(fields.lines))
    fields.require((rows <= header.nodes) | (fields.widths == 0), rows, "is past the last node.")
    offsets = fields.positions - header.skipped
    ends = np.flatnonzero((fields.rows > 0) & (offsets >= 0) & (offsets % header.step == 0))
    sources, targets = fields.rows[ends] - 1, fields.node_numbers(ends, header.nodes)
    loops = int((sources == targets).sum())
    # The empty lines of the last nodes may be missing, but not so many that the count is absurd.
    if 2 * header.edges not in (len(ends), len(ends) + loops) or header.nodes > 2 * len(rows) + 99:
        raise InputError(
            f"the file is cut off or broken: it declares {header.nodes:,} nodes and "
            f"{header.edges:,} edges, each to be listed twice, and has {len(rows) - 1:,} lines "
            f"with {len(ends):,} neighbours."
        )
    edges = Edges.among(counting(1, header.nodes), sources, targets)
    source = fields.weighed("metis", edges, ends if header.step == 2 else None, file.options)
    if edges.weights is not None:
        edges.weights = edges.weights / 2  # each edge is listed at both of its ends
    return source
