"""How many arcs leave a node that a directed crawl did not visit.

A Poisson regression of the visited nodes' out-degrees on what is known of any node before its
visit: k, the number of visited nodes that point to it, and their out-degrees.
"""

from typing import NamedTuple

import numpy as np

from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.core.regression import fit_poisson
from kromfac_spark.graph import Graph
from kromfac_spark.graph.products import neighbour_sums


class OutDegrees(NamedTuple):
    expected: Floats
    """By observed node."""
    of_unseen: float
    """The same for a node to which no visited node points."""
    dispersion: float
    """Σ residual² / Σ degree over the visited nodes."""


def expected_out_degrees(graph: Graph, counts: Ints) -> OutDegrees:
    assert graph.visited is not None
    visited, shown = graph.visited, graph.seen_from_sources()
    logs = np.where(visited, np.log1p(shown.degrees), 0).astype(np.float32)
    around = neighbour_sums(shown, logs, "Crawl: out-degrees of the sources") / counts.clip(1)
    around = np.where(counts > 0, around - around.sum() / max(np.count_nonzero(counts), 1), 0)
    features = np.array([np.ones(len(counts)), counts == 0, np.log(counts.clip(1)), around])
    degrees = shown.degrees[visited]
    beta = fit_poisson(features[:, visited], degrees, np.log(degrees.mean() + 0.01) * np.eye(4)[0])
    expected = np.exp(beta @ features).clip(max=degrees.max())
    dispersion = np.sum((degrees - expected[visited]) ** 2) / max(degrees.sum(), 1)
    return OutDegrees(expected, float(np.exp(beta[0] + beta[1])), max(float(dispersion), 1))
