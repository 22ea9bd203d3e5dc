"""How to parse a delimited edge list, from its layout and its first rows. Both engines ask here."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, takewhile

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read import columns, weights
from kromfac_spark.read.checks import apply_rules
from kromfac_spark.read.checks.sample import ROWS, Table
from kromfac_spark.read.checks.table import RULES, choose_ends
from kromfac_spark.read.edges import Source
from kromfac_spark.read.header import has_digit, has_row_names, is_number, names_in, usual_width
from kromfac_spark.read.layout import Layout, sniff
from kromfac_spark.read.messages import BrokenRow
from kromfac_spark.read.rows import (
    COMMENT_MARKS,
    Row,
    attribute_keys,
    split_plain,
    without_attributes,
)

_BRACKETED = re.compile(r"\([^()]*\),?|\[[^\[\]]*\],?")
_AFTER_GAP = re.compile(r"\n[ \t,;|]*+\n(\"?[^\W\d].*\n)(?=.+\n.+\n)")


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
    source: Source = field(compare=False)
    """How the text is read, without its batches."""


def detect(head: str, options: ReadOptions, first: Dialect | None = None) -> Dialect | None:
    """The dialect of a text that starts with `head`, or None if it has no rows.

    `first` is the dialect of an earlier part of the same input.
    """
    marks = (first.separator, first.quote) if first else None
    layout = sniff(without_attributes(head.encode()).decode(), options, marks)
    if re.match(r"\n*% bip\s", layout.text) and options.two_mode is None:
        raise InputError(
            "KONECT numbers both sides of a bipartite graph from 1, so different nodes share ids. "
            "Pass --two-mode to keep them apart."
        )
    header, top = layout.header, layout.top
    if header is None and not layout.body:
        return None
    filled_top = sum(map(bool, head.split("\n", top)[:top]))
    if first and header is None:
        return replace(first, top=top, filled_top=filled_top, titles=layout.titles)

    body = [row for row in layout.body if not row.has_comment_mark] or layout.body
    names = _column_names(header, body) if header else None
    width = len(names) if names else usual_width(body)
    regular = [row for row in body if len(row.fields) == width]
    sample = layout.more_rows(ROWS) if width > 2 and not first else layout.body
    rows = [row.fields for row in sample if len(row.fields) == width and not row.has_comment_mark]
    table = Table(rows, names, blank_separated=layout.separator == " ")
    ends = table.ends = choose_ends(table, width, options)
    is_named = columns.ends_are_named(names, options)
    if names is None and not is_named:
        _refuse_counts_and_brackets(body, width, options)
    if first and first.names and names:
        _require_same_columns([first.names[end] for end in first.ends], names, ends)
    is_table = 5 * len(regular) > 4 * len(body)  # else the parser reports a row of another width
    if first is None and is_table and not is_named and rows:
        apply_rules(RULES, table)
    if table.blank_separated and regular and all(row.text[-1] in ",;" for row in regular):
        raise BrokenRow(regular[0].line, "it is not clear what separates the ids. Set --separator.")

    weight, attribute = _weight_column(names, regular, ends, attribute_keys(head), options)
    values = [] if weight is None else [row.fields[weight] for row in regular]
    ids = [row.fields[end] for row in regular if not row.has_comment_mark for end in ends]
    reading = {"format": "text", "separator": layout.separator, "header": names is not None}
    reading |= {"columns": [names[end] if names else end + 1 for end in ends], "skipped_lines": top}
    source = Source([], reading, is_text=True, after_gaps=_words_after_gaps(layout))
    source.first_edge = _doubtful_edge(ids, names) if options.header is None else None
    source.ends_guessed = width > 2 and not is_named
    if weight is not None:
        source.weight_column = attribute or (names and names[weight]) or weight + 1
    repeats = header and (options.header is None or columns.endpoint_pairs(header.fields, False))
    is_csv = bool(names) and not table.blank_separated
    return Dialect(
        layout.separator,
        layout.quote,
        names,
        width,
        filled=max(max(ends) + 1, *(row.filled for row in regular), _named(names)),
        ends=ends,
        weight=weight,
        weighted=options.weight_column is not None,
        attribute=attribute,
        decimal_comma=weights.has_decimal_comma(values),
        ragged=options.source_column is not None,
        comments=_marks_are_comments(options, regular, ids, ends, is_csv),
        comments_given=options.comments is not None,
        header=tuple(header.fields) if header and repeats else None,
        top=top,
        filled_top=filled_top,
        titles=layout.titles,
        source=source,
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


def _refuse_counts_and_brackets(rows: Sequence[Row], width: int, options: ReadOptions) -> None:
    """Rows such as `14` or `14 14 55` above a table of another width give its size."""
    top = list(takewhile(lambda row: len(row.fields) != width, rows[:2]))
    regular, counts = [row for row in rows if len(row.fields) == width], [r.fields for r in top]
    is_table = top and options.skip_lines is None and 5 <= len(regular) == len(rows) - len(top)
    if is_table and all("".join(c).isdecimal() and (len(c) != 3 or c[0] == c[1]) for c in counts):
        advice = f"If it counts the nodes or edges, pass --skip-lines {top[-1].line}."
        raise top[0].error(f"is not as wide as the rows below. {advice}")
    if regular and all(_BRACKETED.fullmatch(row.text) for row in regular):
        raise InputError("each edge is in brackets, which would be part of its ids. Remove them.")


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
    if len(ids) < 4 or has_digit(ids[0] + ids[1]) or {*ids[:2]} & {*ids[2:]}:
        return None
    return (ids[0], ids[1]) if names is None or all(map(is_number, ids[2:])) else None


def _words_after_gaps(layout: Layout) -> list[str]:
    """The ends of the rows of words that follow a blank row, as another table's header does."""
    lines = (match[1] for match in islice(_AFTER_GAP.finditer(layout.text), 5))
    rows = (split_plain(s.replace(layout.quote, "").rstrip(), layout.separator) for s in lines)
    words = (row[:2] for row in rows if all(row[:2]) and row[1:] and not has_digit("".join(row)))
    return [word for row in words for word in row]
