"""KroMFac: fit a Kronecker model, complete the graph, rank what was recovered, find communities."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from kromfac_spark.graph import Graph
from kromfac_spark.kronecker import KroneckerModel, complete, fit_kronecker
from kromfac_spark.limits import admit
from kromfac_spark.ranking import Ranking, rank
from kromfac_spark.selection import Detection, find_communities
from kromfac_spark.settings import Settings
from kromfac_spark.stages import Stages


@dataclass(frozen=True)
class Outcome:
    """Of size O(N+M). The recovered edges are not here: the model and the seed redraw them."""

    model: KroneckerModel | None
    ranking: Ranking
    detection: Detection | None


def run(graph: Graph, settings: Settings, stages: Stages, *, detect: bool = True) -> Outcome:
    """The four stages, or the first three. With nothing missing, detection needs no model."""
    missing, progress = admit(graph, settings), stages.progress
    model = detection = None

    if missing or not detect:
        fit = partial(fit_kronecker, graph, missing, settings, progress)
        model = stages.run("kronecker", KroneckerModel, fit)
        with stages.timed("completion"):
            recovered = complete(model, graph.engine, settings.seed)
    else:
        recovered = graph.engine.scatter([np.empty((0, 2), np.int32)])

    ranking = stages.run("ranking", Ranking, partial(rank, graph, recovered, settings))

    if detect:
        ranked = ranking.renumber(recovered)
        find = partial(find_communities, graph, ranked, ranking.influential, settings, progress)
        detection = stages.run("communities", Detection, find)

    recovered.release()
    return Outcome(model, ranking, detection)
