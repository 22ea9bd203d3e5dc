"""Which character separates the fields of a text, and which quotes them."""

from __future__ import annotations

import re
from collections import Counter

from kromfac_spark.read.columns import endpoint_pairs
from kromfac_spark.read.rows import COMMENT_MARKS, split_plain

SEPARATORS = "\t;|, "
"""In order of preference: a name often holds a space or a comma, and seldom a tab."""
_RARE = ":~^\x01\x1f"
_SINGLE_QUOTED = re.compile(r"(^|[\t;|, ])'[^']*'($|[\t;|, ])")
_TOP = 20


def find_quote(lines: list[str]) -> str:
    body = _body(lines)[1:]
    single = body and all(_SINGLE_QUOTED.search(line) and line[0] != '"' for line in body)
    return "'" if single else '"'


def find_separator(lines: list[str], quote: str) -> str:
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
