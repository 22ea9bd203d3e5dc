"""From a fitted F to a cover: dropping the memberships that the edges do not earn."""

import numpy as np
from scipy import sparse

from kromfac_spark.communities.bigclam.fit import Model
from kromfac_spark.communities.components import components
from kromfac_spark.communities.cover.columns import (
    column_order,
    only,
    rows_of,
    thresholded,
)
from kromfac_spark.communities.cover.rows import node_counts
from kromfac_spark.communities.cover.support import Members, Support
from kromfac_spark.communities.network import GROUP, Network
from kromfac_spark.core.arrays import Flags, Floats, places

WEAKER = 1.5
"""Standard errors by which a membership may explain fewer edges than its node's strongest."""


def pruned(model: Model, network: Network, least: int | None = None) -> sparse.csr_array:
    """The cover. A node that the fit left without a community returns to where it started.

    Where their number is fixed, no community is lost or falls below `least` nodes.
    """
    cover, held = thresholded(model.strengths, 0.0), model.start if model.is_warm else None
    cover = without_weak(cover, network, model.objective.background, held)
    fixed = np.broadcast_to(model.fixed, len(network.sizes))[network.components]
    if model.start is None:
        return connected(cover, network, ~fixed)
    start = model.start.copy()
    start.resize(cover.shape)
    is_empty = np.diff(cover.indptr) == 0
    cover = connected(cover + only(start, is_empty[rows_of(start)]), network, ~fixed)
    start.resize(cover.shape)
    start = only(start, fixed[rows_of(start)])
    if not start.nnz:
        return cover
    return restored(cover, start, network, max(least or 0, GROUP), model.objective.max_memberships)


def without_weak(
    cover: sparse.csr_array,
    network: Network,
    background: Floats,
    held: sparse.csr_array | None,
    means: Floats | None = None,
) -> sparse.csr_array:
    """Keeps a node's strongest membership, and those that may be as strong but for chance.

    A membership that explains as many edges as the community's average one also stays. Those in
    `held`, from the previous result, get twice the margin, and others half of it.
    """
    members = Members.of(cover, network.nodes)
    nodes, communities = members.nodes(), members.communities
    explained = Support.of(members, network, background).explained
    explained /= network.mean_weights[network.components[nodes]]
    strongest = np.zeros(network.nodes)
    np.maximum.at(strongest, nodes, explained)
    shortfall = (strongest[nodes] - explained) / np.sqrt(strongest[nodes] + explained + 1e-9)
    if means is None:
        means = np.bincount(communities, explained) / np.maximum(np.bincount(communities), 1)
    margin: Floats | float = 1.0
    if held is not None and len(nodes):
        is_held = held[nodes, communities] > 0
        margin = np.where(is_held, 2.0, np.where(np.diff(held.indptr)[nodes] > 0, 0.5, 1.0))
    return only(cover, (shortfall <= WEAKER * margin) | (explained * margin >= means[communities]))


def restored(
    cover: sparse.csr_array, start: sparse.csr_array, network: Network, least: int, most: int
) -> sparse.csr_array:
    """Each community of `start` that now repeats another or is under `least` nodes, as it started.

    A node that then has over `most` memberships gives up another.
    """
    is_back, started = np.zeros(cover.shape[1], bool), node_counts(start, network)
    while True:
        is_lost = np.ones(len(is_back), bool)
        is_lost[column_order(cover, network.nodes)] = False
        is_lost |= node_counts(cover, network) < np.minimum(started, least)
        if not (is_lost := is_lost & (started > 0) & ~is_back).any():
            return cover
        is_back |= is_lost
        cover = only(cover, ~is_lost[cover.indices]) + only(start, is_lost[start.indices])
        cover = only(cover, places(rows_of(cover), ~is_back[cover.indices], -cover.data) < most)


def connected(cover: sparse.csr_array, network: Network, may_split: Flags) -> sparse.csr_array:
    """A community keeps its largest component.

    Any other of GROUP nodes becomes a community, if its nodes are among `may_split`.
    """
    members = Members.of(cover, network.nodes)
    if not len(members.communities):
        return cover
    labels = components(network.edges, members.indptr, members.communities, network.twins)
    sizes = np.bincount(labels)
    columns, is_free = np.zeros(len(sizes), np.int32), np.zeros(len(sizes), bool)
    columns[labels], is_free[labels] = members.communities, may_split[members.nodes()]
    is_largest = places(columns, -sizes) == 0
    is_new = ~is_largest & is_free & (sizes >= GROUP)
    columns[is_new] = cover.shape[1] + np.arange(is_new.sum())
    indices = np.concatenate((columns[labels], cover.indices[len(labels) :]))
    shape = (cover.shape[0], cover.shape[1] + int(is_new.sum()))
    cover = sparse.csr_array((cover.data, indices, cover.indptr), shape)
    return only(cover, (is_largest | is_new)[labels]).sorted_indices()
