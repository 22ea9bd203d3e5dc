"""The columns of nodes, communities and predictions that the page's script shows."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.arrays import Flags, Floats, Ints
from kromfac_spark.output.report.encoding import Column
from kromfac_spark.output.tables import Cover
from kromfac_spark.output.text import as_text, join_lists, positions
from kromfac_spark.read.ids import compact, is_text, to_arrow, to_numpy
from kromfac_spark.read.names import look_up

Columns: TypeAlias = dict[str, Column]

MOST_COMMUNITIES, MOST_CRAWL_ROWS, MOST_FURTHER_COLUMNS = 100_000, 5_000, 12
NODE_COLUMNS = ("node", "source", "target")
"""The columns of a crawl's tables that hold nodes."""


class Nodes(NamedTuple):
    ids: pa.Array
    degrees: Ints
    visited: Flags | None
    names: pa.Table | None

    def labels(self, numbers: Ints) -> list[str]:
        """The names of a few nodes, or their ids."""
        ids = self.ids.take(to_arrow(numbers))
        labels = as_text(ids)
        if self.names is not None:
            labels = pc.coalesce(as_text(look_up(self.names, ids)["name"].combine_chunks()), labels)
        return labels.to_pylist()


def node_columns(nodes: Nodes, memberships: Ints) -> Columns:
    """`memberships` is a count by node. Ascending numeric ids stay numbers, to be smaller."""
    ids = compact(nodes.ids) if is_text(nodes.ids.type) else nodes.ids
    columns: Columns = {"id": ids, "degree": nodes.degrees, "memberships": memberships}
    if pa.types.is_integer(ids.type):
        numbers = to_numpy(ids)
        if numbers[0] >= 0 and numbers[-1] < 2**32 and (numbers[1:] > numbers[:-1]).all():
            columns["id"] = numbers
    if nodes.visited is not None:
        columns["visited"] = nodes.visited
    if nodes.names is not None:
        shown = nodes.names.column_names[: 2 + MOST_FURTHER_COLUMNS]
        about = look_up(nodes.names.select(shown), nodes.ids)
        name, *further = (column.combine_chunks() for column in about.columns)
        columns |= {"name": name, **{f"further{i}": column for i, column in enumerate(further)}}
    return columns


def community_columns(table: pa.Table, cover: Cover, memberships: Ints) -> Columns:
    def total(values: Floats | Flags) -> np.ndarray:
        return np.bincount(communities, values, len(cover.sizes))[:MOST_COMMUNITIES]

    table, sizes = table[:MOST_COMMUNITIES], cover.sizes[:MOST_COMMUNITIES]
    communities = cover.communities
    columns: Columns = {
        "size": sizes,
        "shared": total((memberships > 1)[cover.nodes]).astype(np.int64),
        "confidence": _rounded(total(cover.confidence) / sizes),
    }
    for name in table.column_names:
        column = table[name].combine_chunks()
        if name in ("conductance", "evidence") and column.null_count < len(column):
            columns[name] = _rounded(_floats(column))
        elif name in ("community_id", "internal_edges", "previous_size"):
            if column.null_count < len(column):
                columns[name] = np.nan_to_num(_floats(column)).astype(np.int64)
        elif name == "change":
            columns[name] = column
        elif name == "previous_ids":
            columns[name] = join_lists(column.offsets.cast(pa.int64()), column.values, ", ")
    return columns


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
