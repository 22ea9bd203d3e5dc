"""Building RDDs of byte records, and tracking the broadcasts and shuffles that they depend on."""

from __future__ import annotations

import pickle
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from pyspark.sql import SparkSession

from kromfac_spark.engine.spark import internals, sharing
from kromfac_spark.engine.spark import task as spark_task
from kromfac_spark.engine.spark.internals import JavaRDD

_SMALL_BYTES = 2**17
"""Sending this much with every task costs less than a broadcast or a shuffle."""


@dataclass(eq=False)
class Lineage:
    """All that Spark needs to compute an RDD, or to compute it again after losing an executor."""

    session: SparkSession
    lasting: bool = False
    """Whether the RDD serves more than one job."""
    share: Callable[[memoryview, Lineage], tuple[Any, sharing.Patch]] | None = None
    """Gives a broadcast and a patch for a large array, and adds the broadcast's cleanup."""
    cleanups: set[Callable[[], Any]] = field(default_factory=set)
    """One for each broadcast, shuffle and checkpoint. Descendants share them."""
    depth: int = 0
    """The longest chain of persisted blocks behind the RDD."""

    def inherit(self, parent: Lineage) -> None:
        self.cleanups |= parent.cleanups
        self.depth = max(self.depth, parent.depth + 1)

    def empty(self, count: int) -> JavaRDD:
        return internals.parallelize(self.session, [], count)

    def scatter(self, records: Sequence[bytes]) -> JavaRDD:
        """One record in each partition.

        A parallelised partition is sent with every task that descends from it, even if the task
        reads a cached copy. A shuffle ends that descent.
        """
        if self.lasting and max(map(len, records)) > _SMALL_BYTES:
            return self.send(list(enumerate(records)), len(records))
        return internals.parallelize(self.session, records, len(records))

    def send(self, messages: Sequence[tuple[int, bytes]], count: int) -> JavaRDD:
        """Shuffle (partition, record) pairs from the driver, one pair in each map task."""
        flat = [part for to, record in messages for part in (spark_task.key(to), record)]
        return self.shuffle(internals.parallelize(self.session, flat, len(messages)), count)

    def through_python(self, records: JavaRDD, task: spark_task.Task) -> JavaRDD:
        arrays, patches = [], []

        def in_band(buffer: pickle.PickleBuffer) -> bool:
            if self.share is None or buffer.raw().nbytes < sharing.LEAST_BYTES:
                return True
            array, patch = self.share(buffer.raw(), self)
            arrays.append(array)
            patches.append(patch)
            return False

        pickled = spark_task.dumps(task, in_band)
        content: Any = pickled, patches
        if len(pickled) + sum(part.nbytes for patch in patches for part in patch) > _SMALL_BYTES:
            content = self.session.sparkContext.broadcast(content)
            self.cleanups.add(content.destroy)
        shipment = spark_task.Shipment(uuid.uuid4().int, content, arrays)
        rdd = internals.python_view(self.session, records)
        return internals.map_partitions(rdd, partial(spark_task.run, shipment))

    def shuffle(self, keys_and_values: JavaRDD, count: int) -> JavaRDD:
        values, delete_files = internals.shuffle(self.session, keys_and_values, count)
        self.cleanups.add(delete_files)
        return values
