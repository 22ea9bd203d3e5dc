"""Every use of Spark that its public Python API does not offer.

`check` looks for the required ones before any work starts. The others have a slower fallback.
The methods of the Java objects returned here are public API of Spark or Hadoop. Importing this
module does not import Spark.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from kromfac_spark.core.errors import InputError

if TYPE_CHECKING:
    from pyspark import RDD, SparkConf
    from pyspark.sql import DataFrame, SparkSession

JavaRDD: TypeAlias = Any
"""A JavaRDD of byte arrays. PySpark's own RDD class would pickle, batch and copy them again."""

_PYTHON_RDD = "org.apache.spark.api.python.PythonRDD"
_PAIRWISE_RDD = "org.apache.spark.api.python.PairwiseRDD"


def check(session: SparkSession) -> None:
    """Refuse a build of Spark that lacks a call for which there is no fallback."""
    context = session.sparkContext
    lacking = _lacking(context, "_jvm", "_jsc", "_serialize_to_jvm")
    lacking += _lacking(session, "_jsparkSession")
    if not lacking:
        lacking += _lacking(context.emptyRDD().map(bytes), "_bypass_serializer", "_jrdd")
        lacking += [name for name in (_PYTHON_RDD, _PAIRWISE_RDD) if not has_class(session, name)]
    if lacking:
        raise InputError(
            f"This build of Spark {session.version} lacks {', '.join(lacking)}, which kromfac "
            "needs. Use Apache Spark 3.5, 4.0 or 4.1, or run without Spark."
        )


def _lacking(owner: object, *names: str) -> list[str]:
    return [f"{type(owner).__name__}.{name}" for name in names if not hasattr(owner, name)]


# The driver's JVM


def spark_home() -> Path:
    from pyspark.find_spark_home import _find_spark_home

    return Path(_find_spark_home())


def has_jvm() -> bool:
    from pyspark import SparkContext

    return SparkContext._gateway is not None


def has_context() -> bool:
    from pyspark import SparkContext

    return SparkContext._active_spark_context is not None


def start_jvm(conf: SparkConf, log: IO[str] | None) -> None:
    """Start the JVM with its standard error in `log`, or else in this process's."""
    from pyspark import SparkContext
    from pyspark.java_gateway import launch_gateway

    SparkContext._ensure_initialized(gateway=launch_gateway(conf, {"stderr": log}))


def connect_to_jvm() -> None:
    """Until this is called, a SparkConf does not see what spark-submit was given."""
    from pyspark import SparkContext

    SparkContext._ensure_initialized()


def jvm_temporary_folder() -> str:
    from pyspark import SparkContext

    return _look_up(SparkContext._jvm, "java.lang.System").getProperty("java.io.tmpdir")


def executor_count(session: SparkSession) -> int:
    """The list includes the driver."""
    return len(session.sparkContext._jsc.sc().statusTracker().getExecutorInfos()) - 1


def is_stopped(session: SparkSession) -> bool:
    context = session.sparkContext._jsc
    return context is None or context.sc().isStopped()


def heap_bytes(session: SparkSession) -> int:
    return java_class(session, "java.lang.Runtime").getRuntime().maxMemory()


def java_class(session: SparkSession, name: str) -> Any:
    return _look_up(session.sparkContext._jvm, name)


@functools.cache
def _look_up(jvm: Any, name: str) -> Any:
    """Cached, because each look-up is a round trip to the JVM."""
    return getattr(jvm, name)


def has_class(session: SparkSession, name: str) -> bool:
    return _class_loader(session).getResource(f"{name.replace('.', '/')}.class") is not None


def add_jar(session: SparkSession, jar: Path) -> None:
    """Add a JAR to the running driver and its executors. `ADD JAR` would not reach py4j."""
    from py4j.protocol import Py4JError

    with suppress(Py4JError):  # another kind of class loader: the caller then misses the classes
        url = java_class(session, "java.io.File")(str(jar)).toURI().toURL()
        _class_loader(session).addURL(url)
        session.sparkContext._jsc.addJar(jar.as_uri())


def _class_loader(session: SparkSession) -> Any:
    return java_class(session, "java.lang.Thread").currentThread().getContextClassLoader()


# Hadoop's file systems


def hadoop_path(session: SparkSession, uri: str) -> tuple[Any, Any]:
    """The FileSystem and the Path of a URI, under the settings that the session's readers use."""
    path = java_class(session, "org.apache.hadoop.fs.Path")(uri)
    return path.getFileSystem(session._jsparkSession.sessionState().newHadoopConf()), path


def read_bytes(session: SparkSession, stream: Any, count: int) -> bytes:
    """Exactly `count` bytes of a Java InputStream."""
    return java_class(session, "org.apache.commons.io.IOUtils").toByteArray(stream, count)


