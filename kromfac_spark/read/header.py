"""Where a table starts: below comments and titles, with a header or without."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read import columns
from kromfac_spark.read.rows import Row

_TOP = 30
_MISSING = ("nan", "null", "none", "inf", "-inf")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?")


def is_number(field: str) -> bool:
    return _NUMBER.fullmatch(field) is not None


def names_in(row: Row) -> list[str]:
    """The fields of a header, which may be written as a comment."""
    if not row.has_comment_mark:
        return row.fields
    first = row.fields[0].lstrip("#%/ ")
    return [first, *row.fields[1:]] if first else row.fields[1:]


def usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.fields) for row in reversed(rows) if not row.has_comment_mark)
    widths = widths or Counter(len(row.fields) for row in reversed(rows))
    return max(widths, key=lambda width: (width > 1, widths[width]), default=0)


def find_start(rows: Sequence[Row], options: ReadOptions) -> tuple[Row | None, int]:
    """The header, if there is one, and the index of the first row below it or the titles."""
    width = usual_width(rows)
    table = [
        row
        for row in rows
        if not row.has_comment_mark
        or options.comments is False
        or not (options.comments or row.plain_comment or len(row.fields) != width)
    ]
    if not table:
        return None, len(rows)
    if options.header is False:
        return None, rows.index(table[0])
    if len(table) == 1 and _is_lone_header(table[0].fields):
        return table[0], rows.index(table[0]) + 1
    if _names_all_but_first(table[0], table[1:]):
        return table[0], rows.index(table[0]) + 1
    seen = Counter(field for row in table for field in set(row.fields) if field)
    for index, row in enumerate(table[:_TOP]):
        if _names_endpoints(names_in(row), options):
            return row, rows.index(row) + 1
        if options.skip_lines is not None or (index < len(table) - 1 and _is_edge(row, seen)):
            break

    start = 0
    while options.skip_lines is None and start < _TOP and _is_title(table, start, width, seen):
        start += 1
    first, position = table[start], rows.index(table[start])
    if position and rows[position - 1].has_comment_mark:
        names = names_in(above := rows[position - 1])
        if len(names) == width and (
            _names_endpoints(names, options)
            or columns.endpoint_pairs(names)
            or (options.header and is_number(first.fields[0]))
        ):
            return above, position
    if options.header or _reads_as_names(first, table[start + 1 :]):
        for second in table[start + 1 : start + 2]:  # the first row may name groups of columns
            if columns.endpoint_pairs(names_in(second)) and _reads_as_names(
                second, table[start + 2 :]
            ):
                return second, rows.index(second) + 1
        return first, position + 1
    return None, position


def has_row_names(header: Row, body: Sequence[Row]) -> bool:
    """Whether each row starts with a name of its own that the header omits, as R writes them."""
    firsts = {row.fields[0] for row in body}
    longer = all(row.filled == len(names_in(header)) + 1 for row in body)
    return bool(body) and longer and len(firsts) == len(body)


def _names_all_but_first(row: Row, body: Sequence[Row]) -> bool:
    names = row.fields
    if (
        len(names) < 2
        or row.has_comment_mark
        or any(map(is_number, names))
        or not has_row_names(row, body)
    ):
        return False
    quoted = row.text.count('"') == 2 * len(names)
    return quoted or columns.are_generated(names) or bool(columns.endpoint_pairs(names))


def _is_lone_header(names: list[str]) -> bool:
    """Whether the only row of a file names columns, as `user_a,user_b` or `fan,idol,weight` do."""
    if any(map(is_number, names)) or len(names) < 2:
        return False
    return all(map(columns.is_node, names[:2])) or any(
        name and columns.is_attribute(name) for name in names[2:]
    )


def _names_endpoints(names: list[str], options: ReadOptions) -> bool:
    given = {str(column).casefold() for column in (options.source_column, options.target_column)}
    if options.source_column is not None and not any(map(str.isdecimal, given)):
        return given <= {name.casefold() for name in names}
    return not all(map(is_number, names)) and bool(columns.endpoint_pairs(names, by_suffix=False))


def _is_edge(row: Row, seen: Counter[str]) -> bool:
    """Whether a row starts with a number, or with an id that other rows have too."""
    first = row.fields[0]
    return row.filled > 1 and not row.has_comment_mark and (is_number(first) or seen[first] > 1)


def _is_title(table: Sequence[Row], index: int, width: int, seen: Counter[str]) -> bool:
    row, below = table[index], table[index + 1 :]
    ends = row.fields[:2]
    if not below or is_number(ends[0]) or seen[ends[0]] > 1:
        return False
    if len(row.fields) == width and row.filled > 1:
        # As wide as the table, so a title only if a header follows that is set apart from it.
        gap = any(b.line > a.line + 1 for a, b in zip(table[index:_TOP], below, strict=False))
        return gap and not _is_edge(below[0], seen) and _header_follows(below, width)
    if row.filled > 1 and seen[ends[1]] > 1 and not is_number(ends[1]):
        return False
    set_apart = below[0].line > row.line + 1 or (row.filled == 1 and " " in ends[0])
    return set_apart or is_number(below[-1].fields[0]) or _header_follows(below, width)


def _header_follows(rows: Sequence[Row], width: int) -> bool:
    return any(
        len(row.fields) == width and _reads_as_names(row, rows[index + 1 :])
        for index, row in enumerate(rows[:5])
    )


def _reads_as_names(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row of unfamiliar names stands out from the rows below it."""
    names = names_in(row)
    below = [other for other in below if other.fields != row.fields and not other.has_comment_mark]
    if len(names) < 2 or len(below) == 0:
        return False
    if not names[0] and _counts_rows(below):
        return True  # the unnamed index column of pandas and R
    if any(map(is_number, names[:2])):
        return False
    numeric = [
        name
        for index, name in enumerate(names)
        if _mostly([is_number(other.fields[index]) for other in below if other.filled > index])
    ]
    if any(name and columns.is_attribute(name) and not is_number(name) for name in numeric):
        return True
    ids = {field for other in below for field in other.fields[:2]}
    if not ids.isdisjoint(names[:2]):
        return False
    if any(re.search(r"[^\W\d]{3}", name) and name.lower() not in _MISSING for name in numeric):
        return True
    if not any(map(is_number, names)) and set(names[:2]) <= set(numeric):
        return True
    if not any(map(has_digit, names[:2])) and len(ids) > 5 and all(map(has_digit, ids)):
        return True
    if len(names) > 2 and not any(map(has_digit, names)) and _has_key_column(names, below):
        return True
    skipped = 1 if names[2:] and columns.is_attribute(names[1]) else 2
    for index, name in enumerate(names[skipped:], skipped):  # a few kinds, under another word
        kinds = [other.fields[index] for other in below if other.filled > index]
        if 10 * len(set(kinds)) < len(kinds) and name and name not in kinds and not is_number(name):
            return True
    familiar = columns.endpoint_pairs(names) or all(
        columns.is_node(name) or (columns.is_attribute(name) and not has_digit(name))
        for name in names[:2]
    )
    return bool(familiar) and {*map(_stem, names[:2])}.isdisjoint(map(_stem, ids))


def _has_key_column(names: Sequence[str], below: Sequence[Row]) -> bool:
    """Whether the first column holds numbers, dates or numbered keys, below a word."""
    firsts = [row.fields[0] for row in below]
    if len(firsts) < 5 or not names[0] or not all(map(has_digit, firsts)):
        return False
    return len(set(firsts)) == len(firsts) or all(first[0].isdigit() for first in firsts)


def _counts_rows(rows: Sequence[Row]) -> bool:
    firsts = [row.fields[0] for row in rows]
    return all(map(str.isdecimal, firsts)) and len(set(firsts)) == len(firsts)


def _mostly(flags: list[bool]) -> bool:
    return sum(flags) > len(flags) / 2


def has_digit(field: str) -> bool:
    return re.search(r"\d", field) is not None


def _stem(field: str) -> str:
    """`node1` and `node7` have one stem, as do `Team A` and `Team F`."""
    return re.sub(r"(\d+|(?<![a-z])[a-z])$", "", field.lower())
