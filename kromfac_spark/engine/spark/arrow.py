"""Arrow tables on their way between blocks and DataFrames. Runs on executors."""

from collections.abc import Iterator

import pyarrow as pa

_BATCH_ROWS = 2**16


def decode_table(schema: pa.Schema, records: Iterator[bytes]) -> pa.Table:
    batches = [pa.ipc.read_record_batch(pa.py_buffer(record), schema) for record in records]
    return pa.Table.from_batches(batches, schema)


def encode_table(schema: pa.Schema, index: int, table: pa.Table) -> Iterator[bytes]:
    for batch in table.rename_columns(schema.names).cast(schema).to_batches(_BATCH_ROWS):
        yield batch.serialize().to_pybytes()


def pack_batches(
    binary: pa.DataType, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """Each batch as one row of a binary column."""
    for batch in batches:
        yield pa.record_batch([pa.array([batch.serialize().to_pybytes()], binary)], ["batch"])


def packed_records(index: int, rows: Iterator[tuple[bytes]]) -> Iterator[bytes]:
    return (bytes(batch) for (batch,) in rows)


def unpack_batches(schema: pa.Schema, packed: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """From a binary column of what `encode_table` wrote, to the rows themselves."""
    for batch in packed:
        yield from decode_table(schema, iter(batch.column(0).to_pylist())).to_batches()
