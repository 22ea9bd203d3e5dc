"""An adjacency matrix as delimited text, with or without labels above and beside it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.errors import InputError
from kromfac_spark.read import columns, frames, ids, matrices, tables, weights
from kromfac_spark.read.edges import Source
from kromfac_spark.read.formats.fields import Fields
from kromfac_spark.read.formats.file import File
from kromfac_spark.read.header import is_number
from kromfac_spark.read.layout import ragged_separator
from kromfac_spark.read.messages import BrokenRow
from kromfac_spark.read.rows import below_line, first_rows

_BLANK = r"|-+|\.|NA|NaN|nan"
_TRUE, _FALSE = "True|TRUE|true|x|X", "False|FALSE|false"
_WIDE = 20
"""No edge list has this many columns of numbers and as few rows."""


class _Labels(NamedTuple):
    """Whether the first row, and the first column, hold labels."""

    above: bool
    beside: bool

    @staticmethod
    def of(first: Sequence[str], firsts: Sequence[str], width: int, rows: int | None) -> _Labels:
        """From the first row, the first field of the other rows, and the size of the table."""
        if len(first) == width - 1 or (not first[0] and all(first[1:]) and _distinct(firsts)):
            return _Labels(True, True)
        numbered = list(first[1:]) in ([str(i + k) for i in range(width - 1)] for k in (0, 1))
        if numbered and width > 5 and list(first[1 : len(firsts) + 1]) == list(firsts):
            return _Labels(True, True)
        beside = not all(map(_is_cell, firsts))
        above = not all(map(_is_cell, first[1:]))
        if not _is_cell(first[0]) and not above and not beside:
            return _Labels(True, True)
        if rows is None:  # only the start of the file is known
            above = above or (_distinct(first) and all(map(str.isdecimal, first)))
            beside = beside or (_distinct(firsts) and all(map(str.isdecimal, firsts)))
        else:
            above = above or (rows == width + 1 and _distinct(first))
            beside = beside or (rows - above == width - 1 and _distinct(firsts))
        return _Labels(above, beside)


def matches(file: File) -> bool:
    longest = max(map(len, file.lines), default=0)
    if (
        file.head.count("\n") > longest + 50 or len(file.rows) < 3
    ):  # more lines than cells in a line
        return False
    rows = _without_empty_last_field(file.rows[_count_titles(file.rows) :])
    width = len(rows[-1])
    if any(len(row) != width for row in rows[1:]) or len(rows[0]) < width - 1 or width < 3:
        return False
    if columns.endpoint_pairs(rows[0], by_suffix=False):
        return False
    count = len(rows) if file.is_short else None
    above, beside = _Labels.of(rows[0], [row[0] for row in rows[1:]], width, count)
    cells, size = [row[beside:] for row in rows[above:]], width - beside
    labelled = above and beside and _same_labels(rows, size)
    named = labelled and not is_number(rows[1][0])
    if labelled and all(re.fullmatch(f"{_TRUE}|{_FALSE}|", c) for row in cells for c in row[:50]):
        return True
    is_square = len(cells) == size if file.is_short else len(cells) <= size
    if named and _share_of_cells(cells) > 0.8:  # the reader gives the line of any other field
        return True
    if _share_of_cells(cells) < 1 or not is_square:
        return False
    if size >= _WIDE or (labelled and size > 4):
        return True
    span = range(len(cells))
    hollow = all(_is_zero(cells[i][i]) for i in span)
    symmetric = all(cells[i][j] == cells[j][i] for i in span for j in range(i))
    binary = all(_is_zero(cell) or cell == "1" for row in cells for cell in row)
    if size <= 3:
        return (above or beside) and hollow and symmetric
    return hollow or symmetric or binary


def read(file: File) -> Source:
    if tables.is_parquet(file.part):
        with tables.open_parquet(file.part) as parquet:
            return frames.read_frame(parquet.read().to_pandas(), file.options)
    text, options = file.text(), file.options
    separator = options.delimiter or ragged_separator(text)
    skip = _title_lines(text, separator) if options.skip_lines is None else options.skip_lines
    text = "\n" * skip + below_line(text, skip)
    if separator != " " and all(line.endswith(separator) for line in text.split("\n") if line):
        text = text.replace(separator + "\n", "\n").removesuffix(separator)
    fields = Fields.split(text, separator, r"[#%]|[\s,;|]*$", keep_empty=separator != " ")
    count = len(fields.lines)
    if count < 2:
        raise InputError("there are no edges: a matrix needs at least two rows.")
    width, rows = int(fields.widths[-1 if count == 2 else 1]), np.arange(count)
    regular = (fields.widths == width) | ((rows == 0) & (fields.widths == width - 1))
    fields.require(regular, rows, f"is not a row of {width:,} fields, as the others are.")
    first, firsts = fields.row(0), fields.take(fields.starts[1:-1]).to_pylist()
    above, beside = _Labels.of(first, firsts, width, count)
    above = above if options.header is None else options.header
    rows = rows[int(above) :]
    cells = _numbers(fields, np.flatnonzero((fields.rows >= above) & (fields.positions >= beside)))
    left = fields.take(fields.starts[rows]) if beside else None
    top = pa.array(first[beside - width :], pa.string()) if above else None
    cells = cells.reshape(len(rows), width - beside)
    source = matrices.read_dense(cells, left, top, options, "matrix", fields.lines[rows])
    source.is_text = True
    return source


def _numbers(fields: Fields, cells: np.ndarray) -> np.ndarray:
    """The values of these fields, with NaN for a blank. Each distinct text is parsed once."""
    encoded = pc.dictionary_encode(fields.take(cells))
    codes, texts = ids.to_numpy(encoded.indices), encoded.dictionary
    for spellings, value in ((_TRUE, "1"), (_FALSE, "0")):
        texts = pc.replace_substring_regex(texts, f"^(?:{spellings})$", value)
    has_commas = weights.has_decimal_comma(texts[:1000].to_pylist())
    values = weights.numbers_in(texts, has_commas)
    blank = ids.flags(pc.match_substring_regex(texts, f"^(?:{_BLANK})$"))
    for cell in cells[(~blank & np.isnan(values))[codes]][:1]:
        problem = f"the cell {fields.values[cell].as_py()[:40]!r} is not a number."
        raise BrokenRow(fields.lines[fields.rows[cell]], problem)
    return values[codes]


def _count_titles(rows: Sequence[Sequence[str]]) -> int:
    """The number of rows at the top that hold a few words or the size, above a wider table."""
    width = len(rows[-1])
    for index, row in enumerate(rows[: min(5, len(rows) - 3)]):
        filled = [field for field in row if field]
        is_short = len(filled) < width - 2 and (len(row) < width - 1 or len(filled) < 3)
        is_size = set(filled) in ({str(width)}, {str(width - 1)})
        if not is_short or (all(map(_is_cell, filled[1:] or filled)) and not is_size):
            return index
    return max(0, min(5, len(rows) - 3))


def _title_lines(text: str, separator: str) -> int:
    """The number of lines down to the last title."""
    top = "\n".join(text.split("\n", 20)[:20]) + "\n"
    rows = [row for row in first_rows(top, separator, 20, lenient=True) if not row.has_comment_mark]
    count = _count_titles([row.fields for row in rows]) if rows else 0
    return rows[count - 1].line if count else 0


def _without_empty_last_field(rows: list[list[str]]) -> list[list[str]]:
    """The rows without the empty last field that a separator at the end of each line makes."""
    return rows if any(row[-1] for row in rows) else [row[:-1] for row in rows]


def _same_labels(rows: Sequence[Sequence[str]], size: int) -> bool:
    above, beside = set(rows[0][-size:]), [row[0] for row in rows[1:]]
    return _distinct(beside) and 2 * len(above.intersection(beside)) > len(beside)


def _distinct(values: Sequence[str]) -> bool:
    return len(set(values)) == len(values)


def _share_of_cells(rows: Sequence[Sequence[str]]) -> float:
    fields = Counter(field for row in rows for field in row[:200])
    return sum(count for field, count in fields.items() if _is_cell(field)) / fields.total()


def _is_cell(field: str) -> bool:
    return is_number(field) or field.lower() == "inf" or re.fullmatch(_BLANK, field) is not None


def _is_zero(cell: str) -> bool:
    return not is_number(cell) or float(cell.replace(",", ".")) == 0
