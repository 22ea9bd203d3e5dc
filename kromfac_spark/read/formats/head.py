"""The start of a file, from which its format is recognised."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from kromfac_spark.read.rows import BrokenRow, split_rows

LINES = 200
COMMENTS = r"\s*(?:[#%].*\n\s*)*+"
"""A pattern for the comment lines at the top of a file."""


@dataclass
class Head:
    name: str
    text: str
    """Whole lines."""
    complete: bool
    """The text is the whole file."""

    def starts_with(self, pattern: str) -> bool:
        return re.match(pattern, self.text, re.IGNORECASE) is not None

    def has_suffix(self, *suffixes: str) -> bool:
        """Whether the name ends so, before any .txt or suffix of a compression."""
        pattern = rf"\.({'|'.join(suffixes)})(\.txt)?(\.(gz|bz2|xz|zst))?$"
        return re.search(pattern, self.name, re.IGNORECASE) is not None

    @cached_property
    def lines(self) -> list[str]:
        """The first LINES lines, without the blanks around them."""
        return [line.strip() for line in self.text.split("\n", LINES)[:-1]]

    @cached_property
    def line_count(self) -> int:
        return self.text.count("\n")

    @property
    def is_short(self) -> bool:
        """Whether `lines` and `rows` hold the whole file."""
        return self.complete and self.line_count <= LINES

    @cached_property
    def rows(self) -> list[list[str]]:
        """The fields of those lines that are not blank or comments."""
        text = "".join(line + "\n" for line in self.text.split("\n", LINES)[:-1])
        rows: list[list[str]] = []
        with suppress(BrokenRow):
            found = split_rows(text, plain_separator(text))
            rows.extend(row.fields for row in found if not row.has_comment_mark)
        return rows


def plain_separator(text: str) -> str:
    """The separator of rows that may differ in width: the first that most of them have."""
    lines = re.sub(r'"[^"\n]*"', "", text[: 2**16]).split("\n", LINES)[:LINES]
    lines = [line for line in lines if " " in line.strip() or re.search("[\t;|,]", line)]
    lines = [line for line in lines if not line.startswith(("#", "%"))]
    most = (mark for mark in "\t;|," if 2 * sum(mark in line for line in lines) > len(lines))
    return next(most, " ")
