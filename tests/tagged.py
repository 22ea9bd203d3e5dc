"""Planted groups whose nodes have tags."""

import numpy as np
import pyarrow as pa

from kromfac_spark.read import ReadOptions, read_graph

GROUPS, SIZE = 4, 150
LABELS = np.arange(GROUPS * SIZE) // SIZE


def planted_edges(degree=5, mixing=0.3, seed=0):
    rng = np.random.default_rng(seed)
    sources = np.resize(np.arange(len(LABELS)), len(LABELS) * degree // 2)
    inside = LABELS[sources] * SIZE + rng.integers(SIZE, size=len(sources))
    anywhere = rng.integers(len(LABELS), size=len(sources))
    return np.column_stack((sources, np.where(rng.random(len(sources)) < mixing, anywhere, inside)))


def planted_tags(telling=0.6, seed=0):
    """A row a node: ten `words`, of which a share is from its group's, and a random `colour`."""
    rng, shape = np.random.default_rng(seed), (len(LABELS), 10)
    topics = np.where(
        rng.random(shape) < telling, LABELS[:, None], rng.integers(GROUPS, size=shape)
    )
    words = np.char.add("w", (20 * topics + rng.integers(20, size=shape)).astype(str))
    colours = rng.choice(["red", "green", "blue"], len(LABELS))
    return pa.table({"id": np.arange(len(LABELS)), "words": words.tolist(), "colour": colours})


def tagged_graph(edges=None, tags=None, **options):
    edges, tags = planted_edges() if edges is None else edges, tags or planted_tags()
    return read_graph(edges, ReadOptions(attributes=tags, **options))
