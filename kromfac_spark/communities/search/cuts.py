"""Cuts of the tree: the one that the graph suggests, and the best with a given count."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kromfac_spark.communities.search.lengths import map_saving, upper_saving
from kromfac_spark.communities.search.tree import Tree
from kromfac_spark.core.arrays import Flags, Floats, Ints, sums
from kromfac_spark.core.hashing import hashes

HORIZON = 2
"""The number of layers over which a module's persistence is measured."""


class Cut(NamedTuple):
    """By module of the first layer."""

    layers: Ints  # where it is cut
    kept: Flags  # whether its module there is a community


def natural_cut(tree: Tree) -> Cut:
    """One layer for each component: the one with the highest quality times persistence.

    Quality is modularity, plus the nats an edge that the layer saves as an upper level of the map
    equation, if any. Persistence is the mean share of a coarser module's volume that a module
    holds, so it is 1 where a change of resolution changes nothing.
    """
    finest, last = tree.layers[0].modules, len(tree.layers) - 1
    volume, rows = np.maximum(finest.by_component(finest.volumes), 1e-12), []
    for place, parents in enumerate(tree.lineage()):
        modules, ahead = tree.layers[place].modules, min(place + HORIZON, last)
        later = tree.layers[ahead].modules.volumes[tree.ancestors(ahead, place)]
        held = modules.by_component(modules.volumes**2 / np.maximum(later, 1e-12))
        excess = modules.by_component(modules.internal - modules.expected)
        upper = 2 * np.maximum(upper_saving(finest, modules, parents), 0)
        rows.append(np.array([held, excess, upper, map_saving(modules)]) / volume)
    persistence, modularity, upper, flat = np.stack(rows, axis=1)  # each by layer and component
    best, each = np.argmax((modularity + upper) * persistence, axis=0), np.arange(len(volume))

    # Modularity merges the cliques of a ring. A finer layer that persists as well may replace it.
    is_rival = (persistence >= persistence[best, each] - 1e-3) & (
        np.arange(last + 1)[:, None] <= best
    )
    finer = np.argmax(np.where(is_rival, flat, -np.inf), axis=0)
    return level_cut(tree, np.where(upper[best, each] > 1e-9, best, finer))


def level_cut(tree: Tree, layers: Ints) -> Cut:
    """At this layer of each component."""
    components = tree.layers[0].modules.components
    return Cut(layers[components], np.ones(len(components), bool))


def best_counts(tree: Tree, gains: list[Floats], pools: Ints, whole: bool) -> Floats:
    """The number of modules of the `best_cut` in each pool of components."""
    found: Floats = np.zeros(len(gains[0]))
    for is_chosen, layer in zip(_choices(tree, gains, whole), tree.layers, strict=True):
        found = sums(layer.parents, np.where(is_chosen, 1, found))
    return sums(pools[tree.layers[-1].modules.components], found)


def best_cut(tree: Tree, gains: list[Floats], whole: bool) -> Cut:
    """The disjoint modules with the highest sum of gains. With `whole`, they hold every node."""
    chosen = list(_choices(tree, gains, whole))
    layers = np.full(len(gains[-1]), -1)
    for place in reversed(range(len(gains))):
        layers = layers[tree.layers[place].parents]
        layers[chosen[place] & (layers < 0)] = place
    return Cut(np.where(layers < 0, tree.base, layers), layers >= 0)


def cut_with_counts(tree: Tree, gains: list[Floats], counts: Ints, pools: Ints, whole: bool) -> Cut:
    """The best cut with at least `counts` modules in each pool of components, if there is one.

    Each module pays a price, which is found by bisection: a Lagrange multiplier for the count.
    """
    layers = [layer.modules for layer in tree.layers]
    pool_of = [pools[modules.components] for modules in layers]
    # A tiny random term orders equal gains, such as those of identical components.
    ties = [hashes(0, each.ranks) + hashes(1, each.components) * (not whole) / 2 for each in layers]
    gains = [gain + 1e-13 * tie for gain, tie in zip(gains, ties, strict=True)]

    def net(price: Floats) -> list[Floats]:
        return [gain - np.sinh(price)[pool] for gain, pool in zip(gains, pool_of, strict=True)]

    low, high = np.full(len(counts), -25.0), np.full(len(counts), 25.0)
    for _ in range(32):
        middle = (low + high) / 2
        enough = best_counts(tree, net(middle), pools, whole) >= counts
        low, high = np.where(enough, middle, low), np.where(enough, high, middle)
    return best_cut(tree, net(low), whole)


def labelled(tree: Tree, cut: Cut) -> tuple[Ints, Floats, Flags]:
    """The label and the resolution of each module of the first layer, and which labels are kept."""
    keys, resolution = np.empty(len(cut.layers), np.int64), np.empty(len(cut.layers))
    components = tree.layers[0].modules.components
    for place, ancestors in enumerate(tree.lineage()):
        here = cut.layers == place
        keys[here] = (place * len(keys) + ancestors[here]) * 2 + cut.kept[here]
        resolution[here] = tree.layers[place].resolution[components[here]]
    keys, labels = np.unique(keys, return_inverse=True)
    return labels.astype(np.int32), resolution, keys % 2 == 1


def _choices(tree: Tree, gains: list[Floats], whole: bool) -> Iterator[Flags]:
    """By layer, the modules that gain at least as much as the best cut below them."""
    below: Floats = np.full(len(gains[0]), -np.inf if whole else 0.0)
    for gain, layer in zip(gains, tree.layers, strict=True):
        yield (gain >= below) & (gain > -np.inf)
        below = sums(layer.parents, np.maximum(gain, below))
