"""Which members the picture of each community shows, and the edges between them."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from kromfac_spark.core.arrays import Flags, Ints, Pairs
from kromfac_spark.graph import Adjacency, Graph
from kromfac_spark.output.cover import Cover

CORE_MEMBERS, SHARED_MEMBERS = 80, 20
"""A picture has this many of the strongest members, and of the strongest that are shared."""
MOST_MEMBERS, MOST_EDGES = 150_000, 500_000
"""In all pictures together."""


class Pictures(NamedTuple):
    """A membership is named by its index in `Cover.nodes`."""

    communities: int
    """This many of the first, largest communities have their edges here."""
    drawn: Flags
    """By membership."""
    edges: Pairs
    """Between drawn memberships of one community, the stronger first. Sorted."""

    @staticmethod
    def of(graph: Graph, cover: Cover, share: float = 1) -> Pictures:
        """`share` is how much of the room for pictures these may take."""
        communities, drawn = cover.communities, _drawn(cover, graph.nodes)
        count = _fitting(communities[drawn], int(share * MOST_MEMBERS), len(cover.sizes))
        if count == 0:
            return Pictures(0, drawn, np.empty((0, 2), np.int32))

        entries = np.flatnonzero(drawn[: cover.bounds[count]]).astype(np.int32)
        keys = cover.nodes[entries].astype(np.int64) * count + communities[entries]
        order = np.argsort(keys)
        found = graph.blocks.map(partial(_edges_within, keys[order], count, graph.nodes))
        a, b = entries[order][np.concatenate(found.collect("Pick the edges to draw"))].T
        packed = np.sort(np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b))
        edges = np.column_stack((packed >> 32, packed & 0xFFFFFFFF)).astype(np.int32)
        count = _fitting(communities[edges[:, 0]], int(share * MOST_EDGES), count)
        return Pictures(count, drawn, edges[edges[:, 0] < cover.bounds[count]])


def _drawn(cover: Cover, nodes: int) -> Flags:
    shared = (np.bincount(cover.nodes, minlength=nodes) > 1)[cover.nodes]
    before: Ints = np.cumsum(shared) - shared
    shared_rank: Ints = before - np.repeat(before[cover.bounds[:-1]], cover.sizes)
    return (cover.ranks < CORE_MEMBERS) | (shared & (shared_rank < SHARED_MEMBERS))


def _fitting(communities: Ints, most: int, count: int) -> int:
    """How many of `count` communities lie wholly within the first `most` of a sorted list."""
    return int(communities[most]) if len(communities) > most else count


def _edges_within(keys: Ints, count: int, nodes: int, block: Adjacency) -> Ints:
    """The edges whose ends share a picture, as pairs of indices in `keys`.

    `keys` are the drawn memberships, as node * count + community, sorted. An edge is looked up from
    the end that is in fewer pictures, so a hub that is in all of them costs only its degree.
    """
    memberships = np.bincount(keys // count, minlength=nodes).astype(np.int32)
    wanted = memberships[block.start : block.stop] > 0
    sources = np.repeat(block.start + np.flatnonzero(wanted), block.degrees[wanted])
    targets = block.indices[np.repeat(wanted, block.degrees)]
    once = memberships[targets] + (targets > sources) > memberships[sources]
    sources, targets = sources[once], targets[once].astype(np.int64)

    own = _ranges(np.searchsorted(keys, sources * count), memberships[sources])
    sought = np.repeat(targets, memberships[sources]) * count + keys[own] % count
    other = np.minimum(np.searchsorted(keys, sought), len(keys) - 1)
    return np.column_stack((own, other))[keys[other] == sought]


def _ranges(starts: Ints, lengths: Ints) -> Ints:
    """The concatenation of range(start, start + length) for each pair."""
    return np.arange(lengths.sum()) + np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
