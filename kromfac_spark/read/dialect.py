"""How a delimited file is laid out, from its first lines. Both engines ask here."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, takewhile
from typing import Any

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read import columns, weights
from kromfac_spark.read.checks import run_checks
from kromfac_spark.read.checks.sample import ROWS, Table
from kromfac_spark.read.checks.table import CHECKS, advice_on_ends
from kromfac_spark.read.header import (
    find_start,
    has_row_names,
    is_number,
    names_in,
    usual_width,
)
from kromfac_spark.read.rows import (
    COMMENT_MARKS,
    BrokenRow,
    Row,
    attribute_keys,
    below_line,
    first_rows,
    split_plain,
    split_rows,
    without_attributes,
)
from kromfac_spark.read.separator import find_quote, find_separator

SAMPLE_ROWS = 150
_BRACKETED = re.compile(r"\([^()]*\),?|\[[^\[\]]*\],?")
_AFTER_GAP = re.compile(r"\n[ \t,;|]*+\n(\"?[^\W\d].*\n)(?=.+\n.+\n)")
_SAMPLE = re.compile(rf"(?:(?:[ \t]*+(?:[#%].*)?\n)*+.*\n){{0,{SAMPLE_ROWS}}}")


@dataclass(frozen=True)
class Dialect:
    separator: str
    quote: str
    names: tuple[str, ...] | None
    width: int
    filled: int
    """A row may lack the fields from here on, which have no name and no values."""
    ends: tuple[int, int]
    weight: int | None
    """The column that holds the weights, or seems to."""
    weighted: bool
    """The user asked for them."""
    attribute: str | None
    """The key of the weights, if the column holds NetworkX's dictionaries."""
    decimal_comma: bool
    ragged: bool
    """Rows may differ in width, as the user has said which columns count."""
    comments: bool | None
    """Whether a line that could be a comment or an edge is a comment. None: ask."""
    comments_given: bool
    """`comments` is the user's choice."""
    header: tuple[str, ...] | None
    """A row that is skipped wherever it recurs, as in files that were joined end to end."""
    top: int
    """The number of lines above the first edge."""
    filled_top: int
    """The number of those that are not empty."""
    titles: tuple[str, ...] = field(compare=False)
    first_edge: tuple[str, str] | None = field(compare=False)
    """The first row, if nothing shows that it is an edge and not a header."""
    after_gaps: tuple[tuple[str, str], ...] = field(compare=False)
    """The rows of words that follow a blank row, and so may be the header of another table."""
    ends_guessed: bool = field(compare=False)
    """There are further columns, and no name says that these two are the ends."""

    def describe(self) -> dict[str, Any]:
        return {
            "separator": self.separator,
            "header": self.names is not None,
            "columns": [self.names[end] if self.names else end + 1 for end in self.ends],
            "skipped_lines": self.top,
        }

    @property
    def weight_name(self) -> str | int | None:
        """What to pass as --weight-column."""
        if self.weight is None:
            return None
        return self.attribute or (self.names and self.names[self.weight]) or self.weight + 1


def detect(head: str, options: ReadOptions, first: Dialect | None = None) -> Dialect | None:
    """The dialect of a text that starts with `head`, or None if it has no rows.

    `first` is the dialect of an earlier part of the same input.
    """
    skip = options.skip_lines or 0
    keys = attribute_keys(head)
    text = below_line(without_attributes(head.encode()).decode(), skip)
    if re.match(r"% bip\s", text) and options.two_mode is None:
        raise InputError(
            "KONECT numbers both sides of a bipartite graph from 1, so different nodes share ids. "
            "Pass --two-mode to keep them apart."
        )
    separator = options.delimiter
    if told := re.match(r'"?sep=(.)"?[,;\t]*\n', text):  # a line that Excel reads
        text, skip, separator = text[told.end() :], skip + 1, separator or told[1]
    lines = _SAMPLE.findall(text)[0].split("\n")
    quote = first.quote if first else find_quote(lines)
    separator = separator or (first.separator if first else find_separator(lines, quote))
    rows = first_rows(text, separator, len(lines), quote, skip + 1)
    if not rows:
        list(split_rows(text, separator, quote, skip + 1))
        return None
    header, start = find_start(rows, options)
    if header is None and start == len(rows):
        return None
    body = [row for row in rows[start:] if not row.has_comment_mark] or rows[start:]
    top = rows[start].line - 1 if start < len(rows) else rows[-1].line
    titles = [row.text for row in rows[:start] if row is not header and not row.has_comment_mark]
    place: dict[str, Any] = {
        "top": top,
        "filled_top": sum(map(bool, head.split("\n", top)[:top])),
        "titles": tuple(titles),
    }
    if first and header is None:
        return replace(first, **place)

    names = _column_names(header, body) if header else None
    width = len(names) if names else usual_width(body)
    regular = [row for row in body if len(row.fields) == width]

    def sample() -> list[list[str]]:
        more = first_rows(text, separator, ROWS, quote, skip + 1) if width > 2 else rows
        return [
            row.fields
            for row in more[start:]
            if len(row.fields) == width and not row.has_comment_mark
        ]

    try:
        ends = columns.choose(names, width, options)
    except columns.UnclearEnds as error:
        raise InputError(f"{error}{advice_on_ends(Table(sample(), names, (0, 1)))}") from None
    if names is None and options.skip_lines is None and options.source_column is None:
        _refuse_counts(body, width)
    if first and first.names and names:
        _require_same_columns([first.names[end] for end in first.ends], names, ends)
    if names is None and options.source_column is None:
        _refuse_brackets(regular)
    is_table = 5 * len(regular) > 4 * len(body)  # else the parser reports a row of another width
    is_named = columns.ends_are_named(names, options)
    if first is None and is_table and not is_named and (fields := sample()):
        run_checks(CHECKS, Table(fields, names, ends, separator == " "))
    if separator == " " and regular and all(row.text[-1] in ",;" for row in regular):
        raise BrokenRow(regular[0].line, "it is not clear what separates the ids. Set --separator.")
    ids = [row.fields[end] for row in regular if not row.has_comment_mark for end in ends]
    repeats = header and (options.header is None or columns.endpoint_pairs(header.fields, False))
    weight, attribute = _weight_column(names, regular, ends, keys, options)
    return Dialect(
        separator,
        quote,
        names,
        width,
        filled=max(max(ends) + 1, *(row.filled for row in regular), _named(names)),
        ends=ends,
        weight=weight,
        weighted=options.weight_column is not None,
        attribute=attribute,
        decimal_comma=weight is not None
        and weights.has_decimal_comma(row.fields[weight] for row in regular),
        ragged=options.source_column is not None,
        comments=_marks_are_comments(options, regular, ids, ends, bool(names) and separator != " "),
        comments_given=options.comments is not None,
        header=tuple(header.fields) if header and repeats else None,
        first_edge=_doubtful_edge(ids, names) if options.header is None else None,
        after_gaps=_words_after_gaps(text, separator, quote),
        ends_guessed=width > 2 and not is_named,
        **place,
    )


