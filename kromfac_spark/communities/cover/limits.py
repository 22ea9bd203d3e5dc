"""What `--max-size` and `--assign-all` do to a cover."""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from kromfac_spark.communities.cover.columns import only, rows_of, sizes_of, strongest
from kromfac_spark.communities.network import GROUP, Network
from kromfac_spark.communities.search import Search, natural
from kromfac_spark.communities.search.counted import best_by_component
from kromfac_spark.communities.search.level import compacted
from kromfac_spark.communities.search.moving import absorbed
from kromfac_spark.communities.subgraphs import subgraphs
from kromfac_spark.core.arrays import Floats, Ints, places
from kromfac_spark.graph import Adjacency

SPLITS = 12
"""Rounds of splitting, after which what is still too large is cut by the order of its nodes."""


def split_to_size(
    cover: sparse.csr_array, network: Network, least: int, most: int, seed: int
) -> sparse.csr_array:
    """Each community of over `most` nodes is replaced by parts of its own subgraph.

    One that has no parts, such as a clique, is cut into equal pieces. Recovered members stay with
    the largest part.
    """
    is_whole = np.zeros(cover.shape[1], bool)
    for _ in range(SPLITS):
        if not (is_large := (sizes_of(cover, network.nodes) > most) & ~is_whole).any():
            break
        observed = cover[: network.nodes]
        entries = np.flatnonzero(is_large[observed.indices])
        with subgraphs(network, only(observed, is_large[observed.indices])) as inner:
            search = Search.of(inner, seed)
            parts, needed = natural(search), -(-inner.sizes // most)
            if (is_short := needed > np.maximum(parts.modules.by_component(parts.kept), 1)).any():
                parts = search.either(is_short, best_by_component(search, needed * is_short), parts)
            labels = absorbed(search.level, parts.labels, max(least, GROUP))
        # The members that have no edge to the rest of their community form one part.
        alone = labels.max() + 1 + cover.indices[entries]
        labels = compacted(np.where(inner.degrees > 0, labels, alone))
        before, cover = sizes_of(cover, network.nodes), _relabelled(cover, entries, labels)
        is_whole = np.zeros(cover.shape[1], bool)
        is_whole[: len(before)] = before == sizes_of(cover, network.nodes)[: len(before)]

    sizes, columns = sizes_of(cover, network.nodes), cover.indices[: cover.indptr[network.nodes]]
    entries = np.flatnonzero(sizes[columns] > most)
    if not len(entries):
        return cover
    columns, pieces = columns[entries], -(-sizes // most)
    # Equal pieces, unless they would be too small: then full ones, and a remainder.
    piece_size = np.where(
        sizes // np.maximum(pieces, 1) >= least, sizes / np.maximum(pieces, 1), most
    )
    labels = (np.cumsum(pieces) - pieces)[columns] + places(columns) // piece_size[columns]
    return _relabelled(cover, entries, compacted(labels.astype(np.int64)))


def trimmed_to_size(cover: sparse.csr_array, observed: int, most: int) -> sparse.csr_array:
    """Each community keeps `most` members: first those with no other, and then the strongest."""
    rows = cover[:observed]
    is_shared = np.diff(rows.indptr)[rows_of(rows)] > 1
    return only(cover, places(rows.indices, is_shared, -rows.data) < most)


def with_all_assigned(cover: sparse.csr_array, network: Network) -> tuple[sparse.csr_array, Floats]:
    """The cover, and by node the highest confidence that its memberships may have.

    A node without a community takes the one that it has most weight to, and is at most as sure as
    that share of its weight. One further away takes the nearest such node's, at half for each step.
    """
    nodes, observed = network.nodes, cover[: network.nodes]
    is_waiting, ceilings = np.diff(observed.indptr) == 0, np.ones(nodes)
    parts = network.edges.map(partial(Adjacency.only_rows, wanted=is_waiting))
    rows = Adjacency.stack(parts.collect("Collect the unassigned nodes' edges"))
    edges = rows.matrix()
    if len(rows.weights):
        edges.data = rows.weights
    votes = strongest(edges @ (observed > 0).astype(float), 1)
    if not votes.nnz:
        return cover, ceilings
    voters, labels, shares = rows_of(votes), np.zeros(nodes, np.int32), np.zeros(nodes)
    labels[voters] = votes.indices
    shares[voters] = (
        votes.data / (network.volumes + network.mean_weights[network.components])[voters]
    )
    steps, _, sources = dijkstra(
        edges.T, indices=voters, return_predecessors=True, unweighted=True, min_only=True
    )
    joined = np.flatnonzero(is_waiting & np.isfinite(steps))
    ceilings[joined] = shares[sources[joined]] * 0.5 ** np.minimum(steps[joined], 20)
    weakest = np.full(cover.shape[1], np.inf, np.float32)
    np.minimum.at(weakest, observed.indices, observed.data)
    labels = labels[sources[joined]]
    return cover + sparse.csr_array((weakest[labels], (joined, labels)), cover.shape), ceilings


def _relabelled(cover: sparse.csr_array, entries: Ints, parts: Ints) -> sparse.csr_array:
    """These entries in a column for each part. A community's largest part keeps its column."""
    sizes, indices = np.bincount(parts), cover.indices.copy()
    columns = np.empty(len(sizes), indices.dtype)
    columns[parts] = indices[entries]
    is_new = places(columns, -sizes) > 0
    columns[is_new] = cover.shape[1] + np.arange(is_new.sum())
    indices[entries] = columns[parts]
    shape = cover.shape[0], cover.shape[1] + int(is_new.sum())
    return sparse.csr_array((cover.data, indices, cover.indptr), shape).sorted_indices()
