"""The level that a search starts from. Its nodes are the network's, with twins as one."""

from dataclasses import replace

import numpy as np

from kromfac_spark.communities.network import Network
from kromfac_spark.communities.search.level import Level
from kromfac_spark.communities.weights import row_sums
from kromfac_spark.core.arrays import Floats, places
from kromfac_spark.graph import Adjacency


def first_level(network: Network) -> Level:
    """A pair of twins has an out-mass and an in-mass, which makes the modularity the directed one.

    Two opposite arcs become one edge, so the dispersion counts them as one piece of evidence.
    """
    if not len(network.twins):
        return Level.of(network)
    level = Level.of(network).contracted(network.units)
    nodes, squares = level.nodes, level.edges.map(_squares).collect("Search: tie the rows")
    volumes, squared = map(nodes.by_component, (nodes.volumes, np.concatenate(squares)))
    nodes = nodes._replace(
        sizes=np.ones(nodes.total, np.int64),
        ranks=places(nodes.components),
        dispersion=np.divide(squared, volumes, out=np.ones_like(volumes), where=volumes > 0),
    )
    return replace(level, nodes=nodes)


def _squares(block: Adjacency) -> Floats:
    return row_sums(block, block.weights**2)
