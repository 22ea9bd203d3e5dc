"""Description lengths: the nats that modules save, net of the cost of saying who is in them.

Two codes are used: the degree-corrected planted partition model (Zhang and Peixoto 2020), and the
map equation (Rosvall and Bergstrom 2008, 2011), which has more power on sparse graphs.
"""

import numpy as np
from scipy.special import rel_entr, xlogy

from kromfac_spark.communities.search.level import Modules
from kromfac_spark.core.arrays import Floats, Ints, sums

MARGIN = 5.0
"""The nats that a description must save for a test to pass."""
TESTABLE = 50
"""The fewest nodes among which a test has power."""


def group_savings(
    volumes: Floats, internal: Floats, chance: Floats, sizes: Floats | Ints, nodes: Floats
) -> Floats:
    """Of each group alone, where a share `chance` of its arcs would stay in it by chance.

    The weights are in units of the dispersion. A member, one of `nodes`, costs log(nodes / size).
    """
    share, chance = internal / np.maximum(volumes, 1e-12), np.clip(chance, 1e-12, 1 - 1e-12)
    share = np.clip(share, chance, 1)
    divergence = rel_entr(share, chance) + rel_entr(1 - share, 1 - chance)
    return volumes / 2 * divergence + xlogy(sizes, sizes / np.maximum(nodes, 1))


def module_savings(modules: Modules, pools: Ints) -> Floats:
    """Of each module alone, among the components of its pool. `pools` is by component."""
    volumes, own = modules.by_component(modules.volumes), modules.components
    part = volumes / np.maximum(sums(pools, volumes), 1e-12)[pools]
    nodes = sums(pools, modules.by_component(modules.sizes) * (volumes > 0))[pools]
    chance = modules.expected / np.maximum(modules.volumes, 1e-12) * part[own]
    weights = np.array([modules.volumes, modules.internal]) / modules.dispersion[own]
    return group_savings(weights[0], weights[1], chance, modules.sizes, nodes[own])


def planted_saving(modules: Modules) -> Floats:
    """By component, with a rate within each module and one between modules."""
    total, dispersion = modules.by_component, _bernoulli_dispersion(modules)
    expected = np.maximum(modules.expected, 1e-12)
    between = np.maximum(total(modules.volumes - modules.internal), 0)
    ratio = total(rel_entr(modules.internal, expected))
    ratio += rel_entr(between, np.maximum(total(modules.volumes - expected), 1e-12))
    ratio *= total(modules.internal) > total(expected)
    shares = modules.sizes / total(modules.sizes)[modules.components]
    rates = np.log1p(modules.internal / 2) / 2 * (shares < 1)
    return ratio / (2 * dispersion) + total(xlogy(modules.sizes, shares) - rates)


def map_saving(modules: Modules) -> Floats:
    """By component: of the two-level map equation over one module, for a walk along each edge."""
    total, exits = modules.by_component, np.maximum(modules.volumes - modules.internal, 0)
    within = total(_x_log_x(modules.volumes + exits) - 2 * _x_log_x(exits))
    saving = _x_log_x(total(modules.volumes)) - _x_log_x(total(exits)) - within
    return saving / (2 * modules.dispersion)


def upper_saving(lower: Modules, upper: Modules, parents: Ints) -> Floats:
    """By component: of the map equation with `upper` as a level above, over `lower` alone."""
    total = upper.by_component
    counts, exits = np.bincount(parents), np.maximum(upper.volumes - upper.internal, 0)
    entries = sums(parents, np.maximum(lower.volumes - lower.internal, 0))
    within = total((_x_log_x(entries + exits) - 2 * _x_log_x(exits)) * (counts > 1))
    saving = _x_log_x(total(entries)) - _x_log_x(total(exits)) - within
    labels = total(xlogy(counts, counts / total(counts)[upper.components]))
    return saving / (2 * upper.dispersion) + labels


def _bernoulli_dispersion(modules: Modules) -> Floats:
    """The variance of y over its mean, among all pairs. It is small in a dense graph."""
    sizes = modules.by_component(modules.sizes)
    mean = modules.by_component(modules.volumes) / np.maximum(sizes * (sizes - 1), 1)
    return np.maximum(modules.dispersion - mean, 1e-3)


def _x_log_x(values: Floats) -> Floats:
    return xlogy(values, values)
