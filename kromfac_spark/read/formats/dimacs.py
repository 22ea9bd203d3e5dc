"""DIMACS: `p problem nodes edges`, then `e u v` or `a u v`, perhaps with a weight.

The PACE challenges write the same first line, and edges without a letter.
"""

from __future__ import annotations

import numpy as np

from kromfac_spark.core.errors import InputError
from kromfac_spark.read.edges import Edges, Source
from kromfac_spark.read.formats.fields import Fields
from kromfac_spark.read.formats.file import File
from kromfac_spark.read.ids import counting

_IGNORED = r"$|[cndvx](\s|$)"
"""Blank lines, comments, and the lines that describe nodes or the problem."""


def matches(file: File) -> bool:
    return file.starts_with(r"\s*(?:c(?:[ \t].*)?\n\s*)*+p[ \t]+[a-z]\w*[ \t]+\d+[ \t]+\d+[ \t]*\n")


def read(file: File) -> Source:
    fields = Fields.split(file.text(), comment=_IGNORED)
    first = fields.row(0) if len(fields.lines) else []
    if len(first) != 4 or first[0] != "p" or not (first[2] + first[3]).isdecimal():
        raise InputError("there is no DIMACS line `p edge NODES EDGES` above the edges.")
    if first[1] in ("cnf", "wcnf"):
        raise InputError("this is a DIMACS formula, not a graph.")
    count, declared = int(first[2][:20]), int(first[3][:20])
    rows = np.arange(1, len(fields.lines))
    starts = fields.starts[rows] + fields.matching(fields.starts[rows], "[ea]")
    fields.require(starts + 1 < fields.starts[rows + 1], rows, "lacks one end of its edge.")
    ends = fields.node_numbers(starts, count), fields.node_numbers(starts + 1, count)
    if len(rows) < declared != 2 * len(rows):  # some published files count each edge twice
        raise InputError(f"the file is cut off: it has {len(rows):,} of its {declared:,} edges.")
    edges = Edges.among(counting(1, count), *ends)
    return fields.weighed("dimacs", edges, starts + 1, file.options)
