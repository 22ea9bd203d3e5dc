"""KroMFac: fit a Kronecker model, complete the graph, rank what was recovered, find communities."""

from dataclasses import dataclass

from kromfac_spark.graph import Graph
from kromfac_spark.kronecker import KroneckerModel, complete, fit_kronecker
from kromfac_spark.ranking import Ranking, rank
from kromfac_spark.selection import Detection, find_communities
from kromfac_spark.settings import Settings
from kromfac_spark.stages import Stages


@dataclass(frozen=True)
class Outcome:
    """Of size O(N+M). The recovered edges are not here: the model and the seed redraw them."""

    model: KroneckerModel
    ranking: Ranking
    detection: Detection | None = None


def run(graph: Graph, settings: Settings, stages: Stages, *, detect: bool = True) -> Outcome:
    missing, progress = settings.missing_nodes(graph.nodes), stages.progress

    model = stages.run(
        "kronecker", KroneckerModel, fit_kronecker, graph, missing, settings, progress
    )
    with stages.timed("completion"):
        recovered = complete(model, graph.engine, settings.seed)
    try:
        ranking = stages.run("ranking", Ranking, rank, graph, recovered, settings)
        if not detect:
            return Outcome(model, ranking)
        ranked, influential = ranking.renumber(recovered), ranking.influential
        detection = stages.run(
            "communities",
            Detection,
            find_communities,
            graph,
            ranked,
            influential,
            settings,
            progress,
        )
        return Outcome(model, ranking, detection)
    finally:
        recovered.release()
