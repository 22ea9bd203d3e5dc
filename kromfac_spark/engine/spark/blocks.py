"""What the engines for classic sessions and for Spark Connect share.

Blocks only describe work: the sources that a task reads, and the function of them that it computes.
An engine supplies four ways to move records of bytes: scatter, shuffle, persist and collect.
"""

from __future__ import annotations

import itertools
import pickle
import uuid
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.pandas.types import to_arrow_schema
from pyspark.sql.types import StructType

from kromfac_spark.engine.base import Blocks, Engine
from kromfac_spark.engine.spark import arrow as spark_arrow
from kromfac_spark.engine.spark import failures
from kromfac_spark.engine.spark import task as spark_task
from kromfac_spark.engine.spark.task import Compute, Decode, Encode

T = TypeVar("T")
R = TypeVar("R")

PIECE_BYTES = 2**25
"""The most that one message carries. Spark's RPC and gRPC both refuse more than 128 MiB."""
_REDUCERS = 4
_DIRECT_REDUCE_BYTES = 2**26
"""Blocks that are known to total less than this are reduced on the driver, without a shuffle."""
_INLINE_BYTES = 2**13
"""Scattered values that total less than this are part of the function, which saves a source."""


@dataclass(frozen=True)
class Source:
    """Records that a task reads: from the driver, the cache, a shuffle or a DataFrame."""

    build: Callable[..., Any]
    """Gives the records, in the engine's own form."""
    decode: Decode = spark_task.decode_block
    key: int = field(default_factory=itertools.count().__next__)

    @property
    def has_one_record_each(self) -> bool:
        return self.decode is spark_task.decode_block


@dataclass
class SparkBlocks(Blocks[T]):
    engine: SessionEngine
    count: int
    sources: tuple[Source, ...]
    compute: Compute
    release: Callable[[], None] | None = None
    task_cost = 6

    @staticmethod
    def of(engine: SessionEngine, count: int, source: Source) -> SparkBlocks[Any]:
        return SparkBlocks(engine, count, (source,), partial(spark_task.read, source.key))

    def __len__(self) -> int:
        return self.count

    def map(self, function: Callable[[T], R]) -> SparkBlocks[R]:
        compute = partial(spark_task.apply, function, self.compute)
        return SparkBlocks(self.engine, self.count, self.sources, compute)

    def zip(self, other: Blocks[R]) -> SparkBlocks[tuple[T, R]]:
        right = cast(SparkBlocks[R], other)
        sources = tuple(dict.fromkeys(self.sources + right.sources))
        compute = partial(spark_task.pair, self.compute, right.compute)
        return SparkBlocks(self.engine, self.count, sources, compute)

    def shuffle(
        self, send: Callable[[T], Iterable[tuple[int, R]]], count: int
    ) -> SparkBlocks[list[R]]:
        encode = partial(spark_task.encode_messages, send)
        return self._shuffle(encode, spark_task.decode_messages, count)

    def persist(self, label: str, *, lazily: bool = False) -> SparkBlocks[T]:
        if self.count == 0:
            return self
        source, release = self.engine.persisted(self, label, lazily)
        blocks = SparkBlocks.of(self.engine, self.count, source)
        blocks.release = release
        return blocks

    def persist_and_collect(
        self, summary: Callable[[T], R], label: str
    ) -> tuple[SparkBlocks[T], list[R]]:
        blocks = self.persist(label, lazily=True)
        return blocks, blocks.map(summary).collect(label)

    def collect(self, label: str) -> list[T]:
        records = self.engine.collected(self, label)[::-1] if self.count else []
        return [pickle.loads(records.pop()) for _ in range(self.count)]

    def reduce(self, combine: Callable[[T, T], T], label: str) -> T:
        sizes = self.engine.reduced_bytes
        blocks = self
        expected = self.count * sizes.get(label, _DIRECT_REDUCE_BYTES)
        if self.count > _REDUCERS and expected > _DIRECT_REDUCE_BYTES:
            encode = partial(spark_task.encode_addend, _REDUCERS)
            blocks = self._shuffle(encode, partial(spark_task.decode_sum, combine), _REDUCERS)
        records = self.engine.collected(blocks, label)
        sizes[label] = max(map(len, records))
        return spark_task.decode_sum(combine, iter(records))

    def unpersist(self) -> None:
        if self.release is not None:
            self.release()

    def _shuffle(self, encode: Encode, decode: Decode, count: int) -> SparkBlocks[Any]:
        source = Source(self.engine.shuffled(self, encode, count), decode)
        return SparkBlocks.of(self.engine, count, source)


