"""Degree and Katz centrality in the recovered graph."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from kromfac_spark.core.arrays import Floats, Ints, Pairs
from kromfac_spark.engine import Blocks
from kromfac_spark.graph import Graph, count_degrees
from kromfac_spark.graph.products import edge_sums

DAMPING = 0.9
"""α · λ_max."""
KATZ_STEPS = 20
"""The error shrinks by 0.63 a step at this damping, to about 2 parts in 10,000."""
UNIT = 2**20
"""Vectors are summed in fixed point, so that the order of the sum cannot change a ranking."""


@dataclass
class RecoveredGraph:
    """The observed graph together with the recovered edges, on `nodes` = N + M nodes."""

    graph: Graph
    recovered: Blocks[Pairs]
    nodes: int

    def recovered_degrees(self) -> Ints:
        """How many recovered edges each node has."""
        counts = self.recovered.map(partial(count_degrees, self.nodes))
        return counts.reduce(np.add, "Ranking: degrees")

    def largest_eigenvalue(self) -> float:
        """λ_max by Lanczos, to five digits: more would depend on how BLAS rounds."""
        from scipy.sparse.linalg import LinearOperator, eigsh  # slow to import, and seldom needed

        def multiply(vector: Floats) -> Floats:
            scale = 2**32 / np.abs(vector).max()
            values = np.rint(vector * scale).astype(np.int64)
            return self.neighbour_sums(values, "Ranking: largest eigenvalue") / scale

        matrix = LinearOperator((self.nodes, self.nodes), multiply, dtype=float)
        (value,), _ = eigsh(matrix, 1, which="LA", v0=np.ones(self.nodes), ncv=8, tol=1e-3)
        return float(f"{value:.5g}")

    def neighbour_sums(self, values: Ints, label: str) -> Ints:
        """The adjacency matrix times `values`. An arc counts at both of its ends."""
        sums = self.recovered.map(partial(_pair_sums, values)).reduce(np.add, label)
        sums[: self.graph.nodes] += edge_sums(self.graph, values[: self.graph.nodes], label)
        return sums


def katz(whole: RecoveredGraph) -> Floats:
    """Solve x = αAx + 1, by Chebyshev's acceleration of the plain iteration. Needs an edge."""
    alpha = DAMPING / whole.largest_eigenvalue()
    previous = current = np.full(whole.nodes, UNIT, np.int64)
    weight = 2.0
    for step in range(KATZ_STEPS):
        label = f"Ranking: Katz centrality, step {step + 1} of {KATZ_STEPS}"
        plain = alpha * whole.neighbour_sums(current, label) + UNIT
        if step > 0:
            weight = 1 / (1 - DAMPING**2 * weight / 4)
            plain = previous + weight * (plain - previous)
        previous, current = current, np.rint(plain).astype(np.int64)
    return current / UNIT


def _pair_sums(values: Ints, pairs: Pairs) -> Ints:
    sums = np.zeros_like(values)
    np.add.at(sums, pairs[:, 0], values[pairs[:, 1]])
    np.add.at(sums, pairs[:, 1], values[pairs[:, 0]])
    return sums