# Broadcasts as files


def can_map_broadcasts(session: SparkSession) -> bool:
    """Encrypted ones do not reach Python as files, and Windows cannot delete a mapped file."""
    context = session.sparkContext
    known = not _lacking(context, "_encryption_enabled", "_pickled_broadcast_vars")
    return known and not context._encryption_enabled and os.name == "posix"


def broadcast_bytes(session: SparkSession, data: memoryview) -> Any:
    """A broadcast whose file holds these bytes, in place of a pickle."""
    from pyspark import Broadcast

    class Raw(Broadcast):
        def dump(self, value: Any, f: IO[bytes]) -> None:
            with f:
                f.write(value)

    context = session.sparkContext
    return Raw(context, data, context._pickled_broadcast_vars)


def broadcast_file(broadcast: Any) -> str:
    """On the driver or in a worker."""
    return broadcast._path


# RDDs of byte records


def parallelize(session: SparkSession, records: Sequence[bytes], partitions: int) -> JavaRDD:
    """Consecutive records in each partition, which travels with the task that computes it."""
    from pyspark.serializers import NoOpSerializer

    context: Any = session.sparkContext

    def read_file(name: str) -> JavaRDD:
        return java_class(session, _PYTHON_RDD).readRDDFromFile(context._jsc, name, partitions)

    def serve_encrypted() -> Any:
        return context._jvm.PythonParallelizeServer(context._jsc.sc(), partitions)

    return context._serialize_to_jvm(records, NoOpSerializer(), read_file, serve_encrypted)


def python_view(session: SparkSession, records: JavaRDD) -> RDD[bytes]:
    from pyspark import RDD
    from pyspark.serializers import NoOpSerializer

    return RDD(records, session.sparkContext, NoOpSerializer())


def map_partitions(
    rdd: RDD[Any], function: Callable[[int, Iterator[Any]], Iterable[bytes]]
) -> JavaRDD:
    """`mapPartitionsWithIndex`, with the bytes that `function` yields as the records."""
    mapped: Any = rdd.mapPartitionsWithIndex(function)  # type: ignore[arg-type]
    mapped._bypass_serializer = True
    return mapped._jrdd


def shuffle(
    session: SparkSession, keys_and_values: JavaRDD, count: int
) -> tuple[JavaRDD, Callable[[], None]]:
    """Send each value to the partition that the 8-byte key before it names.

    Also returns a function that deletes the shuffle's files. If Spark does not allow that, they
    stay until the driver's JVM next collects garbage.
    """
    from py4j.protocol import Py4JError

    pairs = java_class(session, _PAIRWISE_RDD)(keys_and_values.rdd()).asJavaPairRDD()
    shuffled = pairs.partitionBy(java_class(session, "org.apache.spark.HashPartitioner")(count))

    def delete_files() -> None:
        with suppress(Py4JError):
            number = shuffled.rdd().dependencies().head().shuffleId()
            session.sparkContext._jsc.sc().cleaner().get().doCleanupShuffle(number, False)

    return shuffled.values(), delete_files


def persist(session: SparkSession, records: JavaRDD, copies: int = 1) -> JavaRDD:
    """In memory and then on disk. Records are bytes already, so they are not serialised again."""
    levels = java_class(session, "org.apache.spark.api.java.StorageLevels")
    return records.persist(levels.MEMORY_AND_DISK if copies == 1 else levels.MEMORY_AND_DISK_2)


def local_checkpoint(session: SparkSession, records: JavaRDD) -> JavaRDD:
    """Persist without a lineage, on two executors if there are several."""
    context = session.sparkContext._jsc
    # A checkpoint drops its parents but not its own Python function, so wrap it in a union.
    records = persist(session, records.union(context.emptyRDD()), 1 if context.isLocal() else 2)
    records.rdd().localCheckpoint()
    return records


# DataFrames


def arrow_batches(dataframe: DataFrame) -> JavaRDD | None:
    """The rows as serialised Arrow batches, or None if this Spark does not offer them."""
    from py4j.protocol import Py4JError, Py4JJavaError

    try:
        return dataframe._jdf.toArrowBatchRdd().toJavaRDD()
    except Py4JJavaError:  # the call exists, and the query failed
        raise
    except (Py4JError, AttributeError):
        return None


def binary_dataframe(session: SparkSession, records: JavaRDD) -> DataFrame:
    """One row for each record, in one binary column."""
    from pyspark.sql import DataFrame

    binary = java_class(session, "org.apache.spark.sql.Encoders").BINARY()
    return DataFrame(session._jsparkSession.createDataset(records.rdd(), binary).toDF(), session)
