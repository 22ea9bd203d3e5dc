"""The covers that the page shows: the usual one, and the other levels of a hierarchy."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kromfac_spark.core.arrays import Ints
from kromfac_spark.graph import Graph
from kromfac_spark.output.cover import Cover
from kromfac_spark.output.report.pictures import Pictures

if TYPE_CHECKING:
    from kromfac_spark.communities import Hierarchy

MOST_COMMUNITIES = 100_000
"""In all levels together."""


class Level(NamedTuple):
    depth: int
    first: int
    """The row of its first community in the hierarchy's table."""
    whole: Cover
    cover: Cover
    """The largest communities, which the page lists."""
    memberships: Ints
    """By node, how many it has in `whole`."""
    pictures: Pictures


def levels_of(graph: Graph, usual: Cover, hierarchy: Hierarchy | None) -> list[Level]:
    """The usual level first. All share the page's room equally."""
    covers = [(0, 0, usual)]
    if hierarchy is not None and len(hierarchy.levels):
        every = Cover.of(hierarchy.memberships, hierarchy.confidence, graph.nodes)
        starts = [0, *np.cumsum(np.bincount(hierarchy.levels)).tolist()]
        others = (depth for depth in range(len(starts) - 1) if depth != hierarchy.usual)
        covers = [(int(hierarchy.usual), starts[hierarchy.usual], usual)]
        covers += [(d, starts[d], every.between(starts[d], starts[d + 1])) for d in others]
    levels = []
    for depth, first, whole in covers:
        cover = whole.between(0, MOST_COMMUNITIES // len(covers))
        memberships = np.bincount(whole.nodes, minlength=graph.nodes)
        pictures = Pictures.of(graph, cover, 1 / len(covers))
        levels.append(Level(depth, first, whole, cover, memberships, pictures))
    return levels
