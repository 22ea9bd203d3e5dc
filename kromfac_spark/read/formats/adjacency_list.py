"""Adjacency lists: a node and its neighbours on each line, as in `1 2 3` or `1: [2, 3]`."""

from __future__ import annotations

import re
from functools import partial

import numpy as np

from kromfac_spark.read.edges import Source
from kromfac_spark.read.formats.fields import Fields
from kromfac_spark.read.formats.file import LINES, File
from kromfac_spark.read.layout import ragged_separator
from kromfac_spark.read.messages import note

_NODE_AND_LIST = (
    re.compile(r"(?m)^([^:\n\t,#%]+?)[ \t]*:(?:[ \t]+|$)(.*)$"),  # 1: 2 3
    re.compile(r"(?m)^(\d+):((?:\d+,?)*)$"),  # 1:2,3
    re.compile(r"(?m)^([^\t\n#%]+)\t([^\t\n]*)$"),  # a key and a list, as Hadoop writes them
    re.compile(r"(?m)^(\S+) -+>(.*)$"),  # 1 -> 2 3
)
_NUMBERS = re.compile(r"(\d+)(\t[\d,]+| -+>[\d, ]*)?")
_SURVEY_HEADER = re.compile(
    r'(?i)[^\t,;\n]*(?:[\t,;] ?"?'
    r'(?:friend|neighbou?r|choice|nominee|nomination|alter|contact|target)[ _]?\d+"?){3,}'
)
"""As in `name,friend1,friend2,friend3`."""
_GUESSED = (
    "Read as an adjacency list: each row is a node and its neighbours. If each row is one edge, "
    "give --source-column and --target-column."
)


def matches(file: File) -> bool:
    lines = _content(file.lines)
    if file.has_suffix("adjlist") or file.starts_with(r"#.*\n# GMT .*\n#.*\n"):  # from NetworkX
        return True
    if len(lines) > 1 and _has_colons(lines):
        return True
    if all(map(_NODE_AND_LIST[1].match, lines)):
        return any("," in line for line in lines)
    if _has_lists_of_numbers(lines) or (lines and _SURVEY_HEADER.fullmatch(lines[0])):
        return True
    if len({re.split(r"[\s,;|]", line, maxsplit=1)[0] for line in lines}) < len(lines) / 1.2:
        return False  # as in most edge lists, nodes start several lines
    if max(len(re.findall(r"[\s,;|]+", line)) for line in lines[:: 1 + len(lines) // 40]) < 2:
        return False
    rows = [[field for field in row if field] for row in file.rows]
    firsts = {row[0] for row in rows}
    if len(firsts) < max(5, len(rows)) or any(len(set(row[1:])) < len(row) - 1 for row in rows):
        return False
    widths = set(map(len, rows))
    is_ragged = len(widths) > 2 or (min(widths) > 3 and _are_mutual(rows))
    if file.is_short and (is_ragged or _are_nearest_neighbours(rows)):
        # Every neighbour has a line, and most lines are of some neighbour.
        neighbours = {field for row in rows for field in row[1:]}
        return neighbours <= firsts and len(neighbours) > 0.7 * len(firsts)
    if file.has_suffix("adj"):
        return len(widths) > 1
    return len(widths) > 4 and _are_mutual(rows)


def read(file: File) -> Source:
    text = file.text()
    if header := _SURVEY_HEADER.match(text):
        text = text[header.end() :]
    if file.options.delimiter is None:
        text = _with_one_separator(text)
    fields = Fields.split(text, file.options.delimiter or ragged_separator(text), "[#%]")
    heads, ends = np.flatnonzero(fields.positions == 0), np.flatnonzero(fields.positions > 0)
    edges = fields.neighbour_lists(heads, ends, file.options)
    source = fields.weighed("adjacency-list", edges, None, file.options)
    source.findings += [note(_GUESSED)] if file.options.input_format is None else []
    return source


def _content(lines: list[str]) -> list[str]:
    return [line for line in lines if line and not line.startswith(("#", "%"))]


def _has_colons(lines: list[str]) -> bool:
    """Whether each line is `node: list`, and not an edge with a colon in a later field."""
    found = [match for line in lines if (match := _NODE_AND_LIST[0].match(line))]
    if len(found) < len(lines):
        return False
    lists = "\n".join(match[2] for match in found)
    spaced = [match[1] for match in found if re.search("[ ;|]", match[1])]
    return len(spaced) < len(lines) or any(node in lists for node in spaced)


def _has_lists_of_numbers(lines: list[str]) -> bool:
    """Whether each line is a new node, a tab or an arrow, and a list of varying length."""
    if not any("," in line or ">" in line for line in lines):
        return False
    found = [match for line in lines if (match := _NUMBERS.fullmatch(line))]
    lengths = {len(re.findall(r"\d+", match[2] or "")) for match in found}
    distinct = len({match[1] for match in found})
    return distinct == len(lines) and len(lengths) > 1 and max(lengths) > 2


def _with_one_separator(text: str) -> str:
    """The text with tabs between all fields, if the node is set apart from its list."""
    lines = _content(text.split("\n", LINES)[:LINES])
    for form in _NODE_AND_LIST:
        lists = [match[2] for line in lines if (match := form.match(line))]
        if len(lists) < len(lines) / 2 or any(line.count("\t") > 1 for line in lines):
            continue
        sample = "\n".join(lists)
        # A blank between words may be part of a name, where a tab ends the node.
        marks = ";|," if form is _NODE_AND_LIST[2] and re.search(r"[^\d\s]", sample) else ";|, "
        mark = next((mark for mark in marks if mark in sample), "\t")
        return form.sub(partial(_tab_separated, mark), text)
    return text


def _tab_separated(mark: str, line: re.Match[str]) -> str:
    items = line[2].strip()
    if items.startswith(("[", "{")):  # as Python prints a list or a set
        items = items[1:-1].replace("'", '"')
    return "\t".join([line[1], *items.split(mark)])


def _are_nearest_neighbours(rows: list[list[str]]) -> bool:
    """Whether each row has k >= 3 neighbours, and no column has as few values as a weight."""
    if len(set(map(len, rows))) > 1 or len(rows[0]) < 4:
        return False
    return all(len(set(column)) > len(rows) / 3 for column in zip(*rows, strict=True))


def _are_mutual(rows: list[list[str]]) -> bool:
    """Whether the nodes that have a row list each other."""
    neighbours = {row[0]: set(row[1:]) for row in rows}
    arcs = [(a, b) for a, ends in neighbours.items() for b in ends if b in neighbours]
    return len(arcs) >= 4 and all(a in neighbours[b] for a, b in arcs)
