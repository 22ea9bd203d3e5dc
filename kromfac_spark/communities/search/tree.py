"""A tree of modules: nested partitions at resolutions a constant factor apart."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from kromfac_spark.communities.network import GROUP
from kromfac_spark.communities.search.level import Level, Modules
from kromfac_spark.communities.search.louvain import STEP, grouped, louvain, natural_resolution
from kromfac_spark.communities.search.moving import absorbed
from kromfac_spark.core.arrays import Floats, Ints

LEAST_RESOLUTION = 0.03
"""Below this, a component is one module."""


class Layer(NamedTuple):
    modules: Modules
    resolution: Floats  # by component
    parents: Ints  # by module: its module in the next coarser layer


class Tree(NamedTuple):
    """Each module has GROUP nodes or is a component. The last layer's are the components."""

    leaves: Ints  # by node: its module in the first layer
    layers: list[Layer]  # the finest first
    base: int  # the layer that the others were made from

    @staticmethod
    def around(level: Level, labels: Ints, resolution: Floats | None, seed: int) -> Tree:
        """This partition and its coarser layers. Its resolution is estimated if not given."""
        above = level.contracted(labels)
        if resolution is None:
            resolution = natural_resolution(above.nodes, np.ones(len(above.nodes.dispersion)))
        return Tree(labels, _coarsened(above, resolution, seed), 0)

    def divided(self, level: Level, seed: int) -> Tree:
        """With a finer layer, from Louvain's method within each module of the first."""
        resolution = self.layers[0].resolution * STEP
        apart = level.within(self.leaves)
        labels = absorbed(apart, louvain(apart, resolution, seed)[0], GROUP)
        apart.release()
        parents = np.empty(labels.max() + 1, np.int32)
        parents[labels] = self.leaves
        finest = Layer(level.modules(labels), resolution, parents)
        return Tree(labels, [finest, *self.layers], self.base + 1)

    def ancestors(self, layer: int, start: int = 0) -> Ints:
        """For each module of the layer `start`, its module in this layer."""
        labels: Ints = np.arange(self.layers[start].modules.total)
        for each in self.layers[start:layer]:
            labels = each.parents[labels]
        return labels

    def lineage(self) -> Iterator[Ints]:
        """The `ancestors` of the first layer's modules in each layer."""
        labels: Ints = np.arange(self.layers[0].modules.total)
        for layer in self.layers:
            yield labels
            labels = layer.parents[labels]


def grown(level: Level, seed: int) -> Tree:
    """Louvain's method starts at modules the size of a neighbourhood, and adapts its resolution."""
    nodes = level.nodes
    volume, squares = nodes.by_component(nodes.volumes), nodes.by_component(nodes.volumes**2)
    neighbours = squares / np.maximum(volume * nodes.dispersion, 1e-9)
    start = np.maximum(nodes.by_component(nodes.sizes) / np.maximum(2 * neighbours, 1), 1)
    labels, resolution = louvain(level, start, seed, adapt=True)
    return Tree.around(level, absorbed(level, labels, GROUP), resolution, seed)


def _coarsened(level: Level, resolution: Floats, seed: int) -> list[Layer]:
    """The layers from this level's nodes upward, each by local moving. The level is released."""
    layers: list[Layer] = []
    while not level.fits_one_task and level.nodes.total > len(resolution):
        level, resolution, seed = _add_layer(layers, level, resolution, seed)
    layers += level.run(partial(_coarsen, resolution, seed), "Search: coarser layers")
    level.release()
    return layers


def _coarsen(resolution: Floats, seed: int, level: Level) -> list[Layer]:
    layers: list[Layer] = []
    while level.nodes.total > len(resolution):
        level, resolution, seed = _add_layer(layers, level, resolution, seed)
    return [*layers, Layer(level.nodes, resolution, np.arange(level.nodes.total))]


def _add_layer(
    layers: list[Layer], level: Level, resolution: Floats, seed: int
) -> tuple[Level, Floats, int]:
    """Returns what the next layer starts from. The level is released if that is another."""
    nodes, lower, above = level.nodes, resolution / STEP, level
    labels = grouped(level, (lower * (lower >= LEAST_RESOLUTION))[nodes.components], seed)
    if labels.max() + 1 < nodes.total:
        above = level.contracted(labels)
        level.release()
    else:
        labels = np.arange(nodes.total)
    layers.append(Layer(nodes, resolution, labels))
    return above, lower, seed + 1
