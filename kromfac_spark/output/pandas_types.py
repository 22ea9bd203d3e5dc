"""Keeping integers as integers when a table goes to pandas, which turns nulls into floats."""

import json

import pyarrow as pa

_IDS = ("community", "community_id", "parent_id", "best_match")
"""These have one dtype whether or not a result happens to have a null in them."""


def with_pandas_types(table: pa.Table) -> pa.Table:
    """Adds the metadata from which `to_pandas` and `read_parquet` take nullable dtypes."""
    columns = [
        {
            "name": field.name,
            "field_name": field.name,
            "pandas_type": str(field.type),
            "numpy_type": str(field.type).replace("uint", "UInt").replace("int", "Int"),
            "metadata": None,
        }
        for field, column in zip(table.schema, table.columns, strict=True)
        if pa.types.is_integer(field.type) and (column.null_count or field.name in _IDS)
    ]
    if not columns:
        return table
    about = json.dumps({"index_columns": [], "column_indexes": [], "columns": columns})
    return table.replace_schema_metadata({**(table.schema.metadata or {}), b"pandas": about})
