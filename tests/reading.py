"""Shared by the tests of reading."""

from kromfac_spark.graph import Adjacency


def edge_set(graph):
    ids = graph.ids.to_pylist()
    pairs = Adjacency.stack(graph.blocks.collect("Collect the edges")).pairs()
    return {frozenset((ids[u], ids[v])) for u, v in pairs}


def undirected(pairs):
    return {frozenset(pair) for pair in pairs if pair[0] != pair[1]}


def write(folder, content, name="edges.txt"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
