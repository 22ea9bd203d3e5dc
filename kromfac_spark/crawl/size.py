"""How many nodes and edges the whole graph has."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kromfac_spark.core.arrays import Ints
from kromfac_spark.core.settings import MAX_MISSING, Settings
from kromfac_spark.crawl.estimators import LEVEL, Unseen
from kromfac_spark.crawl.unseen import estimate_hidden, sides_of
from kromfac_spark.graph import Graph
from kromfac_spark.graph.products import visited_neighbours
from kromfac_spark.kronecker.unseen import count_pairs, unseen_pairs


@dataclass(frozen=True)
class SizeEstimate:
    visited: int
    frontier: int
    nodes: int
    """Of the whole graph, as is `edges`."""
    nodes_interval: list[int]
    edges: int
    edges_interval: list[int]
    frontier_edges: int
    """The expected number of unknown edges between two observed nodes."""
    missing_edges: int
    """The expected number of edges that have an unseen end."""
    lower_bound: bool
    warnings: list[str]
    target_share: float | None
    """In a two-mode graph, the share of the missing nodes that is on the targets' side."""
    at_random: bool  # whether the visits seem to have been

    @property
    def missing(self) -> int:
        """M."""
        return self.nodes - self.visited - self.frontier

    def applied_to(self, graph: Graph, settings: Settings) -> tuple[Graph, Settings]:
        """With M and the number of its edges filled in, unless they were given, and its sides."""
        graph = replace(graph, missing_target_share=self.target_share)
        if not settings.gives_missing:
            settings = replace(settings, missing=min(self.missing, MAX_MISSING) + graph.private)
        missing = settings.missing_nodes(graph.nodes, graph.private)
        if settings.missing_edges is not None or self.missing == 0:
            return graph, settings
        edges = round(self.missing_edges * missing / self.missing)
        return graph, replace(settings, missing_edges=min(edges, unseen_pairs(graph, missing)))

    def as_json(self) -> dict[str, Any]:
        return {
            "visited": self.visited,
            "frontier": self.frontier,
            "estimated_nodes": self.nodes,
            "estimated_nodes_interval": self.nodes_interval,
            "estimated_edges": self.edges,
            "estimated_edges_interval": self.edges_interval,
            "interval_level": LEVEL,
            "expected_frontier_edges": self.frontier_edges,
            "lower_bound": self.lower_bound,
        }


def estimate_size(graph: Graph, settings: Settings | None = None) -> SizeEstimate:
    """The size of the graph that `graph` is a crawl of, in a few passes over its edges.

    The number of nodes is as `settings` give it, but `--missing 0` only skips the recovery.
    """
    assert graph.visited is not None
    visited, counts = graph.visited, visited_neighbours(graph)
    is_given = settings is not None and settings.gives_missing and settings.missing != 0
    given = settings.missing_nodes(graph.nodes, graph.private) if settings and is_given else None
    hidden = estimate_hidden(graph, counts, given)

    # The estimates include the listed nodes and the known edges that no visit showed.
    listed = [int(np.sum(side & ~visited & (counts == 0))) for side in sides_of(graph)]
    by_side = [
        max(nodes.value - known, 0) for nodes, known in zip(hidden.nodes, listed, strict=True)
    ]
    fewest, most = (max(n - sum(listed), 0) for n in Unseen.total(hidden.nodes).with_interval()[1:])
    missing = round(sum(by_side))
    if given is not None:
        missing = fewest = most = given
    if graph.sides is not None and sum(by_side) > 0:
        graph = replace(graph, missing_target_share=by_side[1] / sum(by_side))
    known = _unshown_edges(graph, counts)
    unknown, *edge_bounds = (max(count - known, 0) for count in hidden.edges.with_interval())

    observed = _observed_share(graph, counts, missing / max(missing + sum(listed), 1))
    observed *= 1 - hidden.from_missing
    between = min(round(unknown * observed), count_pairs(graph, 0, unvisited=True) - known)
    missing_edges = min(unknown - between, unseen_pairs(graph, missing))
    edges = graph.edges + between + missing_edges
    return SizeEstimate(
        visited=int(visited.sum()),
        frontier=int((~visited).sum()),
        nodes=graph.nodes + missing,
        nodes_interval=[graph.nodes + min(fewest, missing), graph.nodes + max(most, missing)],
        edges=edges,
        edges_interval=[min(graph.edges + edge_bounds[0], edges), graph.edges + edge_bounds[1]],
        frontier_edges=between,
        missing_edges=missing_edges,
        lower_bound=hidden.doubt is not None,
        warnings=[f"The estimated size is only a lower bound: {hidden.doubt}"] * bool(hidden.doubt),
        target_share=graph.missing_target_share,
        at_random=hidden.at_random,
    )


def _unshown_edges(graph: Graph, counts: Ints) -> int:
    """The edges of the input that no visit showed."""
    assert graph.visited is not None
    if graph.direction is not None:
        return int(graph.direction.out_degrees[~graph.visited].sum())
    return int((graph.degrees - counts)[~graph.visited].sum()) // 2


def _observed_share(graph: Graph, counts: Ints, unlisted: float) -> float:
    """The share of the unknown edges with two observed ends, or an observed target if directed.

    By Good-Turing, an edge leads to a node that no visit showed as often as a seen edge led to one
    that was seen once. The share `unlisted` of those nodes is missing.
    """
    assert graph.visited is not None
    frontier = ~graph.visited
    if graph.directed:  # any node can be the target
        return float(1 - unlisted * np.count_nonzero(counts[frontier] == 1) / max(counts.sum(), 1))
    coverage = [
        1 - unlisted * np.count_nonzero(seen == 1) / max(seen.sum(), 1)
        for seen in (counts[side & frontier] for side in sides_of(graph))
    ]
    return float(coverage[0] * coverage[-1])
