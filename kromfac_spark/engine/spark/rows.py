"""The part of the Spark Connect engine that runs on executors: records as rows of Arrow batches."""

import pickle
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
from pyspark import TaskContext

from kromfac_spark.engine.spark import task as spark_task

SCHEMA = "block int, record binary"
NOTHING, TASK = -1, -2
"""The sources of a row that only names its block, and of the pieces of a large task."""


def run_partition(
    pickled: bytes | None, keyed: bool, binary: pa.DataType, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """Compute each block that has a row (block, source, record) here.

    If `keyed`, the task yields the number of the receiving block before each record.
    """
    inboxes: dict[int, dict[int, list[bytes]]] = defaultdict(lambda: defaultdict(list))
    for batch in batches:
        for block, source, record in zip(*(c.to_pylist() for c in batch.columns), strict=True):
            inboxes[block][source].append(record)
    for block in sorted(inboxes):
        inbox = inboxes.pop(block)
        task = pickle.loads(pickled or spark_task.join_pieces(inbox.pop(TASK)))
        inputs = {key: decode(iter(inbox.pop(key, ()))) for key, decode in task.decoders.items()}
        records = spark_task.execute(task, block, inputs)
        for record in records:
            if keyed:
                yield _row(int.from_bytes(record, "big"), next(records), binary)
            else:
                yield _row(block, record, binary)


def pack_partition(
    binary: pa.DataType, batches: Iterator[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """A partition that has rows, as one record that holds their table."""
    context = TaskContext.get()
    assert context is not None
    if held := list(batches):
        yield _row(context.partitionId(), spark_task.dumps(pa.Table.from_batches(held)), binary)


def encode_in_pieces(size: int, index: int, block: Any) -> Iterator[bytes]:
    return spark_task.encode_pieces(spark_task.dumps(block), size)


def _row(block: int, record: bytes, binary: pa.DataType) -> pa.RecordBatch:
    columns = [pa.array([block], pa.int32()), pa.array([record], binary)]
    return pa.record_batch(columns, ["block", "record"])
