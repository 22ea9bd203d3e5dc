"""The edges of delimited text."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.engine.local import in_parallel_lazily
from kromfac_spark.read import weights
from kromfac_spark.read.dialect import Dialect, detect
from kromfac_spark.read.edges import Edges
from kromfac_spark.read.files import Part
from kromfac_spark.read.header import is_number
from kromfac_spark.read.ids import compact
from kromfac_spark.read.layout import SAMPLE_ROWS
from kromfac_spark.read.messages import BrokenRow, located
from kromfac_spark.read.regular import is_filled, split_regular
from kromfac_spark.read.rows import OpenQuote, Row, split_rows, without_attributes
from kromfac_spark.read.text import MAX_LINE, utf8_chunks, whole_lines

_CONTENT = re.compile(rb"^[ \t]*[^#%\s]", re.MULTILINE)
_SECTION = re.compile(r"(?i)\W*(nodes|vertices|edges|links|arcs)(\W+list)?\W*")


def open_parts(
    parts: Sequence[Part], options: ReadOptions
) -> Iterator[tuple[Part, Dialect, Iterator[bytes]]]:
    """Each part that has rows, with its dialect and its text from the first edge on."""
    first = None
    for part in parts:
        chunks = whole_lines(part, utf8_chunks(part, options.encoding))
        head = _head(chunks, options.skip_lines or 0)
        with located(part.name):
            dialect = detect(head.decode(), options, first)
        if dialect is None and head[MAX_LINE:]:
            raise part.error(f"no edge in the first {MAX_LINE >> 20} MiB.")
        if dialect is not None:
            first = first or dialect
            yield part, dialect, chain(head.split(b"\n", dialect.top)[dialect.top :], chunks)


def parse_part(part: Part, dialect: Dialect, chunks: Iterable[bytes]) -> Iterator[Edges]:
    with located(part.name):
        yield from parse(chunks, dialect, dialect.top + 1)


def parse(chunks: Iterable[bytes], dialect: Dialect, line: int = 1) -> Iterator[Edges]:
    """The edges in each chunk of whole lines, of which the first is number `line`."""

    def attempt(chunk: bytes) -> tuple[bytes, bytes, Edges | None]:
        text = without_attributes(chunk, dialect.attribute)
        return chunk, text, parse_regular(text, dialect)

    pending, unclosed = b"", None
    for chunk, text, edges in in_parallel_lazily(attempt, chunks):
        if pending:
            _, text, edges = attempt(pending + chunk)
        try:
            yield edges or parse_rows(text, dialect, line)
        except OpenQuote as error:
            if len(text) > MAX_LINE:
                raise
            pending, unclosed = text, error
        else:
            line, pending, unclosed = line + text.count(b"\n"), b"", None
    if unclosed:
        raise unclosed


def parse_regular(text: bytes, dialect: Dialect) -> Edges | None:
    """What `parse_rows` would give, through Arrow; or None if any line is irregular."""
    values = split_regular(text, dialect.separator, dialect.width, _wanted(dialect), dialect.quote)
    if values is None or not all(map(is_filled, values[:2])):
        return None
    if dialect.header and _holds(values[0], dialect.header[dialect.ends[0]], text):
        return None
    try:
        return _edges(values, dialect, Counter(), int)
    except BrokenRow:
        return None


def parse_rows(text: bytes, dialect: Dialect, line: int = 1) -> Edges:
    rows = []
    dropped: Counter[str] = Counter()
    for row in split_rows(text.decode(), dialect.separator, dialect.quote, line):
        if tuple(row.fields) == dialect.header:
            dropped["headers"] += 1
        elif row.has_comment_mark and _is_comment(row, dialect):
            _refuse_section(row, dialect)
            dropped["comments"] += 1
        else:
            _check(row, dialect)
            rows.append(row)
    values = [
        pa.array(["".join(row.fields[index : index + 1]) for row in rows], pa.string())
        for index in _wanted(dialect)
    ]
    if dialect.attribute and dialect.weighted:  # a dictionary without the key
        values[2] = pc.replace_substring(values[2], "{}", "")
    return _edges(values, dialect, dropped, lambda index: rows[index].line)


def _wanted(dialect: Dialect) -> list[int]:
    return [*dialect.ends] if dialect.weight is None else [*dialect.ends, dialect.weight]


def _edges(values: list[pa.Array], dialect: Dialect, dropped: Counter[str], line: Any) -> Edges:
    """Edges from the text of the `_wanted` columns. `line` gives the line of a row."""
    given = weights.parse(values[2], line, dialect.decimal_comma) if dialect.weighted else None
    if values[2:] and given is None:
        dropped["weights"] = pc.binary_length(values[2]).cast(pa.bool_()).true_count
    return Edges(compact(values[0]), compact(values[1]), given, dropped)


def _head(chunks: Iterator[bytes], skip: int) -> bytes:
    """Enough of the text to get past its opening comments."""
    head = b""
    for chunk in chunks:
        head += chunk
        content = _CONTENT.search(head)
        lines = head.count(b"\n", content.start()) if content else 0
        if lines > skip + SAMPLE_ROWS or (len(head) > MAX_LINE and lines >= skip):
            break
    return head


def _is_comment(row: Row, dialect: Dialect) -> bool:
    if dialect.comments_given and not dialect.comments:
        return False
    if row.plain_comment or len(row.fields) != dialect.width or row.filled <= max(dialect.ends):
        return True
    if dialect.comments is None:
        raise row.error("may be a comment or an edge. Pass --comments or --no-comments.")
    return dialect.comments


def _check(row: Row, dialect: Dialect) -> None:
    count = len(row.fields)
    if count <= max(dialect.ends) or not all(row.fields[end] for end in dialect.ends):
        _refuse_section(row, dialect)
        raise row.error("lacks one end of its edge.")
    if dialect.weighted and count <= (dialect.weight or 0):
        raise BrokenRow(row.line, "the weight is missing.")
    too_long = count > dialect.width and row.filled > dialect.width
    if too_long and dialect.names:
        advice = "Is there a separator in an id that is not quoted?"
    elif (too_long or count < dialect.filled) and not dialect.ragged:
        advice = _advice_on_width(row, dialect)
    else:
        return
    raise row.error(f"has {count} fields, not {dialect.width}. {advice}")


def _advice_on_width(row: Row, dialect: Dialect) -> str:
    lists = "If a row is a node and its neighbours, pass --input-format adjacency-list."
    if dialect.separator == " " and not all(map(is_number, row.fields[1:])):
        return f"If ids hold blanks, put them in quotes or separate the columns with tabs. {lists}"
    return f"{lists} If each row is one edge, give --source-column and --target-column."


def _refuse_section(row: Row, dialect: Dialect) -> None:
    """A line such as `# edges` or `[nodes]` below the first rows starts a second table."""
    if _SECTION.fullmatch(row.text) and not (row.has_comment_mark and dialect.comments_given):
        advice = " If it is only a comment, pass --comments." if row.has_comment_mark else ""
        raise row.error(
            "seems to start a second table. Keep only the edges in the file; if they are below "
            f"this line, pass its number as --skip-lines.{advice}"
        )


def _holds(column: pa.Array, value: str, text: bytes) -> bool:
    if value.encode() not in text:
        return False
    exact = "".join(rf"\x{{{ord(letter):x}}}" for letter in value)
    return pc.any(pc.match_substring_regex(column, rf"\A{exact}\z")).as_py()
