"""A table about nodes from a Python object."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pyarrow as pa

from kromfac_spark.core.errors import InputError
from kromfac_spark.read.dataframes import is_dataframe, is_instance, to_table
from kromfac_spark.read.ids import from_objects
from kromfac_spark.read.node_table.titles import id_score
from kromfac_spark.read.spelling import positions
from kromfac_spark.read.values import is_collection, to_column


def table_of_object(source: Any, known: pa.Array, is_list: bool) -> pa.Table:
    if is_dataframe(source):
        if is_list:  # fetch only the ids
            scores = [id_score(title) for title in source.columns]
            source = source.toDF(*(f"c{i}" for i in range(len(scores))))
            source = source.select(f"c{scores.index(max(scores))}")
        return to_table(source)
    if is_instance(source, "pandas", "Series") and not is_list:
        source = source.to_frame("name" if source.name is None else source.name)
    if is_instance(source, "pandas", "DataFrame"):
        return _of_pandas(source, is_list)
    if hasattr(source, "__arrow_c_stream__") and hasattr(type(source), "schema"):
        return pa.table(source)
    if is_instance(source, "igraph", "Graph"):
        return _of_igraph(source)
    if not is_collection(source):
        raise InputError(f"give a path, a table, a mapping or a list, not {source!r}.")
    if is_list:
        return pa.table({"id": to_column(source, are_ids=True)})
    if is_instance(source, "networkx", "Graph"):
        source = source.nodes
    return _of_mapping(source, known) if isinstance(source, Mapping) else _of_rows(list(source))


def _of_pandas(frame: Any, is_list: bool) -> pa.Table:
    """The index may hold the ids, so its levels become the first columns."""
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    index = [level.to_series() for level in levels if level.name is not None or not is_list]
    columns = [*index, *(column for _, column in frame.items())]
    titles = ["" if column.name is None else str(column.name) for column in columns]
    return pa.table([to_column(column) for column in columns], titles)


def _of_igraph(graph: Any) -> pa.Table:
    columns = {title: to_column(graph.vs[title]) for title in graph.vertex_attributes()}
    nodes = columns.pop("_nx_name", columns.get("name", pa.array(range(graph.vcount()))))
    return pa.table([nodes, *columns.values()], ["node", *columns])


def _of_mapping(mapping: Mapping[Any, Any], known: pa.Array) -> pa.Table:
    """From each id to a value, a row or a list of tags, or from each title to a column."""
    keys, values = from_objects(mapping), list(mapping.values())
    if not any(map(is_collection, values)):
        return pa.table({"id": keys, "name": to_column(values)})
    if not any(isinstance(value, Mapping) for value in values):
        values = [value if is_collection(value) else [value] for value in values]
        is_even = len(set(map(len, values))) == 1
        if is_even and positions(keys, known).max() < 0:
            return pa.table(list(map(to_column, values)), [str(title) for title in mapping])
        if not all(isinstance(v, tuple) or (is_even and not isinstance(v, set)) for v in values):
            return pa.table({"id": keys, "tags": to_column(values)})
    rows = _of_rows([value if is_collection(value) else {"name": value} for value in values])
    return rows.add_column(0, "id", keys) if rows.num_columns else pa.table({"id": keys})


def _of_rows(rows: Sequence[Any]) -> pa.Table:
    if not all(map(is_collection, rows)):
        raise InputError(
            "a list of values alone does not say which node has which. Give a mapping from ids to "
            "values, such as dict(enumerate(names)) for the rows of a matrix."
        )
    records = [row if isinstance(row, Mapping) else _numbered(row) for row in rows]
    titles = dict.fromkeys(title for record in records for title in record)
    columns = [to_column([record.get(title) for record in records]) for title in titles]
    return pa.table(columns, [str(title) for title in titles])


def _numbered(row: Iterable[Any]) -> dict[str, Any]:
    return {f"column {number}": value for number, value in enumerate(row, 1)}
