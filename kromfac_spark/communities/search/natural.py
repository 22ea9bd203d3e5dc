"""The partition of a run that is not told how many communities to find."""

import numpy as np

from kromfac_spark.communities.network import GROUP, Network
from kromfac_spark.communities.search.cuts import Cut, level_cut, natural_cut
from kromfac_spark.communities.search.lengths import (
    TESTABLE,
    map_saving,
    module_savings,
    planted_saving,
)
from kromfac_spark.communities.search.level import Level, Modules, compacted
from kromfac_spark.communities.search.louvain import louvain
from kromfac_spark.communities.search.moving import absorbed
from kromfac_spark.communities.search.partition import Partition, Search
from kromfac_spark.communities.search.tree import Tree
from kromfac_spark.communities.search.units import first_level
from kromfac_spark.core.arrays import Floats


def natural(search: Search) -> Partition:
    """The natural cut. Where that saves nothing as a planted partition, the shortest of three.

    The others are the layer that saves most in both codes together, and the one at resolution 1:
    in large, sparse communities the true layer shows only once it is refined.
    """
    tree, cut = search.tree, natural_cut(search.tree)
    best = _refined(search, cut)
    is_weak = planted_saving(best.modules) <= 0
    shortest = np.argmax([_saving(layer.modules) for layer in tree.layers], axis=0)
    for layers in (shortest[tree.layers[0].modules.components], _plain_cut(tree).layers):
        if (is_tried := is_weak[tree.layers[0].modules.components] & (layers > cut.layers)).any():
            other = _refined(search, cut._replace(layers=np.where(is_tried, layers, cut.layers)))
            is_better = _saving(other.modules) > _saving(best.modules)
            best = search.either(is_weak & is_better & (other.modules.counts > 1), other, best)
    return _significant(search.level, best, strict=False)


def _saving(modules: Modules) -> Floats:
    return planted_saving(modules) + map_saving(modules)


def plain(network: Network, seed: int) -> Partition:
    """By Louvain's method at resolution 1, as far as that shortens the description."""
    level = first_level(network)
    labels = absorbed(level, louvain(level, np.ones(len(network.sizes)), seed)[0], GROUP)
    return _significant(level, Partition.of(level, labels), strict=True)


def _plain_cut(tree: Tree) -> Cut:
    distances = [np.abs(np.log(layer.resolution)) for layer in tree.layers]
    return level_cut(tree, np.argmin(distances, axis=0))


def _refined(search: Search, cut: Cut) -> Partition:
    partition = search.refined(cut)
    modules = partition.modules
    if not np.any((modules.sizes < GROUP) & (modules.volumes > modules.internal)):
        return partition
    return Partition.of(search.level, absorbed(search.level, partition.labels, GROUP))


def _significant(level: Level, partition: Partition, strict: bool) -> Partition:
    """The modules that save nothing alone stay apart only if they save something together.

    That may be as a planted partition or in the map equation. If `strict`, or where they have
    TESTABLE nodes, what they save in the map equation must make up for what the other costs.
    """
    labels, modules, _ = partition
    own, each = modules.components, np.arange(modules.total)
    doubtful = module_savings(modules, np.arange(len(modules.dispersion))) <= 0
    if not (modules.by_component(doubtful) > 1).any():
        return partition
    unions = np.where(doubtful, modules.total + own, each)
    joined = level.modules(compacted(unions)[labels])
    planted, walk = (saving(modules) - saving(joined) for saving in (planted_saving, map_saving))
    is_strict = strict | (modules.by_component(modules.sizes * doubtful) >= TESTABLE)
    saving = np.maximum(planted, walk + is_strict * planted)
    if not (join := doubtful & (saving < 0)[own]).any():
        return partition
    return Partition.of(level, np.where(join, unions, each)[labels])
