"""Louvain's method (Blondel et al. 2008), with multilevel refinement (Rotta and Noack 2011)."""

from functools import partial

import numpy as np

from kromfac_spark.communities.search.level import Level, Modules, compacted
from kromfac_spark.communities.search.moving import SETTLED, Start, move_nodes
from kromfac_spark.core.arrays import Flags, Floats, Ints

STEP = 2**0.5
"""The ratio of the resolutions of two neighbouring layers of the tree."""


def louvain(
    level: Level, resolution: Floats, seed: int, adapt: bool = False
) -> tuple[Ints, Floats]:
    """Move nodes, contract each module to a node, recurse, and move the nodes again.

    `resolution` is by component. With `adapt`, each contraction sets it one step above the natural
    one. Returns the labels and the last resolution.
    """
    return level.run(partial(_louvain, resolution, seed, adapt, None), "Search: Louvain")


def refined(level: Level, start: Start, seed: int) -> Ints:
    """Better labels for the same modules, by a V-cycle.

    As in Leiden (Traag et al. 2019), pieces are formed within the modules, and move as a whole.
    """
    return level.run(partial(_refined, start, seed), "Search: refine")


def natural_resolution(modules: Modules, otherwise: Floats) -> Floats:
    """The γ at which modularity is the likelihood of a planted partition (Newman 2016).

    It is the logarithmic mean of ω_in and ω_out: the weights within and between these modules, over
    what the null model expects. A component where ω_in is not the larger gets `otherwise`.
    """
    volume, internal = modules.by_component(modules.volumes), modules.by_component(modules.internal)
    expected = modules.by_component(modules.expected)
    with np.errstate(all="ignore"):
        inside, outside = internal / expected, (volume - internal) / (volume - expected)
        mean = (inside - outside) / np.log(inside / outside)
    return np.where((inside > outside) & (outside > 0), mean, otherwise)


def grouped(level: Level, resolution: Floats, seed: int, active: Flags | None = None) -> Ints:
    """The modules that local moving makes of single nodes. `resolution` is by node."""
    start = Start(np.arange(len(resolution), dtype=np.int32), resolution, active=active)
    return compacted(move_nodes(level, start, seed))


def _louvain(
    resolution: Floats, seed: int, adapt: bool, active: Flags | None, level: Level
) -> tuple[Ints, Floats]:
    components = level.nodes.components
    labels = grouped(level, resolution[components], seed, active)
    if not (active := _shrinks(level.nodes, labels)).any():
        return labels, resolution
    above = level.contracted(labels)
    if adapt:
        natural = natural_resolution(above.nodes, resolution / STEP)
        resolution = np.where(active, STEP * natural, resolution)
    rest = partial(_louvain, resolution, seed + 1, adapt, active)
    merged, resolution = above.run(rest, "Search: Louvain")
    above.release()
    changed = above.nodes.by_component(np.bincount(merged)[merged] > 1) > 0
    start = Start(merged[labels], resolution[components], active=changed)
    return compacted(move_nodes(level, start, seed)), resolution


def _refined(start: Start, seed: int, level: Level) -> Ints:
    apart = level.within(start.labels)
    pieces = grouped(apart, start.resolution, seed, start.active)
    apart.release()
    del apart
    if (active := _shrinks(level.nodes, pieces)).any():
        above, member = level.contracted(pieces), np.empty(pieces.max() + 1, np.int32)
        member[pieces] = np.arange(len(pieces))
        coarse = Start(start.labels[member], start.resolution[member], start.least, active)
        start = start._replace(labels=refined(above, coarse, seed + 1)[pieces])
        above.release()
    return move_nodes(level, start, seed)


def _shrinks(nodes: Modules, labels: Ints) -> Flags:
    """By component: whether its modules are so much fewer than its nodes as to be worth a level."""
    components = np.empty(labels.max() + 1, np.int32)
    components[labels] = nodes.components
    return np.bincount(components, minlength=len(nodes.dispersion)) < (1 - SETTLED) * nodes.counts
