"""The observed graph, in blocks of adjacency rows."""

from kromfac_spark.graph.adjacency import Adjacency, block_bounds, block_count, block_spans
from kromfac_spark.graph.observed import Graph, count_degrees, larger_first

__all__ = [
    "Adjacency",
    "Graph",
    "block_bounds",
    "block_count",
    "block_spans",
    "count_degrees",
    "larger_first",
]
