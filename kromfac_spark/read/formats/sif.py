"""Cytoscape's SIF: a node, a relation and any number of targets on each line."""

from __future__ import annotations

import re
from itertools import dropwhile, islice

import numpy as np

from kromfac_spark.read import columns
from kromfac_spark.read.edges import Source
from kromfac_spark.read.formats import networks
from kromfac_spark.read.formats.fields import Fields
from kromfac_spark.read.formats.file import LINES, File
from kromfac_spark.read.header import is_number
from kromfac_spark.read.messages import listed, note
from kromfac_spark.read.spelling import positions

# The relations in Cytoscape's manual, and those of Pathway Commons.
_RELATION = re.compile(
    r"p[pdrm]|rc|cr|gl|mp|interacts([-_ ]with)?|controls-[\w-]+|in-complex-with|catalysis-precedes"
    r"|neighbor-of|reacts-with|chemical-affects|used-to-produce|consumption-controlled-by"
)
_COMMENT = r"#(\s|$)"


def matches(file: File) -> bool:
    separator = "\t" if "\t" in file.head else None
    lines = (line for line in map(str.strip, file.head.split("\n")) if line and line[0] != "#")
    split = (line.split(separator) for line in lines)
    rows = list(islice(dropwhile(lambda row: len(row) == 1, split), LINES))  # past lone nodes
    edges = [row for row in rows if len(row) > 1]
    named = file.has_suffix("sif")
    if not edges or min(map(len, edges)) < 3 or any("," in row[1] for row in edges):
        return named and not edges and "," not in file.head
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


def read(file: File) -> Source:
    text = file.text()
    fields = Fields.split(text, "\t" if "\t" in text else " ", _COMMENT)
    rows = np.arange(len(fields.lines))
    fields.require(fields.widths != 2, rows, "is not a node, a relation and a target.")
    ends = np.flatnonzero(fields.positions >= 2)
    scored = _has_scores(fields)
    if scored:
        ends = ends[fields.positions[ends] == 2]
    relations = fields.take(fields.starts[fields.rows[ends]] + 1)
    names = relations.unique().to_pylist()
    if file.options.network is not None and not networks.are_merged(names, file.options.network):
        wanted = networks.choose(names, file.options.network, "relation")
        ends = ends[positions(relations, relations.unique()) == wanted]
    edges = fields.neighbour_lists(np.flatnonzero(fields.positions == 0), ends, file.options)
    source = fields.weighed("sif", edges, ends if scored else None, file.options)
    if (
        file.options.network is None and 1 < len(names) <= len(ends) / 2
    ):  # else they are ids of edges
        text = f"The relations {listed(names)} are merged. Choose one with --network."
        source.findings.append(note(text))
    return source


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
