"""Reading files in this process: which format they are in, and the edges of all their parts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from kromfac_spark.core import memory
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import DIALECT_OPTIONS, ReadOptions
from kromfac_spark.read import columns, delimited, formats, tables, workbooks
from kromfac_spark.read.dialect import Dialect
from kromfac_spark.read.edges import Source
from kromfac_spark.read.files import Part
from kromfac_spark.read.formats import networks
from kromfac_spark.read.formats.file import File
from kromfac_spark.read.formats.signatures import SIGNATURES, unsupported_format
from kromfac_spark.read.messages import located, note, warning

_MANY_TITLES = 3
_APPLIES_TO = {
    "separator": ("text", "matrix", "adjacency-list"),
    "header": ("text", "excel", "matrix"),
    "skip_lines": ("text", "excel", "matrix"),
    "comments": ("text", "excel"),
    "source_column": ("text", "excel", "parquet"),
    "encoding": ("text", *formats.ALL),
    "two_mode": ("text", "excel", "parquet", "matrix", "adjacency-list", "mtx", "sif", "lgl", "dl"),
    "network": ("excel", "sif", *formats.DECLARING),
}
"""The options that only some formats take."""


def common_format(parts: Sequence[Part], options: ReadOptions) -> str:
    """The format of all the parts. Refuses options that do not apply to it."""
    kinds = {sniff_format(part, options): part.name for part in parts}
    if len(kinds) > 1:
        listed = " and ".join(f"{name} is {kind}" for kind, name in kinds.items())
        raise InputError(f"The parts must have one format, but {listed}.")
    (kind,) = kinds
    described = any(
        getattr(options, name) is not None for name in (*DIALECT_OPTIONS, "source_column")
    )
    if kind == "text" and options.input_format is None and not described:
        file = File(parts[0], options)
        kind = next((name for name, f in formats.BY_LAYOUT.items() if f.matches(file)), kind)
    if kind not in ("text", "parquet") and len(parts) > 1:
        raise InputError(f"{parts[0].name} and {parts[1].name} are each a whole graph. Give one.")
    unused = [name for name, takers in _APPLIES_TO.items() if kind not in takers]
    options.refuse(f"{parts[0].name}, which is {kind}", *unused)
    if kind == "parquet":
        tables.check_parquet(parts[0], options)
    return kind


def sniff_format(part: Part, options: ReadOptions) -> str:
    """The format that the user or the content's signature gives, or `text`."""
    if workbooks.is_workbook(part):  # the user may give the format of its sheet
        return "excel"
    if options.input_format or tables.is_parquet(part):
        return options.input_format or "parquet"
    if name := unsupported_format(part.name, part.head().content):
        raise part.error(f"this is {name}.")
    file = File(part, options)
    return next((name for name, start in SIGNATURES.items() if file.starts_with(start)), "text")


def read_parts(parts: Sequence[Part], kind: str, options: ReadOptions) -> Source:
    if kind == "text":
        source = _read_text(parts, options)
    elif kind == "parquet":
        source = tables.read_parquet(parts, options)
    elif kind == "excel":
        source = _read_sheet(parts[0], options)
    else:
        with located(parts[0].name):
            source = formats.read(File(parts[0], options), kind)
    return with_files(source, parts)


def text_source(dialects: Sequence[Dialect]) -> Source:
    """The source for delimited text, without its batches."""
    if not dialects:
        return Source([], {"format": "text"}, is_text=True)
    source = replace(dialects[0].source, findings=[])
    if titles := [title for dialect in dialects for title in dialect.titles]:
        text = (
            f"Lines above the table were skipped as titles: {len(titles)}, from {titles[0][:60]!r}."
        )
        doubt = warning(f"{text} If they are data, pass --skip-lines with the right number.")
        source.findings.append(doubt if len(dialects[0].titles) > _MANY_TITLES else note(text))
    return source


def with_files(source: Source, parts: Sequence[Part]) -> Source:
    """The source, with what reading has shown about its files."""
    facts: dict[str, Any] = {"files": len(parts)}
    for name in ("compression", "encoding"):
        found = sorted({getattr(part, name) for part in parts} - {None})
        facts[name] = ", ".join(found) or None
    source.reading |= facts
    source.findings += [warning(part.warning) for part in parts if part.warning]
    for guess in [part.encoding for part in parts if part.guessed_encoding][:1]:
        text = f"The text is not UTF-8, and {guess} is a guess. If ids look wrong, pass --encoding."
        source.findings.append(warning(text))
    return source


def _read_sheet(workbook: Part, options: ReadOptions) -> Source:
    """The sheet that the user names, or the only one, or the only one with a header for edges."""
    sheets, wanted, findings = workbooks.sheets(workbook), options.network, []
    if wanted is None and len(sheets) > 1:
        tops = {name: File(sheet, options).rows[:10] for name, sheet in sheets.items()}
        named = [name for name, rows in tops.items() if any(map(_names_ends, rows))]
        if len(named) == 1:
            wanted = named[0]
            findings = [note(f"The sheet {wanted!r} was read. Choose another with --network.")]
    with located(workbook.name):
        name = list(sheets)[networks.choose(list(sheets), wanted, "sheet")]
    given = None if options.input_format == "excel" else options.input_format
    options = replace(options, network=None, input_format=given)
    kind = common_format([sheets[name]], options)
    if kind in ("text", "matrix") and b"\t" in sheets[name].head().content:
        options = replace(options, separator="tab")
    source = read_parts([sheets[name]], kind, options)
    source.reading |= {"format": "excel", "sheet": name, "separator": None}
    source.findings += findings
    return source


def _names_ends(row: list[str]) -> bool:
    of_nodes = any(columns.is_node(row[i]) for i, _ in columns.endpoint_pairs(row))
    return of_nodes or bool(columns.endpoint_pairs(row, by_suffix=False))


def _read_text(parts: Sequence[Part], options: ReadOptions) -> Source:
    batches, dialects = [], []
    rows, finished, total = 0, 0, sum(part.size for part in parts)
    for part, dialect, chunks in delimited.open_parts(parts, options):
        dialects.append(dialect)
        for edges in delimited.parse_part(part, dialect, chunks):
            batches.append(edges)
            rows += len(edges)
            # Extrapolate the number of rows, to refuse too large a file early.
            expected = rows * total // (finished + part.consumed) if rows > 10**5 else rows
            memory.require(memory.BYTES_PER_ROW * expected, f"{part.name}: some {expected:,} rows")
        finished += part.size
    source = text_source(dialects)
    source.batches = batches
    return source
