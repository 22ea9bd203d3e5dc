"""Digests that tell whether two runs had the same input."""

import hashlib

import numpy as np
import pyarrow as pa

from kromfac_spark.graph import Adjacency, Graph
from kromfac_spark.read.spelling import as_text


def graph_digest(graph: Graph) -> str:
    """Of the ids, edges, weights, arcs, visits and tags, whatever the file, row order or engine.

    Saved results hold this value, so it must not change between releases.
    """
    graph = graph.in_blocks()
    blocks = (graph.direction or graph).blocks.map(_block_digest).collect("Identify the input")
    visited = [] if graph.visited is None else [np.packbits(graph.visited).tobytes()]
    return digest_of(graph.ids, *blocks, *visited, *_attribute_digests(graph))


def digest_of(ids: pa.Array, *parts: bytes) -> str:
    """SHA-256 of the ids as text, followed by `parts`."""
    ids = as_text(ids)
    _, offsets, text = ids.buffers()
    bounds = np.frombuffer(offsets, np.int64)[ids.offset : ids.offset + len(ids) + 1]
    digest = hashlib.sha256(np.diff(bounds).tobytes())
    digest.update(memoryview(text or b"")[bounds[0] : bounds[-1]])
    for part in parts:
        digest.update(part)
    return digest.hexdigest()


def _attribute_digests(graph: Graph) -> list[bytes]:
    if (attributes := graph.attributes) is None:
        return []
    tags = _block_digest(Adjacency.from_matrix(attributes.tags))
    return [digest_of(attributes.labels, tags, np.packbits(attributes.private).tobytes()).encode()]


def _block_digest(block: Adjacency) -> bytes:
    digest = hashlib.sha256()
    for values, kind in ((block.indptr, "<i8"), (block.indices, "<i4"), (block.weights, "<f8")):
        digest.update(np.ascontiguousarray(values, kind).data)
    return digest.digest()
