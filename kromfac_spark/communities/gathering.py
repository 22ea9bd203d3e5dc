"""Moving a graph into one task, where many short rounds cost less than on a cluster."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from kromfac_spark.engine import LocalEngine
from kromfac_spark.engine.base import copies
from kromfac_spark.engine.local import LocalBlocks
from kromfac_spark.graph import Adjacency

G = TypeVar("G")
R = TypeVar("R")


def in_one_task(function: Callable[[G], R], graph: G, label: str) -> R:
    """`function(graph)`, for a dataclass whose `edges` are blocks. The result is the same."""
    held: Any = graph
    if isinstance(held.edges, LocalBlocks):
        return function(graph)
    task = partial(_run, function, replace(held, edges=None))
    (result,) = copies(held.edges, 1).map(task).collect(label)
    return result


def _run(function: Callable[[Any], R], graph: Any, blocks: list[Adjacency]) -> R:
    return function(replace(graph, edges=LocalEngine().scatter(blocks)))
