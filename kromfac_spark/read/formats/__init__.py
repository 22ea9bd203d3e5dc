"""Graph file formats. Each is a module that parses a whole `File`, in one process.

It has `read`, which gives a Source, or `parse`, if it declares nodes and edges one by one. It is
known by its signature, or else has `matches`. It is listed below and in `read_options.FORMATS`.
"""

from types import ModuleType

from kromfac_spark.read.edges import Source
from kromfac_spark.read.formats import (
    adjacency_list,
    dimacs,
    dl,
    gdf,
    gml,
    lgl,
    matrix,
    metis,
    mtx,
    node_link,
    pajek,
    sif,
    tgf,
    xml,
)
from kromfac_spark.read.formats.declared import read_declared
from kromfac_spark.read.formats.file import File

DECLARING: dict[str, ModuleType] = {"pajek": pajek, "gexf": xml, "graphml": xml, "gml": gml}
DECLARING |= {"dl": dl, "gdf": gdf, "json": node_link, "tgf": tgf}
BY_LAYOUT: dict[str, ModuleType] = {"dimacs": dimacs, "sif": sif, "tgf": tgf, "lgl": lgl}
BY_LAYOUT |= {"metis": metis, "matrix": matrix, "adjacency-list": adjacency_list}
"""Known only by the shape of their lines, in this order. A flag for a table overrides them."""
ALL = {"mtx": mtx, **DECLARING, **BY_LAYOUT}


def read(file: File, kind: str) -> Source:
    if kind in DECLARING:
        return read_declared(DECLARING[kind].parse(file), kind, file.options)
    return ALL[kind].read(file)
