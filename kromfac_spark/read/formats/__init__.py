"""Graph file formats. Each is parsed whole, in one process.

A format is a module with `matches(head)`, and with `read(part, options)` or, if it declares nodes
and edges one by one, `parse(part, options)`. It is listed below and in `read_options.FORMATS`.
"""

from __future__ import annotations

from types import ModuleType

from kromfac_spark.read.formats import (
    adjacency_list,
    dimacs,
    dl,
    gdf,
    gexf,
    gml,
    graphml,
    lgl,
    matrix,
    metis,
    mtx,
    node_link,
    pajek,
    sif,
    tgf,
)

BY_SIGNATURE: dict[str, ModuleType] = {
    "mtx": mtx,
    "pajek": pajek,
    "gexf": gexf,
    "graphml": graphml,
    "gml": gml,
    "dl": dl,
    "gdf": gdf,
    "json": node_link,
}
"""Formats that start with a signature."""

BY_LAYOUT: dict[str, ModuleType] = {
    "dimacs": dimacs,
    "sif": sif,
    "tgf": tgf,
    "lgl": lgl,
    "metis": metis,
    "matrix": matrix,
    "adjacency-list": adjacency_list,
}
"""Formats known only by the shape of their lines. A flag that describes a table overrides them."""

READERS = BY_SIGNATURE | BY_LAYOUT
DECLARING = [name for name, module in READERS.items() if hasattr(module, "parse")]
