"""Which edges a crawl is missing, and whom to visit next."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from kromfac_spark.core.arrays import Flags, Floats, Ints, Pairs
from kromfac_spark.core.settings import Settings
from kromfac_spark.crawl.links import predict_links
from kromfac_spark.crawl.out_degrees import expected_out_degrees
from kromfac_spark.crawl.size import SizeEstimate, estimate_size
from kromfac_spark.graph import Graph
from kromfac_spark.graph.direction import sources_first
from kromfac_spark.graph.products import neighbour_sums, visited_neighbours


@dataclass(frozen=True)
class Predictions:
    pairs: Pairs
    """Unknown pairs of observed nodes, likeliest first, with any source first."""
    probabilities: Floats
    frontier: Ints
    """The frontier's nodes, the one with the most expected new edges first."""
    seen_degrees: Ints
    """Of `frontier`, as is `expected_degrees`."""
    expected_degrees: Floats
    """Seen edges plus expected new ones."""


def predict(
    graph: Graph,
    memberships: sparse.csr_array,
    settings: Settings,
    size: SizeEstimate | None = None,
) -> Predictions:
    """Predictions for a crawl. Of `memberships`, only the rows of visited nodes are read."""
    size = size or estimate_size(graph)
    assert graph.visited is not None
    visited, counts = graph.visited, visited_neighbours(graph)
    most = settings.predictions
    if most is None:
        most = min(size.frontier_edges, graph.edges)
    pairs, probabilities = predict_links(graph, visited, counts, memberships, most, settings.seed)
    if graph.sides is not None:
        pairs = sources_first(pairs, graph.sides)

    frontier = np.flatnonzero(~visited).astype(np.int32)
    new = expected_new_edges(graph, visited, counts, size)
    order = np.argsort(-new, kind="stable")
    seen = (graph.direction.total_degrees if graph.direction else graph.degrees)[frontier[order]]
    expected = (seen + new[order]).astype(np.float32)
    return Predictions(pairs, probabilities, frontier[order], seen, expected)


def expected_new_edges(graph: Graph, visited: Flags, counts: Ints, size: SizeEstimate) -> Floats:
    """By frontier node: k times the odds that an edge near it leads to an unvisited node.

    The odds are (o + ½) / (k - o + ½), where o sums, over its k visited neighbours, the share of
    their edges that lead to the frontier. The total is then scaled to agree with `size`.
    With two modes the odds are the same for a whole side, and with direction a regression decides.
    """
    if graph.directed:
        return expected_out_degrees(graph, counts).expected[~visited]
    # With a share c of the ends on the frontier, U unknown edges have 2cU = 2√(c²U · U) there.
    ends = 2 * np.sqrt(float(size.frontier_edges) * (size.frontier_edges + size.missing_edges))
    if graph.sides is not None:
        new, sides = counts[~visited] + 0.5, graph.sides[~visited].astype(int)
        return new * ends / 2 / np.bincount(sides, new)[sides]
    outward = np.where(visited, 1 - counts / np.maximum(graph.degrees, 1), 0).astype(np.float32)
    o = neighbour_sums(graph, outward, "Crawl: expected degrees")[~visited].astype(float)
    k = counts[~visited]
    new = k * (o + 0.5) / (np.maximum(k - o, 0) + 0.5)
    return new * (ends / max(new.sum(), 1e-9))
