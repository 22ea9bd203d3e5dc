"""How large each community is in the whole graph, and whether a sample is too thin to tell.

The M unseen nodes are shared out among the communities in proportion to the seen nodes that they
resemble. Nodes that went missing at random resemble all seen nodes. Those that random visits missed
resemble the visited nodes that might as well have been missed. Those that a crawl along edges
missed resemble its frontier nodes that were seen once, as in Good-Turing estimation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.crawl.estimators import Z
from kromfac_spark.crawl.size import SizeEstimate
from kromfac_spark.graph import Graph
from kromfac_spark.graph.products import neighbour_sums, visited_neighbours

AT_RANDOM, CRAWLED = 0.2, 0.8
"""The error of the log of a community's unseen count that is not due to chance. Set by trial."""
THIN_DEGREE = 2


class CommunitySizes(NamedTuple):
    """By community: the estimate and its 90% interval. None is below the members seen."""

    estimated_size: Ints
    estimated_size_low: Ints
    estimated_size_high: Ints


def estimate_community_sizes(
    graph: Graph, memberships: sparse.csr_array, missing: int, crawl: SizeEstimate | None
) -> CommunitySizes:
    """For a crawl, a `missing` that is not 0 or its own estimate is taken to be exact."""
    least = most = missing
    if crawl is not None and missing in (0, crawl.missing):
        missing = crawl.missing
        least, most = (max(nodes - graph.nodes, 0) for nodes in crawl.nodes_interval)
    if crawl is None:
        weights: Floats = np.ones(graph.nodes)
    elif crawl.at_random:
        weights = _chance_to_miss(graph, crawl.visited / (graph.nodes + missing))
    else:
        weights = _seen_once(graph)
    members = (memberships[: graph.nodes] > 0).T.astype(float)
    seen, counts = members.sum(axis=1), (members @ weights) ** 2 / (members @ weights**2 + 1e-30)
    # One more node, spread over all, keeps the shares defined where no node has any weight.
    shares = (members @ weights + seen / graph.nodes) / (weights.sum() + 1)
    unseen = missing * shares

    variance = 1 / (counts + 1) + 1 / (unseen + 1) + (AT_RANDOM if crawl is None else CRAWLED) ** 2
    down, up = (
        np.exp(np.sqrt(Z**2 * variance + np.log((bound + 1) / (missing + 1)) ** 2))
        for bound in (least, most)
    )
    high = np.minimum((unseen + 1) * up - 1, max(most, missing))
    sizes = np.rint(seen + np.array([unseen, unseen / down, high])).astype(np.int64)
    return CommunitySizes(*sizes)


def thin_sample_warnings(graph: Graph, missing: int, crawl: SizeEstimate | None) -> list[str]:
    """With most nodes missing and few edges left, the paths within a community are cut."""
    missing = missing or (crawl.missing if crawl else 0)
    degrees = graph.degrees[graph.degrees > 0]
    if missing <= graph.nodes or len(degrees) == 0 or np.median(degrees) > THIN_DEGREE:
        return []
    return [
        f"The sample is thin: {graph.nodes / (graph.nodes + missing):.0%} of the nodes were seen, "
        f"and {np.mean(degrees <= THIN_DEGREE):.0%} of those with an edge have only one or two. "
        "Its communities are probably fragments of larger ones. Collect more of the graph, or "
        "look at a coarser level with --hierarchy."
    ]


def _chance_to_miss(graph: Graph, share: float) -> Floats:
    """By visited node, the chance that random visits to this share reach none of its neighbours.

    With direction, those that point to it are not all known, so it is whether none was reached.
    """
    assert graph.visited is not None
    missed = visited_neighbours(graph) == 0 if graph.directed else (1 - share) ** graph.degrees
    return graph.visited * missed.astype(float)


def _seen_once(graph: Graph) -> Floats:
    """By node, 0 unless it is on the frontier with one edge.

    Such a node stands for more unseen ones where its neighbour's other neighbours were also seen
    only once. It weighs the square root of their share.
    """
    assert graph.visited is not None
    once = (~graph.visited & (graph.degrees == 1)).astype(np.float32)
    share = (neighbour_sums(graph, once, "Sizes: count nodes seen once") + 1) / (graph.degrees + 2)
    return once * np.sqrt(neighbour_sums(graph, share, "Sizes: weigh nodes seen once"))
