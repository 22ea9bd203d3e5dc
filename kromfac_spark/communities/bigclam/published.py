"""BIGCLAM as Yang and Leskovec published it: conductance seeds and plain maximum likelihood."""

import math
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from scipy import sparse

from kromfac_spark.communities.bigclam.objective import Objective
from kromfac_spark.communities.bigclam.seeds import conductance_seeds
from kromfac_spark.communities.bigclam.solver import Schedule, evaluate, solve
from kromfac_spark.communities.network import Network, density, loss_by_chance
from kromfac_spark.communities.search import Search, natural
from kromfac_spark.core.arrays import Ints
from kromfac_spark.core.detector import Fit
from kromfac_spark.core.hashing import hashes
from kromfac_spark.graph import Adjacency, Graph


@dataclass(frozen=True)
class PublishedBigClam:
    """A `Detector` that gives all of F. Without C, it takes the default's number of modules."""

    tolerance: float = 1e-3

    def __call__(self, adjacency: sparse.csr_array, communities: int | None, seed: int) -> Fit:
        whole = Adjacency.from_matrix(adjacency)
        if not len(whole.indices):
            return Fit(sparse.csr_array((whole.stop, 0)), 0.0)
        graph = Graph.from_adjacency(whole, pa.nulls(whole.stop))
        if communities is None:
            communities = int(natural(Search.of(Network.of(graph), seed)).kept.sum())
        model, objective = conductance_seeds(whole, communities, seed), Objective.plain(whole.stop)
        tolerance = self.tolerance * loss_by_chance(len(whole.indices), whole.stop)
        schedule = Schedule(hashes(seed, np.arange(whole.stop, dtype=np.int32)) % 8, 50, tolerance)
        model = solve(graph.blocks, model, objective, schedule)
        return Fit(model.matrix(), evaluate(graph.blocks, model, objective).loss)


def published_threshold(degrees: Ints) -> float:
    """δ: the strength at which two members are as likely to be linked as any two nodes."""
    return math.sqrt(-math.log1p(-density(int(degrees.sum()), len(degrees))))
