"""The one sniffer of delimited text: its separator, its quotes, and where its table starts."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read.columns import endpoint_pairs
from kromfac_spark.read.header import find_start
from kromfac_spark.read.rows import (
    COMMENT_MARKS,
    Row,
    below_line,
    first_rows,
    split_plain,
    split_rows,
)

SAMPLE_ROWS = 150
SEPARATORS = "\t;|, "
"""In order of preference: a name often holds a space or a comma, and seldom a tab."""
_RARE = ":~^\x01\x1f"
_SINGLE_QUOTED = re.compile(r"(^|[\t;|, ])'[^']*'($|[\t;|, ])")
_TOP = 20
_SAMPLE = re.compile(rf"(?:(?:[ \t]*+(?:[#%].*)?\n)*+.*\n){{0,{SAMPLE_ROWS}}}")


class Layout(NamedTuple):
    text: str
    """With the lines that are to be skipped left empty."""
    separator: str
    quote: str
    titles: tuple[str, ...]
    header: Row | None
    body: list[Row]
    """The first rows below those."""
    top: int
    """The number of lines above the body."""

    def more_rows(self, count: int) -> list[Row]:
        text = below_line(self.text, self.top)
        return first_rows(text, self.separator, count, self.quote, self.top + 1)


def sniff(
    head: str,
    options: ReadOptions,
    marks: tuple[str, str] | None = None,
    find: Callable[[Sequence[Row], ReadOptions], tuple[Row | None, int]] = find_start,
) -> Layout:
    """`marks` are the separator and the quote of an earlier part. `find` is as `find_start`."""
    skip, separator = options.skip_lines or 0, options.delimiter
    text = below_line(head, skip)
    if told := re.match(r'"?sep=(.)"?[,;\t]*\n', text):  # a line that Excel reads
        text, skip, separator = text[told.end() :], skip + 1, separator or told[1]
    lines = _SAMPLE.findall(text)[0].split("\n")
    quote = marks[1] if marks else _find_quote(lines)
    separator = separator or (marks[0] if marks else _find_separator(lines, quote))
    rows = first_rows(text, separator, len(lines), quote, skip + 1)
    rows = rows or list(split_rows(text, separator, quote, skip + 1))  # raises if a quote is open
    header, start = find(rows, options)
    top = rows[start].line - 1 if rows[start:] else rows[-1].line if rows else 0
    titles = [row.text for row in rows[:start] if row is not header and not row.has_comment_mark]
    text = "\n" * min(skip, len(head)) + text
    return Layout(text, separator, quote, tuple(titles), header, rows[start:], top)


def _find_quote(lines: list[str]) -> str:
    body = _body(lines)[1:]
    single = body and all(_SINGLE_QUOTED.search(line) and line[0] != '"' for line in body)
    return "'" if single else '"'


def _find_separator(lines: list[str], quote: str) -> str:
    # Hide what is quoted behind a number that stays the same for the same text.
    hidden: dict[str, int] = {}
    text = "\n".join(_body(lines))

    def hide(match: re.Match[str]) -> str:
        inner = match[1]
        return inner if inner.isidentifier() else str(hidden.setdefault(inner, len(hidden)))

    body = re.sub(f"{quote}([^{quote}]*){quote}", hide, text).split("\n")
    for candidates in (SEPARATORS, _RARE):
        tables = {
            mark: [split_plain(line, mark) for line in body] for mark in candidates if mark in text
        }
        if "\t" in tables:
            tables[" "] = [split_plain(line, " ") for line in body]
        regular = {mark: _regular_rows(table) for mark, table in tables.items()}
        most = max(map(len, regular.values()), default=0)
        if most:
            viable = [mark for mark in tables if len(regular[mark]) >= 0.6 * most]
            return max(viable, key=lambda mark: _evidence(mark, tables[mark], regular[mark]))
    return ","


def ragged_separator(text: str) -> str:
    """The separator of rows that may differ in width: the first that most of them have."""
    lines = re.sub(r'"[^"\n]*"', "", text[: 2**16]).split("\n", 200)[:200]
    lines = [line for line in lines if " " in line.strip() or re.search("[\t;|,]", line)]
    lines = [line for line in lines if not line.startswith(("#", "%"))]
    most = (mark for mark in SEPARATORS if 2 * sum(mark in line for line in lines) > len(lines))
    return next(most, " ")


def _body(lines: list[str]) -> list[str]:
    filled = [line for line in lines if line.strip(SEPARATORS)]
    return [line for line in filled if not line.lstrip().startswith(COMMENT_MARKS)] or filled


def _regular_rows(table: list[list[str]]) -> list[list[str]]:
    """The rows of the commonest width, of those with at least two values."""
    rows = [row for row in table if len(row) - row.count("") > 1]
    widths = Counter(map(len, rows))
    width = max(widths, key=widths.__getitem__, default=0)
    return [row for row in rows if len(row) == width]


def _evidence(mark: str, table: list[list[str]], rows: list[list[str]]) -> tuple[int, ...]:
    """How much the text looks like an edge list when split so. The first difference decides."""
    top = (row for row in table[:_TOP] if not any(field.isdecimal() for field in row))
    named = mark != " " and any(endpoint_pairs(row, by_suffix=False) for row in top)
    numeric = sum(row[0].isdecimal() and row[1].isdecimal() for row in rows)
    shared = {row[0] for row in rows} & {row[1] for row in rows}
    linked = sum(row[0] in shared or row[1] in shared for row in rows)
    return named, numeric if 2 * numeric > len(rows) else 0, 2 * linked > len(rows)
