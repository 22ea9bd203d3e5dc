"""The edges of a DataFrame or GraphFrame. Works on a Spark Connect client, which has no JVM."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.types import ArrayType, MapType, StructType

from kromfac_spark.core import memory
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import DIALECT_OPTIONS, ReadOptions
from kromfac_spark.engine.spark import client
from kromfac_spark.graph import Graph
from kromfac_spark.read import assemble, find_parts, tables
from kromfac_spark.read.dataframes import is_dataframe, to_table
from kromfac_spark.read.edges import Edges, Source
from kromfac_spark.read.messages import located, note

ORIGIN = "The DataFrame"


class Selected(NamedTuple):
    frame: DataFrame
    """The source, the target and perhaps the weight."""
    source: Source
    options: ReadOptions
    """With a GraphFrame's vertices as the node list."""


def select_edges(value: Any, options: ReadOptions, origin: str) -> Selected:
    options.refuse("a DataFrame or a table", *DIALECT_OPTIONS, "encoding", "network")
    frame, kind = value, "spark"
    if not is_dataframe(value):
        options.refuse("a GraphFrame", "source_column", "node_list", "two_mode")
        frame, kind = value.edges, "graphframes"
        vertices = _vertex_ids(value.vertices)
        options = replace(options, source_column="src", target_column="dst", node_list=vertices)
    if frame.isStreaming:
        raise InputError(f"{origin} is a stream. Pass a static one, such as the stream's output.")
    with located(origin):
        wanted = tables.wanted_columns(frame.columns, options)
    for column in (frame.schema[index] for index in wanted[:2]):
        if isinstance(column.dataType, ArrayType | MapType | StructType):
            raise InputError(f"{origin}: ids must be text or numbers, and {column.name} is not.")
    with located(origin):
        tables.check_rows(frame.columns, partial(_first_rows, frame), options)
    source = tables.table_source(kind, [frame.columns[index] for index in wanted])
    return Selected(by_position(frame).select(*(f"c{index}" for index in wanted)), source, options)


def by_position(frame: DataFrame) -> DataFrame:
    """With columns c0, c1, ..., because names with dots or repeats cannot be selected."""
    return frame.toDF(*(f"c{index}" for index in range(len(frame.columns))))


def read_connect(value: Any, options: ReadOptions) -> Graph:
    """Where a Spark Connect session cannot run blocks: fetch its DataFrame, if that fits."""
    frame, source, options = select_edges(value, options, ORIGIN)
    rows, cause = frame.count(), client.obstacle(frame.sparkSession)
    try:
        memory.require(memory.BYTES_PER_ITEM * rows, f"Its {rows:,} rows")
    except InputError as error:
        raise InputError(
            f"The DataFrame must fit in the client's memory, because Spark Connect cannot do the "
            f"work: {cause}. {error} That takes a classic session."
        ) from None
    weighted = options.weight_column is not None
    source.batches = [parse_columns(to_table(frame).columns, weighted, ORIGIN)]
    fetched = f"{rows:,} rows were fetched, and the work runs in this process"
    source.findings.append(note(f"Spark Connect: {fetched}, because {cause}."))
    return assemble.local_graph(source, options, find_parts, ORIGIN, whole_job=True)


def parse_columns(columns: list[pa.Array], weighted: bool, origin: str) -> Edges:
    """A DataFrame's rows have no numbers, so an error shows the row's values."""

    def place(row: int) -> str:
        return f"the row ({', '.join(repr(column[row].as_py())[:60] for column in columns)})"

    with located(origin):
        return tables.of_columns(columns, weighted, place)


def _first_rows(frame: DataFrame, count: int) -> list[np.ndarray]:
    return [np.fromiter(column, object) for column in zip(*frame.take(count), strict=True)]


def _vertex_ids(vertices: DataFrame) -> pa.Array:
    names = tables.plain_ids(to_table(vertices.select("id")).column(0))
    if tables.first_missing(names) is not None:
        raise InputError("A vertex of the GraphFrame has no id.")
    return names
