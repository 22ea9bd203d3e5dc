"""What a crawl did not see, by the estimators that suit its graph and its way of visiting."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from kromfac_spark.core.arrays import Flags, Floats, Ints
from kromfac_spark.crawl import estimators
from kromfac_spark.crawl.estimators import EDGE_BIAS, ENCLOSED_BIAS, NODE_BIAS, Unseen, is_random
from kromfac_spark.crawl.out_degrees import expected_out_degrees
from kromfac_spark.graph import Graph
from kromfac_spark.graph.products import neighbour_sums
from kromfac_spark.kronecker.unseen import unlinked_nodes

ENCLOSED = 0.7
"""The least share of the visited nodes' edge ends that stay among them, in an enclosed crawl."""

NO_FRONTIER = "the crawl has no frontier, so it says nothing about other components of the graph."
ONE_REGION = (
    "most edges of the visited nodes lead to other visited nodes, so the crawl may never have left "
    "one region of the graph."
)
FEW_RECAPTURES = "too few nodes were seen more than once. Visit more nodes."
ONE_SIDE = (
    "only nodes of one side were visited, so no others of that side could be seen. Visit both "
    "sides, or list all nodes of that side with --node-list."
)
NONE = Unseen(0, 0)


class Hidden(NamedTuple):
    nodes: list[Unseen]
    """By side, the unvisited nodes that no visit showed. A node list may hold some of them."""
    edges: Unseen
    """The edges that no visit showed."""
    doubt: str | None = None
    """A reason to take both as lower bounds."""
    from_missing: float = 0.0
    """In a directed graph, the share of those edges whose source is a missing node."""
    at_random: bool = False


def estimate_hidden(graph: Graph, counts: Ints, missing: int | None) -> Hidden:
    """`counts` is k by node, and `missing` is M if it is known."""
    assert graph.visited is not None
    visited = graph.visited
    if not counts[~visited].any():
        return Hidden([NONE] * len(sides_of(graph)), NONE, NO_FRONTIER)
    if graph.sides is not None and len(np.unique(graph.sides[visited])) == 1:
        return _of_one_side(graph, counts, graph.sides == graph.sides[visited][0])

    shown = graph.seen_from_sources()
    degrees, inward = shown.degrees[visited], counts[visited]
    parts = [(side & visited, counts[side & ~visited & (counts > 0)]) for side in sides_of(graph)]
    at_random = all(len(seen) == 0 or is_random(counts[own], seen) for own, seen in parts)
    enclosed = not at_random and bool(inward.sum() >= ENCLOSED * degrees.sum())
    if at_random:
        nodes = [
            estimators.frank_snijders(shown.degrees[own], counts[own], seen) for own, seen in parts
        ]
    else:
        bias = ENCLOSED_BIAS if enclosed else NODE_BIAS
        nodes = [_chao(graph, counts, side)._replace(bias=bias) for side in sides_of(graph)]

    from_missing = 0.0
    if graph.directed:
        edges, from_missing = _arcs(graph, counts, nodes[0], missing)
    else:
        sides = None if graph.sides is None else graph.sides[visited]
        edges = estimators.lincoln_petersen(degrees, inward, sides)
        if not at_random:  # clustering makes both estimates too low, so the larger is taken
            unseen = Unseen.total(nodes)
            count = len(degrees) + sum(len(seen) for _, seen in parts) + unseen.value
            unknown = (
                estimators.degree_biased_edges(degrees, count) - degrees.sum() + inward.sum() / 2
            )
            edges = max(edges, Unseen(unknown, unseen.error / 2))
    if not at_random:
        edges = edges._replace(bias=ENCLOSED_BIAS if enclosed else EDGE_BIAS)
    capped = any(estimate.capped for estimate in (*nodes, edges))
    doubt = ONE_REGION if enclosed else FEW_RECAPTURES if capped else None
    return Hidden(nodes, edges, doubt, from_missing, at_random)


def sides_of(graph: Graph) -> list[Flags]:
    """The nodes of each side. Any other graph has one."""
    return [np.ones(graph.nodes, bool)] if graph.sides is None else [~graph.sides, graph.sides]


def _chao(graph: Graph, counts: Ints, side: Flags) -> Unseen:
    assert graph.visited is not None
    frontier = side & ~graph.visited
    once = (frontier & (counts == 1)).astype(np.float32)
    singletons: Floats = neighbour_sums(graph, once, "Crawl: count nodes seen once")[graph.visited]
    return estimators.chao(singletons.astype(float), int(np.sum(frontier & (counts == 2))))


def _arcs(graph: Graph, counts: Ints, nodes: Unseen, missing: int | None) -> tuple[Unseen, float]:
    """The sum of the unvisited nodes' expected out-degrees, and the missing nodes' share of it."""
    assert graph.visited is not None
    out = expected_out_degrees(graph, counts)
    listed = np.count_nonzero(~graph.visited & (counts == 0))
    unlisted = max(nodes.value - listed, 0) if missing is None else missing
    total = out.expected[~graph.visited].sum() + unlisted * out.of_unseen
    # Both the visited nodes' degrees and the others' scatter, and the number of nodes is uncertain.
    variance = out.dispersion * (1 / (out.expected[graph.visited].sum() + 1) + 1 / (total + 1))
    if missing is None:
        variance += (nodes.error * nodes.value * out.of_unseen / (total + 1)) ** 2
    error = min(math.sqrt(variance), estimators.MAX_ERROR)
    return Unseen(total, error), unlisted * out.of_unseen / max(total, 1)


def _of_one_side(graph: Graph, counts: Ints, side: Flags) -> Hidden:
    """Only a node list tells of more nodes on the visited side. They are as the visited ones."""
    assert graph.visited is not None
    assert graph.sides is not None
    degrees, listed = graph.degrees[graph.visited], np.count_nonzero(side & ~graph.visited)
    if listed == 0:
        return Hidden([NONE, NONE], NONE, ONE_SIDE)
    variance = (degrees.var() / degrees.mean() ** 2) * (1 / len(degrees) + 1 / listed)
    unlinked = unlinked_nodes(np.bincount(counts[~side]), len(degrees) / (len(degrees) + listed))
    nodes = [NONE, Unseen(unlinked, 1 / math.sqrt(unlinked + 1), bias=NODE_BIAS)]
    edges = Unseen(listed * degrees.mean(), min(math.sqrt(variance), estimators.MAX_ERROR))
    return Hidden(nodes[::-1] if graph.sides[side][0] else nodes, edges)
