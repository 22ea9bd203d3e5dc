"""The ranking of the recovered nodes, with the paper's ε and H."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from kromfac_spark.core.arrays import Flags, Floats, Ints, Pairs
from kromfac_spark.core.settings import Settings
from kromfac_spark.engine import Blocks
from kromfac_spark.graph import Graph, larger_first
from kromfac_spark.kronecker.ranking.centrality import RecoveredGraph, katz
from kromfac_spark.kronecker.unseen import all_sides


@dataclass(frozen=True)
class Ranking:
    order: Ints
    """The M recovered nodes, most central first. Ties go to the smaller number."""
    centrality: Floats
    """Of those nodes, in that order."""
    influential: int
    """H: how many of them reach the threshold."""
    threshold: float
    """ε."""
    degrees: Ints
    """Of all N + M nodes in the recovered graph, in rank numbering."""
    edges: int
    """How many edges were recovered."""
    directed: bool = False
    sides: Flags | None = None
    """In a two-mode graph, whether each recovered node, by rank, is on the targets' side."""

    def renumber(self, recovered: Blocks[Pairs]) -> Blocks[Pairs]:
        """The edges in rank numbering, where the node of rank r is N + r.

        The larger number comes first, or in a directed graph the source.
        """
        observed = len(self.degrees) - len(self.order)
        numbers = np.arange(len(self.degrees), dtype=np.int32)
        numbers[self.order] = observed + np.arange(len(self.order))
        return recovered.map(partial(_renumber, numbers, self.directed))


def rank(graph: Graph, recovered: Blocks[Pairs], settings: Settings) -> Ranking:
    """Rank the recovered nodes. ε is half the largest centrality of any node, unless it is set."""
    missing = settings.missing_nodes(graph.nodes, graph.private)
    whole = RecoveredGraph(graph, recovered, graph.nodes + missing)
    if missing > 0 and graph.engine.load_graphframes():
        from kromfac_spark.kronecker.ranking.frames import RecoveredGraphFrame

        whole = RecoveredGraphFrame(graph, recovered, whole.nodes)
    degrees = whole.recovered_degrees() if missing else np.zeros(graph.nodes, np.int64)
    edges = int(degrees.sum()) // 2
    degrees[: graph.nodes] += graph.direction.total_degrees if graph.direction else graph.degrees
    centrality = degrees.astype(float)
    if settings.centrality == "katz" and missing > 0:
        centrality = katz(whole) if degrees.any() else np.ones(whole.nodes)

    threshold = settings.influence_threshold
    if threshold is None:
        threshold = float(centrality.max(initial=0)) / 2
    order = graph.nodes + np.argsort(-centrality[graph.nodes :], kind="stable")
    # The paper's ε is positive, so a node without edges is never influential.
    influential = np.count_nonzero((centrality[order] >= threshold) & (degrees[order] > 0))
    degrees[graph.nodes :] = degrees[order]
    sides = all_sides(graph, missing)
    ranking = Ranking(order, centrality[order], int(influential), threshold, degrees, edges)
    return replace(ranking, directed=graph.directed, sides=None if sides is None else sides[order])


def _renumber(numbers: NDArray[np.int32], directed: bool, pairs: Pairs) -> Pairs:
    return numbers[pairs] if directed else larger_first(numbers[pairs])
