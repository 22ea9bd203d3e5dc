"""Plain and gzipped edge lists, and arrays of pairs."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from kromfac_spark.engine import Engine
from kromfac_spark.graph import Graph


def read(edges: Any, engine: Engine | None) -> Graph:
    if isinstance(edges, Graph):
        return edges
    if isinstance(edges, str | Path):
        edges = np.loadtxt(edges, str, comments=("#", "%"), usecols=(0, 1), ndmin=2)
    ids, pairs = np.unique(np.asarray(edges), return_inverse=True)
    text = ids.astype(str)
    order = np.lexsort((text, np.char.str_len(text)))
    pairs = np.argsort(order).astype(np.int32)[pairs].reshape(-1, 2)
    graph = Graph.from_pairs(pairs, pa.array(ids[order]))
    loops = int((pairs[:, 0] == pairs[:, 1]).sum())
    dropped = {"loops": loops, "repeats": len(pairs) - loops - graph.edges}
    graph = replace(graph, reading={"format": "text", "rows": len(pairs), "dropped": dropped})
    if engine is None:
        return graph
    return replace(graph, blocks=engine.scatter(graph.blocks.collect("")), engine=engine)
