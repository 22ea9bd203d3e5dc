"""The columns of nodes, communities and predictions that the page's script shows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from kromfac_spark.core.arrays import Flags, Floats, Ints
from kromfac_spark.output.report.encoding import Column
from kromfac_spark.output.report.levels import Level
from kromfac_spark.output.text import join_lists
from kromfac_spark.read.ids import compact, is_text, to_arrow, to_numpy
from kromfac_spark.read.names import look_up
from kromfac_spark.read.spelling import positions

Columns: TypeAlias = dict[str, Column]

MOST_CRAWL_ROWS, MOST_FURTHER_COLUMNS = 5_000, 12
MOST_ATTRIBUTES, ATTRIBUTES_EACH = 20_000, 8
NODE_COLUMNS = ("node", "source", "target")
"""The columns of a crawl's tables that hold nodes."""
_WHOLE_NUMBERS = (
    *("community_id", "parent_id", "internal_edges", "previous_size"),
    *("estimated_size", "estimated_size_low", "estimated_size_high"),
)


class Nodes(NamedTuple):
    ids: pa.Array
    degrees: Ints
    visited: Flags | None
    names: pa.Table | None


def node_columns(nodes: Nodes, table: pa.Table) -> tuple[Columns, list[str]]:
    """The columns, and the titles of the further ones. `table` is nodes.parquet.

    Ascending numeric ids stay numbers, to be smaller.
    """
    ids = compact(nodes.ids) if is_text(nodes.ids.type) else nodes.ids
    columns: Columns = {"id": ids, "degree": nodes.degrees}
    if pa.types.is_integer(ids.type):
        numbers = to_numpy(ids)
        if numbers[0] >= 0 and numbers[-1] < 2**32 and (numbers[1:] > numbers[:-1]).all():
            columns["id"] = numbers
    if nodes.visited is not None:
        columns["visited"] = nodes.visited
    further = [("side", table["side"])] if "side" in table.column_names else []
    if nodes.names is not None:
        shown = nodes.names.column_names[: 2 + MOST_FURTHER_COLUMNS]
        about = look_up(nodes.names.select(shown), nodes.ids)
        columns["name"] = about["name"].combine_chunks()
        further += zip(about.column_names[1:], about.columns[1:], strict=True)
    columns |= {f"further{i}": column.combine_chunks() for i, (_, column) in enumerate(further)}
    return columns, [title for title, _ in further]


def coded(column: pa.ChunkedArray) -> tuple[Ints, list[str]]:
    """The few distinct values of a column, and each row's place among them from 1. Null is 0."""
    values = column.combine_chunks()
    choices = values.drop_null().unique()
    return (positions(values, choices) + 1).astype(np.uint8), choices.to_pylist()


def community_columns(level: Level, tables: Mapping[str, pa.Table], *, usual: bool) -> Columns:
    def total(values: Floats | Flags) -> np.ndarray:
        return np.bincount(cover.communities, values, len(cover.sizes))

    cover = level.cover
    columns: Columns = {
        "size": cover.sizes,
        "shared": total((level.memberships > 1)[cover.nodes]).astype(np.int64),
        "confidence": _rounded(total(cover.confidence) / cover.sizes),
    }
    sources = [tables["hierarchy"][level.first :]] if "hierarchy" in tables else []
    for table in sources + [tables["communities"]] * usual:
        for name in table.column_names:
            column = table[name][: len(cover.sizes)].combine_chunks()
            if column.null_count == len(column) > 0:
                continue
            if name in ("conductance", "evidence"):
                columns[name] = _rounded(_floats(column))
            elif name in _WHOLE_NUMBERS:
                columns[name] = np.nan_to_num(_floats(column)).astype(np.int64)
            elif name == "change":
                columns[name] = column
            elif name == "previous_ids":
                columns[name] = join_lists(column.offsets.cast(pa.int64()), column.values, " ")
    return columns


def attribute_columns(table: pa.Table) -> tuple[Columns, int]:
    """The most telling of each community, and how many those are before they are cut."""
    ids = to_numpy(table["community_id"].combine_chunks())
    _, firsts, groups = np.unique(ids, return_index=True, return_inverse=True)
    rows = np.flatnonzero(np.arange(len(ids)) - firsts[groups] < ATTRIBUTES_EACH)
    table = table.take(to_arrow(rows[:MOST_ATTRIBUTES]))
    columns: Columns = {name: _rounded(_floats(table[name])) for name in ("share", "lift")}
    columns["community_id"] = ids[rows[:MOST_ATTRIBUTES]]
    return columns | {"attribute": table["attribute"].combine_chunks()}, len(rows)


def crawl_tables(tables: Mapping[str, pa.Table], ids: pa.Array) -> dict[str, Columns]:
    """The first rows of each, in node numbers."""
    crawl: dict[str, Columns] = {}
    for name in tables.keys() & {"predicted_edges", "frontier"}:
        crawl[name] = {}
        for title in tables[name].column_names:
            column = tables[name][title][:MOST_CRAWL_ROWS].combine_chunks()
            crawl[name][title] = (
                positions(column, ids) if title in NODE_COLUMNS else _floats(column)
            )
    return dict(sorted(crawl.items()))


def _floats(column: pa.Array) -> Floats:
    """With NaN for null. Arrow's own conversion imports pandas, which is slower than the page."""
    return np.array(column.to_pylist(), float)


def _rounded(values: Floats) -> Floats:
    """To 16 significant bits, which is more than the page shows and compresses better."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.rint(mantissa * 2**16), exponent - 16)
