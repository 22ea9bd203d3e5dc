"""A table of ids and names from delimited text, Parquet or JSON."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import TYPE_CHECKING

import pyarrow as pa

from kromfac_spark.output.names.columns import is_title
from kromfac_spark.output.names.objects import table_of_object
from kromfac_spark.output.text import TEXT, as_text
from kromfac_spark.read import find_parts
from kromfac_spark.read.files import Part
from kromfac_spark.read.header import names_in
from kromfac_spark.read.node_list import ids_in_rows
from kromfac_spark.read.paths import sniff_format
from kromfac_spark.read.regular import is_filled, split_regular
from kromfac_spark.read.rows import BrokenRow, Row, below_line, split_rows
from kromfac_spark.read.tables import open_parquet
from kromfac_spark.read.text import whole_text

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_SEPARATORS = "\t;|, "
"""In order of preference: a name often holds a space or a comma, and seldom a tab."""
_SAMPLE_LINES, _TITLE_LINES, _BATCH_ROWS = 1000, 10, 2**16
_JSON = re.compile(rb'(?:\xef\xbb\xbf)?\s*(?:\{\s*"[^"]*"\s*:|\[\s*[\[{])')


def table_of_files(path: str, ids: pa.Array, session: SparkSession | None) -> pa.Table:
    parts = find_parts(path, session)
    first, *others = tables = [_of_part(part, ids) for part in parts]
    for part, table in zip(parts[1:], others, strict=True):
        if table.num_rows and first.num_rows and table.schema != first.schema:
            raise part.error(f"its columns are not those of {parts[0].name}.")
    return pa.concat_tables([table for table in tables if table.num_rows] or [first])


def _of_part(part: Part, ids: pa.Array) -> pa.Table:
    if _JSON.match(next(part.chunks(), b"")):
        return _of_json(part, ids)
    kind = sniff_format(part, None)
    if kind == "parquet":
        with open_parquet(part) as file:
            return file.read()
    if kind != "text":
        raise part.error(f"the names must be delimited text, Parquet or JSON, not {kind}.")
    try:
        return _of_text(whole_text(part, None) + "\n", ids)
    except BrokenRow as error:
        raise part.error(error.problem, error.line) from None


def _of_json(part: Part, ids: pa.Array) -> pa.Table:
    """One object or array, or one on each line."""
    text = whole_text(part, None)
    try:
        return table_of_object(json.loads(text), ids)
    except json.JSONDecodeError as error:
        with suppress(json.JSONDecodeError):
            return table_of_object([json.loads(row) for row in text.split("\n") if row], ids)
        raise part.error(f"not valid JSON ({error.msg}).", error.lineno) from None


def _of_text(text: str, ids: pa.Array) -> pa.Table:
    head = "\n".join(text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]) + "\n"
    samples = {separator: _sample(head, separator) for separator in _SEPARATORS}
    known = ids_in_rows(as_text(ids), chain(*samples.values()))
    separator = max(samples, key=lambda separator: _evidence(separator, samples[separator], known))
    header, top = _find_header(samples[separator], known)

    body = [row for row in samples[separator] if row.line > top]
    titles = _titles(header, body, spaced=separator == " " and '"' not in head)
    width = len(titles)
    regular = split_regular(below_line(text, top).encode(), separator, width, range(width))
    if regular and is_filled(regular[0]):
        return pa.table([column.cast(TEXT) for column in regular], titles)
    rows = _fields(text, separator, top, width)
    batches = []
    while batch := list(islice(rows, _BATCH_ROWS)):
        columns = [pa.array(column, TEXT) for column in zip(*batch, strict=True)]
        batches.append(pa.table(columns, titles))
    return pa.concat_tables(batches) if batches else pa.table({})


def _sample(head: str, separator: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(BrokenRow):  # reported when all of the text is split
        rows.extend(split_rows(head, separator))
    return rows


def _evidence(separator: str, rows: Sequence[Row], known: set[str]) -> tuple[bool, int]:
    """Whether a separator splits most rows, and how many nodes then stand in one column."""
    rows = [row for row in rows if not row.plain_comment]
    split = [row.fields for row in rows if len(row.fields) > 1]
    hits = Counter(i for fields in split for i, field in enumerate(fields) if field in known)
    most = hits[0] if separator == " " else max(hits.values(), default=0)  # not the 2 of "Jaws 2"
    return 2 * len(split) > len(rows), most


def _find_header(rows: Sequence[Row], known: set[str]) -> tuple[Row | None, int]:
    """The header, if there is one, and the last line above the data."""
    top = [row for row in rows[:_TITLE_LINES] if row.filled > 1]
    width = _usual_width(rows)
    for row in top:
        titles = names_in(row)
        usual = sum(map(is_title, titles))
        is_data = not known.isdisjoint(row.fields) or row.fields[0].isdecimal()
        fits = len(titles) == width or not row.has_comment_mark
        if fits and usual > is_data and not _is_caption(row, rows):
            return row, row.line
        if is_data:
            break

    table = [row for row in rows if row.filled > 1 and not row.plain_comment]
    if len(table) < 2:
        return None, 0
    first, *below = table
    if known.isdisjoint(first.fields) and not first.fields[0].isdecimal():
        like_data = [row.fields[0].isdecimal() or not known.isdisjoint(row.fields) for row in below]
        if not first.fields[0] or 10 * sum(like_data) >= 9 * len(below):
            return first, first.line
    return None, 0


def _is_caption(row: Row, rows: Sequence[Row]) -> bool:
    """As `Staff by name, 2024` is, if the next row has more titles."""
    below = next((other for other in rows if other.line > row.line), row)
    return sum(map(is_title, below.fields)) > sum(map(is_title, row.fields))


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.fields) for row in rows if not row.plain_comment)
    return max(widths, key=widths.__getitem__, default=1)


def _titles(header: Row | None, body: Sequence[Row], spaced: bool) -> list[str]:
    """`spaced` text has no quotes, so a name of several words looks like several fields."""
    if header is None:
        width = min(2, _usual_width(body)) if spaced else _usual_width(body)
        return [f"column {number}" for number in range(1, width + 1)]
    titles = names_in(header)
    if body and not spaced and all(row.filled == len(titles) + 1 for row in body):
        return ["", *titles]  # R's write.table gives its row names no title
    return titles


def _fields(text: str, separator: str, top: int, width: int) -> Iterator[list[str]]:
    """The rows below line `top`, each with `width` fields."""
    for row in split_rows(text, separator):
        fields = row.fields
        if row.line <= top or (row.plain_comment and (len(fields) != width or separator == " ")):
            continue
        if len(fields) > width and row.filled > width:
            if separator == " ":
                fields[width - 1 :] = [" ".join(fields[width - 1 :])]
            elif not row.has_comment_mark:
                raise BrokenRow(
                    row.line,
                    f"{row.text[:60]!r} has {len(fields)} fields, not {width}. "
                    "Put quotes around a name that holds the separator.",
                )
        yield fields if len(fields) == width else (fields + [""] * width)[:width]
