"""Lists of nodes: those observed, and those that a crawl visited. Either may add nodes."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read import columns, ids, tables
from kromfac_spark.read.dataframes import is_dataframe, is_instance, to_table
from kromfac_spark.read.files import Part
from kromfac_spark.read.paths import sniff_format
from kromfac_spark.read.regular import is_filled, split_regular
from kromfac_spark.read.rows import COMMENT_MARKS, BrokenRow, Row, below_line, split_rows
from kromfac_spark.read.text import whole_text

FindParts = Callable[[str], list[Part]]

_SAMPLE_ROWS = 1000
_WHOLE_LINE = "\0"
"""A separator that no text holds."""


def listed_nodes(options: ReadOptions, find_parts: FindParts, known: pa.Array) -> pa.Array:
    """The ids of `options.node_list`. `known` are those in the edges."""
    nodes = _read(options.node_list, "The node list", options, find_parts, known)
    # A short list that shares no id with the edges may be the nodes without one.
    if len(nodes) >= len(known) > 20 and _matches(nodes, known) == 0:
        raise InputError(
            f"The node list has no id in common with the edges: {_examples(nodes, known)}"
        )
    return nodes


def visited_nodes(options: ReadOptions, find_parts: FindParts, known: pa.Array) -> pa.Array:
    """The ids of `options.crawled`. `known` are those in the edges."""
    name = "The list of crawled nodes"
    nodes = pc.unique(_read(options.crawled, name, options, find_parts, known))
    if len(nodes) == 0:
        raise InputError(f"{name} is empty.")
    matches = _matches(nodes, known)
    if 10 * matches < min(len(nodes), len(known)):
        raise InputError(
            f"{name} has {len(nodes):,} ids, of which {matches:,} are in the edges: "
            f"{_examples(nodes, known)}"
        )
    return nodes


def _read(
    value: Any, name: str, options: ReadOptions, find_parts: FindParts, known: pa.Array
) -> pa.Array:
    """The ids of a list, in the type of `known` if that loses nothing."""
    if isinstance(value, str | os.PathLike):
        lists = [_of_file(part, options.encoding, known) for part in find_parts(os.fspath(value))]
        nodes = ids.concat(lists)
    else:
        nodes = _of_object(value)
    if (row := tables.first_missing(nodes)) is not None:
        raise InputError(f"{name}, row {row + 1}: the id is missing.")
    if len(known) and nodes.type != known.type:
        with suppress(pa.ArrowException):
            if (typed := nodes.cast(known.type)).cast(nodes.type) == nodes:
                nodes = typed
    return nodes


def _matches(nodes: pa.Array, known: pa.Array) -> int:
    return pc.is_in(*ids.unify([nodes, known])).true_count


def _examples(nodes: pa.Array, known: pa.Array) -> str:
    stray = nodes.filter(pc.invert(pc.is_in(*ids.unify([nodes, known]))))
    return (
        f"it has {stray[0].as_py()!r}, and they have {known[0].as_py()!r}. "
        "Give a list of one column, in the same ids."
    )


def _of_object(value: Any) -> pa.Array:
    if is_dataframe(value):
        numbered = value.toDF(*(f"c{index}" for index in range(len(value.columns))))
        value = to_table(numbered.select(f"c{_id_column(value.columns)}")).column(0)
    elif isinstance(value, pa.Table) or is_instance(value, "polars", "DataFrame"):
        value = pa.table(value)
        value = value.column(_id_column(value.column_names))
    elif is_instance(value, "pandas", "DataFrame"):
        value = value.iloc[:, _id_column([str(name) for name in value.columns])]
    if isinstance(value, pa.Array | pa.ChunkedArray) or is_instance(value, "pandas", "Series"):
        return tables.plain_ids(value)
    if not isinstance(value, Iterable):
        raise InputError(f"The node list must be a path, a table or ids, not {value!r}.")
    return tables.plain_ids(ids.from_objects(value))


def _id_column(names: Sequence[str]) -> int:
    for is_id in (lambda name: columns.words(name) == ["id"], columns.is_node):
        if found := [index for index, name in enumerate(names) if is_id(name)]:
            return found[0]
    return 0


def _of_file(part: Part, encoding: str | None, known: pa.Array) -> pa.Array:
    kind = sniff_format(part, encoding)
    if kind == "parquet":
        with tables.open_parquet(part) as file:
            return _of_object(file.read())
    if kind != "text":
        raise part.error(f"a node list must be text or Parquet, not {kind}.")
    text = whole_text(part, encoding) + "\n"
    head = "\n".join(text.split("\n", _SAMPLE_ROWS)[:_SAMPLE_ROWS]) + "\n"
    known = ids.as_text(known)
    ids_start_with_marks = bool(
        pc.any(pc.match_substring_regex(known, f"^({'|'.join(COMMENT_MARKS)})")).as_py()
    )
    samples: dict[str, list[Row]] = {separator: [] for separator in f"\t{_WHOLE_LINE};|, "}
    for separator, rows in samples.items():
        with suppress(BrokenRow):
            rows.extend(_rows(head, separator, ids_start_with_marks))
    in_edges = ids_in_rows(known, chain(*samples.values()))
    layouts = (_layout(rows, separator, in_edges) for separator, rows in samples.items())
    _, separator, column, top = max(layouts, key=lambda layout: layout.evidence)

    width = max((len(row.fields) for row in samples[separator] if row.line > top), default=0)
    body = below_line(text, top).rstrip("\n\x1a").encode() + b"\n"
    regular = split_regular(body, separator, width, [column]) if column < width else None
    if regular and is_filled(regular[0]):
        return regular[0]
    try:
        rows = [row for row in _rows(text, separator, ids_start_with_marks) if row.line > top]
    except BrokenRow as error:
        raise part.error(error.problem, error.line) from None
    for row in rows:
        if not any(row.fields[column : column + 1]):
            raise part.error(f"{row.text[:60]!r} has no id.", row.line)
    return pa.array([row.fields[column] for row in rows], pa.string())


def ids_in_rows(known: pa.Array, rows: Iterable[Row]) -> set[str]:
    """Those of the text ids `known` that are a field of some row."""
    fields = pa.array({field for row in rows for field in row.fields}, known.type)
    return set(known.filter(pc.is_in(known, fields)).to_pylist())


def _rows(text: str, separator: str, ids_start_with_marks: bool) -> Iterable[Row]:
    for row in split_rows(text, separator):
        if not row.has_comment_mark or (ids_start_with_marks and not row.plain_comment):
            yield row


class _Layout(NamedTuple):
    evidence: tuple[int, bool]
    separator: str
    column: int
    header_line: int


def _layout(rows: Sequence[Row], separator: str, known: set[str]) -> _Layout:
    """The list as split by this separator. The best split finds the most ids of the edges."""
    header = _header(rows, known)
    top, column = (header.line, _id_column(header.fields)) if header else (0, 0)
    body = [row.fields for row in rows if row.line > top]
    hits = Counter(i for fields in body for i, field in enumerate(fields) if field in known)
    if hits and not hits[column]:
        column = hits.most_common(1)[0][0]
    numbered = all(fields[0].isdecimal() for fields in body)
    named = header is not None and len(header.fields) > 1 and separator != " "
    is_table = all(len(fields) > 1 for fields in body) and (named or numbered)
    return _Layout((hits[column], is_table), separator, column, top)


def _header(rows: Sequence[Row], known: set[str]) -> Row | None:
    """A row near the top with a name such as `id`, or one of words above rows of numbers."""
    for index, row in enumerate(rows[:10]):
        if not known.isdisjoint(row.fields) or row.fields[0].isdecimal():
            break
        below = [other.fields[0].isdecimal() for other in rows[index + 1 :]]
        named = any(columns.is_node(name) and not name[-1].isdigit() for name in row.fields)
        if named or (len(below) > 5 and all(below)):
            return row
    return None
