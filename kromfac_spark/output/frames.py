"""A result's tables as Spark DataFrames."""

from __future__ import annotations

from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import from_arrow_schema, to_arrow_schema

from kromfac_spark.core.paths import without_file_scheme
from kromfac_spark.engine import Blocks, Engine
from kromfac_spark.engine.choice import spark_engine
from kromfac_spark.engine.spark import arrow as spark_arrow
from kromfac_spark.engine.spark.blocks import SessionEngine
from kromfac_spark.engine.spark.hadoop import literal
from kromfac_spark.engine.spark.session import is_connect, require_usable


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


def write_recovered_edges(edges: DataFrame, uri: str, expected: int) -> None:
    """Executors write them. Counting them back shows whether they wrote where the driver looks."""
    session = edges.sparkSession
    if is_connect(session):
        return pq.write_table(edges.toArrow(), without_file_scheme(uri), write_page_checksum=True)
    with spark_engine(session).job("Write the recovered edges"):
        edges.write.option("mapreduce.fileoutputcommitter.marksuccessfuljobs", "false").parquet(uri)
        found = read_parquet(uri, session).count()
    if found != expected:
        raise OSError(
            f"Only {found:,} of {expected:,} recovered edges reached {uri}. "
            "The output must be on a file system that the driver and the executors share."
        )
