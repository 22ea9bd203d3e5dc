"""Between a cover of a network's rows and one of its graph's nodes.

With direction, F has the source factor of node u in row 2u and its target factor in row 2u + 1. The
node is a member if either row is, with the sum of their strengths. With one row a node (`width` 1),
each function here changes nothing.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from kromfac_spark.communities.components import graph_components
from kromfac_spark.communities.cover.columns import numbered, only, rows_of, sizes_of
from kromfac_spark.communities.cover.support import Members, Support
from kromfac_spark.communities.network import CRAWL, EVERY_PAIR, Network
from kromfac_spark.core.arrays import Floats, Ints, sums
from kromfac_spark.graph import Adjacency

Change = Callable[[sparse.csr_array], sparse.csr_array]


def folded(cover: sparse.csr_array, width: int) -> sparse.csr_array:
    if width == 1:
        return cover
    nodes = sparse.csr_array(
        (cover.data, cover.indices, cover.indptr[::width]),
        (cover.shape[0] // width, cover.shape[1]),
        copy=True,
    )
    nodes.sum_duplicates()
    return nodes


def folded_with(
    cover: sparse.csr_array, confidence: Floats, width: int
) -> tuple[sparse.csr_array, Floats]:
    """A node is as sure as the surer of its rows."""
    if width == 1:
        return cover, confidence
    nodes = folded(cover, width)
    best = np.full(nodes.nnz, np.nan, confidence.dtype)
    np.fmax.at(best, _entries(cover, nodes), confidence)
    return nodes, best


def node_counts(cover: sparse.csr_array, network: Network) -> Ints:
    """The number of observed nodes in each community."""
    return sizes_of(folded(cover, network.width), network.nodes // network.width)


def thinned(cover: sparse.csr_array, width: int, change: Change) -> sparse.csr_array:
    """The cover after a `change` that drops memberships of nodes."""
    nodes = change(folded(cover, width))
    return nodes if width == 1 else only(cover, _entries(cover, nodes) >= 0)


def relabelled(cover: sparse.csr_array, width: int, change: Change) -> sparse.csr_array:
    """The cover after a `change` that moves memberships of nodes to other columns."""
    if width == 1:
        return change(cover)
    before = folded(cover, width)
    after, columns = change(numbered(before)), np.empty_like(before.indices)
    columns[after.data - 1] = after.indices
    entries = cover.data, columns[_entries(cover, before)], cover.indptr
    return sparse.csr_array(entries, (cover.shape[0], after.shape[1])).sorted_indices()


def extended(
    cover: sparse.csr_array, nodes: sparse.csr_array, network: Network
) -> sparse.csr_array:
    """The cover with the memberships that only `nodes` has, in the roles that their arcs give.

    A node without arcs to or from the community gets the roles that most of its members have.
    """
    if network.width == 1:
        return nodes
    new = only(nodes, _entries(nodes, folded(cover, 2)) < 0)[np.arange(cover.shape[0]) // 2]
    whole, rows = (cover + new).sorted_indices(), rows_of(new)
    is_linked = _links(whole, network)[_entries(new, whole)] > 0
    held = np.bincount(2 * cover.indices + rows_of(cover) % 2, minlength=2 * cover.shape[1])
    is_usual = 2 * held[2 * new.indices + rows % 2] >= held.reshape(-1, 2).max(axis=1)[new.indices]
    owners = _entries(new, nodes)
    kept = np.where(sums(owners, is_linked)[owners] > 0, is_linked, is_usual)
    new.data /= sums(owners, kept)[owners].astype(np.float32)
    return (cover + only(new, kept)).sorted_indices()


def with_earned_roles(cover: sparse.csr_array, network: Network) -> sparse.csr_array:
    """A row with no arc in a community leaves it, if its node has arcs in some community.

    It stays if the node is there only through its attributes.
    """
    if network.width == 1:
        return cover
    links, rows = _links(cover, network), rows_of(cover[: network.nodes])
    others = sums(rows // 2, links)[rows // 2] > 0
    is_idle = (network.degrees[rows] == 0) & (np.diff(cover.indptr)[rows ^ 1] > 0)
    is_idle &= network.degrees[rows ^ 1] > 0
    return only(cover, (links > 0) | ~(others | is_idle))


def node_network(network: Network) -> Network:
    """The network without direction."""
    if network.width == 1:
        return network
    edges = network.edges.map(_without_direction).persist("Leave out the direction")
    observed = CRAWL if len(network.observed) > 2 else EVERY_PAIR
    components = graph_components(edges, network.nodes // 2)
    nodes = Network.fitted(edges, network.kinds[::2] // 2, observed, components)
    return replace(nodes, scale=network.scale)


def _without_direction(block: Adjacency) -> Adjacency:
    ends = block.sources() // 2, block.indices // 2
    return Adjacency.from_arcs(block.start // 2, block.stop // 2, *ends, block.weights / 2)


def _links(cover: sparse.csr_array, network: Network) -> Floats:
    """For each observed entry, its row's arcs in the community."""
    background = np.zeros(network.nodes, np.float32)
    return Support.of(Members.of(cover, network.nodes), network, background).links


def _entries(cover: sparse.csr_array, other: sparse.csr_array) -> Ints:
    """For each entry, the one of the same row or node and community in `other`, or -1."""
    if not cover.nnz:
        return np.empty(0, np.int64)
    return numbered(other)[rows_of(cover) // (cover.shape[0] // other.shape[0]), cover.indices] - 1
