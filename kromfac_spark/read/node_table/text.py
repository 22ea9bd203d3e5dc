"""A table about nodes from delimited text. The graph's ids show how it is laid out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.read.header import has_row_names, is_number, names_in
from kromfac_spark.read.node_table.titles import is_title
from kromfac_spark.read.regular import is_filled, split_regular
from kromfac_spark.read.rows import COMMENT_MARKS, BrokenRow, Row, below_line, split_rows
from kromfac_spark.read.separator import SEPARATORS
from kromfac_spark.read.spelling import TEXT, strings

_WHOLE_LINE = "\0"
"""A separator that no text holds."""
_SAMPLE_LINES, _TITLE_LINES, _BATCH_ROWS = 1000, 10, 2**16


def table_of_text(text: str, known: pa.Array, is_list: bool) -> pa.Table:
    head = "\n".join(text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]) + "\n"
    separators = ["\t", _WHOLE_LINE, *SEPARATORS[1:]] if is_list else SEPARATORS
    samples = {separator: _sample(head, separator) for separator in separators}
    fields = strings(list({f for rows in samples.values() for row in rows for f in row.fields}))
    seen = set(known.filter(pc.is_in(known, fields)).to_pylist())
    layouts = (_Layout(separator, rows, seen, is_list) for separator, rows in samples.items())
    layout = max(layouts, key=_Layout.evidence)

    titles, width = layout.titles, len(layout.titles)
    body = below_line(text, layout.top).rstrip("\n\x1a").encode() + b"\n"
    regular = split_regular(body, layout.separator, width, range(width))
    if regular and is_filled(regular[0]):
        return pa.table([column.cast(TEXT) for column in regular], titles)
    marked = pc.match_substring_regex(known, f"^({'|'.join(COMMENT_MARKS)})")
    rows = layout.fields(text, ids_have_marks=marked.true_count > 0)
    batches = [pa.table([strings([])] * width, titles)]
    while batch := list(islice(rows, _BATCH_ROWS)):
        batches.append(pa.table(list(map(strings, zip(*batch, strict=True))), titles))
    return pa.concat_tables(batches)


def _sample(head: str, separator: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(BrokenRow):  # reported when all of the text is split
        rows.extend(split_rows(head, separator))
    return rows


@dataclass
class _Layout:
    """The first rows as one separator splits them. `known` are the ids of nodes among them."""

    separator: str
    rows: Sequence[Row]
    known: set[str]
    is_list: bool

    def evidence(self) -> tuple[bool, int, bool]:
        """Whether most rows are split, how many nodes stand in one column, and if it is a table."""
        body, spaced = [row.fields for row in self.body], self.separator == " "
        split = sum(len(fields) > 1 for fields in body)
        hits = Counter(
            i for fields in body for i, field in enumerate(fields) if field in self.known
        )
        only_first = spaced and not self.is_list  # not the 2 of "Jaws 2"
        most = hits[0] if only_first else max(hits.values(), default=0)
        titled = self.header is not None and len(self.header.fields) > 1 and not spaced
        is_table = split == len(body) and (titled or all(row[0].isdecimal() for row in body))
        return self.is_list or 2 * split > len(body), most, is_table

    @cached_property
    def header(self) -> Row | None:
        """A row near the top with usual titles, or the first if it is unlike all the others."""
        rows = [row for row in self.rows if row.filled > (0 if self.is_list else 1)]
        for row, below in zip(rows[:_TITLE_LINES], [*rows[1:], None], strict=False):
            usual = sum(map(is_title, names_in(row)))
            fits = len(names_in(row)) == _usual_width(rows) or not row.has_comment_mark
            # `Staff by name, 2024` is a caption if the next row has more titles.
            rival = sum(map(is_title, below.fields)) if below else 0
            if fits and usual > self._is_data(row) and usual >= rival + row.has_comment_mark:
                return row
            if self._is_data(row) and not row.has_comment_mark:
                break
        rows = [row for row in rows if not row.plain_comment]
        if len(rows) < 2 or self._is_data(rows[0]):
            return None
        first, *others = rows
        if self.is_list:  # its first id may be that of a node without an edge
            unlike = len(others) > 5 and all(row.fields[0].isdecimal() for row in others)
        else:
            unlike = 10 * sum(map(self._is_data, others)) >= 9 * len(others)
        return first if unlike or not first.fields[0] else None

    @property
    def top(self) -> int:
        """The last line above the data."""
        return self.header.line if self.header else 0

    @cached_property
    def body(self) -> list[Row]:
        return [row for row in self.rows if row.line > self.top and not row.plain_comment]

    @cached_property
    def has_phrases(self) -> bool:
        """Whether a name of several words looks like several fields."""
        if self.separator != " " or self.is_list or any('"' in row.text for row in self.rows):
            return False
        return not all(is_number(field) for row in self.body for field in row.fields[1:])

    @cached_property
    def titles(self) -> list[str]:
        if self.header is None:
            width = min(2, _usual_width(self.body)) if self.has_phrases else _usual_width(self.body)
            return [f"column {number}" for number in range(1, width + 1)]
        untitled = not self.has_phrases and has_row_names(self.header, self.body)
        return [""] * untitled + names_in(self.header)

    def fields(self, text: str, ids_have_marks: bool) -> Iterator[list[str]]:
        """The rows of the whole text, each with a field for each title."""
        width = len(self.titles)
        is_csv = self.separator != " " and not self.is_list
        for row in split_rows(text, self.separator):
            fields = row.fields
            is_id = ids_have_marks and not row.plain_comment
            is_comment = row.has_comment_mark and not (is_id or (is_csv and len(fields) == width))
            if row.line <= self.top or is_comment:
                continue
            if len(fields) > width and row.filled > width and not self.is_list:
                if is_csv:
                    raise BrokenRow(
                        row.line,
                        f"{row.text[:60]!r} has {len(fields)} fields, not {width}. "
                        "Put quotes around a value that holds the separator.",
                    )
                fields[width - 1 :] = [" ".join(fields[width - 1 :])]
            yield (fields + [""] * width)[:width]

    def _is_data(self, row: Row) -> bool:
        return row.fields[0].isdecimal() or not self.known.isdisjoint(row.fields)


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.fields) for row in rows if not row.plain_comment)
    return max(widths, key=widths.__getitem__, default=1)
