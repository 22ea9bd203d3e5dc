"""What an input on Spark is, and who reads it.

Executors read DataFrames, tables, and large text and Parquet files. The driver reads small inputs,
for which a Spark job would take longer than the reading, and whatever executors cannot read.
"""

from __future__ import annotations

import os
import re
from collections import deque
from collections.abc import Sequence
from functools import partial
from itertools import islice
from typing import Any, cast
from urllib.parse import unquote

from pyspark.sql import DataFrame, SparkSession

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.engine import Engine
from kromfac_spark.engine.choice import spark_engine
from kromfac_spark.engine.driver import most_rows_to_read
from kromfac_spark.engine.spark.blocks import SessionEngine
from kromfac_spark.engine.spark.failures import JVM_ERRORS, reason, report
from kromfac_spark.graph import Graph
from kromfac_spark.read import assemble, delimited, files, find_parts, paths, tables
from kromfac_spark.read.dataframes import edge_frame, session_of
from kromfac_spark.read.files import Part
from kromfac_spark.read.messages import note
from kromfac_spark.read.node_list import FindParts
from kromfac_spark.read.objects import read_object
from kromfac_spark.read.spark import distributed, frames, hadoop, scans
from kromfac_spark.read.spark.pieces import ParseError

_TABLE_NAME = re.compile(r"(\w+|`[^`]+`)(\.(\w+|`[^`]+`))*")
_FAILED_READ = re.compile(r"(?:error while reading file|FileNotFoundException:) (.*)")


def read(edges: Any, options: ReadOptions, given: Engine | None) -> Graph:
    """The graph, on Spark if executors built it and else in this process."""
    if isinstance(given, SessionEngine):
        engine = given
    else:
        engine = spark_engine(cast(SparkSession, session_of(edges)))
    find = partial(find_parts, session=engine.session)
    if edge_frame(edges) is not None:
        return _read_frame(engine, edges, options, find, frames.ORIGIN)
    if not isinstance(edges, str | os.PathLike):
        source = read_object(edges, options)
        return assemble.local_graph(source, options, find, "The input", whole_job=False)
    path = os.fspath(edges)
    if options.input_format == "table" or _is_table(engine.session, path):
        return _read_frame(engine, _table(engine.session, path), options, find, path)
    parts = find(path)
    graph = _read_files(engine, parts, options, find, path)
    try:
        hadoop.require_unchanged(engine.session, parts)
    except BaseException:
        graph.blocks.unpersist()
        raise
    return graph


def _is_table(session: SparkSession, name: str) -> bool:
    """Whether it is spelled as a table's name, such as db.links or delta.`URI`, and is no file."""
    if not _TABLE_NAME.fullmatch(name) or files.local_parts(name):
        return False
    return "`" in name or not hadoop.exists(session, name)


def _table(session: SparkSession, name: str) -> DataFrame:
    try:
        table = session.read.table(name)
        table.schema  # noqa: B018 - resolves the name
    except JVM_ERRORS as error:
        if not re.search(r"(TABLE_OR_VIEW|SCHEMA|PATH)_NOT_FOUND|PARSE_SYNTAX", reason(error)):
            raise InputError(f"{name}: cannot be read as a table. {reason(error)}") from None
        advice = ""
        if "`" not in name and session.conf.get("spark.sql.catalogImplementation") != "hive":
            advice = " A table in a Hive metastore needs spark.sql.catalogImplementation=hive."
        raise InputError(f"{name}: no such file, folder or table.{advice}") from None
    return table


def _read_frame(
    engine: SessionEngine, value: Any, options: ReadOptions, find: FindParts, origin: str
) -> Graph:
    frame, source, options = frames.select_edges(value, options, origin)
    try:
        partitions = scans.scan_frame(engine, frame, source, options, origin)
        return distributed.build_graph(engine, partitions, source, options, find, origin)
    except ParseError as error:
        raise InputError(error.message) from None


def _read_files(
    engine: SessionEngine, parts: Sequence[Part], options: ReadOptions, find: FindParts, path: str
) -> Graph:
    kind, cause = paths.common_format(parts, options), None
    try:
        if not _is_small(parts, kind):
            partitions, source = scans.scan_files(engine, parts, kind, options)
            return distributed.build_graph(engine, partitions, source, options, find, path)
    except scans.Unsupported as error:
        cause = str(error)
    except ParseError as error:
        suspects = [part for part in parts if error.file_size in (None, part.size)] or parts
        _raise_first_error(parts, suspects, kind, options)
        cause = (
            "they cannot parse a row, as with line breaks in quotes or a late change of encoding"
        )
    except JVM_ERRORS as error:
        if not (suspects := _files_named_in(report(error), parts)):
            raise
        _raise_first_error(parts, suspects, kind, options)
        cause = f"they failed to read {suspects[0].name}"
    source = paths.read_parts(parts, kind, options)
    if cause:
        source.findings.append(note(f"The driver read all the edges, not the executors: {cause}."))
    return assemble.local_graph(source, options, find, path, whole_job=False)


def _is_small(parts: Sequence[Part], kind: str) -> bool:
    if sum(part.size for part in parts) > hadoop.SMALL_INPUT_BYTES:
        return False
    limit, rows = most_rows_to_read(), 0.0
    for part in parts:
        rows += _estimate_rows(part, kind)
        if rows > limit:
            return False
    return True


def _estimate_rows(part: Part, kind: str) -> float:
    """From Parquet's footer, or from the lines in the first 2 MiB of text."""
    if kind == "parquet":
        with tables.open_parquet(part) as file:
            return file.metadata.num_rows
    line_ends = (max(map(chunk.count, b"\n\r")) for chunk in islice(part.chunks(), 2))
    return (1 + sum(line_ends)) * part.size / max(part.consumed, 1)


def _files_named_in(failure: str, parts: Sequence[Part]) -> list[Part]:
    """The parts that Spark says it could not read: none, if a worker or an executor died."""
    lines = "\n".join(_FAILED_READ.findall(failure))
    lines += unquote(lines)  # Spark 4 gives the path as a URL
    return [part for part in parts if str(part.uri).partition(":")[2].lstrip("/") in lines]


def _raise_first_error(
    parts: Sequence[Part], suspects: Sequence[Part], kind: str, options: ReadOptions
) -> None:
    """Parse the suspects on the driver, keeping nothing, for an error that gives the line."""
    if kind == "parquet":
        for part in suspects:
            deque(tables.parquet_batches(part, options), maxlen=0)
        return
    names = {part.name for part in suspects}
    for part, dialect, chunks in delimited.open_parts(parts, options):
        if part.name in names:
            deque(delimited.parse_part(part, dialect, chunks), maxlen=0)
