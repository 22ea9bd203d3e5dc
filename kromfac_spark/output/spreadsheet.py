"""A result's tables as CSV files, for people and spreadsheets (`--csv`)."""

from __future__ import annotations

import codecs
from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from kromfac_spark.output.catalog import TABLES
from kromfac_spark.output.tables import described
from kromfac_spark.output.text import join_lists
from kromfac_spark.read.names import look_up
from kromfac_spark.read.node_table.titles import NUMBER, distinct_titles
from kromfac_spark.read.spelling import TEXT, as_text

CORE_MEMBERS, DECIMALS = 10, 6
SHEET_ROWS = 1_048_576
"""The most that Excel and LibreOffice open, with the header."""

# A spreadsheet that splits at semicolons or tabs ignores the quotes, so cells start there too.
_FORMULA = r'((?:^|[;\t\r\n])[\s\p{Z}"]*)([-=+@－＝＋＠])'


def write_sheets(tables: Mapping[str, pa.Table], folder: Path) -> list[str]:
    """Returns a note for each file that a spreadsheet cannot open whole."""
    names, notes = tables.get("node_names"), []
    for name in (name for name, entry in TABLES.items() if entry.csv and name in tables):
        table = tables[name]
        if name == "communities":
            table = described(table, tables, CORE_MEMBERS, " | ")
        elif names is not None and "node" in table.column_names:
            table = _with_names(table, names)
        write_csv(table, folder / f"{name}.csv")
        if len(table) >= SHEET_ROWS:
            notes.append(
                f"{name}.csv has {len(table) + 1:,} rows, and a spreadsheet opens only the first "
                f"{SHEET_ROWS:,}. Filter it first, or use {name}.parquet."
            )
    return notes


def _with_names(table: pa.Table, names: pa.Table) -> pa.Table:
    """With `name` after `node`, and the further columns of `names` last."""
    about = look_up(names, table["node"].combine_chunks())
    table = table.add_column(1, "name", about["name"])
    titles = distinct_titles(about.column_names[1:], table.column_names)
    for title, column in zip(titles, about.columns[1:], strict=True):
        table = table.append_column(title, column)
    return table


def write_csv(table: pa.Table, path: Path) -> None:
    titles = _escape_formulas(pa.array(table.column_names, TEXT)).to_pylist()
    cells = pa.table([_cells(column.combine_chunks()) for column in table.columns], titles)
    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8)  # without which Excel takes the text for a local code page
        csv.write_csv(cells, file)


def _cells(column: pa.Array) -> pa.Array:
    if pa.types.is_integer(column.type):
        return column
    if pa.types.is_floating(column.type):
        return pc.round(column.cast(pa.float64()), DECIMALS)
    if pa.types.is_list(column.type) or pa.types.is_large_list(column.type):
        column = join_lists(column.offsets.cast(pa.int64()), column.values, " ")
    return _escape_formulas(as_text(column))


def _escape_formulas(cells: pa.Array) -> pa.Array:
    """With an apostrophe before what a spreadsheet would evaluate. A number such as -5 stays."""
    risky = pc.match_substring_regex(cells, rf"{_FORMULA}|^[\t\r]")
    if not pc.any(risky).as_py():
        return cells
    marked = pc.replace_substring_regex(cells, _FORMULA, r"\1'\2")
    marked = pc.replace_substring_regex(marked, r"^([\t\r])", r"'\1")
    return pc.if_else(pc.match_substring_regex(cells, NUMBER), cells, marked)
