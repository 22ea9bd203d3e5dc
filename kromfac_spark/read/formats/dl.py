"""UCINET's DL: keywords and labels, then matrices, edges or lists of neighbours."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import suppress

from kromfac_spark.core import memory
from kromfac_spark.core.errors import InputError
from kromfac_spark.read import ids
from kromfac_spark.read.formats.declared import Declared, numbered_keys
from kromfac_spark.read.formats.file import File
from kromfac_spark.read.header import is_number
from kromfac_spark.read.matrices import VALUE
from kromfac_spark.read.messages import BrokenRow

_TOKEN = re.compile(r'"([^"]*)"|([^\s,]+)')
_DATA = re.compile(r"(?i)\bdata\s*:[ \t]*")
_LABELS = re.compile(r"(?i)\b(?:(row|col|level|matrix)\w*\s+)?labels\s*(embedded\s*:?|:)")
_SETTING = re.compile(r"(?i)\b(n[rcm]?|format|diagonal)\b[\s=,]++(\w+)")
_SETTING_LINE = re.compile(r"(?im)^[ \t]*(n[rcm]?|format|diagonal)\s*=.*")
_LAYOUTS = dict(fm="fullmatrix", uh="upperhalf", lh="lowerhalf", el="edgelist", nl="nodelist")  # noqa: C408

Row = tuple[int, list[str]]


def parse(file: File) -> list[Declared]:
    text = file.text()
    data = _DATA.search(text)
    if data is None:
        raise InputError("the DL file is cut off: there is no `data:`.")
    lines = enumerate(text[data.end() :].split("\n"), 1 + text.count("\n", 0, data.end()))
    rows = [(line, tokens) for line, row in lines if (tokens := _tokens(row))]
    header, two_mode = text[: data.start()], bool(file.options.two_mode)
    with suppress(InputError):
        return [_Reader(header, two_mode, fold=str).read(rows)]
    # UCINET ignores the case of labels, but other programs write `a` and `A` for two nodes.
    return [_Reader(header, two_mode, fold=str.casefold).read(rows)]


class _Side:
    """The rows or the columns. Node i has the key `prefix + str(i)`, from 1."""

    def __init__(self, prefix: str, count: int, labels: list[str], embedded: bool) -> None:
        self.prefix, self.count, self.labels, self.embedded = prefix, count, labels[:], embedded
        self.numbers: dict[str, int] = {}


class _Reader:
    def __init__(self, header: str, two_mode: bool, fold: Callable[[str], str]) -> None:
        self.graph, self.fold = Declared(), fold
        self.graph.defaults["edge"][VALUE] = "1"
        settings, labels, embedded = _parse_header(header)
        layout = settings.get("format", "fullmatrix").rstrip("12")
        self.layout = next((v for k, v in _LAYOUTS.items() if layout in (k, v, v[:4], v[:5])), "")
        if not self.layout:
            raise InputError(f"DL's format {settings['format']} is not read. Use edgelist1.")
        self.diagonal = not settings.get("diagonal", "").startswith("a")
        sizes = [settings.get(name) or settings.get("n", "") for name in ("nr", "nc")]
        sizes.append(settings.get("nm", "1"))
        if not all(size.isdecimal() and int(size[:20]) for size in sizes):
            raise InputError("DL's number of nodes, as in `n=14`, is missing.")
        *counts, self.matrices = (int(size[:20]) for size in sizes)
        memory.require(memory.BYTES_PER_ITEM * max(counts), f"{max(counts):,} nodes")
        self.names = labels.get("matrix") or labels.get("level", [])
        beside, above = (labels.get(side) or labels.get("", []) for side in ("row", "col"))
        same = counts[0] == counts[1] and bool(beside) and set(beside) == set(above)
        if two_mode or not (same or "n" in settings) or settings.get("format", "").endswith("2"):
            self.rows = _Side("row:", counts[0], beside, bool({"", "row"} & embedded))
            self.columns = _Side("column:", counts[1], above, bool({"", "col"} & embedded))
        else:
            self.rows = self.columns = _Side("", counts[0], beside or above, bool(embedded))
        self.sides = list(dict.fromkeys((self.rows, self.columns)))
        for side in self.sides:
            side.numbers = {fold(label): number for number, label in enumerate(side.labels, 1)}

    def read(self, rows: list[Row]) -> Declared:
        if self.layout in ("edgelist", "nodelist"):
            self._read_lists(rows)
        else:  # a row of a matrix may span lines, so the values are read as one stream
            stream = iter([(line, token) for line, row in rows if row != ["!"] for token in row])
            for index in range(min(self.matrices, 1 + sum(len(row) for _, row in rows))):
                self._read_matrix(stream, self._relation(index))
            for line, _ in stream:
                raise BrokenRow(line, "there are more values than the matrix has cells.")
        labels = [label for side in self.sides for label in side.labels]
        clash, keys = len(set(labels)) < len(labels), []
        for side in self.sides:
            # With embedded labels, a node that the data never names has no id at all.
            keys.append(
                numbered_keys(len(side.labels) if side.embedded else side.count, side.prefix)
            )
            for number, label in enumerate(side.labels[: len(keys[-1])], 1):
                self.graph.nodes[f"{side.prefix}{number}"] = {"label": side.prefix * clash + label}
        self.graph.roster = ids.concat(keys)
        return self.graph

    def _relation(self, index: int) -> str:
        self.graph.relations[str(index)] = "".join(self.names[index : index + 1])
        return str(index)

    def _read_lists(self, rows: list[Row]) -> None:
        relation = self._relation(index := 0)
        for line, (first, *rest) in rows:
            if first == "!" and not rest:  # ends a relation
                relation = self._relation(index := max(0, min(index + 1, self.matrices - 1)))
                continue
            source = self._key(self.rows, first, line)
            if self.layout == "edgelist" and len(rest) > 2:
                raise BrokenRow(line, "an edge has more than two ends and a value.")
            ends, values = (rest, []) if self.layout == "nodelist" else (rest[:1], rest[1:])
            for target in [self._key(self.columns, end, line) for end in ends]:
                if not _is_zero("".join(values)):
                    given = {VALUE: values[0]} if values else {}
                    self.graph.add_edge((source, target), line, given, relation)
        if index + 1 < self.matrices:
            raise InputError(f"a line ! must stand between its {self.matrices} relations.")

    def _read_matrix(self, stream: Iterator[tuple[int, str]], relation: str) -> None:
        targets = list(self._keys(self.columns, stream)) if self.columns.embedded else None
        count = self.columns.count
        for row, source in enumerate(self._keys(self.rows, stream)):
            spans = {"upperhalf": (row, count), "lowerhalf": (0, min(row + 1, count))}
            for column in range(*spans.get(self.layout, (count,))):
                if column != row or self.diagonal:
                    line, value = self._next(stream)
                    if not is_number(value):
                        raise BrokenRow(line, f"{value[:40]!r} is not a number.")
                    if not _is_zero(value):
                        target = (
                            targets[column] if targets else f"{self.columns.prefix}{column + 1}"
                        )
                        self.graph.add_edge((source, target), line, {VALUE: value}, relation)

    def _keys(self, side: _Side, stream: Iterator[tuple[int, str]]) -> Iterator[str]:
        for number in range(1, side.count + 1):
            line, token = self._next(stream) if side.embedded else (0, str(number))
            yield self._key(side, token, line)

    def _key(self, side: _Side, token: str, line: int) -> str:
        if side.embedded and self.fold(token) not in side.numbers:
            side.labels.append(token)
            side.numbers[self.fold(token)] = len(side.labels)
        by_number = token.isdecimal() and not side.embedded
        number = int(token[:20]) if by_number else side.numbers.get(self.fold(token), 0)
        if not 1 <= number <= side.count:
            raise BrokenRow(line, f"{token[:40]!r} is not one of the {side.count:,} nodes.")
        return f"{side.prefix}{number}"

    def _next(self, stream: Iterator[tuple[int, str]]) -> tuple[int, str]:
        if (item := next(stream, None)) is None:
            raise InputError("the file is cut off: its matrix lacks values.")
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
    return is_number(value) and float(value.replace(",", ".")) == 0
