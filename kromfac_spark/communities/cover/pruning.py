"""From a fitted F to a cover: dropping the memberships that the edges do not earn."""

import numpy as np
from scipy import sparse

from kromfac_spark.communities.bigclam.fit import Model
from kromfac_spark.communities.components import components
from kromfac_spark.communities.cover.columns import only, rows_of, sizes_of, thresholded
from kromfac_spark.communities.cover.support import Members, Support
from kromfac_spark.communities.network import GROUP, Network
from kromfac_spark.core.arrays import Flags, Floats, places

WEAKER = 2.0
"""Standard errors by which a membership may explain fewer edges than its node's strongest."""


def pruned(model: Model, network: Network, least: int | None = None) -> sparse.csr_array:
    """The cover. Where their number is fixed, no community is lost or falls below `least` nodes."""
    cover, held = thresholded(model.strengths, 0.0), model.start if model.carried else None
    cover = without_weak(cover, network, model.objective.background, held)
    fixed = np.broadcast_to(model.fixed, len(network.sizes))[network.components]
    if model.start is not None:
        cover = restored(cover, model.start, fixed, max(least or 0, GROUP))
    return connected(cover, network, ~fixed)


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
    cover: sparse.csr_array, start: sparse.csr_array, fixed: Flags, least: int
) -> sparse.csr_array:
    """Gives its row in `start` back to each node that has no membership.

    So it does to the `fixed` members of a community that has shrunk below `least` nodes.
    """
    start = start.copy()
    start.resize(cover.shape)
    nodes, returned = rows_of(start), np.zeros(cover.shape[0], bool)
    back = np.diff(cover.indptr) == 0
    while True:
        cover = only(cover, ~back[rows_of(cover)]) + only(start, back[nodes])
        returned |= back
        is_lost = sizes_of(cover, len(fixed))[start.indices] < least
        back = np.bincount(nodes, is_lost & fixed[nodes], len(back)).astype(bool) & ~returned
        if not back.any():
            return cover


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
