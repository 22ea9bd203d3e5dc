"""Hashes of ids that are the same in every process and every run."""

import numpy as np
import pyarrow as pa

from kromfac_spark.core.arrays import Ints
from kromfac_spark.core.hashing import mix
from kromfac_spark.core.jit import kernel
from kromfac_spark.read.ids import as_bytes


def hash_ids(array: pa.Array) -> Ints:
    """Of each id's text, so an id hashes alike whether it is held as an integer or as a string."""
    text = as_bytes(array)
    _, offsets, data = (np.frombuffer(buffer or b"", np.uint8) for buffer in text.buffers())
    return _hash_texts(offsets.view(np.int64)[text.offset : text.offset + len(text) + 1], data)


@kernel
def _hash_texts(offsets: Ints, data: Ints) -> Ints:
    hashes = np.zeros(max(len(offsets) - 1, 0), np.int64)
    for index in range(len(hashes)):
        for position in range(offsets[index], offsets[index + 1]):
            hashes[index] = mix(hashes[index], data[position])
    return hashes
