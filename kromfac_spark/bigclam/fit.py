"""One BIGCLAM fit, from the start to the loss."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from kromfac_spark.arrays import Ints
from kromfac_spark.bigclam.model import Affiliations
from kromfac_spark.bigclam.modules import Flows
from kromfac_spark.bigclam.objective import Objective
from kromfac_spark.bigclam.seeds import conductance_seeds
from kromfac_spark.bigclam.solver import WholeEdges, loss, solve
from kromfac_spark.bigclam.spread import SpreadEdges
from kromfac_spark.bigclam.spread_start import find_spread_partition
from kromfac_spark.bigclam.start import affiliate, find_partition
from kromfac_spark.detector import Fit
from kromfac_spark.graph import Adjacency, Graph
from kromfac_spark.progress import SILENT, Progress

EXECUTOR_EDGES = 15_000_000
"""The most edges that one executor is asked to fit alone: about 2 GiB."""


@dataclass(frozen=True)
class BigClam:
    """A `Detector` that gives all of F. A sweep costs O(edges × memberships of a node)."""

    published: bool = False
    """Conductance seeds and plain maximum likelihood, in place of modules and prices."""
    tolerance: float = 1e-4

    def __call__(self, adjacency: sparse.csr_array, communities: int | None, seed: int) -> Fit:
        graph = Adjacency.from_matrix(adjacency)
        if not len(graph.indices):
            return Fit(sparse.csr_array((graph.stop, 0)), 0.0)
        if self.published:
            objective = Objective.plain(graph.stop)
            communities = communities or len(_from_modules(graph, None, seed).totals)
            model = conductance_seeds(graph, communities, seed)
        else:
            objective = Objective.default(graph.degrees, len(graph.indices) // 2)
            model = _from_modules(graph, communities, seed)
        edges = WholeEdges(graph)
        model = solve(edges, model, objective, self.tolerance, seed)
        return Fit(model.matrix(), loss(edges, model, objective))

    def spread(
        self, graph: Graph, communities: int | None, seed: int, progress: Progress = SILENT
    ) -> Fit:
        """The default fit, with the edges left in their blocks."""
        partition = find_spread_partition(graph, communities, seed, 2 * EXECUTOR_EDGES)
        model = affiliate(partition, graph.degrees, communities)
        objective = Objective.default(graph.degrees, graph.edges)
        edges = SpreadEdges.of(graph)
        try:
            model = solve(edges, model, objective, self.tolerance, seed, progress)
            return Fit(model.matrix(), loss(edges, model, objective))
        finally:
            edges.routes.release()


def _from_modules(graph: Adjacency, communities: int | None, seed: int) -> Affiliations:
    partition = find_partition(Flows.of(graph), np.ones(graph.stop), communities, seed)
    return affiliate(partition, graph.degrees, communities)


def published_threshold(degrees: Ints) -> float:
    """δ: the strength at which two members are as likely to be linked as any two nodes."""
    pairs = len(degrees) * (len(degrees) - 1)
    density = int(degrees.sum()) / max(pairs, 1)
    return math.sqrt(-math.log1p(-min(density, 0.5)))
