"""Splitting delimited text with Arrow, where that gives the same fields as `rows` does."""

from __future__ import annotations

import struct
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from kromfac_spark.read.rows import COMMENT_MARKS


def split_regular(
    text: bytes, separator: str, width: int, wanted: Sequence[int], quote: str = '"'
) -> list[pa.Array] | None:
    """The `wanted` columns, or None if a line has another width, a comment or odd quotes."""
    quoted = quote.encode() in text
    if quoted and not _is_well_quoted(text, separator, quote):
        return None
    if separator == " " and not quoted:
        text = _single_spaces(text)
    if _may_have_comments(text, separator):
        return None
    names = [str(index) for index in range(width)]
    try:
        table = csv.read_csv(
            pa.BufferReader(text),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(text) + 1),
            csv.ParseOptions(delimiter=separator, quote_char=quote),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=[names[index] for index in wanted],
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    values = [column.combine_chunks() for column in table.columns]
    if not quoted and any(pad in text for pad in {b" ", b"\t"} - {separator.encode()}):
        values = [pc.ascii_trim(column, " \t") for column in values]
    return values


def is_filled(column: pa.Array) -> bool:
    """Whether it has rows, and none is empty."""
    return bool(pc.min(pc.binary_length(column)).as_py())


def _single_spaces(text: bytes) -> bytes:
    text = text.replace(b"\t", b" ")
    while b"  " in text:
        text = text.replace(b"  ", b" ")
    return text.replace(b" \n", b"\n").replace(b"\n ", b"\n").removeprefix(b" ")


def _may_have_comments(text: bytes, separator: str) -> bool:
    if not any(mark[:1].encode() in text for mark in COMMENT_MARKS):
        return False
    trailing = "| # " if separator == " " else ""
    return _matches(text, rf"(?m)^[ \t]*(#|%|//){trailing}")


def _is_well_quoted(text: bytes, separator: str, q: str) -> bool:
    """Whether each field is wholly quoted within one line, or has no quote and no padding."""
    mark = rf"\x{ord(separator):02x}"
    edge = rf"[^{q}{mark}\n \t]"
    inner = edge if separator == " " else rf"[^{q}{mark}\n]"
    empty = "" if separator == " " else "|"
    field = rf"(?:{q}(?:[^{q}\n]|{q}{q})*{q}|{edge}(?:{inner}*{edge})?{empty})"
    return _matches(text, rf"\A(?:{field}[{mark}\n]|\n)*\z")


def _matches(text: bytes, pattern: str) -> bool:
    """Search with Arrow's regular expressions, which are linear and far faster than `re`."""
    offsets = pa.py_buffer(struct.pack("=2q", 0, len(text)))
    whole = pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, pa.py_buffer(text)])
    return pc.match_substring_regex(whole, pattern)[0].as_py()
