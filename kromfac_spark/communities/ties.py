"""Which nodes of a directed graph have their source row tied to their target row.

In most graphs a node points into the community that points to it. Its two rows are then twins: the
search moves them as one, and the fit prefers the same communities for both. The rows stay apart
only where a search of the rows alone shows that they belong apart.
"""

from dataclasses import replace

import numpy as np
from scipy.special import rel_entr

from kromfac_spark.communities.components import joined
from kromfac_spark.communities.network import Network
from kromfac_spark.communities.search import Level
from kromfac_spark.communities.search.lengths import MARGIN, module_savings
from kromfac_spark.communities.search.louvain import louvain
from kromfac_spark.core.arrays import Flags, Floats, Ints, Pairs, sums

COHESION = 0.25
"""The least share of a cohesive module's rows whose node has its other row there too."""


def ties_of(seed: int, network: Network) -> Pairs:
    """The pairs of twins. A row without arcs has none.

    A module is one-way if clearly fewer of its rows have the other row in it than chance would put
    there or, if the module shortens the description, than COHESION. So is a whole component.
    """
    pairs = np.arange(network.nodes, dtype=np.int32).reshape(-1, 2)
    pairs = pairs[(network.degrees[pairs] > 0).all(axis=1)]
    if not len(pairs):
        return pairs
    level, whole = Level.of(network), joined(network.components, pairs)
    labels = louvain(level, np.ones(len(network.sizes)), seed)[0]
    modules, pools = level.modules(labels), np.empty(len(network.sizes), np.int32)
    pools[network.components] = whole

    ends, own = labels[pairs], np.column_stack((whole[pairs[:, 0]],) * 2)
    others = [np.bincount(side, minlength=modules.total) for side in ends.T[::-1]]
    chance = np.column_stack([count[side] for count, side in zip(others, ends.T, strict=True)])
    least = COHESION * (module_savings(modules, pools) > 0)[ends]
    expected = np.maximum(chance / np.bincount(own[:, 0])[own], least)
    together = ends == ends[:, ::-1]
    apart = _falls_short(ends, together, expected) | _falls_short(own, together, expected)
    return pairs[~apart.any(axis=1)]


def with_ties(network: Network, ties: Pairs) -> Network:
    """Twins are in one component, so the null model is fitted anew."""
    if not len(ties):
        return network
    twins = np.arange(network.nodes, dtype=np.int32)
    twins[ties] = ties[:, ::-1]
    components = joined(network.components, ties)
    tied = Network.fitted(network.edges, network.kinds, network.observed, components)
    return replace(tied, scale=network.scale, width=network.width, twins=twins)


def _falls_short(groups: Ints, together: Flags, expected: Floats) -> Flags:
    """For each row, whether its group's count is clearly too low for a Poisson variable."""
    count, mean = (sums(groups.ravel(), each.ravel()) / 2 for each in (together, expected))
    return ((count < mean) & (rel_entr(count, mean) + mean - count > MARGIN))[groups]
