"""Blocks on Spark Connect: a DataFrame with a row for each record, and the number of its block.

Connect has no RDDs or broadcasts. So a task travels in the query, blocks are zipped by a shuffle,
and persisted blocks are local checkpoints, which the server frees once the client drops them.
"""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from typing import Any, TypeVar

import pyarrow as pa
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.connect import functions

from kromfac_spark.core import memory
from kromfac_spark.engine.spark import room, rows
from kromfac_spark.engine.spark import task as spark_task
from kromfac_spark.engine.spark.blocks import PIECE_BYTES, SessionEngine, Source, SparkBlocks
from kromfac_spark.engine.spark.client import checkpoint
from kromfac_spark.engine.spark.task import Encode, Task

R = TypeVar("R")
F: Any = functions


class ConnectEngine(SessionEngine):
    def __init__(self, session: SparkSession) -> None:
        super().__init__(session)
        self._checkpoints: dict[int, DataFrame] = {}
        """By the key of their source."""

    @cached_property
    def cores(self) -> int:
        """The server cuts a range into as many partitions as its default parallelism."""
        partitions = self.session.range(2**16).select(F.spark_partition_id().alias("number"))
        return partitions.agg(F.max("number")).collect()[0][0] + 1

    def thread(self, target: Callable[[], None]) -> threading.Thread:
        return threading.Thread(target=target, daemon=True)

    def require_room(self, nodes: int, block_arcs: int) -> None:
        """A server need not show its settings."""
        room.require_python_room(nodes, memory.limit())

    def close(self) -> None:
        self._checkpoints.clear()
        with suppress(PySparkException):
            self.session.interruptTag(self._tag)  # of other threads, or left by Ctrl-C

    def blocks_from_arrow(
        self, dataframe: DataFrame, function: Callable[[pa.Table], R]
    ) -> SparkBlocks[R]:
        pack: Any = partial(rows.pack_partition, self.binary)
        with self.job("Read the partitions"):
            packed = checkpoint(dataframe.mapInArrow(pack, rows.SCHEMA))
            filled = sorted(row[0] for row in packed.select("block").collect())
        if not filled:
            return self.scatter([self.arrow_schema(dataframe.schema).empty_table()]).map(function)
        number = F.array_position(F.lit(filled), F.col("block")) - 1
        packed = packed.withColumn("block", number.cast("int"))
        return SparkBlocks.of(self, len(filled), Source(lambda: packed)).map(function)

    def shuffled(
        self, blocks: SparkBlocks[Any], encode: Encode, count: int
    ) -> Callable[[], DataFrame]:
        return partial(self._computed, blocks, encode, keyed=True)

    def persisted(
        self, blocks: SparkBlocks[Any], label: str, lazily: bool
    ) -> tuple[Source, Callable[[], None]]:
        def build() -> DataFrame:
            if source.key not in self._checkpoints:
                raise RuntimeError(f"The blocks of '{label}' were used after unpersist.")
            return self._checkpoints[source.key]

        def release() -> None:
            self._checkpoints.pop(source.key, None)

        source = Source(build)
        with self.job(label):
            computed = self._computed(blocks, spark_task.encode_block)
            self._checkpoints[source.key] = checkpoint(computed)
        return source, release

    def collected(self, blocks: SparkBlocks[Any], label: str) -> list[bytes]:
        with self.job(label):
            table = self._computed(blocks, partial(rows.encode_in_pieces, PIECE_BYTES)).toArrow()
        pieces: list[list[bytes]] = [[] for _ in range(blocks.count)]
        for block, piece in zip(table["block"].to_pylist(), table["record"], strict=True):
            pieces[block].append(piece.as_py())
        return list(map(spark_task.join_pieces, pieces))

    def _scattered(self, records: list[bytes]) -> Source:
        return Source(functools.cache(partial(self._uploaded, records)), spark_task.decode_pieces)

    def _records(self, blocks: SparkBlocks[Any], encode: Encode) -> DataFrame:
        return self._computed(blocks, encode).select("record")

    @contextmanager
    def _described(self, label: str) -> Iterator[None]:
        """Connect has tags in place of descriptions. A tag may not hold a comma."""
        tags = {self._tag, label.replace(",", "")} - self.session.getTags()
        for tag in tags:
            self.session.addTag(tag)
        try:
            yield
        finally:
            for tag in tags:
                self.session.removeTag(tag)

    def _computed(
        self, blocks: SparkBlocks[Any], encode: Encode, *, keyed: bool = False
    ) -> DataFrame:
        decoders = {source.key: source.decode for source in blocks.sources}
        task: bytes | None = spark_task.dumps(Task(decoders, blocks.compute, encode))
        inputs = [_from(source.key, source.build()) for source in blocks.sources]
        ranges = self.session.range(0, blocks.count, 1, blocks.count)
        numbers = ranges.select(F.col("id").cast("int").alias("block"))
        in_place = all(source.has_one_record_each for source in blocks.sources)
        if task and len(task) > PIECE_BYTES:  # too large for a query, so each block gets its rows
            pieces = self._uploaded([task]).select("record").crossJoin(F.broadcast(numbers))
            task, in_place, inputs = None, False, [*inputs, _from(rows.TASK, pieces)]
        if not (inputs and in_place):  # a block without records must still be computed
            inputs.append(_from(rows.NOTHING, numbers.withColumn("record", F.lit(b""))))
        records = functools.reduce(lambda left, right: left.union(right), inputs)
        if len(inputs) > 1:
            records = self._by_block(records, blocks.count)
        run: Any = partial(rows.run_partition, task, keyed, self.binary)
        return records.mapInArrow(run, rows.SCHEMA)

    def _by_block(self, records: DataFrame, count: int) -> DataFrame:
        """Before Spark 4.1, blocks go to partitions by hash, and so some share a task."""
        if self._partitions_by_id:
            return records.repartitionById(count, "block")
        return records.repartition(count, "block")

    @cached_property
    def _partitions_by_id(self) -> bool:
        known = hasattr(type(self.session.range(0)), "repartitionById")
        return known and not self.session.version.startswith("4.0")

    def _uploaded(self, records: list[bytes]) -> DataFrame:
        blocks, pieces = zip(*spark_task.addressed_pieces(records, PIECE_BYTES), strict=True)
        columns = pa.array(blocks, pa.int32()), pa.array(pieces, pa.large_binary())
        return self.session.createDataFrame(pa.table(columns, ["block", "record"]))


def _from(source: int, records: DataFrame) -> DataFrame:
    return records.select("block", F.lit(source).cast("long").alias("source"), "record")
