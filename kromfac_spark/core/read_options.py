"""What a user can say about the input, where detection is not enough."""

from __future__ import annotations

import codecs
from dataclasses import dataclass, replace
from typing import Any

from kromfac_spark.core.errors import InputError

FORMATS = (
    *("text", "parquet", "table", "matrix", "adjacency-list", "mtx", "pajek", "gml", "graphml"),
    *("gexf", "sif", "metis", "dimacs", "dl", "lgl", "tgf", "gdf", "json", "excel"),
)
SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}
DIALECT_OPTIONS = ("separator", "header", "skip_lines", "comments")


@dataclass(frozen=True)
class ReadOptions:
    """How to read a graph. Whatever is left as None is detected."""

    source_column: str | int | None = None
    """One end of each edge: a column's name, or its position from 1."""
    target_column: str | int | None = None
    separator: str | None = None
    """One character or a name in `SEPARATORS`. A space stands for any run of blanks."""
    header: bool | None = None
    skip_lines: int | None = None
    """The number of lines above the header, or above the first edge if there is no header."""
    comments: bool | None = None
    """Whether a line that starts with #, % or // is a comment even if it could be an edge."""
    encoding: str | None = None
    input_format: str | None = None
    node_list: Any = None
    """Observed nodes, with or without edges: a path, a table or a sequence of ids."""
    weight_column: str | int | None = None
    """A column's name or position, a graph's edge attribute, or `value` for a matrix."""
    count_repeats: bool = False
    """Whether an edge weighs as much as the number of its rows."""
    crawled: Any = None
    """The nodes that a crawl visited, in any form that `node_list` takes."""
    two_mode: bool | None = None
    """Whether sources and targets are different kinds of node, even where their ids are equal."""
    directed: bool | None = None
    """Whether an edge goes from its source to its target. By default it joins them both ways."""
    network: str | int | None = None
    """Which graph, relation or sheet of a file: its name, or its position from 1."""
    name_column: str | int | None = None
    """The column of display names in the table of names."""
    attributes: Any = None
    """What is known of the nodes: a path, a table, or the titles of a graph's node attributes."""

    def __post_init__(self) -> None:
        if (self.source_column is None) != (self.target_column is None):
            raise InputError("Give both --source-column and --target-column, or neither.")
        if self.input_format not in (None, *FORMATS):
            raise InputError(f"--input-format must be one of {', '.join(FORMATS)}.")
        if self.weight_column is not None and self.count_repeats:
            raise InputError("Give --weight-column or --count-repeats, not both.")
        for name in ("source_column", "target_column", "weight_column", "network", "name_column"):
            if isinstance(value := getattr(self, name), bool) or value == "":
                raise InputError(f"{_flag(name)} must be a name or a position, not {value!r}.")
        for name in ("header", "comments", "count_repeats", "two_mode", "directed"):
            if not isinstance(value := getattr(self, name), bool | None):
                raise InputError(f"{name} must be true or false, not {value!r}.")
        if self.directed and self.two_mode:
            raise InputError(
                "Give --directed or --two-mode, not both: every edge of a two-mode graph already "
                "goes from one side to the other."
            )
        skip = self.skip_lines
        if skip is not None and (type(skip) is not int or not 0 <= skip < 2**31):
            raise InputError(f"--skip-lines must be a whole number from 0 to 2^31, not {skip!r}.")
        mark = self.delimiter
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0'):
            raise InputError(
                "--separator must be one ASCII character or tab, space, comma, semicolon or pipe, "
                f"not {self.separator!r}."
            )
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, TypeError, ValueError):
                raise InputError(f"--encoding {self.encoding!r} is not a known encoding.") from None

    @property
    def delimiter(self) -> str | None:
        """The separator as a character."""
        if self.separator is None:
            return None
        return SEPARATORS.get(str(self.separator).lower(), str(self.separator))

    @property
    def weighted(self) -> bool:
        return self.weight_column is not None or bool(self.count_repeats)

    def with_ends(self, source: str | int, target: str | int) -> ReadOptions:
        return replace(self, source_column=source, target_column=target)

    def refuse(self, kind: str, *names: str) -> None:
        """Raise if any of these options is set, as it has no meaning for this kind of input."""
        for name in names:
            value = getattr(self, name)
            if value is not None and value is not getattr(ReadOptions, name):
                raise InputError(f"{_flag(name)} does not apply to {kind}.")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


DETECT = ReadOptions()
