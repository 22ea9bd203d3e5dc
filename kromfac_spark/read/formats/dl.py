"""UCINET's DL: keywords and labels, then the data as a matrix, edges or lists of neighbours."""

from __future__ import annotations

import re
from collections.abc import Iterator

from kromfac_spark.core import memory
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read.edges import Source
from kromfac_spark.read.files import Part
from kromfac_spark.read.formats.declared import Declared
from kromfac_spark.read.formats.head import Head
from kromfac_spark.read.header import is_number
from kromfac_spark.read.text import whole_text

_TOKEN = re.compile(r'"([^"]*)"|([^\s,]+)')
_DATA = re.compile(r"(?i)\bdata\s*:[ \t]*")
_LABELS = re.compile(r"(?i)\b(?:(row|col|level|matrix)\w*\s+)?labels\s*(embedded\s*:?|:)")
_SETTING = re.compile(r"(?i)\b(n[rcm]?|format|diagonal)\b\s*[=,\s]\s*(\w+)")
_SETTING_LINE = re.compile(r"(?im)^\s*(n[rcm]?|format|diagonal)\s*=.*")
_LAYOUTS = {
    "fm": "fullmatrix",
    "uh": "upperhalf",
    "lh": "lowerhalf",
    "el": "edgelist",
    "nl": "nodelist",
}

Row = tuple[int, list[str]]


def matches(head: Head) -> bool:
    keyword = r"\s*dl[\s,]+(?:n[rcm]?\s*[=,\s]\s*\d|format\b|labels\b)"
    return head.starts_with(keyword) and (not head.complete or bool(_DATA.search(head.text)))


def read(part: Part, options: ReadOptions) -> Source:
    text = whole_text(part, options.encoding)
    data = _DATA.search(text)
    if data is None:
        raise part.error("the DL file is cut off: there is no `data:`.")
    reader = _Reader(part, options, text[: data.start()])
    lines = enumerate(text[data.end() :].split("\n"), 1 + text.count("\n", 0, data.end()))
    rows = [(line, tokens) for line, row in lines if (tokens := _tokens(row)) not in ([], ["!"])]
    if reader.layout in ("edgelist", "nodelist"):
        reader.read_lists(rows)
    else:
        reader.read_matrix(rows)
    return reader.source()


class _Side:
    """The rows or the columns. Node i has the key `prefix + str(i)`, from 1."""

    def __init__(self, prefix: str, count: int, labels: list[str], embedded: bool) -> None:
        self.prefix, self.count, self.embedded = prefix, count, embedded
        self.labels = labels
        self.numbers = {label: number for number, label in enumerate(labels, 1)}

    def key(self, token: str) -> str | None:
        """The key of a node in the data, or None if there is no room for it."""
        if self.embedded and token not in self.numbers:
            self.labels.append(token)
            self.numbers[token] = len(self.labels)
        by_number = token.isdecimal() and not self.embedded
        number = int(token[:20]) if by_number else self.numbers.get(token, 0)
        return f"{self.prefix}{number}" if 1 <= number <= self.count else None


