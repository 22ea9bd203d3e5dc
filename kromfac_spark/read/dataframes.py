"""Recognising Spark's DataFrames, and fetching one to this process. Does not import Spark."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from kromfac_spark.engine.spark import client
from kromfac_spark.engine.spark.session import is_connect

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


def is_instance(value: Any, module: str, name: str) -> bool:
    """`isinstance` without the import: a class that is not loaded has no instances."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_dataframe(value: Any) -> bool:
    """Classic or Connect. In Spark 3.5 the two have no common base class."""
    modules = ("pyspark.sql", "pyspark.sql.connect.dataframe")
    return any(is_instance(value, module, "DataFrame") for module in modules)


def edge_frame(edges: Any) -> DataFrame | None:
    """A DataFrame itself, or a GraphFrame's edges. None for any other input."""
    if is_instance(edges, "graphframes", "GraphFrame"):
        return edges.edges
    return edges if is_dataframe(edges) else None


def session_of(edges: Any) -> SparkSession | None:
    """The session of a DataFrame or GraphFrame, if blocks can run on it. Otherwise None."""
    frame = edge_frame(edges)
    if frame is None or (is_connect(frame) and client.obstacle(frame.sparkSession)):
        return None
    return frame.sparkSession


def to_table(frame: DataFrame) -> pa.Table:
    """All the rows of a classic or Connect DataFrame."""
    if hasattr(type(frame), "toArrow"):
        return frame.toArrow()
    from pyspark.sql.pandas.types import to_arrow_schema

    schema = to_arrow_schema(frame.schema)  # Spark 3.5 gives Arrow data only through pandas
    rows: Any = frame.toPandas()
    columns = [pa.array(rows.iloc[:, i], kind) for i, kind in enumerate(schema.types)]
    return pa.table(columns, schema.names)
