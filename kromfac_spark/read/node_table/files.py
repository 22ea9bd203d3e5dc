"""A table about nodes from delimited text, Parquet, JSON, a workbook or a graph file."""

from __future__ import annotations

from collections.abc import Sequence

import pyarrow as pa

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read import formats, workbooks
from kromfac_spark.read.files import Part
from kromfac_spark.read.formats import node_link
from kromfac_spark.read.formats.file import File
from kromfac_spark.read.messages import located
from kromfac_spark.read.node_table.objects import table_of_object
from kromfac_spark.read.node_table.text import table_of_text
from kromfac_spark.read.paths import sniff_format
from kromfac_spark.read.tables import open_parquet
from kromfac_spark.read.text import load_json


def tables_of_files(
    parts: Sequence[Part], known: pa.Array, encoding: str | None, is_list: bool
) -> list[pa.Table]:
    """The one table that the parts make up, or those of a file's sheets or graphs."""
    found = [_of_part(part, known, encoding, is_list) for part in parts]
    if len(parts) == 1:
        return found[0]
    tables = [(part, table) for part, some in zip(parts, found, strict=True) for table in some]
    (first_part, first), *others = [pair for pair in tables if pair[1].num_rows] or tables[:1]
    filled = [first]
    for part, table in others:
        if table.num_columns == first.num_columns and table.column_names[0] == "column 1":
            table = table.rename_columns(first.column_names)  # only the first part has a header
        if table.schema != first.schema:
            raise part.error(f"its columns are not those of {first_part.name}.")
        filled.append(table)
    return [pa.concat_tables(filled)]


def _of_part(part: Part, known: pa.Array, encoding: str | None, is_list: bool) -> list[pa.Table]:
    file = File(part, ReadOptions(encoding=encoding))
    with located(part.name):
        kind = sniff_format(part, file.options)
        if kind == "text":
            return [table_of_text(file.text() + "\n", known, is_list)]
        if kind == "excel":
            sheets = workbooks.sheets(part).values()
            return [table for sheet in sheets for table in _of_part(sheet, known, None, is_list)]
        if kind == "parquet":
            with open_parquet(part) as parquet:
                return [parquet.read()]
        if kind == "json" and not node_link.is_node_link(data := load_json(file.text())):
            return [table_of_object(data, known, is_list=False)]
        if kind not in formats.DECLARING:
            raise InputError(f"this is {kind}, which says nothing about nodes. Give a table.")
        graphs = formats.DECLARING[kind].parse(file)
        return [graph.node_table() for graph in graphs] or [pa.table({})]
