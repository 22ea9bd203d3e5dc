"""Reading a graph from whatever a user has. Importing this package loads nothing heavy."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

from kromfac_spark.io.read.options import ReadOptions

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from kromfac_spark.engine import Engine
    from kromfac_spark.graph import Graph

__all__ = ["ReadOptions", "read_graph", "session_of"]

DETECT = ReadOptions()


def read_graph(edges: Any, options: ReadOptions = DETECT, engine: Engine | None = None) -> Graph:
    """The undirected simple graph in `edges`, with its blocks on `engine`."""
    from kromfac_spark.io.read.first import read

    return read(edges, engine)


def session_of(edges: Any) -> SparkSession | None:
    """The session of a Spark DataFrame or GraphFrame, and None for any other input."""
    if is_instance(edges, "graphframes", "GraphFrame"):
        edges = edges.edges
    return edges.sparkSession if is_instance(edges, "pyspark.sql", "DataFrame") else None


def is_instance(value: Any, module: str, name: str) -> bool:
    """`isinstance` without the import: a class that is not loaded has no instances."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))
