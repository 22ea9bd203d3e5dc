"""The edges of typed tables: Parquet, Arrow and pandas."""

from __future__ import annotations

import re
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core import memory
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read import columns, ids, weights
from kromfac_spark.read.checks import run_checks
from kromfac_spark.read.checks.sample import ROWS, Table
from kromfac_spark.read.checks.table import CHECKS, advice_on_ends
from kromfac_spark.read.edges import Edges, Source
from kromfac_spark.read.files import Part, Unavailable
from kromfac_spark.read.values import to_column

_MISSING_END = (
    "an end of the edge is missing. Drop such rows first: with dropna(subset=[...]) in pandas or "
    "Spark, or drop_nulls([...]) in polars, and with a filter if the id is empty text."
)


class BadRow(InputError):
    """`index` counts from 0 in the batch, and the message counts rows from `first_row`."""

    def __init__(self, origin: str, first_row: int, index: int, problem: str) -> None:
        super().__init__(origin, first_row, index, problem)
        self.index, self.problem = index, problem
        self.message = f"{origin}, row {first_row + index}: {problem}"

    def __str__(self) -> str:
        return self.message


def wanted_columns(names: Sequence[str], options: ReadOptions, origin: str) -> list[int]:
    """The positions of the source, the target and, if there is one, the weight."""
    try:
        ends = columns.choose(names, len(names), options)
        weight = columns.weight_position(names, len(names), ends, options)
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None
    return [*ends] if weight is None else [*ends, weight]


def table_source(kind: str, names: Sequence[str]) -> Source:
    """A source without its batches, from the names of the `wanted_columns`."""
    reading = {"format": kind, "columns": list(names[:2])}
    return Source([], reading, weight_column=names[2] if names[2:] else None)


def check_rows(
    names: Sequence[str], head: Callable[[int], Sequence[Any]], options: ReadOptions, origin: str
) -> None:
    """Refuse a table that does not look like an edge list. `head(n)` gives n rows, by column."""
    if columns.ends_are_named(names, options):
        return
    table = Table.of_columns(head(ROWS if len(names) > 2 else 100), names, (0, 1))
    try:
        table.ends = columns.choose(names, len(names), options)
        if table.rows:
            run_checks(CHECKS, table)
    except columns.UnclearEnds as error:
        raise InputError(f"{origin}: {error}{advice_on_ends(table)}") from None
    except InputError as error:
        raise InputError(f"{origin}: {error}") from None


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
    values: Sequence[Any], origin: str, first_row: int = 1, weighted: bool = False
) -> Edges:
    """Edges from the columns that `wanted_columns` chose."""
    ends = [plain_ids(column) for column in values[:2]]
    missing = [row for column in ends if (row := first_missing(column)) is not None]
    if missing:
        raise BadRow(origin, first_row, min(missing), _MISSING_END)
    if not weighted:
        return Edges(ends[0], ends[1], None, Counter(weights=sum(map(_count_values, values[2:]))))
    try:
        return Edges(ends[0], ends[1], weights.parse(values[2]))
    except weights.BadWeight as bad:
        raise BadRow(origin, first_row, bad.index, bad.problem) from None


def read_columns(
    kind: str, names: Sequence[str], values: Sequence[Any], options: ReadOptions
) -> Source:
    """The edges in Arrow or pandas columns."""
    check_rows(
        names, lambda rows: [getattr(v, "iloc", v)[:rows] for v in values], options, "The table"
    )
    wanted = wanted_columns(names, options, "The table")
    source = table_source(kind, [names[i] for i in wanted])
    weighted = options.weight_column is not None
    source.batches = [of_columns([values[i] for i in wanted], "The table", weighted=weighted)]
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

        check_rows(file.schema_arrow.names, head, options, part.name)


def parquet_columns(part: Part, options: ReadOptions) -> pa.Schema:
    with open_parquet(part) as file:
        schema = file.schema_arrow
    return pa.schema([schema.field(i) for i in wanted_columns(schema.names, options, part.name)])


def parquet_batches(part: Part, options: ReadOptions) -> Iterator[Edges]:
    names, row = parquet_columns(part, options).names, 1
    weighted = options.weight_column is not None
    with open_parquet(part) as file:
        for batch in file.iter_batches(2**20, columns=names, use_threads=False):
            yield of_columns([batch[name] for name in names], part.name, row, weighted)
            row += len(batch)


def is_parquet(part: Part) -> bool:
    return re.match(rb"PAR1[\0-\x08\x15\x19]", part.head().content) is not None


@contextmanager
def open_parquet(part: Part) -> Iterator[Any]:
    from pyarrow import parquet

    try:
        with part.open() as raw:
            yield parquet.ParquetFile(raw)
    except Unavailable:
        raise
    except (pa.ArrowException, OSError) as error:
        raise part.error(f"the Parquet file is cut off or damaged ({error}).") from None


def _count_values(column: Any) -> int:
    return len(column) - column.null_count if hasattr(column, "null_count") else int(column.count())
