"""From a cut of the tree to the disjoint modules that a fit starts from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kromfac_spark.communities.network import Network
from kromfac_spark.communities.search.cuts import Cut, labelled
from kromfac_spark.communities.search.level import Level, Modules, compacted
from kromfac_spark.communities.search.louvain import refined
from kromfac_spark.communities.search.moving import Start
from kromfac_spark.communities.search.tree import Tree, grown
from kromfac_spark.communities.search.units import first_level
from kromfac_spark.core.arrays import Flags, Ints, sums


class Partition(NamedTuple):
    labels: Ints  # by unit: a node, or a pair of twins
    modules: Modules
    kept: Flags  # by module: whether it is a community

    @staticmethod
    def of(level: Level, labels: Ints, kept: Flags | None = None) -> Partition:
        """Labels may have gaps. A module without an edge is never kept."""
        is_used, labels = np.bincount(labels) > 0, compacted(labels)
        modules = level.modules(labels)
        is_kept = True if kept is None else kept[: len(is_used)][is_used]
        return Partition(labels, modules, is_kept & (modules.internal > 0))


@dataclass(frozen=True)
class Search:
    level: Level
    tree: Tree
    seed: int

    @staticmethod
    def of(network: Network, seed: int) -> Search:
        level = first_level(network)
        return Search(level, grown(level, seed), seed)

    def divided(self) -> Search:
        return replace(self, tree=self.tree.divided(self.level, self.seed))

    def refined(self, cut: Cut, least: Ints | None = None) -> Partition:
        """The cut after a V-cycle, in which each of its modules keeps `least` nodes."""
        labels, resolution, kept = labelled(self.tree, cut)
        start = Start(labels[self.tree.leaves], resolution[self.tree.leaves], least)
        labels = refined(self.level, start, self.seed)
        if least is not None:  # a module that kept only unlinked nodes takes its own back
            is_hollow = kept & (sums(labels, self.level.internal_weights(labels), len(kept)) == 0)
            labels = np.where(is_hollow[start.labels], start.labels, labels)
        return Partition.of(self.level, labels, kept)

    def either(self, is_first: Flags, first: Partition, second: Partition) -> Partition:
        """The first in some components, and the second in the others."""
        is_first = is_first[self.level.nodes.components]
        labels = np.where(is_first, first.labels, first.modules.total + second.labels)
        return Partition.of(self.level, labels, np.append(first.kept, second.kept))