class SessionEngine(Engine):
    """Runs blocks on a session's executors. Several threads may run actions at once."""

    name = "spark"
    remote = True

    def __init__(self, session: SparkSession) -> None:
        self.session = session
        self.reduced_bytes: dict[str, int] = {}
        """By label, the largest block of the last `reduce`."""
        self._tag = f"kromfac-{uuid.uuid4().hex}"

    def scatter(self, values: Sequence[T]) -> SparkBlocks[T]:
        records = [spark_task.dumps(value) for value in values]
        if sum(map(len, records)) <= _INLINE_BYTES:
            return SparkBlocks(self, len(records), (), partial(spark_task.pick, records))
        return SparkBlocks.of(self, len(records), self._scattered(records))

    @contextmanager
    def job(self, label: str) -> Iterator[None]:
        """Show the jobs started inside under `label`, and raise their InputErrors as such."""
        with self._described(label):
            try:
                yield
            except Exception as failure:
                report = failures.report(failure)
                if error := spark_task.input_error_in(report) or failures.lack_of_room_in(report):
                    raise error from None
                raise

    def sees(self, path: Path) -> bool:
        """Whether the executors can read this file or folder of the driver's."""
        look = partial(spark_task.has_path, path, path.stat().st_size if path.is_file() else None)
        return all(self.scatter(range(self.cores)).map(look).collect(f"Look for {path.name}"))

    def to_dataframe(self, tables: Blocks[pa.Table], schema: StructType | str) -> DataFrame:
        """The rows of the tables, with columns matched by position. Valid until `close`."""
        if isinstance(schema, str):
            schema = self.session.createDataFrame([], schema).schema
        arrow_schema = self.arrow_schema(schema)
        encode = partial(spark_arrow.encode_table, arrow_schema)
        unpack: Any = partial(spark_arrow.unpack_batches, arrow_schema)
        return self._records(cast(SparkBlocks[pa.Table], tables), encode).mapInArrow(unpack, schema)

    def arrow_schema(self, schema: StructType) -> pa.Schema:
        """As the session's Python workers get and give such rows."""
        if self.binary == pa.large_binary() and not self.session.version.startswith("3."):
            return to_arrow_schema(schema, prefers_large_types=True)
        return to_arrow_schema(schema)

    @cached_property
    def binary(self) -> pa.DataType:
        """The Arrow type in which a Python worker must give a binary column."""
        large = self.session.conf.get("spark.sql.execution.arrow.useLargeVarTypes", "false")
        return pa.large_binary() if str(large).lower() == "true" else pa.binary()

    @abstractmethod
    def blocks_from_arrow(
        self, dataframe: DataFrame, function: Callable[[pa.Table], R]
    ) -> SparkBlocks[R]:
        """`function` of each partition as one Arrow table. There is at least one block."""

    @abstractmethod
    def shuffled(self, blocks: SparkBlocks[Any], encode: Encode, count: int) -> Callable[..., Any]:
        """A `Source.build`. `encode` yields a receiver's key before each record."""

    @abstractmethod
    def persisted(
        self, blocks: SparkBlocks[Any], label: str, lazily: bool
    ) -> tuple[Source, Callable[[], None]]:
        """The blocks once they are computed, and the function that frees them.

        With `lazily`, computing them may be left to the next job, which must follow at once.
        """

    @abstractmethod
    def collected(self, blocks: SparkBlocks[Any], label: str) -> list[bytes]:
        """The pickle of each block."""

    @abstractmethod
    def _scattered(self, records: list[bytes]) -> Source: ...

    @abstractmethod
    def _records(self, blocks: SparkBlocks[Any], encode: Encode) -> DataFrame:
        """With one binary column."""

    @abstractmethod
    def _described(self, label: str) -> AbstractContextManager[None]: ...
