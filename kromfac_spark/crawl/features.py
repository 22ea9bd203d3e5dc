"""The features of a candidate pair, from visited neighbours alone.

For a visited source, its edge to the target, if there is one, is taken out of the target's sums, as
if the source had not been visited. So pairs of a visited and a frontier node are labelled examples
of the pairs that are to be predicted.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from kromfac_spark.core.arrays import Flags, Floats, Ints
from kromfac_spark.core.jit import kernel
from kromfac_spark.crawl.candidates import Candidates
from kromfac_spark.crawl.profiles import WIDTH, Profiles, membership_shares, neighbour_profiles
from kromfac_spark.graph import Graph
from kromfac_spark.graph.products import neighbour_sums

FEATURES = 13
ALLOCATION = 1
"""The index of log(resource allocation) among the features."""


class NodeFeatures(NamedTuple):
    """By rank."""

    counts: Floats
    """k: the number of visited neighbours."""
    resource: Floats
    """r: Σ 1 / degree(w) over the visited neighbours w."""
    neighbours: Profiles
    """How many visited neighbours a node has in each of its main communities."""
    frontier: int
    degrees: Floats
    """Of the visited nodes, from rank `frontier` on, as is `shares`."""
    shares: Profiles
    rarity: Floats
    """By community: 1 / the sum of its visited members' degrees."""
    directed: bool
    sides: Flags
    """Empty unless the graph is two-mode."""

    @staticmethod
    def of(
        graph: Graph, visited: Flags, sightings: Ints, memberships: sparse.csr_array, order: Ints
    ) -> NodeFeatures:
        graph = graph.seen_from_sources()
        frontier = int(np.count_nonzero(~visited))
        shares = membership_shares(visited, memberships)
        resource = (visited / np.maximum(graph.degrees, 1)).astype(np.float32)
        return NodeFeatures(
            sightings[order].astype(np.float32),
            neighbour_sums(graph, resource, "Crawl: resource by node")[order],
            neighbour_profiles(graph, shares).take(order),
            frontier,
            graph.degrees[order[frontier:]].astype(np.float32),
            Profiles.of(shares[order[frontier:]]),
            (1 / np.maximum(shares.T @ graph.degrees, 1)).astype(np.float32),
            graph.directed,
            np.empty(0, bool) if graph.sides is None else graph.sides[order],
        )


def pair_features(nodes: NodeFeatures, pairs: Candidates) -> list[Floats]:
    """FEATURES columns that are symmetric in the two nodes, and more where the ends differ."""
    fewer, more, resource, overlap, rate, norm, target = _pair_sums(nodes, pairs)
    columns = [
        np.ones_like(fewer),
        np.log(pairs.allocation),
        np.log(pairs.common),
        (pairs.common > 1).astype(np.float32),
        np.log(fewer),
        np.log(more),
        np.log(resource),
        pairs.common / np.sqrt(fewer * more),  # Salton's index
        pairs.allocation / np.sqrt(resource),
        pairs.outward / pairs.common,
        np.log(rate + pairs.allocation / 10),
        overlap / (fewer * more),
        overlap / np.sqrt(norm + 1e-6),  # the cosine of the two profiles
    ]
    if nodes.directed:
        returned = pairs.returned.astype(np.float32)
        columns += [np.log(target), returned, returned * np.log(target)]
    elif len(nodes.sides):
        side = nodes.sides[pairs.targets].astype(np.float32)
        columns += [
            np.log(target),
            side,
            side * np.log(target),
            side * np.log(fewer * more / target),
        ]
    return columns


@kernel
def _pair_sums(nodes: NodeFeatures, pairs: Candidates) -> Floats:
    """For nodes with k visited neighbours, resource r and profiles x and y, seven rows:

    min k, max k, r·r, Σ_c x_c y_c, Σ_c x_c y_c / volume_c, |x|² |y|², and the target's k. The
    fifth is proportional to the pair's rate in a degree-corrected block model.
    """
    sums = np.empty((7, len(pairs.sources)), np.float32)
    communities, links = nodes.neighbours
    for i in range(len(pairs.sources)):
        u, v = pairs.sources[i], pairs.targets[i]
        own = u - nodes.frontier
        left_out = pairs.linked[i] and own >= 0
        count, resource = nodes.counts[v], nodes.resource[v]
        if left_out:
            count, resource = count - 1, max(resource - 1 / nodes.degrees[own], pairs.allocation[i])
        if count == 0:  # in a directed graph, a target that only points to the source
            count, resource = 0.5, pairs.allocation[i]
        overlap = rate = norm_u = norm_v = np.float32(0)
        for b in range(WIDTH):
            community, y = communities[v, b], links[v, b]
            x = np.float32(0)
            for a in range(WIDTH):
                x += links[u, a] * np.float32(communities[u, a] == community)
                if left_out and nodes.shares.communities[own, a] == community:
                    y = max(y - nodes.shares.values[own, a], np.float32(0))
            overlap += x * y
            rate += x * y * nodes.rarity[community]
            norm_u += links[u, b] * links[u, b]
            norm_v += y * y
        sums[0, i], sums[1, i] = min(nodes.counts[u], count), max(nodes.counts[u], count)
        sums[2, i] = nodes.resource[u] * resource
        sums[3, i], sums[4, i], sums[5, i] = overlap, rate, norm_u * norm_v
        sums[6, i] = count
    return sums
