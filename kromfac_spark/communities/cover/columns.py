"""Operations on a cover: a CSR matrix of nodes by communities, whose entries are memberships."""

import numpy as np
from scipy import sparse

from kromfac_spark.communities.network import Network
from kromfac_spark.core.arrays import Flags, Floats, Ints, places
from kromfac_spark.core.hashing import fingerprints


def rows_of(cover: sparse.csr_array) -> Ints:
    """The node of each entry."""
    return np.repeat(np.arange(cover.shape[0], dtype=np.int32), np.diff(cover.indptr))


def sizes_of(cover: sparse.csr_array, observed: int) -> Ints:
    """The number of each community's members among the first nodes."""
    return np.bincount(cover.indices[: cover.indptr[observed]], minlength=cover.shape[1])


def components_of(cover: sparse.csr_array, network: Network) -> Ints:
    """The component of each community."""
    components = np.zeros(cover.shape[1], np.int64)
    components[cover.indices] = network.components[rows_of(cover)]
    return components


def component_counts(cover: sparse.csr_array, network: Network) -> Ints:
    """The number of communities in each component."""
    return np.bincount(components_of(cover, network), minlength=len(network.sizes))


def only(cover: sparse.csr_array, kept: Flags) -> sparse.csr_array:
    """`kept` has a flag for each of the first entries. The rest, of recovered nodes, stay."""
    result = cover.copy()
    result.data[: len(kept)] *= kept
    result.eliminate_zeros()
    return result


def numbered(cover: sparse.csr_array) -> sparse.csr_array:
    """The cover with 1, 2, 3... as its entries, so that they can be traced."""
    return sparse.csr_array((np.arange(1, cover.nnz + 1), cover.indices, cover.indptr), cover.shape)


def with_values(
    numbers: sparse.csr_array, cover: sparse.csr_array, confidence: Floats
) -> tuple[sparse.csr_array, Floats]:
    """The strengths and confidences of what is left of `numbered(cover)`."""
    entries = cover.data[numbers.data - 1], numbers.indices, numbers.indptr
    return sparse.csr_array(entries, numbers.shape), confidence[numbers.data - 1]


def thresholded(strengths: sparse.csr_array, threshold: float) -> sparse.csr_array:
    """The strengths that reach δ."""
    kept = strengths.astype(np.float32)
    kept.data[~(kept.data >= max(threshold, np.finfo(np.float32).tiny))] = 0
    kept.eliminate_zeros()
    return kept


def strongest(cover: sparse.csr_array, most: int | None) -> sparse.csr_array:
    """Each node's `most` strongest memberships."""
    if most is None or np.diff(cover.indptr).max(initial=0) <= most:
        return cover
    return only(cover, places(rows_of(cover), -cover.data) < most)


def primary_labels(cover: sparse.csr_array, network: Network) -> Ints:
    """Each node's community with the most weight at stake, F_uc Σ_v F_vc.

    The nodes of component k that have none get the label C + k.
    """
    cover, labels = cover[: network.nodes], cover.shape[1] + network.components
    nodes, stakes = (
        rows_of(cover),
        cover.data * np.bincount(cover.indices, cover.data)[cover.indices],
    )
    best = np.zeros(network.nodes)
    np.maximum.at(best, nodes, stakes)
    is_best = stakes == best[nodes]
    labels[nodes[is_best]] = cover.indices[is_best]
    return labels


def column_order(cover: sparse.csr_array, observed: int, sizes: Ints | None = None) -> Ints:
    """The communities by their observed members, or by these `sizes`, the largest first.

    One with fewer than two is left out, and so is one that repeats another.
    """
    sizes = sizes_of(cover, observed) if sizes is None else sizes
    _, distinct = np.unique(fingerprints((cover[:observed] > 0).T), return_index=True)
    distinct = distinct[sizes[distinct] >= 2]
    return distinct[np.lexsort((distinct, -sizes[distinct]))]


def largest_first(
    cover: sparse.csr_array, observed: int, most: int | None = None
) -> sparse.csr_array:
    return cover[:, column_order(cover, observed)[:most]].sorted_indices()
