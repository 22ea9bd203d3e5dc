"""Cytoscape's SIF: a node, a relation and any number of targets on each line."""

from __future__ import annotations

import re

import numpy as np

from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read import columns
from kromfac_spark.read.edges import Source
from kromfac_spark.read.files import Part
from kromfac_spark.read.formats.fields import Fields
from kromfac_spark.read.formats.head import Head
from kromfac_spark.read.header import is_number
from kromfac_spark.read.text import whole_text

# The relations in Cytoscape's manual, and those of Pathway Commons.
_RELATION = re.compile(
    r"p[pdrm]|rc|cr|gl|mp|interacts([-_ ]with)?|controls-[\w-]+|in-complex-with|catalysis-precedes"
    r"|neighbor-of|reacts-with|chemical-affects|used-to-produce|consumption-controlled-by"
)
_COMMENT = r"#(\s|$)"


def matches(head: Head) -> bool:
    lines = [line for line in head.lines if line and not line.startswith("#")]
    separator = "\t" if any("\t" in line for line in lines) else None
    rows = [line.split(separator) for line in lines]
    edges = [row for row in rows if len(row) > 1]
    if not edges or min(map(len, edges)) < 3 or any("," in row[1] for row in edges):
        return False
    named = head.has_suffix("sif")
    relations = {row[1] for row in edges}
    if all(map(_RELATION.fullmatch, relations)):
        return named or not _has_attributes(edges)
    if named:
        is_table = columns.endpoint_pairs(rows[0]) and rows[0][1] not in {r[1] for r in edges[1:]}
        return not is_table and not all(re.fullmatch(r"\d*\.\d+", row[2]) for row in edges)
    sources, targets = {row[0] for row in rows}, {end for row in edges for end in row[2:]}
    return (
        len(set(map(len, edges))) > 2
        and 4 * len(relations) <= len(edges)
        and relations.isdisjoint(sources | targets)
        and not any(map(is_number, relations))
        and 2 * len(sources & targets) > len(sources)
    )


def read(part: Part, options: ReadOptions) -> Source:
    text = whole_text(part, options.encoding)
    fields = Fields.split(part, text, "\t" if "\t" in text else " ", _COMMENT)
    rows = np.arange(len(fields.lines))
    fields.require(fields.widths != 2, rows, "is not a node, a relation and a target.")
    ends = np.flatnonzero(fields.positions >= 2)
    scored = _has_scores(fields)
    if scored:
        ends = ends[fields.positions[ends] == 2]
    heads, owners = np.flatnonzero(fields.positions == 0), fields.starts[fields.rows[ends]]
    return fields.neighbour_lists("sif", heads, owners, ends, scored, options)


def _has_attributes(edges: list[list[str]]) -> bool:
    """Whether the rows are a table with further columns, and not lists of targets."""
    if len(set(map(len, edges))) > 1 or len(edges[0]) == 3:
        return False
    nodes = {row[0] for row in edges} | {row[2] for row in edges}
    return len({row[3] for row in edges} & nodes) < len(nodes) / 3


def _has_scores(fields: Fields) -> bool:
    """Some tools add a score as a fourth field. It is told from a target by its spelling."""
    third, fourth = (np.flatnonzero(fields.positions == position) for position in (2, 3))
    if fields.widths.max(initial=0) != 4 or 2 * len(fourth) <= len(third):
        return False
    numbers, whole = fields.matching(fourth, r"[-+]?[\d.]+([eE][-+]?\d+)?"), r"\d+"
    like_targets = fields.matching(third, whole).all() and fields.matching(fourth, whole).all()
    return numbers.mean() > 0.5 and not like_targets
