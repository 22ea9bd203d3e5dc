"""A result's tables as Spark DataFrames."""

from __future__ import annotations

import math
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema

from kromfac_spark.core.paths import without_file_scheme
from kromfac_spark.engine import Blocks, Engine
from kromfac_spark.engine.choice import spark_engine
from kromfac_spark.engine.spark import arrow as spark_arrow
from kromfac_spark.engine.spark.blocks import SessionEngine
from kromfac_spark.engine.spark.engine import SparkEngine
from kromfac_spark.engine.spark.hadoop import literal
from kromfac_spark.engine.spark.session import is_connect, require_usable

_PART_ROWS = 2**22


def dataframe_of(table: pa.Table, session: SparkSession) -> DataFrame:
    if session.version.startswith("3."):
        require_usable(session)
        return dataframe_of_batches(table, session)
    return session.createDataFrame(table)


def dataframe_of_batches(table: pa.Table, session: SparkSession) -> DataFrame:
    """For Spark 3, which takes no Arrow table. Tasks carry the rows: there is nothing to free."""
    schema = from_arrow_schema(table.schema)
    arrow_schema = to_arrow_schema(schema)
    rows = [(batch,) for batch in spark_arrow.encode_table(arrow_schema, 0, table)]
    packed = session.sparkContext.parallelize(rows, max(len(rows), 1))
    unpack: Any = partial(spark_arrow.unpack_batches, arrow_schema)
    return session.createDataFrame(packed, "batch binary").mapInArrow(unpack, schema)


def dataframe_of_blocks(tables: Blocks[pa.Table], schema: pa.Schema, engine: Engine) -> DataFrame:
    assert isinstance(engine, SessionEngine)
    return engine.to_dataframe(tables, from_arrow_schema(schema))


def read_parquet(uri: str, session: SparkSession) -> DataFrame:
    if is_connect(session):  # the folder is the client's
        return dataframe_of(pq.read_table(without_file_scheme(uri)), session)
    return session.read.parquet(literal(uri))


def written_by_executors(table: pa.Table, uri: str, engine: Engine) -> bool:
    """Have each executor encode and store a part of a table of the driver's, if they can.

    Spark's writer drops metadata and changes some types, and the rows pass through its driver.
    """
    if not isinstance(engine, SparkEngine) or table.nbytes > engine.heap_bytes / 3:
        return False
    if table.schema.metadata or not _is_kept_by_spark(table.schema):
        return False
    if uri.startswith("file:") and not engine.sees(Path(without_file_scheme(uri)).parent):
        return False
    size = min(math.ceil(len(table) / engine.cores), _PART_ROWS)
    parts: list[Any] = [_Slice(table.slice(start, size)) for start in range(0, len(table), size)]
    write_frame(dataframe_of_blocks(engine.scatter(parts), table.schema, engine), uri, len(table))
    return True


def write_frame(rows: DataFrame, uri: str, expected: int) -> None:
    """Executors write them. Counting them back shows whether they wrote where the driver looks."""
    session, name = rows.sparkSession, uri.rpartition("/")[2]
    if is_connect(session):
        return pq.write_table(rows.toArrow(), without_file_scheme(uri), write_page_checksum=True)
    with spark_engine(session).job(f"Write {name}"):
        rows.write.option("mapreduce.fileoutputcommitter.marksuccessfuljobs", "false").parquet(uri)
        found = read_parquet(uri, session).count()
    if found != expected:
        raise OSError(
            f"Only {found:,} of the {expected:,} rows of {name} reached {uri}. "
            "The output must be on a file system that the driver and the executors share."
        )


def _is_kept_by_spark(schema: pa.Schema) -> bool:
    try:
        return to_arrow_schema(from_arrow_schema(schema)).types == schema.types
    except TypeError:
        return False


class _Slice(NamedTuple):
    """Arrives as its table. Arrow's own pickle of a slice would hold all of the rows."""

    table: pa.Table

    def __reduce__(self) -> tuple[Any, ...]:
        records = [batch.serialize() for batch in self.table.to_batches()]
        return spark_arrow.decode_table, (self.table.schema, records)
