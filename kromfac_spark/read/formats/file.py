"""A text file as a format sees it: its head, to recognise it by, and all its text."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read.files import Part
from kromfac_spark.read.layout import ragged_separator
from kromfac_spark.read.rows import first_rows
from kromfac_spark.read.text import utf8_chunks, whole_text

LINES = 200


@dataclass
class File:
    part: Part
    options: ReadOptions

    def text(self) -> str:
        return whole_text(self.part, self.options.encoding)

    @cached_property
    def head(self) -> str:
        """The whole lines in the first chunk."""
        chunks, is_all = utf8_chunks(self.part, self.options.encoding), self.part.head().is_all
        text = (b"".join(chunks) if is_all else next(chunks, b"")).decode(errors="replace")
        return (text.removesuffix("\n") if is_all else text.rpartition("\n")[0] or text) + "\n"

    @cached_property
    def lines(self) -> list[str]:
        """The first LINES lines, without the blanks around them."""
        return [line.strip() for line in self.head.split("\n", LINES)[:-1]]

    @cached_property
    def rows(self) -> list[list[str]]:
        """The fields of those lines that are not blank or comments."""
        text = "".join(line + "\n" for line in self.head.split("\n", LINES)[:-1])
        rows = first_rows(text, ragged_separator(text), LINES, lenient=True)
        return [row.fields for row in rows if not row.has_comment_mark]

    @property
    def is_short(self) -> bool:
        """Whether `lines` and `rows` hold the whole file."""
        return self.part.head().is_all and self.head.count("\n") <= LINES

    def starts_with(self, pattern: str) -> bool:
        return re.match(pattern, self.head, re.IGNORECASE) is not None

    def has_suffix(self, *suffixes: str) -> bool:
        """Whether the name ends so, before any .txt or suffix of a compression."""
        pattern = rf"\.({'|'.join(suffixes)})(\.txt)?(\.(gz|bz2|xz|zst))?$"
        return re.search(pattern, self.part.name, re.IGNORECASE) is not None
