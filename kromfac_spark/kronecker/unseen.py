"""The pairs that can have a recovered edge, and how many edges they are expected to have.

A missing node can be joined to another one, or to an observed node that no crawl has visited. In a
directed crawl it can also point to a visited node. In a two-mode graph it has a side.
"""

import math

import numpy as np

from kromfac_spark.core.arrays import Flags, Ints
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.settings import Settings, flag
from kromfac_spark.graph import Graph
from kromfac_spark.kronecker.model import KroneckerModel, possible_ends

_STEPS = 20


def missing_targets(graph: Graph, missing: int) -> int:
    """How many of a two-mode graph's missing nodes are on the targets' side."""
    assert graph.sides is not None
    share = graph.missing_target_share
    return round(missing * (float(graph.sides.mean()) if share is None else share))


def all_sides(graph: Graph, missing: int) -> Flags | None:
    """Of the N + M nodes. The sides alternate evenly, so any run of missing nodes has both."""
    if graph.sides is None:
        return None
    running = np.arange(missing + 1) * missing_targets(graph, missing) // max(missing, 1)
    return np.concatenate((graph.sides, np.diff(running) > 0))


def count_pairs(graph: Graph, missing: int, *, unvisited: bool = False) -> int:
    """The pairs of the N + M nodes that can have an edge, or an edge that no visit showed."""
    visited = graph.visited if unvisited else None
    ends = possible_ends(graph.nodes, visited, graph.sides, graph.directed)
    sources, targets = (int(np.count_nonzero(flags)) for flags in ends)
    if graph.sides is not None:
        added = missing_targets(graph, missing)
        return (sources + missing - added) * (targets + added)
    ordered = (sources + missing) * (targets + missing - 1)
    return ordered if graph.directed else ordered // 2


def unseen_pairs(graph: Graph, missing: int) -> int:
    return count_pairs(graph, missing, unvisited=True) - count_pairs(graph, 0, unvisited=True)


def unlinked_nodes(histogram: Ints, share: float) -> float:
    """How many nodes lose all their edges if each edge stays with probability `share`.

    With f_i nodes left with i edges and t = (1 - share) / share, that is f_1 t - f_2 t² + ... (Good
    and Toulmin). The series is cut at a binomial length, as by Orlitsky, Suresh and Wu (2016).
    """
    t, terms = (1 - share) / share, math.ceil(math.log(histogram.sum() + 2, 9))
    i = np.arange(1, terms + 1)
    counts = np.pad(histogram, (0, terms))[i]
    lengths = [math.comb(terms, k) * 2**k * t ** (terms - k) / (t + 2) ** terms for k in i.tolist()]
    return max(float(-np.sum((-t) ** i * np.cumsum(lengths[::-1])[::-1] * counts)), 0)


def lost_edges(graph: Graph, missing: int, settings: Settings) -> float:
    """The expected number of recovered edges: as given, or else at the density of known pairs."""
    unseen = unseen_pairs(graph, missing)
    if settings.missing_edges is None:
        if graph.visited is not None:
            known = count_pairs(graph, missing) - count_pairs(graph, missing, unvisited=True)
        else:
            known = count_pairs(graph, _kept_without_edges(graph, missing))
            unseen = count_pairs(graph, missing) - known
            known = round(known * (1 - graph.private / graph.nodes) ** 2)
        return min(graph.edges * unseen / max(known, 1), unseen)
    if settings.missing_edges > unseen:
        raise InputError(
            f"{flag('missing_edges')} is {settings.missing_edges:,}, "
            f"but {missing:,} missing nodes can have at most {unseen:,}."
        )
    return settings.missing_edges


def unseen_scale(model: KroneckerModel, lost: float) -> float:
    """The factor on the unseen pairs' probabilities that makes them sum to `lost`."""
    if lost == 0:
        return 0.0
    sources, targets = ends = model.ends(unseen=True)
    return lost / model.expected_edges(ends, (sources[: model.observed], targets[: model.observed]))


def _kept_without_edges(graph: Graph, missing: int) -> int:
    """The missing nodes that a random sample kept, but left without an edge to be seen by.

    A graph that lists isolated nodes has none. Otherwise their number depends on the share of nodes
    kept, which includes them, so it is found as a fixed point.
    """
    if not graph.degrees.all():
        return 0
    histogram, kept = np.bincount(graph.degrees), 0.0
    for _ in range(_STEPS):
        kept += (
            unlinked_nodes(histogram, (graph.nodes + kept) / (graph.nodes + missing)) - kept
        ) / 2
        kept = min(kept, missing)
    return int(kept)
