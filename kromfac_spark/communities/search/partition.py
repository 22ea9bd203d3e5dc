"""From a cut of the tree to the disjoint modules that a fit starts from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kromfac_spark.communities.network import GROUP, Network
from kromfac_spark.communities.search import cuts
from kromfac_spark.communities.search.lengths import map_saving, module_savings, planted_saving
from kromfac_spark.communities.search.level import Level, Modules, compacted
from kromfac_spark.communities.search.louvain import refined
from kromfac_spark.communities.search.moving import Start, absorbed
from kromfac_spark.communities.search.tree import Tree, grown
from kromfac_spark.communities.search.units import first_level
from kromfac_spark.core.arrays import Flags, Ints, places

MOST_DIVISIONS = 40
"""A million times the natural resolution."""


class Partition(NamedTuple):
    labels: Ints  # by unit: a node, or a pair of twins
    modules: Modules
    kept: Flags  # by module: whether it is a community


@dataclass(frozen=True)
class Search:
    level: Level
    tree: Tree
    seed: int

    @staticmethod
    def of(network: Network, seed: int) -> Search:
        level = first_level(network)
        return Search(level, grown(level, seed), seed)

    def natural(self) -> Partition:
        """The natural cut, or the layer at resolution 1 where only that shortens the description.

        In large, sparse communities the finer layers are noise, and the true one shows only once it
        is refined.
        """
        cut = cuts.natural_cut(self.tree)
        labels, modules = self._refined(cut)
        distances = [np.abs(np.log(layer.resolution)) for layer in self.tree.layers]
        plain = cuts.level_cut(self.tree, np.argmin(distances, axis=0))
        saving, components = planted_saving(modules), self.level.nodes.components
        is_weak = saving <= 0
        is_tried = is_weak[self.tree.layers[0].modules.components] & (plain.layers > cut.layers)
        if is_tried.any():
            layers = np.where(is_tried, plain.layers, cut.layers)
            other, other_modules = self._refined(cut._replace(layers=layers))
            is_better = planted_saving(other_modules) > 0
            labels = compacted(np.where((is_weak & is_better)[components], modules.total + other, labels))
            modules = self.level.modules(labels)
        return self._significant(labels, modules)

    def _refined(self, cut: cuts.Cut) -> tuple[Ints, Modules]:
        labels, resolution = cuts.labelled(self.tree, cut)
        start = Start(labels[self.tree.leaves], resolution[self.tree.leaves])
        labels = absorbed(self.level, compacted(refined(self.level, start, self.seed)), GROUP)
        return labels, self.level.modules(labels)

    def _significant(self, labels: Ints, modules: Modules) -> Partition:
        """The modules that save nothing alone stay apart only if they save something together."""
        own, count = modules.components, len(modules.dispersion)
        doubtful = module_savings(modules, np.arange(count)) <= 0
        unions = np.where(doubtful, modules.total + own, np.arange(modules.total))
        if (modules.by_component(doubtful) > 1).any():
            joined = self.level.modules(compacted(unions)[labels])
            savings = [saving(modules) - saving(joined) for saving in (planted_saving, map_saving)]
            if (join := doubtful & (np.max(savings, axis=0) < 0)[own]).any():
                labels = compacted(np.where(join, unions, np.arange(modules.total)))[labels]
                modules = self.level.modules(labels)
        return Partition(labels, modules, modules.internal > 0)

    def with_count(self, count: int, least: int, most: int) -> Partition:
        """The `count` modules of these sizes that save most in the whole graph."""
        pools = np.zeros(len(self.level.nodes.dispersion), np.int32)
        return self._counted(np.array([count]), pools, (least, most), whole=False)

    def with_counts(self, counts: Ints, otherwise: Partition) -> Partition:
        """Each component cut into this many modules. One whose count is 0 is as in `otherwise`."""
        nodes = self.level.nodes
        found = self._counted(counts, np.arange(len(counts)), (2, nodes.total), whole=True)
        is_counted = counts[nodes.components] > 0
        labels = np.where(is_counted, found.labels, found.modules.total + otherwise.labels)
        used = np.bincount(labels, minlength=found.modules.total + otherwise.modules.total) > 0
        labels = compacted(labels)
        kept = np.append(found.kept, otherwise.kept)[used]
        return Partition(labels, self.level.modules(labels), kept)

    def _counted(self, counts: Ints, pools: Ints, sizes: tuple[int, int], whole: bool) -> Partition:
        tree, depths = self._deep_enough(counts, pools, sizes)
        gains = [
            np.where(
                _fits(modules, sizes) & (place >= depths[pools[modules.components]]),
                module_savings(modules, pools),
                -np.inf,
            )
            for place, (modules, _, _) in enumerate(tree.layers)
        ]
        cut = cuts.cut_with_counts(tree, gains, counts, pools, whole)
        labels, resolution = cuts.labelled(tree, cut)
        kept, pool = np.empty(labels.max() + 1, bool), np.empty(labels.max() + 1, np.int64)
        kept[labels], pool[labels] = cut.kept, pools[tree.layers[0].modules.components]
        members = np.bincount(labels, tree.layers[0].modules.sizes).astype(np.int64)
        kept &= places(pool, -members * kept) < counts[pool]

        least = kept * np.maximum(members // 2, max(sizes[0], GROUP))
        start = Start(labels[tree.leaves], resolution[tree.leaves], least)
        labels = refined(self.level, start, self.seed)
        kept, labels = kept[np.bincount(labels, minlength=len(kept)) > 0], compacted(labels)
        return Partition(labels, self.level.modules(labels), kept)

    def _deep_enough(self, counts: Ints, pools: Ints, sizes: tuple[int, int]) -> tuple[Tree, Ints]:
        """The tree with the finer layers that the counts need, and the first layer of each pool."""
        tree, divisions = self.tree, np.zeros(len(counts), np.int64)
        short = np.ones(len(counts), bool)
        while len(tree.layers) < len(self.tree.layers) + MOST_DIVISIONS:
            modules, resolution, _ = tree.layers[0]
            pool = pools[modules.components]
            gains = [np.where(_fits(each.modules, sizes), 1.0, -np.inf) for each in tree.layers]
            cut = cuts.best_cut(tree, gains, whole=False)
            firsts = np.unique(cuts.labelled(tree, cut)[0], return_index=True)[1]
            short &= np.bincount(pool[firsts], cut.kept[firsts], len(counts)) < counts
            # At a resolution above a module's own density, only its densest parts hold together.
            is_whole = resolution[modules.components] * modules.expected < 64 * modules.internal
            is_large = modules.sizes >= 2 * max(sizes[0], GROUP)
            short &= np.bincount(pool, is_whole & is_large, len(counts)) > 0
            if not short.any():
                break
            tree, divisions = tree.divided(self.level, self.seed), divisions + short
        return tree, tree.base - divisions


def _fits(modules: Modules, sizes: tuple[int, int]) -> Flags:
    return (modules.sizes >= sizes[0]) & (modules.sizes <= sizes[1])
