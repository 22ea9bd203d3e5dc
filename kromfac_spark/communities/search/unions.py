"""Groups of communities: the modules of the graph whose nodes are the communities."""

import numpy as np

from kromfac_spark.communities.search.cuts import best_cut, labelled, level_cut
from kromfac_spark.communities.search.lengths import MARGIN, group_savings
from kromfac_spark.communities.search.level import Level, compacted
from kromfac_spark.communities.search.tree import LEAST_RESOLUTION, Tree
from kromfac_spark.core.arrays import Flags, Ints, sums

DEPTH = 2
"""Of the recursion, which gives up to 2^DEPTH - 1 levels."""
MODULAR = 0.3
"""The modularity that the top level needs (Clauset, Newman and Moore 2004)."""


def unions(level: Level, labels: Ints, is_community: Flags, seed: int) -> list[Ints]:
    """Ever coarser labels for the modules of `labels`, each of which shortens the description."""
    tree = Tree.around(level, labels, None, seed)

    def between(lower: Ints, upper: Ints, depth: int) -> list[Ints]:
        middle = _best_unions(level, tree, is_community, lower, upper) if depth else None
        if middle is None:
            return []
        return [*between(lower, middle, depth - 1), middle, *between(middle, upper, depth - 1)]

    each, top = np.arange(len(is_community)), _still_apart(tree)
    levels, modules = between(each, top, DEPTH), level.modules(top[labels])
    total = modules.volumes.sum()
    modularity = modules.internal.sum() / total - np.square(modules.volumes / total).sum()
    groups = (levels[-1] if levels else each)[is_community]
    is_coarser = len(np.unique(top[is_community])) < len(np.unique(groups))
    return [*levels, top] if is_coarser and modularity > MODULAR else levels


def _still_apart(tree: Tree) -> Ints:
    """The modules at the least resolution: components, cut where almost no edge crosses."""
    counts = np.sum([layer.resolution >= LEAST_RESOLUTION for layer in tree.layers], axis=0)
    return labelled(tree, level_cut(tree, np.maximum(counts - 1, 0)))[0]


def _best_unions(
    level: Level, tree: Tree, is_community: Flags, lower: Ints, upper: Ints
) -> Ints | None:
    """Of the groups `lower`, within the groups `upper`. All are by module of the first layer.

    A union is scored as a module is, on the loopless graph of the groups in its upper one.
    """
    own, inside = (
        sums(tree.leaves, level.internal_weights(x.astype(np.int32)[tree.leaves]))
        for x in (lower, upper)
    )
    exits, shares = inside - own, is_community / np.maximum(sums(lower, is_community), 1)[lower]
    leaving, count = sums(lower, exits)[lower], sums(upper, shares)
    # By chance, the arcs that leave a group go to the other groups in proportion to their exits.
    rates = exits / np.maximum(sums(upper, exits)[upper] - leaving, 1e-12)
    gains = []
    for (modules, _, _), ancestors in zip(tree.layers, tree.lineage(), strict=True):
        where, unit = np.empty(modules.total, np.int64), modules.dispersion[modules.components]
        where[ancestors] = upper
        volumes, sizes = sums(ancestors, exits), sums(ancestors, shares)
        internal = modules.internal - sums(ancestors, own)
        chance = sums(ancestors, rates * (volumes[ancestors] - leaving)) / np.maximum(
            volumes, 1e-12
        )
        saving = group_savings(volumes / unit, internal / unit, chance, sizes, count[where])
        is_between = (sizes > 1.5) & (sizes < count[where] - 0.5)
        gains.append(np.where(is_between & (saving > MARGIN), saving, -np.inf))
    cut = best_cut(tree, gains, whole=False)
    if not cut.kept.any():
        return None
    return compacted(np.where(cut.kept, len(lower) + labelled(tree, cut)[0], lower))
