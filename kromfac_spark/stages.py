"""Running a stage: announce it, time it, and skip it if an interrupted run has finished it."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

from kromfac_spark.engine import Engine, LocalEngine
from kromfac_spark.io.read import ReadOptions, read_graph
from kromfac_spark.progress import SILENT, Progress

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from kromfac_spark.graph import Graph
    from kromfac_spark.io.checkpoints import Checkpoints

T = TypeVar("T")

TITLES = {
    "read": "Reading the graph",
    "kronecker": "Fitting the Kronecker model",
    "completion": "Recovering missing edges",
    "ranking": "Ranking recovered nodes",
    "communities": "Finding communities",
    "write": "Writing the result",
}


@dataclass
class Stages:
    progress: Progress = SILENT
    checkpoints: Checkpoints | None = None
    seconds: dict[str, float] = field(default_factory=dict)
    reused: list[str] = field(default_factory=list)

    @contextmanager
    def timed(self, name: str) -> Iterator[None]:
        self.progress.stage(TITLES[name])
        start = time.perf_counter()
        yield
        self.seconds[name] = round(time.perf_counter() - start, 3)

    def run(self, name: str, kind: type[T], stage: Callable[[], T]) -> T:
        """The result of `stage`, which is a dataclass of type `kind`."""
        with self.timed(name):
            if self.checkpoints is None:
                return stage()
            if (result := self.checkpoints.load(name, kind)) is not None:
                self.reused.append(name)
                self.progress.note("Taken from the interrupted run.")
                return result
            result = stage()
            self.checkpoints.save(name, result)
            return result


def engine_on(session: SparkSession | None) -> Engine:
    if session is None:
        return LocalEngine()
    from kromfac_spark.engine.spark import SparkEngine

    return SparkEngine(session)


@contextmanager
def open_graph(
    edges: Any, options: ReadOptions, session: SparkSession | None, stages: Stages
) -> Iterator[Graph]:
    """The first stage. On Spark, the graph's blocks and all made from them last for the block."""
    with closing(engine_on(session)) as engine:
        with stages.timed("read"):
            graph = read_graph(edges, options, engine)
        yield graph
