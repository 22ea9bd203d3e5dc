"""DIMACS: `p problem nodes edges`, then `e u v` or `a u v`, perhaps with a weight.

The PACE challenges write the same first line, and edges without a letter.
"""

from __future__ import annotations

import numpy as np

from kromfac_spark.core import memory
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read.edges import Source
from kromfac_spark.read.files import Part
from kromfac_spark.read.formats.fields import Fields, numbered_graph
from kromfac_spark.read.formats.head import Head
from kromfac_spark.read.text import whole_text

_IGNORED = r"$|[cndvx](\s|$)"
"""Blank lines, comments, and the lines that describe nodes or the problem."""


def matches(head: Head) -> bool:
    return head.starts_with(r"\s*(?:c(?:[ \t].*)?\n\s*)*+p[ \t]+[a-z]\w*[ \t]+\d+[ \t]+\d+[ \t]*\n")


def read(part: Part, options: ReadOptions) -> Source:
    fields = Fields.split(part, whole_text(part, options.encoding), comment=_IGNORED)
    first = fields.row(0) if len(fields.lines) else []
    if len(first) != 4 or first[0] != "p" or not (first[2] + first[3]).isdecimal():
        raise part.error("there is no DIMACS line `p edge NODES EDGES` above the edges.")
    if first[1] in ("cnf", "wcnf"):
        raise part.error("this is a DIMACS formula, not a graph.")
    count, declared = int(first[2][:20]), int(first[3][:20])
    memory.require(memory.BYTES_PER_EDGE * count, f"The {count:,} nodes of {part.name}")
    rows = np.arange(1, len(fields.lines))
    starts = fields.starts[rows] + fields.matching(fields.starts[rows], "[ea]")
    fields.require(starts + 1 < fields.starts[rows + 1], rows, "lacks one end of its edge.")
    ends = fields.node_numbers(starts, count), fields.node_numbers(starts + 1, count)
    if len(rows) < declared != 2 * len(rows):  # some published files count each edge twice
        raise part.error(f"the file is cut off: it has {len(rows):,} of its {declared:,} edges.")
    return numbered_graph("dimacs", count, ends, *fields.weights(starts + 1, options))
