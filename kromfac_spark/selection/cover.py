"""From a fit's strengths to the communities that are reported."""

import numpy as np
from scipy import sparse


def cover(strengths: sparse.csr_array, observed: int, threshold: float) -> sparse.csr_array:
    """The strengths that reach δ, largest community first.

    Communities are judged by their observed members: one with fewer than two is left out, and so
    is one that repeats another.
    """
    kept = strengths.astype(np.float32)
    kept.data[~(kept.data >= max(threshold, np.finfo(np.float32).tiny))] = 0
    kept.eliminate_zeros()
    members = kept[:observed].tocoo()
    sizes = np.bincount(members.col, minlength=kept.shape[1])
    # Equal sets have equal sums of 64 random bits a member; others collide once in 2^64.
    tokens = np.random.default_rng(0).integers(2**64, size=observed, dtype=np.uint64)
    digests = np.zeros(kept.shape[1], np.uint64)
    np.add.at(digests, members.col, tokens[members.row])
    _, distinct = np.unique(digests, return_index=True)
    distinct = distinct[sizes[distinct] >= 2]
    result = kept[:, distinct[np.lexsort((distinct, -sizes[distinct]))]]
    result.sort_indices()
    return result
