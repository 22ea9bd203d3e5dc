"""Partitions with a given number of modules: in the whole graph, or in each component."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kromfac_spark.communities.network import GROUP
from kromfac_spark.communities.search import cuts
from kromfac_spark.communities.search.lengths import module_savings
from kromfac_spark.communities.search.level import Modules
from kromfac_spark.communities.search.partition import Partition, Search
from kromfac_spark.core.arrays import Flags, Floats, Ints, places, sums

DENSEST = 64
"""A module is not divided at a resolution this many times its own density."""
SLIVER = 20
"""A module this many times smaller than the mean does not count when a layer is chosen."""


@dataclass(frozen=True)
class Request:
    counts: Ints  # by pool
    pools: Ints  # by component
    least: int = 2  # nodes of a module
    most: int = 2**31

    @staticmethod
    def overall(search: Search, count: int, least: int | None, most: int | None) -> Request:
        pools = np.zeros(len(search.level.nodes.dispersion), np.int64)
        return Request(np.array([count]), pools, max(least or 2, 2), most or 2**31)

    def fits(self, modules: Modules) -> Flags:
        return (modules.sizes >= self.least) & (modules.sizes <= self.most) & (modules.internal > 0)

    def saving(self, partition: Partition) -> float:
        return float(module_savings(partition.modules, self.pools)[partition.kept].sum())


def deepened(search: Search, request: Request) -> tuple[Search, Ints]:
    """With the finer layers that the counts need, and the first layer that each pool may use."""
    counts = request.counts
    short, divisions = np.ones(len(counts), bool), np.zeros(len(counts), np.int64)
    while True:
        tree, (modules, resolution, _) = search.tree, search.tree.layers[0]
        gains = [np.where(request.fits(layer.modules), 1.0, -np.inf) for layer in tree.layers]
        short &= cuts.best_counts(tree, gains, request.pools, whole=False) < counts
        may_divide = modules.sizes >= 2 * max(request.least, GROUP)
        may_divide &= resolution[modules.components] * modules.expected < DENSEST * modules.internal
        short &= sums(request.pools[modules.components], may_divide, len(counts)) > 0
        if not short.any():
            return search, tree.base - divisions
        search, divisions = search.divided(), divisions + short


def best_overall(search: Search, request: Request) -> Partition:
    """The modules that save most, of any layers. Others are left out.

    If they save under a nat an edge, the finer layers may be noise, so one layer is tried too.
    """
    gains = [_gains(layer.modules, request) for layer in search.tree.layers]
    cut = cuts.cut_with_counts(search.tree, gains, request.counts, request.pools, whole=False)
    best = _refined(search, cut, request)
    count, nodes = int(request.counts[0]), search.level.nodes
    if request.saving(best) > np.sum(nodes.by_component(nodes.volumes) / nodes.dispersion) / 2:
        return best
    least = nodes.sizes[nodes.volumes > 0].sum() / count / SLIVER
    sizeable = [
        request.fits(modules) & (modules.sizes >= least) for modules, _, _ in search.tree.layers
    ]
    place = max((place for place, each in enumerate(sizeable) if each.sum() >= count), default=None)
    if place is None:
        return best
    cut = cuts.level_cut(search.tree, np.full(len(request.pools), place))
    other = _refined(
        search, cut._replace(kept=sizeable[place][search.tree.ancestors(place)]), request
    )
    return max(best, other, key=request.saving)


def best_by_component(search: Search, counts: Ints) -> Partition:
    """Each component cut into this many modules, or as many as it has room for."""
    request = Request(np.maximum(counts, 1), np.arange(len(counts)))
    search, firsts = deepened(search, request)
    gains = [
        np.where(place >= firsts[modules.components], _gains(modules, request), -np.inf)
        for place, (modules, _, _) in enumerate(search.tree.layers)
    ]
    cut = cuts.cut_with_counts(search.tree, gains, request.counts, request.pools, whole=True)
    return _refined(search, cut, request)


def _gains(modules: Modules, request: Request) -> Floats:
    return np.where(request.fits(modules), module_savings(modules, request.pools), -np.inf)


def _refined(search: Search, cut: cuts.Cut, request: Request) -> Partition:
    """The largest modules of the cut, up to the counts. Each keeps at least half of its nodes."""
    finest, (labels, _, kept) = search.tree.layers[0].modules, cuts.labelled(search.tree, cut)
    pools, sizes = np.empty(len(kept), np.int64), sums(labels, finest.sizes).astype(np.int64)
    pools[labels] = request.pools[finest.components]
    kept &= places(pools, -sizes * kept) < request.counts[pools]
    cut = cut._replace(kept=kept[labels])
    labels, _, kept = cuts.labelled(search.tree, cut)
    halves = sums(labels, finest.sizes).astype(np.int64) // 2
    return search.refined(cut, np.where(kept, np.maximum(halves, max(request.least, GROUP)), 0))
