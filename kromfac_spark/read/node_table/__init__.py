"""Tables about nodes, from any file or object: lists of nodes, names and attributes."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

import pyarrow as pa

from kromfac_spark.read.files import Part
from kromfac_spark.read.node_table.files import tables_of_files
from kromfac_spark.read.node_table.matching import NodeTable, cells, match, spellings
from kromfac_spark.read.node_table.objects import table_of_object
from kromfac_spark.read.values import valid_text

__all__ = ["FindParts", "NodeTable", "cells", "read_node_table"]

FindParts = Callable[[str], list[Part]]


def read_node_table(
    source: Any,
    known: pa.Array,
    find_parts: FindParts,
    *,
    encoding: str | None = None,
    is_list: bool = False,
) -> NodeTable:
    """The table in a file or an object, matched with the graph's ids `known`.

    Columns of text files are text, and all others keep their type. With `is_list` only the ids
    are wanted, so a whole line may be one id, and so may a tuple.
    """
    written, file = spellings(known), ""
    with valid_text():
        if isinstance(source, str | os.PathLike):
            tables = tables_of_files(find_parts(os.fspath(source)), written, encoding, is_list)
            file = PurePath(source).name
        else:
            tables = [table_of_object(source, written, is_list)]
    return max((match(table, known, file) for table in tables), key=NodeTable.fitness)
