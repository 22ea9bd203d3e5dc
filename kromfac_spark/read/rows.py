"""Delimited text, row by row: what its fields are, and on which line.

This defines the syntax. It is slow, so `regular` splits all regular text with Arrow.
"""

from __future__ import annotations

import functools
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from kromfac_spark.read.messages import BrokenRow

COMMENT_MARKS = ("#", "%", "//")
SPREADSHEET_ERROR = r"#(?:DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|SPILL!|CALC!|ERROR!|NV|WERT!)"
_PLAIN_COMMENT = re.compile(r"(#+|%+|//+)(\s|$)|##|%%")
_ATTRIBUTES = re.compile(rb"""(?<=[ \t,;|])\{['"].*\}(?= *$)""", re.MULTILINE)
_TRAILING_COMMENT = re.compile(r"[ \t]#[ \t].*")


class OpenQuote(BrokenRow):
    """A quoted field runs to the end of the text, and may go on in the text that follows."""


class Row(NamedTuple):
    line: int
    fields: list[str]
    text: str
    """Its first line, without surrounding blanks."""

    @property
    def has_comment_mark(self) -> bool:
        """It starts as a comment does, but so may an id."""
        return self.text.startswith(COMMENT_MARKS) and not re.match(SPREADSHEET_ERROR, self.text)

    @property
    def plain_comment(self) -> bool:
        return _PLAIN_COMMENT.match(self.text) is not None

    @property
    def filled(self) -> int:
        """The number of fields up to the last that is not empty."""
        return next((i for i in range(len(self.fields), 0, -1) if self.fields[i - 1]), 0)

    def error(self, problem: str) -> BrokenRow:
        return BrokenRow(self.line, f"{self.text[:60]!r} {problem}")


def without_attributes(text: bytes, kept: str | None = None) -> bytes:
    """Empty the dictionaries that NetworkX writes after each edge, as they hold separators.

    With `kept`, a dictionary that has this key is replaced by its value.
    """
    if b"{" not in text:
        return text
    if kept is None:
        return _ATTRIBUTES.sub(b"{}", text)
    entry = re.compile(rb"""['"]%s['"]: *(?:np\.\w+\()?([^,}) ]+)""" % re.escape(kept.encode()))
    return _ATTRIBUTES.sub(lambda all_: (entry.findall(all_[0]) or [b"{}"])[0], text)


def attribute_keys(text: str) -> list[str]:
    """The keys in the first of those dictionaries."""
    found = _ATTRIBUTES.findall(text[: 2**14].encode()) if "{" in text else []
    keys = re.findall(r"""['"]([^'"]+)['"]:""", b"".join(found).decode())
    return list(dict.fromkeys(keys))


def split_rows(text: str, separator: str, quote: str = '"', line: int = 1) -> Iterator[Row]:
    """The rows that are not blank. Blanks around a field are not part of it, unless quoted."""
    start = 0
    while start < len(text):
        end = text.index("\n", start)
        first = text[start:end]
        stripped = first.strip(" \t")
        if quote not in first:
            fields = split_plain(first, separator)
        elif stripped.startswith(COMMENT_MARKS):  # a comment need not close its quotes
            try:
                fields, _ = _split_quoted(first + "\n", 0, separator, quote, line)
            except BrokenRow:
                fields = split_plain(first, separator)
        else:
            fields, end = _split_quoted(text, start, separator, quote, line)
        if any(fields) and stripped != "\x1a":  # the end-of-file mark of DOS
            yield Row(line, fields, stripped)
        line += 1 + text.count("\n", start, end)
        start = end + 1


def first_rows(
    text: str, separator: str, count: int, quote: str = '"', line: int = 1, lenient: bool = False
) -> list[Row]:
    """Up to `count` rows of a text that may end within quotes or, if `lenient`, at a broken row."""
    rows: list[Row] = []
    with suppress(BrokenRow if lenient else OpenQuote):
        rows.extend(islice(split_rows(text, separator, quote, line), count))
    return rows


def below_line(text: str, line: int) -> str:
    return "".join(text.split("\n", line)[line:])


def split_plain(line: str, separator: str) -> list[str]:
    if separator != " ":
        return [field.strip(" \t") for field in line.split(separator)]
    if "#" in line and not line.lstrip().startswith("#"):
        line = _TRAILING_COMMENT.sub("", line)
    return [field for field in line.replace("\t", " ").split(" ") if field]


def _split_quoted(
    text: str, position: int, separator: str, quote: str, line: int
) -> tuple[list[str], int]:
    """The fields of the row that starts at `position`, and the position of its line feed."""
    pattern = _field_pattern(separator, quote)
    fields = []
    while True:
        match = pattern.match(text, position)
        assert match is not None
        if match["escaped"] is not None:
            fields.append(re.sub(rf"\\([\\{quote}])", r"\1", match["escaped"]))
        elif match["bare"] is None:
            fields.append((match["doubled"] or match["lines"] or "").replace(2 * quote, quote))
        elif match["bare"].startswith(quote) and match["bare"].count(quote) % 2:
            later = text[match.start("bare") + 1 :].replace(2 * quote, "")
            broken = BrokenRow if quote in later else OpenQuote
            raise broken(line, f"the quote that opens {match['bare'][:40]!r} is not closed.")
        else:
            fields.append(match["bare"].rstrip(" \t"))
        position = match.end()
        if match["last"] is not None:
            return fields, position


@functools.cache
def _field_pattern(separator: str, q: str) -> re.Pattern[str]:
    """One field and what ends it. A quote within quotes is doubled or, as Spark writes it, \\"."""
    stops = " \t" if separator == " " else re.escape(separator)
    pad = "[ ]*+" if separator == "\t" else "[ \t]*+"
    return re.compile(
        rf"{pad}(?:{q}(?P<doubled>(?:[^{q}\n]|{q}{q})*+){q}"
        rf"|{q}(?P<escaped>(?:[^{q}\\\n]|\\.)*+){q}"
        rf"|{q}(?P<lines>(?:[^{q}]|{q}{q})*+){q}"
        rf"|(?P<bare>[^{stops}\n]*+))"
        rf"(?:{pad}(?P<last>(?=\n))|{'' if separator == ' ' else pad}[{stops}])"
    )
