"""Groups of communities: the modules of the graph whose nodes are the communities."""

import numpy as np

from kromfac_spark.communities.search.cuts import best_cut, labelled
from kromfac_spark.communities.search.lengths import MARGIN, group_savings
from kromfac_spark.communities.search.level import Level, compacted
from kromfac_spark.communities.search.tree import Tree
from kromfac_spark.core.arrays import Flags, Ints, sums

DEPTH = 2
"""Of the recursion, which gives up to 2^DEPTH - 1 levels."""


def unions(level: Level, labels: Ints, is_community: Flags, seed: int) -> list[Ints]:
    """Ever coarser labels for the modules of `labels`, each of which shortens the description."""
    tree = Tree.around(level, labels, None, seed)

    def between(lower: Ints, upper: Ints, depth: int) -> list[Ints]:
        middle = _best_unions(level, tree, is_community, lower, upper) if depth else None
        if middle is None:
            return []
        return [*between(lower, middle, depth - 1), middle, *between(middle, upper, depth - 1)]

    each = np.arange(len(is_community))
    return between(each, 0 * each, DEPTH)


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
    volume, count = sums(upper, exits), sums(upper, shares)
    gains = []
    for (modules, _, _), ancestors in zip(tree.layers, tree.lineage(), strict=True):
        where, unit = np.empty(modules.total, np.int64), modules.dispersion[modules.components]
        where[ancestors] = upper
        volumes, sizes = sums(ancestors, exits), sums(ancestors, shares)
        internal, chance = (
            modules.internal - sums(ancestors, own),
            volumes / np.maximum(volume, 1e-12)[where],
        )
        saving = group_savings(volumes / unit, internal / unit, chance, sizes, count[where])
        is_between = (sizes > 1.5) & (sizes < count[where] - 0.5)
        gains.append(np.where(is_between & (saving > MARGIN), saving, -np.inf))
    cut = best_cut(tree, gains, whole=False)
    if not cut.kept.any():
        return None
    return compacted(np.where(cut.kept, len(lower) + labelled(tree, cut)[0], lower))
