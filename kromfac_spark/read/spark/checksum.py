"""A hash of rows that is the same in every process, and for any order of the rows."""

import numpy as np

from kromfac_spark.core.arrays import Ints
from kromfac_spark.core.hashing import mix
from kromfac_spark.core.jit import kernel
from kromfac_spark.read.arcs import Numbered
from kromfac_spark.read.id_hashes import hash_ids


def checksum(piece: Numbered) -> int:
    """The sum, modulo 2^64, of a hash of each row's source, target and weight."""
    ends = piece.sources.astype(np.int64), piece.targets.astype(np.int64)
    rows = _hash_rows(hash_ids(piece.ids), *ends, np.array(piece.weights).view(np.int64))
    return int(rows.sum(dtype=np.uint64))


@kernel
def _hash_rows(hashes: Ints, sources: Ints, targets: Ints, weight_bits: Ints) -> Ints:
    rows = np.empty(len(sources), np.int64)
    for row in range(len(rows)):
        ends = mix(hashes[sources[row]], hashes[targets[row]])
        rows[row] = mix(ends, weight_bits[row]) if len(weight_bits) else ends
    return rows
