"""The executors' part of reading: from the batches of a DataFrame to distinct, numbered edges.

A piece is up to about 4 million rows, as positions in its own list of distinct ids. So only
distinct ids go to the driver, and a row is shuffled as one integer and its weight.
"""

from __future__ import annotations

import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.arrays import Floats, Ints, Pairs
from kromfac_spark.core.errors import InputError
from kromfac_spark.engine.base import partition_rows
from kromfac_spark.read import delimited, ids, tables
from kromfac_spark.read.arcs import SOURCE, TARGET, Arcs, Numbered, distinct_arcs, distinct_edges
from kromfac_spark.read.dialect import Dialect
from kromfac_spark.read.edges import Edges
from kromfac_spark.read.id_hashes import hash_ids
from kromfac_spark.read.messages import BrokenRow
from kromfac_spark.read.spark.checksum import checksum
from kromfac_spark.read.spark.frames import parse_columns
from kromfac_spark.read.text import MAX_LINE

_PIECE_ROWS = 2**22
_CHUNK_BYTES = 2**21


class ParseError(Exception):
    """A row that an executor cannot read. It has no line numbers, so the driver finds the line."""

    def __init__(self, message: str = "", file_size: int | None = None) -> None:
        super().__init__(message, file_size)
        self.message, self.file_size = message, file_size


Parse = Callable[[Iterator[pa.RecordBatch]], Iterator[Edges]]
Number = Callable[[Sequence[Edges]], Numbered]
Partition = Sequence[Numbered | ParseError]
"""An error is a value, because Spark would retry a task that raised it."""


class Summary(NamedTuple):
    rows: int
    checksum: int
    dropped: Counter[str]
    error: ParseError | None
    integer_ids: bool


class Tally(NamedTuple):
    dropped: Counter[str]
    roles: Ints
    """`Numbered.roles`, by node number."""

    def __add__(self, other: Tally) -> Tally:  # type: ignore[override]
        return Tally(self.dropped + other.dropped, self.roles | other.roles)


class Distinct(NamedTuple):
    pairs: Pairs
    weights: Floats
    tally: Tally
    arcs: tuple[Pairs, Floats] | None
    """If the graph is directed."""


# Parsing


def parse_lines(dialect: Dialect, batches: Iterator[pa.RecordBatch]) -> Iterator[Edges]:
    """A row is a line, its split's key, whether that split is the first, and the file's size."""
    for (_, is_first, size), runs in groupby(_runs(batches), key=lambda run: run[0]):
        lines = (lines for _, lines in runs)
        try:
            yield from delimited.parse(_chunks(lines, dialect.filled_top * is_first), dialect)
        except (BrokenRow, UnicodeError):
            raise ParseError(file_size=size) from None


def parse_parquet(
    weighted: bool, kinds: Sequence[pa.DataType], batches: Iterator[pa.RecordBatch]
) -> Iterator[Edges]:
    """`kinds` are the ids' types in the file. Spark changes some, such as uint64 to decimal."""
    for batch in batches:
        try:
            ends = [column.cast(kind) for column, kind in zip(batch.columns, kinds, strict=False)]
            yield tables.of_columns([*ends, *batch.columns[2:]], weighted)
        except (InputError, pa.ArrowInvalid):
            raise ParseError from None


def parse_frame(weighted: bool, origin: str, batches: Iterator[pa.RecordBatch]) -> Iterator[Edges]:
    for batch in batches:
        try:
            yield parse_columns(batch.columns, weighted, origin)
        except InputError as error:
            raise ParseError(str(error)) from None