class _Reader:
    def __init__(self, part: Part, options: ReadOptions, header: str) -> None:
        self.part = part
        self.graph = Declared(part, options, defaults={"value": "1"})
        settings, labels, embedded = _parse_header(header)
        layout = settings.get("format", "fullmatrix").rstrip("12")
        self.layout = next((v for k, v in _LAYOUTS.items() if layout in (k, v, v[:4], v[:5])), "")
        if not self.layout:
            raise part.error(f"DL's format {settings['format']} is not read. Use edgelist1.")
        if settings.get("nm", "1") != "1":
            raise part.error(
                f"there must be one graph in the file, and there are {settings['nm']}."
            )
        self.diagonal = not settings.get("diagonal", "").startswith("a")
        sizes = [settings.get(name) or settings.get("n", "") for name in ("nr", "nc")]
        if not all(size.isdecimal() for size in sizes):
            raise part.error("DL's number of nodes, as in `n=14`, is missing.")
        counts = [int(size[:20]) for size in sizes]
        memory.require(memory.BYTES_PER_EDGE * max(counts), f"The nodes of {part.name}")
        row_labels, column_labels = (labels.get(s) or labels.get("", []) for s in ("row", "col"))
        differ = bool(row_labels and column_labels) and set(row_labels) != set(column_labels)
        two_mode = "n" not in settings and (
            counts[0] != counts[1] or differ or not row_labels or not column_labels
        )
        if two_mode or options.two_mode or settings.get("format", "").endswith("2"):
            self.rows = _Side("row:", counts[0], row_labels[:], bool({"", "row"} & embedded))
            self.columns = _Side(
                "column:", counts[1], column_labels[:], bool({"", "col"} & embedded)
            )
        else:
            self.rows = self.columns = _Side(
                "", counts[0], row_labels or column_labels, bool(embedded)
            )

    def read_lists(self, rows: list[Row]) -> None:
        for line, (first, *rest) in rows:
            source = self._key(self.rows, first, line)
            if self.layout == "nodelist":
                for token in rest:
                    self.graph.add_edge(source, self._key(self.columns, token, line), line)
            elif len(rest) > 2:
                raise self.part.error("an edge has more than two ends and a value.", line)
            elif rest and not _is_zero("".join(rest[1:])):
                self.graph.add_edge(source, self._key(self.columns, rest[0], line), line, *rest[1:])
            elif rest:
                self._key(self.columns, rest[0], line)

    def read_matrix(self, rows: list[Row]) -> None:
        """A row of the matrix may span lines, so the values are read as one stream."""
        stream = ((line, token) for line, tokens in rows for token in tokens)
        targets = list(self._keys(self.columns, stream))
        for row, source in enumerate(self._keys(self.rows, stream)):
            spans = {"upperhalf": (row, len(targets)), "lowerhalf": (0, row + 1)}
            for column in range(*spans.get(self.layout, (len(targets),))):
                if column != row or self.diagonal:
                    line, value = self._next(stream)
                    if not is_number(value):
                        raise self.part.error(f"{value[:40]!r} is not a number.", line)
                    if not _is_zero(value):
                        self.graph.add_edge(source, targets[column], line, value)
        for line, _ in stream:
            raise self.part.error("there are more values than the matrix has cells.", line)

    def source(self) -> Source:
        sides = [self.rows] if self.rows is self.columns else [self.rows, self.columns]
        labels = [label for side in sides for label in side.labels]
        clash = len(set(labels)) < len(labels)
        for side in sides:
            named = [side.prefix * clash + label for label in side.labels]
            # With embedded labels, a node that the data never names has no id at all.
            for number in range(len(named) if side.embedded else side.count):
                self.graph.labels[f"{side.prefix}{number + 1}"] = "".join(
                    named[number : number + 1]
                )
        return self.graph.source("dl")

    def _keys(self, side: _Side, stream: Iterator[tuple[int, str]]) -> Iterator[str]:
        for number in range(1, side.count + 1):
            line, token = self._next(stream) if side.embedded else (0, str(number))
            yield self._key(side, token, line)

    def _key(self, side: _Side, token: str, line: int) -> str:
        if (key := side.key(token)) is None:
            raise self.part.error(f"{token[:40]!r} is not one of the {side.count:,} nodes.", line)
        return key

    def _next(self, stream: Iterator[tuple[int, str]]) -> tuple[int, str]:
        if (item := next(stream, None)) is None:
            raise self.part.error("the file is cut off: its matrix lacks values.")
        return item


def _parse_header(header: str) -> tuple[dict[str, str], dict[str, list[str]], set[str]]:
    """The settings; the labels by side ("", "row" or "col"); the sides with embedded labels."""
    keywords, *sections = _LABELS.split(header)
    labels: dict[str, list[str]] = {}
    embedded = set()
    for side, how, text in zip(sections[::3], sections[1::3], sections[2::3], strict=True):
        if how == ":":
            keywords += " ".join(match[0] for match in _SETTING_LINE.finditer(text))
            labels[(side or "").lower()] = _tokens(_SETTING_LINE.sub("", text))
        else:
            keywords += text
            embedded.add((side or "").lower())
    return dict(_SETTING.findall(keywords.lower())), labels, embedded


def _tokens(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in _TOKEN.findall(text)]


def _is_zero(value: str) -> bool:
    return is_number(value) and float(value) == 0
