"""Display names for the nodes, with any further columns about them (`--names`).

A names table has the columns `node`, in the graph's ids, and `name`, and then the further ones as
text. It has at most one row a node.
"""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from kromfac_spark.core.errors import InputError
from kromfac_spark.output.names.files import table_of_files
from kromfac_spark.output.names.matching import Names, match
from kromfac_spark.output.names.objects import table_of_object
from kromfac_spark.output.text import positions
from kromfac_spark.read.ids import to_arrow

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

__all__ = ["Names", "look_up", "read_names"]


def read_names(source: Any, ids: pa.Array, session: SparkSession | None = None) -> Names:
    """The names of the nodes `ids`, from a path, a table or a mapping."""
    try:
        if isinstance(source, str | os.PathLike):
            return match(table_of_files(os.fspath(source), ids, session), ids)
        return match(table_of_object(source, ids), ids)
    except InputError as error:
        raise InputError(f"--names: {error}") from None


def look_up(names: pa.Table, nodes: pa.Array) -> pa.Table:
    """`name` and the further columns for each of `nodes`; null where `names` has no row."""
    rows = positions(nodes, names["node"].combine_chunks())
    return names.drop_columns("node").take(to_arrow(rows, rows >= 0)).combine_chunks()
