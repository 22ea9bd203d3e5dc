"""The partition of a run that is not told how many communities to find."""

import numpy as np

from kromfac_spark.communities.network import GROUP
from kromfac_spark.communities.search.cuts import Cut, level_cut, natural_cut
from kromfac_spark.communities.search.lengths import (
    TESTABLE,
    map_saving,
    module_savings,
    planted_saving,
)
from kromfac_spark.communities.search.level import compacted
from kromfac_spark.communities.search.moving import absorbed
from kromfac_spark.communities.search.partition import Partition, Search
from kromfac_spark.communities.search.tree import Tree


def natural(search: Search) -> Partition:
    """The natural cut, or the layer at resolution 1 where only that shortens the description.

    In large, sparse communities the finer layers are noise, and the true one shows only once it is
    refined.
    """
    tree, cut = search.tree, natural_cut(search.tree)
    partition = _refined(search, cut)
    layers = _plain_cut(tree).layers
    is_weak = planted_saving(partition.modules) <= 0
    if (is_tried := is_weak[tree.layers[0].modules.components] & (layers > cut.layers)).any():
        other = _refined(search, cut._replace(layers=np.where(is_tried, layers, cut.layers)))
        partition = search.either(is_weak & (planted_saving(other.modules) > 0), other, partition)
    return _significant(search, partition, strict=False)


def plain(search: Search) -> Partition:
    """The layer at resolution 1, as far as it shortens the description."""
    return _significant(search, _refined(search, _plain_cut(search.tree)), strict=True)


def _plain_cut(tree: Tree) -> Cut:
    distances = [np.abs(np.log(layer.resolution)) for layer in tree.layers]
    return level_cut(tree, np.argmin(distances, axis=0))


def _refined(search: Search, cut: Cut) -> Partition:
    partition = search.refined(cut)
    modules = partition.modules
    if not np.any((modules.sizes < GROUP) & (modules.volumes > modules.internal)):
        return partition
    return search.partition(absorbed(search.level, partition.labels, GROUP))


def _significant(search: Search, partition: Partition, strict: bool) -> Partition:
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
    joined = search.level.modules(compacted(unions)[labels])
    planted, walk = (saving(modules) - saving(joined) for saving in (planted_saving, map_saving))
    is_strict = strict | (modules.by_component(modules.sizes * doubtful) >= TESTABLE)
    saving = np.maximum(planted, walk + is_strict * planted)
    if not (join := doubtful & (saving < 0)[own]).any():
        return partition
    return search.partition(np.where(join, unions, each)[labels])
