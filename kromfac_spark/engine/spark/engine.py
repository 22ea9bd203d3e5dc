"""Blocks on a classic session: one block a partition of an RDD.

Each action records the broadcasts and shuffles that it made, and frees them when it ends. Those of
persisted blocks are freed with the last blocks that could be recomputed from them. Large arrays
are kept for a few more jobs, which may need them again.
"""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any, TypeVar

import pyarrow as pa
from pyspark import InheritableThread
from pyspark.sql import DataFrame, SparkSession

from kromfac_spark.core import memory
from kromfac_spark.engine.spark import arrow as spark_arrow
from kromfac_spark.engine.spark import failures, internals, room, sharing
from kromfac_spark.engine.spark import task as spark_task
from kromfac_spark.engine.spark.blocks import PIECE_BYTES, SessionEngine, Source, SparkBlocks
from kromfac_spark.engine.spark.internals import JavaRDD
from kromfac_spark.engine.spark.lineage import Lineage
from kromfac_spark.engine.spark.session import require_graphframes
from kromfac_spark.engine.spark.task import Encode, Task

R = TypeVar("R")

_MAX_DEPTH = 12
"""A longer chain of persisted blocks is cut by a local checkpoint."""
_KEPT_JOBS = 6
"""A shared array is freed once this many jobs have not used it."""


