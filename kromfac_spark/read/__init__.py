"""Reading a graph from whatever a user has."""

from __future__ import annotations

import io
import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import DETECT, ReadOptions
from kromfac_spark.engine.spark.session import is_connect
from kromfac_spark.read import files
from kromfac_spark.read.attributes import source_of
from kromfac_spark.read.dataframes import (
    edge_frame,
    is_dataframe,
    is_instance,
    session_of,
    to_table,
)
from kromfac_spark.read.text import whole_text
from kromfac_spark.read.values import valid_text

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from kromfac_spark.engine import Engine
    from kromfac_spark.graph import Graph

__all__ = [
    "ReadOptions",
    "find_parts",
    "is_dataframe",
    "open_text",
    "read_graph",
    "session_of",
    "to_table",
]


@valid_text()
def read_graph(edges: Any, options: ReadOptions = DETECT, engine: Engine | None = None) -> Graph:
    """The simple graph in `edges`, with its blocks on `engine`."""
    if options.attributes is not None:
        options = replace(options, attributes=source_of(options.attributes, edges))
    if given := is_instance(edges, "kromfac_spark.graph", "Graph"):
        options.refuse("a Graph", *(vars(options).keys() - {"name_column"}))
    elif is_connect(edge_frame(edges)) and session_of(edges) is None:
        from kromfac_spark.read.spark.frames import read_connect

        edges = read_connect(edges, options)
    elif (engine and engine.remote) or session_of(edges):
        from kromfac_spark.read.spark import reader

        edges = reader.read(edges, options, engine)
    else:
        from kromfac_spark.read import local

        edges = local.read(edges, options)
    if engine is None or engine.remote == edges.engine.remote:
        return edges
    moved: Graph = edges.moved_to(engine)
    if not given:
        edges.engine.close()
    return moved


def find_parts(path: str, session: SparkSession | None = None) -> list[files.Part]:
    """The files of a path, folder, glob or archive: on this machine, or else through Spark."""
    parts = files.local_parts(path)
    if not parts and session is not None:
        from kromfac_spark.read.spark.hadoop import remote_parts

        parts = remote_parts(session, path)
    if parts:
        return files.unpack(parts)
    if session is None and _needs_spark(path):
        raise InputError(
            f"{path}: only Spark reads such a URI. Copy it to this machine, or run on Spark "
            "(--master, or session= in Python)."
        )
    raise InputError(f"{path}: no such file or folder.")


def open_text(path: str | os.PathLike[str], encoding: str | None = None) -> io.StringIO:
    """The text of a local file, folder or glob, in any compression, encoding and line ends."""
    path = os.fspath(path)
    if _needs_spark(path):
        raise InputError(f"{path}: this must be a local file. Copy it to this machine.")
    texts = (whole_text(part, encoding) for part in find_parts(path))
    return io.StringIO("".join(text.removesuffix("\n") + "\n" for text in texts if text))


def _needs_spark(path: str) -> bool:
    return files.is_uri(path) and not path.startswith("file:")
