"""A table of ids and names from a Python object."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pyarrow as pa

from kromfac_spark.core.errors import InputError
from kromfac_spark.output.text import positions
from kromfac_spark.read import is_dataframe, is_instance, to_table
from kromfac_spark.read.ids import from_objects


def table_of_object(source: Any, ids: pa.Array) -> pa.Table:
    if is_dataframe(source):
        return to_table(source)
    if is_instance(source, "pandas", "Series"):
        source = source.to_frame("name")
    if is_instance(source, "pandas", "DataFrame"):
        return _of_pandas(source)
    if isinstance(source, Mapping):
        return _of_mapping(source, ids)
    if hasattr(source, "__arrow_c_stream__") and hasattr(source, "schema"):
        return pa.table(source)
    if isinstance(source, Iterable) and not isinstance(source, bytes):
        return _of_rows(list(source))
    raise InputError(f"give a path, a table or a mapping from ids to names, not {source!r}.")


def _of_pandas(frame: Any) -> pa.Table:
    """The index may hold the ids, so its levels become the first columns."""
    index = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    columns = [*index, *(column for _, column in frame.items())]
    titles = ["" if column.name is None else str(column.name) for column in columns]
    values = (column.astype(object).where(column.notna(), None) for column in columns)
    return pa.table([_column(column) for column in values], titles)


def _of_mapping(mapping: Mapping[Any, Any], ids: pa.Array) -> pa.Table:
    """From each id to a name or to a row, or from each title to a column."""
    keys, values = from_objects(mapping), list(mapping.values())
    if not any(map(_is_row, values)):
        return pa.table({"id": keys, "name": _column(values)})
    if not any(isinstance(value, Mapping) for value in values) and positions(keys, ids).max() < 0:
        columns = [_column(value if _is_row(value) else [value]) for value in values]
        if len({len(column) for column in columns}) == 1:
            return pa.table(columns, [str(title) for title in mapping])
    rows = _of_rows([value if _is_row(value) else {"name": value} for value in values])
    return rows.add_column(0, "id", keys) if rows.num_columns else pa.table({"id": keys})


def _of_rows(rows: Sequence[Any]) -> pa.Table:
    if not all(map(_is_row, rows)):
        raise InputError(
            "a list of names alone does not say which node has which. Give a mapping from ids to "
            "names, such as dict(enumerate(names)) for the rows of a matrix."
        )
    records = [row if isinstance(row, Mapping) else _numbered(row) for row in rows]
    titles = dict.fromkeys(title for record in records for title in record)
    columns = [_column(record.get(title) for record in records) for title in titles]
    return pa.table(columns, [str(title) for title in titles])


def _numbered(row: Iterable[Any]) -> dict[str, Any]:
    return {f"column {number}": value for number, value in enumerate(row, 1)}


def _is_row(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _column(values: Iterable[Any]) -> pa.Array:
    """Values of one type keep it. Mixed and nested ones become text, as such ids do."""
    values = [value.as_py() if isinstance(value, pa.Scalar) else value for value in values]
    kinds = set(map(type, values)) - {type(None)}
    if len(kinds - {float}) > 1 or any(issubclass(k, Iterable) for k in kinds - {str, bytes}):
        values = [None if _is_missing(value) else str(value) for value in values]
    return from_objects(values)


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and value != value)
