"""A table about nodes from delimited text, Parquet, a workbook or JSON."""

from __future__ import annotations

from collections.abc import Sequence

import pyarrow as pa

from kromfac_spark.read import workbooks
from kromfac_spark.read.files import Part
from kromfac_spark.read.node_table.objects import table_of_object
from kromfac_spark.read.node_table.text import table_of_text
from kromfac_spark.read.paths import sniff_format
from kromfac_spark.read.rows import BrokenRow
from kromfac_spark.read.tables import open_parquet
from kromfac_spark.read.text import is_json, load_json, whole_text


def tables_of_files(
    parts: Sequence[Part], known: pa.Array, encoding: str | None, is_list: bool
) -> list[pa.Table]:
    """The one table that the parts make up, or the sheets of a workbook to choose from."""
    if len(parts) == 1 and workbooks.is_workbook(parts[0]):
        return [_of_part(s, known, None, is_list) for s in workbooks.sheets(parts[0]).values()]
    tables = [(part, _of_part(part, known, encoding, is_list)) for part in parts]
    (first_part, first), *others = [pair for pair in tables if pair[1].num_rows] or tables[:1]
    filled = [first]
    for part, table in others:
        if table.num_columns == first.num_columns and table.column_names[0] == "column 1":
            table = table.rename_columns(first.column_names)  # only the first part has a header
        if table.schema != first.schema:
            raise part.error(f"its columns are not those of {first_part.name}.")
        filled.append(table)
    return [pa.concat_tables(filled)]


def _of_part(part: Part, known: pa.Array, encoding: str | None, is_list: bool) -> pa.Table:
    if is_json(part):
        return table_of_object(load_json(part, encoding), known, is_list=False)
    kind = sniff_format(part, encoding)
    if kind == "parquet":
        with open_parquet(part) as file:
            return file.read()
    if kind != "text":
        raise part.error(f"this is {kind}. Give delimited text, Parquet, JSON or one workbook.")
    try:
        return table_of_text(whole_text(part, encoding) + "\n", known, is_list)
    except BrokenRow as error:
        raise part.error(error.problem, error.line) from None
