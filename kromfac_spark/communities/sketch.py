"""A small sample of the edges, from which a later run can tell how much the graph has changed.

It is a priority sample (Duffield, Lund and Thorup 2007): the edges with the least hash / weight.
The hash is of the two ids, so it does not depend on which other nodes there are.
"""

from functools import partial

import numpy as np
import pyarrow as pa

from kromfac_spark.communities.network import Network
from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.core.hashing import mix
from kromfac_spark.core.jit import kernel
from kromfac_spark.graph import Adjacency
from kromfac_spark.read.id_hashes import hash_ids

SIZE = 1024
MASK = 2**32 - 1


def sketch_edges(network: Network, ids: pa.Array) -> Ints:
    cutoff = 2 * SIZE / max(network.weight, 1e-9)
    keys = hash_ids(ids).astype(np.uint32)[:, None] ^ np.arange(network.width, dtype=np.uint32)
    sample = partial(_sample, keys.ravel(), cutoff)
    parts = network.edges.map(sample).collect("Sketch the edges")
    hashes, priorities = map(np.concatenate, zip(*parts, strict=True))
    return hashes[np.lexsort((hashes, priorities))[:SIZE]]


def changed_share(before: Ints, now: Ints) -> float:
    """About the share of the weight that has come or gone."""
    return 1 - len(np.intersect1d(before, now)) / max(
        len(np.unique(before)), len(np.unique(now)), 1
    )


@kernel
def _sample(keys: Ints, cutoff: float, graph: Adjacency) -> tuple[Ints, Floats]:
    """The hashes and priorities of the edges whose priority is under `cutoff`."""
    hashes, priorities = np.empty(8 * SIZE, np.uint32), np.empty(8 * SIZE)
    size = 0
    for row in range(len(graph.indptr) - 1):
        node = graph.start + row
        for arc in range(graph.indptr[row], graph.indptr[row + 1]):
            if graph.indices[arc] > node or size == len(hashes):
                break
            one, other = keys[node] & MASK, keys[graph.indices[arc]] & MASK
            value = mix(min(one, other) << 32, max(one, other))
            priority = value / 2.0**63 / (graph.weights[arc] if len(graph.weights) else 1.0)
            if priority < cutoff:
                hashes[size], priorities[size] = value & MASK, priority
                size += 1
    return hashes[:size].copy(), priorities[:size].copy()