def _column_names(header: Row, body: Sequence[Row]) -> tuple[str, ...]:
    names = tuple(names_in(header))
    quoted = all(row.text.startswith('"') for row in (header, *body))
    numbered = [row.fields[0] for row in body] == [str(i + 1) for i in range(len(body))]
    named_rows = has_row_names(header, body) and (numbered or quoted or len(body) >= 20)
    return ("", *names) if named_rows else names


def _named(names: Sequence[str] | None) -> int:
    return max((index + 1 for index, name in enumerate(names or ()) if name), default=0)


def _require_same_columns(before: list[str], names: Sequence[str], ends: tuple[int, int]) -> None:
    here = [names[end] for end in ends]
    if sorted(map(columns.words, before)) != sorted(map(columns.words, here)):
        raise InputError(
            f"its columns {here} are not the {before} of the part before it. "
            "Give only the files that hold edges."
        )


def _refuse_counts(rows: Sequence[Row], width: int) -> None:
    """Rows such as `14` or `14 14 55` above a table of another width give its size."""
    top = list(takewhile(lambda row: len(row.fields) != width, rows[:2]))
    below = rows[len(top) :]
    if not top or len(below) < 5 or any(len(row.fields) != width for row in below):
        return
    counts = [row.fields for row in top]
    if all(all(map(str.isdecimal, row)) and (len(row) != 3 or row[0] == row[1]) for row in counts):
        raise BrokenRow(
            top[0].line,
            f"{top[0].text[:60]!r} is not as wide as the rows below. If it counts the nodes or "
            f"edges, pass --skip-lines {top[-1].line}.",
        )


def _refuse_brackets(rows: Sequence[Row]) -> None:
    if rows and all(_BRACKETED.fullmatch(row.text) for row in rows):
        raise InputError(
            "each edge is in brackets, which would be read as part of its ids. Remove them."
        )


def _weight_column(
    names: Sequence[str] | None,
    rows: Sequence[Row],
    ends: tuple[int, int],
    keys: Sequence[str],
    options: ReadOptions,
) -> tuple[int | None, str | None]:
    """The position of the weights, and their key if that column holds dictionaries."""
    width = len(names or rows[0].fields) if names or rows else 0
    if keys and rows and rows[0].fields[-1] == "{}":
        by_position = str(options.weight_column) == str(width)
        wanted = replace(options, weight_column="weight") if by_position else options
        key = columns.weight_attribute(keys, wanted)
        return None if key is None else width - 1, key
    position = columns.weight_position(names, width, ends, options)
    if position is None and (names is None or columns.are_generated(names[ends[0] :])):
        after = max(ends) + 1
        values = [row.fields[after] for row in rows if row.filled > after]
        position = after if values and all(map(is_number, values)) else None
    return position, None


def _marks_are_comments(
    options: ReadOptions, rows: Sequence[Row], ids: list[str], ends: tuple[int, int], is_csv: bool
) -> bool | None:
    """What to make of a line such as `#a,b`."""
    if options.comments is not None:
        return options.comments
    if any(field.startswith(COMMENT_MARKS) for row in rows for field in row.fields[1:2]):
        return False
    if ids and 0 in ends and all(map(is_number, ids)):
        return True
    return False if is_csv else None


def _doubtful_edge(ids: list[str], names: Sequence[str] | None) -> tuple[str, str] | None:
    if names is None and len(ids) > 2 and ids[0].isdecimal() and ids[1].isdecimal():
        return ids[0], ids[1]  # they may be the numbers of nodes and edges
    if len(ids) < 4 or _has_digits(ids[:2]) or {*ids[:2]} & {*ids[2:]}:
        return None
    return (ids[0], ids[1]) if names is None or all(map(is_number, ids[2:])) else None


def _words_after_gaps(text: str, separator: str, quote: str) -> tuple[tuple[str, str], ...]:
    lines = (match[1] for match in islice(_AFTER_GAP.finditer(text), 5))
    rows = (split_plain(line.replace(quote, "").rstrip(), separator) for line in lines)
    return tuple(
        (row[0], row[1]) for row in rows if all(row[:2]) and row[1:] and not _has_digits(row)
    )


def _has_digits(fields: Sequence[str]) -> bool:
    return re.search(r"\d", "".join(fields)) is not None
