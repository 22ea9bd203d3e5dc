"""The edges of typed tables: Parquet, Arrow and pandas."""

from __future__ import annotations

import re
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core import memory
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read import columns, ids, weights
from kromfac_spark.read.checks import apply_rules
from kromfac_spark.read.checks.sample import ROWS, Table
from kromfac_spark.read.checks.table import RULES, choose_ends
from kromfac_spark.read.edges import Edges, Source
from kromfac_spark.read.files import Part, Unavailable
from kromfac_spark.read.messages import BrokenRow, located
from kromfac_spark.read.values import to_column

_MISSING_END = (
    "an end of the edge is missing. Drop such rows first: with dropna(subset=[...]) in pandas or "
    "Spark, or drop_nulls([...]) in polars, and with a filter if the id is empty text."
)


def wanted_columns(names: Sequence[str], options: ReadOptions) -> list[int]:
    """The positions of the source, the target and, if there is one, the weight."""
    ends = columns.choose(names, len(names), options)
    weight = columns.weight_position(names, len(names), ends, options)
    return [*ends] if weight is None else [*ends, weight]


def table_source(kind: str, names: Sequence[str]) -> Source:
    """A source without its batches, from the names of the `wanted_columns`."""
    reading = {"format": kind, "columns": list(names[:2])}
    return Source([], reading, weight_column=names[2] if names[2:] else None)


def check_rows(names: Sequence[str], head: Callable[[int], Any], options: ReadOptions) -> None:
    """Refuse a table that does not look like an edge list. `head(n)` gives n rows, by column."""
    if not columns.ends_are_named(names, options):
        table = Table.of_columns(head(ROWS if len(names) > 2 else 100), names)
        table.ends = choose_ends(table, len(names), options)
        if table.rows:
            apply_rules(RULES, table)


def plain_ids(column: Any) -> pa.Array:
    """One Arrow array of a plain type, from an Arrow or pandas column."""
    column = to_column(column, are_ids=True)
    if getattr(column.type, "extension_name", None) != "arrow.uuid":
        return ids.plain(column)
    encoded = ids.plain(column.cast(column.type.storage_type)).dictionary_encode()
    spelled = [str(uuid.UUID(bytes=value)) for value in encoded.dictionary.to_pylist()]
    return pa.array(spelled, pa.string()).take(encoded.indices)


def first_missing(column: pa.Array) -> int | None:
    """The first row that is null, NaN or empty."""
    missing = column.is_null(nan_is_null=True)
    if ids.is_text(column.type):
        missing = pc.or_kleene(missing, pc.invert(pc.binary_length(column).cast(pa.bool_())))
    return pc.indices_nonzero(missing)[0].as_py() if missing.true_count else None


def of_columns(
    values: Sequence[Any], weighted: bool, place: Callable[[int], str] = lambda i: f"row {i + 1}"
) -> Edges:
    """Edges from the columns that `wanted_columns` chose. `place` names a row, for an error."""
    ends = [plain_ids(column) for column in values[:2]]
    if missing := [row for column in ends if (row := first_missing(column)) is not None]:
        raise BrokenRow(place(min(missing)), _MISSING_END)
    if weighted:
        return Edges(ends[0], ends[1], weights.parse(values[2], place))
    counts = (len(v) - v.null_count if hasattr(v, "null_count") else v.count() for v in values[2:])
    return Edges(ends[0], ends[1], None, Counter(weights=int(sum(counts))))


def read_columns(
    kind: str, names: Sequence[str], values: Sequence[Any], options: ReadOptions
) -> Source:
    """The edges in Arrow or pandas columns."""
    with located("The table"):
        check_rows(names, lambda rows: [getattr(v, "iloc", v)[:rows] for v in values], options)
        wanted = wanted_columns(names, options)
        source = table_source(kind, [names[i] for i in wanted])
        source.batches = [
            of_columns([values[i] for i in wanted], options.weight_column is not None)
        ]
    return source


def read_parquet(parts: Sequence[Part], options: ReadOptions) -> Source:
    rows = 0
    for part in parts:
        with open_parquet(part) as file:
            rows += file.metadata.num_rows
    memory.require(memory.BYTES_PER_ROW * rows, f"{rows:,} rows")
    source = table_source("parquet", parquet_columns(parts[0], options).names)
    source.batches = [edges for part in parts for edges in parquet_batches(part, options)]
    return source


def check_parquet(part: Part, options: ReadOptions) -> None:
    with open_parquet(part) as file:

        def head(rows: int) -> list[pa.Array]:
            return next((batch.columns for batch in file.iter_batches(rows)), [])

        check_rows(file.schema_arrow.names, head, options)


def parquet_columns(part: Part, options: ReadOptions) -> pa.Schema:
    with open_parquet(part) as file:
        schema = file.schema_arrow
        return pa.schema([schema.field(i) for i in wanted_columns(schema.names, options)])


def parquet_batches(part: Part, options: ReadOptions) -> Iterator[Edges]:
    names, row = parquet_columns(part, options).names, 1
    weighted = options.weight_column is not None
    with open_parquet(part) as file:
        for batch in file.iter_batches(2**20, columns=names, use_threads=False):
            place = partial(_row_from, row)
            yield of_columns([batch[name] for name in names], weighted, place)
            row += len(batch)


def is_parquet(part: Part) -> bool:
    return re.match(rb"PAR1[\0-\x08\x15\x19]", part.head().content) is not None


@contextmanager
def open_parquet(part: Part) -> Iterator[Any]:
    from pyarrow import parquet

    try:
        with located(part.name), part.open() as raw:
            yield parquet.ParquetFile(raw)
    except Unavailable:
        raise
    except (pa.ArrowException, OSError) as error:
        raise part.error(f"the Parquet file is cut off or damaged ({error}).") from None


def _row_from(first: int, index: int) -> str:
    return f"row {first + index}"