class SparkEngine(SessionEngine):
    """Leaves the session as it found it once closed."""

    def __init__(self, session: SparkSession) -> None:
        super().__init__(session)
        self.heap_bytes = internals.heap_bytes(session)
        memory.reserve_jvm_heap(self.heap_bytes)
        self._context = session.sparkContext
        self._live: dict[Lineage, JavaRDD | None] = {}
        """What is in use, each with the RDD that is cached for it alone."""
        self._guard = threading.RLock()
        self._shared: dict[sharing.SharedArray, Lineage] = {}
        self._can_share = internals.can_map_broadcasts(session)
        self._jobs = 0

    @cached_property
    def cores(self) -> int:
        return self._context.defaultParallelism

    def thread(self, target: Callable[[], None]) -> threading.Thread:
        return InheritableThread(target, daemon=True)  # keeps the caller's job group and pool

    def load_graphframes(self) -> bool:
        require_graphframes(self.session)
        return True

    def require_room(self, nodes: int, block_arcs: int) -> None:
        conf = dict(self._context.getConf().getAll())
        room.require_python_room(nodes, memory.limit())
        room.require_jvm_room(nodes, self.heap_bytes, conf)
        room.require_executor_room(block_arcs, conf)

    def close(self) -> None:
        with failures.tidying():
            if not internals.is_stopped(self.session):
                self._context.cancelJobsWithTag(self._tag)  # of other threads, or left by Ctrl-C
        self._shared.clear()
        for lineage in list(self._live):
            self._drop(lineage)

    def blocks_from_arrow(
        self, dataframe: DataFrame, function: Callable[[pa.Table], R]
    ) -> SparkBlocks[R]:
        schema = self.arrow_schema(dataframe.schema)
        batches = internals.arrow_batches(dataframe)
        if batches is None:
            pack: Any = partial(spark_arrow.pack_batches, self.binary)
            packed = dataframe.mapInArrow(pack, "batch binary")
            batches = internals.map_partitions(packed.rdd, spark_arrow.packed_records)
        count = batches.getNumPartitions()
        if count == 0:
            return self.scatter([schema.empty_table()]).map(function)
        source = Source(lambda lineage: batches, partial(spark_arrow.decode_table, schema))
        return SparkBlocks.of(self, count, source).map(function)

    def shuffled(
        self, blocks: SparkBlocks[Any], encode: Encode, count: int
    ) -> Callable[[Lineage], JavaRDD]:
        return lambda lineage: lineage.shuffle(build_rdd(blocks, lineage, encode), count)

    def persisted(
        self, blocks: SparkBlocks[Any], label: str, lazily: bool
    ) -> tuple[Source, Callable[[], None]]:
        with self._action(label, lasting=True) as lineage:
            rdd, persisted = self._persist(build_rdd(blocks, lineage), lineage)
            try:
                rdd.setName(label)
                if not lazily or lineage.depth >= _MAX_DEPTH:  # a checkpoint frees its inputs now
                    rdd.count()
            except BaseException:
                self._drop(persisted)
                raise

        def build(child: Lineage) -> JavaRDD:
            if persisted not in self._live:
                raise RuntimeError(f"The blocks of '{label}' were used after unpersist.")
            child.inherit(persisted)
            return rdd

        return Source(build), partial(self._drop, persisted)

    def collected(self, blocks: SparkBlocks[Any], label: str) -> list[bytes]:
        with self._action(label) as lineage:
            return internals.python_view(self.session, build_rdd(blocks, lineage)).collect()

    def _scattered(self, records: list[bytes]) -> Source:
        if max(map(len, records)) <= PIECE_BYTES:
            return Source(lambda lineage: lineage.scatter(records))
        pieces, count = spark_task.addressed_pieces(records, PIECE_BYTES), len(records)
        return Source(lambda lineage: lineage.send(pieces, count), spark_task.decode_pieces)

    def _records(self, blocks: SparkBlocks[Any], encode: Encode) -> DataFrame:
        records = build_rdd(blocks, self._hold(Lineage(self.session)), encode)
        return internals.binary_dataframe(self.session, records)

    @contextmanager
    def _described(self, label: str) -> Iterator[None]:
        before = self._context.getLocalProperty("spark.job.description")
        self._context.setJobDescription(label)
        try:
            yield
        finally:
            with failures.tidying():
                self._context.setLocalProperty("spark.job.description", before)  # type: ignore[arg-type]

    @contextmanager
    def _action(self, label: str, *, lasting: bool = False) -> Iterator[Lineage]:
        self._age_shared()
        lineage = self._hold(
            Lineage(self.session, lasting, self._share if self._can_share else None)
        )
        self._context.addJobTag(self._tag)
        try:
            with self.job(label):
                yield lineage
        finally:
            with failures.tidying():
                self._context.removeJobTag(self._tag)
            self._drop(lineage)

    def _share(self, data: memoryview, lineage: Lineage) -> tuple[Any, sharing.Patch]:
        with self._guard:
            for array in reversed(self._shared):
                if patch := array.patch_to(data):
                    break
            else:
                array, patch = sharing.SharedArray.of(self.session, data), sharing.NO_CHANGE
                holder = Lineage(self.session, cleanups={array.broadcast.destroy})
                self._shared[array] = self._hold(holder)
            array.last_job = self._jobs
            lineage.cleanups.add(array.broadcast.destroy)
        return array.broadcast, patch

    def _age_shared(self) -> None:
        with self._guard:
            self._jobs += 1
            for array in [a for a in self._shared if self._jobs - a.last_job > _KEPT_JOBS]:
                self._drop(self._shared.pop(array))

    def _persist(self, rdd: JavaRDD, lineage: Lineage) -> tuple[JavaRDD, Lineage]:
        if lineage.depth < _MAX_DEPTH:
            persisted = Lineage(self.session, cleanups=set(lineage.cleanups), depth=lineage.depth)
            return rdd, self._hold(persisted, internals.persist(self.session, rdd))
        rdd = internals.local_checkpoint(self.session, rdd)
        return rdd, self._hold(Lineage(self.session, cleanups={partial(rdd.unpersist, False)}))

    def _hold(self, lineage: Lineage, cached: JavaRDD | None = None) -> Lineage:
        with self._guard:
            self._live[lineage] = cached
        return lineage

    def _drop(self, lineage: Lineage) -> None:
        with self._guard:
            if lineage not in self._live:
                return
            cached = self._live.pop(lineage)
            cleanups = lineage.cleanups.difference(*(other.cleanups for other in self._live))
        if cached is not None:
            cleanups.add(partial(cached.unpersist, False))
        with failures.tidying():
            if cleanups and not internals.is_stopped(self.session):
                for cleanup in cleanups:
                    cleanup()


def build_rdd(
    blocks: SparkBlocks[Any], lineage: Lineage, encode: Encode = spark_task.encode_block
) -> JavaRDD:
    if len(blocks.sources) == 1:
        (source,) = blocks.sources
        records, decoders = source.build(lineage), {source.key: source.decode}
    else:
        inputs = [_one_record_each(source, lineage) for source in blocks.sources]
        zipped = inputs or [lineage.empty(blocks.count)]
        records = functools.reduce(lambda left, right: left.zip(right), zipped)
        decoders = {source.key: spark_task.decode_block for source in blocks.sources}
    return lineage.through_python(records, Task(decoders, blocks.compute, encode))


def _one_record_each(source: Source, lineage: Lineage) -> JavaRDD:
    """The JVM can zip only partitions of equal length."""
    if source.has_one_record_each:
        return source.build(lineage)
    task = Task({0: source.decode}, partial(spark_task.read, 0), spark_task.encode_block)
    return lineage.through_python(source.build(lineage), task)