def pack(
    number: Number, kind: pa.DataType, parse: Parse, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """One row for each piece of a partition, so that no task holds all of a large file's text."""
    for piece in _pieces(number, parse(batches)):
        yield pa.record_batch([pa.array([pickle.dumps(piece, protocol=5)], kind)], ["piece"])
    for _ in batches:  # Spark reuses only a worker that has read all of its input
        pass


def unpack(table: pa.Table) -> Partition:
    return [pickle.loads(piece.as_buffer()) for piece in table["piece"]]


# Numbering


def summarize(partition: Partition) -> Summary:
    errors = [piece for piece in partition if isinstance(piece, ParseError)]
    pieces = [piece for piece in partition if isinstance(piece, Numbered)]
    return Summary(
        rows=sum(len(piece.sources) + piece.dropped["zeros"] for piece in pieces),
        checksum=sum(map(checksum, pieces)) % 2**64,
        dropped=sum((piece.dropped for piece in pieces), Counter[str]()),
        error=errors[0] if errors else None,
        integer_ids=all(piece.integer_ids for piece in pieces),
    )


def verified(origin: str, block: tuple[Partition, int]) -> Sequence[Numbered]:
    """The pieces of a partition, if they hold the rows that its first summary saw."""
    partition, expected = block
    summary = summarize(partition)
    if summary.error or summary.checksum != expected:
        raise _changed(origin)
    return cast(Sequence[Numbered], partition)


def send_ids(receivers: int, pieces: Sequence[Numbered]) -> Iterator[tuple[int, pa.Array]]:
    """Partition the ids by hash, as all of them together may pass Spark's 2 GiB for a record."""
    for piece in pieces:
        positions = np.arange(len(piece.ids))
        for receiver, rows in partition_rows(positions, hash_ids(piece.ids) % receivers, receivers):
            yield receiver, ids.take(piece.ids, rows)


def distinct_ids(arrays: Sequence[pa.Array]) -> pa.Array:
    return ids.number(arrays or [pa.nulls(0, pa.string())])[0]


def send_arcs(
    origin: str, known: pa.Array, numbers: Ints, receivers: int, pieces: Sequence[Numbered]
) -> Iterator[tuple[int, Arcs]]:
    """Send all the rows of one edge to one receiver. `numbers` are those of the ids in `known`."""
    for piece in pieces:
        positions = pc.index_in(*ids.unify([piece.ids, known]))
        if positions.null_count:
            raise _changed(origin)
        yield from piece.arcs(numbers[ids.to_numpy(positions)]).partition(receivers)


def receive_arcs(nodes: int, directed: bool, messages: list[Arcs]) -> Distinct:
    arcs = Arcs.concatenate(messages)
    pairs, weights, dropped = distinct_edges(arcs)
    sources, targets = arcs.oriented().T
    roles = np.zeros(nodes, np.uint8)
    roles[sources] = SOURCE
    roles[targets] |= TARGET
    return Distinct(
        pairs, weights, Tally(dropped, roles), distinct_arcs(arcs) if directed else None
    )


def _changed(origin: str) -> InputError:
    return InputError(
        f"{origin}: Spark lost a partition of the edges, and got other rows when it read them "
        "again. The input changed during the run, or its query is not deterministic, as with "
        "rand, limit or sample. Save the edges as Parquet first, and read those."
    )


def _pieces(number: Number, batches: Iterator[Edges]) -> Iterator[Numbered | ParseError]:
    held: list[Edges] = []
    rows = 0
    try:
        for edges in batches:
            held.append(edges)
            rows += len(edges)
            if rows >= _PIECE_ROWS:
                yield number(held)
                held, rows = [], 0
    except ParseError as error:
        yield error
    if held:
        yield number(held)


def _runs(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[tuple[int, ...], pa.Array]]:
    """Runs of lines from one split of one file, each with the values of the other columns."""
    for batch in filter(len, batches):
        lines, *facts = batch.columns
        changes = np.flatnonzero(np.diff(ids.to_numpy(facts[0]))) + 1
        for start, stop in pairwise([0, *changes.tolist(), len(lines)]):
            yield tuple(fact[start].as_py() for fact in facts), lines[start:stop]


def _chunks(runs: Iterable[pa.Array], skip: int) -> Iterator[bytes]:
    """The lines as the text that `utf8_chunks` would give, less the first `skip` non-empty ones."""
    held = bytearray()
    for lines in runs:
        lengths = ids.to_numpy(pc.binary_length(lines))
        if skip:
            filled = np.flatnonzero(lengths)
            start = filled[skip - 1] + 1 if skip <= len(filled) else len(lines)
            lines, skip = lines[start:], max(0, skip - len(filled))
        if lengths.max() > MAX_LINE:
            raise BrokenRow(0, "too long")
        as_list = pa.ListArray.from_arrays([0, len(lines)], lines.cast(pa.binary()))
        held += pc.binary_join(as_list, b"\n")[0].as_py() + b"\n"
        if len(held) >= _CHUNK_BYTES:
            yield _checked(bytes(held))
            held.clear()
    yield _checked(bytes(held))


def _checked(text: bytes) -> bytes:
    if b"\0" in text:
        raise BrokenRow(0, "a NUL byte")
    return text if text.isascii() else text.decode().replace("\ufeff", "").encode()
