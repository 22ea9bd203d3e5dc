"""Groups of communities: the modules of the graph whose nodes are the communities."""

from collections.abc import Iterator

import numpy as np

from kromfac_spark.communities.search.cuts import best_cut, labelled
from kromfac_spark.communities.search.lengths import group_savings
from kromfac_spark.communities.search.level import Level
from kromfac_spark.communities.search.tree import Tree
from kromfac_spark.core.arrays import Flags, Ints, sums


def unions(level: Level, labels: Ints, is_community: Flags, seed: int) -> Iterator[Ints]:
    """Ever coarser labels for the modules of `labels`, while some union shortens the description.

    A union is scored as a module is, on the graph of the level before without its loops.
    """
    tree = Tree.around(level, labels, None, seed)
    groups, held = np.arange(len(is_community)), is_community.astype(float)
    finest = tree.layers[0].modules
    exits = finest.volumes - finest.internal
    while True:
        # Each group's exits and its count of 1 are shared among the modules in it.
        shares = held / np.maximum(sums(groups, held), 1)[groups]
        volume, count = finest.by_component(exits), finest.by_component(shares)
        gains = []
        for (modules, _, _), ancestors in zip(tree.layers, tree.lineage(), strict=True):
            volumes, sizes = sums(ancestors, exits), sums(ancestors, shares)
            internal = volumes - (modules.volumes - modules.internal)
            where, unit = modules.components, modules.dispersion[modules.components]
            chance = volumes / np.maximum(volume, 1e-12)[where]
            saving = group_savings(volumes / unit, internal / unit, chance, sizes, count[where])
            gains.append(np.where((sizes > 1.5) & (saving > 1e-6), saving, -np.inf))
        cut = best_cut(tree, gains, whole=False)
        if not cut.kept.any():
            return
        new = labelled(tree, cut)[0]
        for place, ancestors in enumerate(tree.lineage()):
            here, modules = cut.kept & (cut.layers == place), tree.layers[place].modules
            exits[here] = ((modules.volumes - modules.internal) / np.bincount(ancestors))[
                ancestors[here]
            ]
        groups = np.unique(np.where(cut.kept, len(groups) + new, groups), return_inverse=True)[1]
        yield groups
