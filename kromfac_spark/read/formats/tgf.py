"""Trivial Graph Format: `id label` for each node, a line `#`, then `id id label` for each edge."""

from __future__ import annotations

import re

from kromfac_spark.core.errors import InputError
from kromfac_spark.read.formats.declared import Declared
from kromfac_spark.read.formats.file import File
from kromfac_spark.read.header import is_number
from kromfac_spark.read.matrices import VALUE


def matches(file: File) -> bool:
    """Distinct keys above the first #, and only those keys in the edges below it."""
    if file.has_suffix("tgf"):
        return True
    above, mark, below = file.head.partition("\n#")
    if not mark or above.startswith("#") or not re.match(r"[ \t]*\n", below):
        return False
    keys = [line.split(None, 1)[0] for line in above.split("\n") if line.strip()]
    edges = [line.split()[:2] for line in below.split("\n", 200)[:-1] if line.strip()]
    known = set(keys)
    declared = all(len(edge) == 2 and known.issuperset(edge) for edge in edges)
    return bool(edges) and declared and len(known) == len(keys)


def parse(file: File) -> list[Declared]:
    graph, in_edges = Declared(), False
    for line, text in enumerate(file.text().split("\n"), 1):
        fields = text.strip().split(None, 2 if in_edges else 1)
        if fields == ["#"]:
            in_edges = True
        elif fields and in_edges:
            is_weight = fields[2:] and (
                file.options.weight_column is not None or is_number(fields[2])
            )
            graph.add_edge(fields, line, {VALUE: fields[2]} if is_weight else {})
        elif fields:
            graph.add_node(fields[0], line, {"label": "".join(fields[1:])})
    if not in_edges:
        raise InputError("there is no line # between TGF's nodes and edges.")
    return [graph]
