"""Blocks of numbered edges that executors parse from files or from a DataFrame."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial, reduce
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from kromfac_spark.core.paths import without_file_scheme
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.engine import Blocks
from kromfac_spark.engine.spark.blocks import SessionEngine
from kromfac_spark.engine.spark.failures import JVM_ERRORS, reason
from kromfac_spark.engine.spark.hadoop import literal
from kromfac_spark.read import assemble, delimited, ids, paths, tables
from kromfac_spark.read.dialect import Dialect
from kromfac_spark.read.edges import Source
from kromfac_spark.read.files import Part
from kromfac_spark.read.listing import in_parallel
from kromfac_spark.read.spark import pieces
from kromfac_spark.read.spark.frames import by_position

_CODEC_OF_SUFFIX = {".gz": "gzip", ".bz2": "bz2"}

_Scans = list[tuple[DataFrame, pieces.Parse]]
"""For each group of files with one layout, its rows and their parser."""


class Unsupported(Exception):
    """Why executors cannot read these files."""


def scan_frame(
    engine: SessionEngine, frame: DataFrame, source: Source, options: ReadOptions, origin: str
) -> Blocks[pieces.Partition]:
    parse = partial(pieces.parse_frame, options.weight_column is not None, origin)
    return _parse(engine, [(frame, parse)], source, options)


def scan_files(
    engine: SessionEngine, parts: Sequence[Part], kind: str, options: ReadOptions
) -> tuple[Blocks[pieces.Partition], Source]:
    if kind not in ("text", "parquet"):
        raise Unsupported(f"a file in the format {kind} cannot be split")
    for part in parts:
        if part.uri is None:
            raise Unsupported(f"{part.name} is in an archive or a pipe")
        # Spark takes the codec from the file's name.
        if part.compression != _CODEC_OF_SUFFIX.get(os.path.splitext(part.uri)[1]):  # noqa: PTH122
            raise Unsupported(f"{part.name} is not plain, gzip named .gz, or bzip2 named .bz2")
    _require_visible(engine, parts)
    scan = _scan_text if kind == "text" else _scan_parquet
    scans, source = scan(engine.session, parts, options)
    return _parse(engine, scans, source, options), paths.with_files(source, parts)


def _require_visible(engine: SessionEngine, parts: Sequence[Part]) -> None:
    """Ask first, because a scan that fails fills the log with a stack trace for each attempt."""
    local = next((part for part in parts if str(part.uri).startswith("file:")), None)
    if local and not engine.sees(Path(without_file_scheme(str(local.uri)))):
        raise Unsupported(f"they cannot see {local.name}, which is on the driver's machine")


def _scan_text(
    session: SparkSession, parts: Sequence[Part], options: ReadOptions
) -> tuple[_Scans, Source]:
    groups: dict[Dialect, list[Part]] = {}
    dialects = []
    for part, dialect, _ in delimited.open_parts(parts, options):
        if part.encoding != "utf-8":
            raise Unsupported(f"{part.name} is not UTF-8")
        groups.setdefault(dialect, []).append(part)
        dialects.append(dialect)
    if not groups:
        raise Unsupported("the files have no rows")
    start = F.col("_metadata.file_block_start")
    split = F.xxhash64("_metadata.file_path", start)
    columns = F.col("value").cast("binary"), split, start == 0, F.col("_metadata.file_size")
    return [
        (_load(session, "text", group).select(*columns), partial(pieces.parse_lines, dialect))
        for dialect, group in groups.items()
    ], paths.text_source(dialects)


def _scan_parquet(
    session: SparkSession, parts: Sequence[Part], options: ReadOptions
) -> tuple[_Scans, Source]:
    schemas = in_parallel(partial(tables.parquet_columns, options=options), parts)
    groups: dict[pa.Schema, list[Part]] = {}
    for schema, part in zip(schemas, parts, strict=True):
        groups.setdefault(schema, []).append(part)
    scans: _Scans = []
    for schema, group in groups.items():
        if any(isinstance(kind, pa.BaseExtensionType) for kind in schema.types[:2]):
            raise Unsupported(f"the ids in {group[0].name} have a type that Spark lacks")
        quoted = ["`" + name.replace("`", "``") + "`" for name in schema.names]
        kinds = [ids.plain_type(kind) for kind in schema.types[:2]]
        parse = partial(pieces.parse_parquet, options.weight_column is not None, kinds)
        scans.append((_load(session, "parquet", group).select(*quoted), parse))
    return scans, tables.table_source("parquet", schemas[0].names)


def _load(session: SparkSession, kind: str, parts: Sequence[Part]) -> DataFrame:
    reader = session.read.options(ignoreCorruptFiles=False, ignoreMissingFiles=False)
    try:
        frame = reader.load([literal(str(part.uri)) for part in parts], kind)
    except JVM_ERRORS as error:  # such as a name or a type of column that Spark does not take
        raise Unsupported(f"Spark refuses the files ({reason(error)[:200]})") from None
    if len(frame.inputFiles()) != len(parts):
        raise Unsupported("Spark skips files whose names start with _ or a dot")
    return frame


def _parse(
    engine: SessionEngine, scans: _Scans, source: Source, options: ReadOptions
) -> Blocks[pieces.Partition]:
    """Parse as the rows stream through Python. Each row of the result is a pickled piece."""
    pack: Any = partial(pieces.pack, assemble.numbering(source, options), engine.binary)
    packed = [
        by_position(rows).mapInArrow(partial(pack, parse), "piece binary") for rows, parse in scans
    ]
    return engine.blocks_from_arrow(reduce(DataFrame.union, packed), pieces.unpack)
