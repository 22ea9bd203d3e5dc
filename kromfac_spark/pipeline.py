"""KroMFac: fit a Kronecker model, complete the graph, rank what was recovered, find communities."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from kromfac_spark.communities import Detection, find_communities, fit_observed
from kromfac_spark.core.arrays import Pairs
from kromfac_spark.core.progress import SILENT, TITLES, Progress
from kromfac_spark.core.settings import Settings, flag
from kromfac_spark.crawl import Predictions, estimate_size, predict
from kromfac_spark.crawl.community_sizes import estimate_community_sizes, thin_sample_warnings
from kromfac_spark.engine import Blocks, engine_on
from kromfac_spark.engine.background import Background
from kromfac_spark.graph import Graph
from kromfac_spark.kronecker import KroneckerModel, complete, fit_kronecker
from kromfac_spark.kronecker.limits import check_limits
from kromfac_spark.kronecker.ranking import Ranking, rank
from kromfac_spark.output.outcome import Outcome
from kromfac_spark.output.recovered import NO_EDGES, RecoveredEdges
from kromfac_spark.read import ReadOptions, read_graph

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import SparkSession

    from kromfac_spark.output.checkpoints import Checkpoints
    from kromfac_spark.tracking.previous import PreviousResult

T = TypeVar("T")


@dataclass
class Stages:
    """Times, reports and checkpoints the stages of one run, and keeps its log for run.json."""

    progress: Progress = SILENT
    checkpoints: Checkpoints | None = None
    seconds: dict[str, float] = field(default_factory=dict)
    reused: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def log(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("warnings", "notes", "seconds", "reused")}

    def report(self, *, notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> None:
        """Show and record each sentence once. One that is given as both is a warning."""
        for warning in warnings:
            if warning not in self.warnings:
                self.warnings.append(warning)
                self.progress.warn(warning)
        for note in notes:
            if note not in (*self.warnings, *self.notes):
                self.notes.append(note)
                self.progress.note(note)

    @contextmanager
    def timed(self, name: str) -> Iterator[None]:
        self.progress.stage(TITLES[name])
        start = time.perf_counter()
        yield
        self.add_seconds(name, time.perf_counter() - start)

    def add_seconds(self, name: str, seconds: float) -> None:
        self.seconds[name] = round(self.seconds.get(name, 0) + seconds, 3)

    def is_saved(self, name: str, kind: type) -> bool:
        return self.checkpoints is not None and self.checkpoints.load(name, kind) is not None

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


@contextmanager
def open_graph(
    edges: Any, options: ReadOptions, session: SparkSession | None, stages: Stages
) -> Iterator[Graph]:
    """Read the graph. On Spark, its blocks and all that are made from them are freed on exit."""
    with closing(engine_on(session)) as engine:
        with stages.timed("read"):
            graph = read_graph(edges, options, engine)
        stages.progress.note(f"Read {graph.nodes:,} nodes and {graph.edges:,} edges.")
        reading = graph.reading
        stages.report(notes=reading.get("notes", ()), warnings=reading.get("warnings", ()))
        yield graph


def load_names(
    source: Any, options: ReadOptions, graph: Graph, session: SparkSession | None, stages: Stages
) -> pa.Table | None:
    if source is None:
        options.refuse("a run without --names", "name_column")
        return None
    from kromfac_spark.read.names import read_names

    names = read_names(source, graph.ids, session, options.name_column)
    stages.report(notes=names.notes, warnings=names.warnings)
    return names.table


def run(
    graph: Graph,
    settings: Settings,
    stages: Stages,
    *,
    detect: bool = True,
    previous: PreviousResult | None = None,
) -> Outcome:
    """The paper's four stages, or the first three. A crawl adds one before and one after."""
    graph.engine.require_room(graph.nodes, 2 * graph.edges // len(graph.blocks))
    size = aligned = detection = predictions = community_sizes = None
    given = settings
    if graph.visited is not None:
        with stages.timed("size"):
            size = estimate_size(graph, settings)
        stages.report(warnings=size.warnings)
        graph, settings = size.applied_to(graph, settings)
    missing, progress = check_limits(graph, settings), stages.progress
    if previous is not None:
        aligned = previous.align(graph, given, missing)
        stages.report(notes=aligned.notes, warnings=aligned.warnings)

    # The fit at i = 0 needs nothing from stages 1 to 3, so it runs beside them.
    fit = partial(fit_observed, graph, settings, previous=aligned.start if aligned else None)
    early = detect and missing > 0 and not stages.is_saved("communities", Detection)
    with Background(fit, graph.engine, start=early) as observed:
        model, edges = _complete(graph, missing, settings, stages, needs_model=not detect)
        order = partial(rank, graph, edges, settings)
        ranking = stages.run("ranking", Ranking, order) if missing else order()
        stages.add_seconds("ranking", 0)  # run.json has this key also where nothing is ranked

        def find() -> Detection:
            stages.add_seconds("communities", observed.seconds)
            ranked, first = ranking.renumber(edges), observed.result(progress)
            return find_communities(
                graph, ranked, ranking.influential, settings, progress, first, ranking.sides
            )

        if detect:
            detection = stages.run("communities", Detection, find)
            stages.report(warnings=detection.warnings)

    if detection is not None and (size is not None or missing):
        community_sizes = estimate_community_sizes(graph, detection.memberships, missing, size)
        stages.report(warnings=thin_sample_warnings(graph, missing, size))
    if size is not None and detection is not None:
        stage = partial(predict, graph, detection.memberships, settings, size)
        predictions = stages.run("prediction", Predictions, stage)
    recovered = RecoveredEdges(graph.ids, model, settings.seed, ranking, edges)
    return Outcome(
        model, ranking, detection, recovered, size, predictions, aligned, community_sizes
    )


def _complete(
    graph: Graph, missing: int, settings: Settings, stages: Stages, *, needs_model: bool
) -> tuple[KroneckerModel | None, Blocks[Pairs]]:
    """Stages 1 and 2: the model, and the edges that are drawn from it."""
    if not (missing or needs_model):
        unused = map(flag, settings.for_recovery())
        stages.report(notes=[f"No nodes are missing, so {name} has no effect." for name in unused])
        return None, graph.engine.scatter([NO_EDGES])
    fit = partial(fit_kronecker, graph, missing, settings, stages.progress)
    model = stages.run("kronecker", KroneckerModel, fit)
    with stages.timed("completion"):
        return model, complete(model, graph.engine, settings.seed)
