"""LGL: a line `# node`, then a line for each neighbour, perhaps with a weight."""

from __future__ import annotations

import re

import numpy as np

from kromfac_spark.read.edges import Source
from kromfac_spark.read.formats.fields import Fields
from kromfac_spark.read.formats.file import File
from kromfac_spark.read.header import is_number


def matches(file: File) -> bool:
    """An edge list with comments of one word differs in that they do not name its nodes."""
    if not file.starts_with(r"\s*#[ \t]+\S+[ \t]*\n"):
        return False
    rows = [line.split() for line in file.lines if line]
    heads = {row[-1] for row in rows if row[0] == "#"}
    body = [row for row in rows if row[0] != "#"]
    if any(len(row) > 2 for row in rows) or not all(is_number(v) for row in body for v in row[1:]):
        return file.has_suffix("lgl")
    if file.has_suffix("lgl"):
        return True
    if any(re.search("[,;|:~^]", row[0]) for row in body):
        return False
    linked = len(heads & {row[0] for row in body})
    ids_are_words = not any(is_number(row[0]) for row in body)
    unlike_edges = all(len(row) == 1 or ids_are_words or "." in row[1] for row in body)
    return len(heads) > 1 and (2 * linked >= len(heads) - 1 or unlike_edges)


def read(file: File) -> Source:
    fields = Fields.split(file.text())
    firsts, rows = fields.starts[:-1], np.arange(len(fields.lines))
    opens = fields.matching(firsts, "#")
    fields.require(~opens | (fields.widths == 2), rows, "is not # and one node.")
    fields.require(fields.widths <= 2, rows, "is not a neighbour and its weight.")
    fields.require(opens[:1], rows, "comes before the first line of # and a node.")
    edges = fields.neighbour_lists(firsts[opens] + 1, firsts[~opens], file.options)
    return fields.weighed("lgl", edges, firsts[~opens], file.options, default="1")
