"""A table about nodes from delimited text. The graph's ids help to show how it is laid out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.read_options import DETECT, ReadOptions
from kromfac_spark.read.header import has_row_names, is_number, names_in
from kromfac_spark.read.layout import SEPARATORS, Layout, sniff
from kromfac_spark.read.node_table.titles import is_title
from kromfac_spark.read.regular import is_filled, split_regular
from kromfac_spark.read.rows import COMMENT_MARKS, Row, below_line, first_rows, split_rows
from kromfac_spark.read.spelling import TEXT, strings

_SAMPLE_LINES, _TITLE_LINES, _BATCH_ROWS = 1000, 10, 2**16


def table_of_text(text: str, known: pa.Array, is_list: bool) -> pa.Table:
    layout = _sniff(
        "\n".join(text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]) + "\n", known, is_list
    )
    header, rows = layout.header, [row for row in layout.body if not row.plain_comment]
    # Where blanks separate, a name of several words looks like several fields.
    is_bare = layout.separator == " " and not any('"' in row.text for row in rows)
    has_phrases = (
        is_bare and not is_list and not all(is_number(f) for r in rows for f in r.fields[1:])
    )
    if header is None:
        titles = [f"column {n + 1}" for n in range(_usual_width(rows))][
            : 2 if has_phrases else None
        ]
    else:
        titles = [""] * (not has_phrases and has_row_names(header, rows)) + names_in(header)

    body, width = below_line(text, layout.top).rstrip("\n\x1a") + "\n", len(titles)
    regular = split_regular(body.encode(), layout.separator, width, range(width), layout.quote)
    if regular and is_filled(regular[0]):
        return pa.table([column.cast(TEXT) for column in regular], titles)
    marked = pc.match_substring_regex(known, f"^({'|'.join(COMMENT_MARKS)})").true_count > 0
    fields, batches = _fields(body, layout, width, is_list, marked), [[strings([])] * width]
    while batch := list(islice(fields, _BATCH_ROWS)):
        batches.append(list(map(strings, zip(*batch, strict=True))))
    return pa.concat_tables(pa.table(batch, titles) for batch in batches)


def _sniff(head: str, known: pa.Array, is_list: bool) -> Layout:
    """The separator is the one that puts most nodes in one column, if any does."""
    samples = {mark: first_rows(head, mark, _SAMPLE_LINES, lenient=True) for mark in SEPARATORS}
    fields = strings(list({f for rows in samples.values() for row in rows for f in row.fields}))
    seen = set(known.filter(pc.is_in(known, fields)).to_pylist())

    def hits(mark: str) -> int:
        rows = [row.fields for row in samples[mark] if is_list or len(row.fields) > 1]
        found = Counter(i for row in rows for i, field in enumerate(row) if field in seen)
        titled = [i for row in rows[:1] for i, field in enumerate(row) if is_title(field)]
        columns = titled if mark == " " and not is_list else found  # not the 2 of `Jaws 2`
        return max(found[i] for i in (0, *columns))

    best, find = max(SEPARATORS, key=hits), partial(_find_start, seen, is_list)
    layout = sniff(head, ReadOptions(separator=best) if hits(best) else DETECT, find=find)
    is_titled = layout.separator != " " and layout.header and layout.header.filled > 1
    if hits(best) or not is_list or is_titled or all(r.fields[0].isdecimal() for r in layout.body):
        return layout
    return sniff(head, ReadOptions(separator="tab"), find=find)  # a whole line is one id


def _find_start(
    seen: set[str], is_list: bool, rows: Sequence[Row], options: ReadOptions
) -> tuple[Row | None, int]:
    """The header is a row near the top with usual titles, or the first if it is unlike the rest."""

    def is_data(row: Row) -> bool:
        return row.fields[0].isdecimal() or not seen.isdisjoint(row.fields)

    table = [row for row in rows if row.filled > (0 if is_list else 1)]
    for row, below in zip(table[:_TITLE_LINES], [*table[1:], None], strict=False):
        usual = sum(map(is_title, names_in(row)))
        fits = len(names_in(row)) == _usual_width(table) or not row.has_comment_mark
        rival = sum(map(is_title, below.fields)) if below else 0  # as below `Staff by name, 2024`
        if fits and usual > is_data(row) and usual >= rival + row.has_comment_mark:
            return row, rows.index(row) + 1
        if is_data(row) and not row.has_comment_mark:
            break
    table = [row for row in table if not row.plain_comment]
    if len(table) < 2 or is_data(table[0]):
        return None, 0
    first, *others = table
    if is_list:  # its first id may be that of a node without an edge
        unlike = len(others) > 5 and all(row.fields[0].isdecimal() for row in others)
    else:
        unlike = 10 * sum(map(is_data, others)) >= 9 * len(others)
    return (first, rows.index(first) + 1) if unlike or not first.fields[0] else (None, 0)


def _fields(
    body: str, layout: Layout, width: int, is_list: bool, ids_have_marks: bool
) -> Iterator[list[str]]:
    """The rows that are no comments, each with `width` fields."""
    is_csv = layout.separator != " " and not is_list
    for row in split_rows(body, layout.separator, layout.quote, layout.top + 1):
        fields, is_id = row.fields, ids_have_marks and not row.plain_comment
        if row.has_comment_mark and not (is_id or (is_csv and len(fields) == width)):
            continue
        if len(fields) > width and row.filled > width and not is_list:
            if is_csv:
                advice = "Put quotes around a value that holds the separator."
                raise row.error(f"has {len(fields)} fields, not {width}. {advice}")
            fields[width - 1 :] = [" ".join(fields[width - 1 :])]
        yield (fields + [""] * width)[:width]


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.fields) for row in rows if not row.plain_comment)
    return max(widths, key=widths.__getitem__, default=1)
