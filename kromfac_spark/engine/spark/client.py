"""Opening a Spark Connect session, and finding out whether its executors can run this package."""

from __future__ import annotations

import functools
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.version import __version__
from kromfac_spark.engine.spark import bundle

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_obstacles: weakref.WeakKeyDictionary[SparkSession, str | None] = weakref.WeakKeyDictionary()


@contextmanager
def open_client(url: str) -> Iterator[SparkSession]:
    from pyspark.errors import PySparkException

    try:
        from pyspark.sql.connect.session import SparkSession as ConnectSession

        session: Any = ConnectSession.builder.remote(url).create()
    except ImportError as error:
        raise InputError(f"Spark Connect needs `pip install pyspark[connect]`. {error}") from None
    except PySparkException as error:
        raise InputError(f"The address of Spark Connect is not valid. {error}") from None
    try:
        _require_answer(session)
    except BaseException:
        session.release_session_on_close = False
        session.stop()
        raise
    try:
        yield session
    finally:
        session.stop()


def obstacle(session: SparkSession) -> str | None:
    """Why blocks cannot run on this session, if they cannot. Gives it the package if need be."""
    if session not in _obstacles:
        _obstacles[session] = _find_obstacle(session)
    return _obstacles[session]


def checkpoint(frame: DataFrame) -> DataFrame:
    """On two executors, because a local checkpoint cannot be computed again."""
    from pyspark import StorageLevel

    held: Any = frame.localCheckpoint(storageLevel=StorageLevel.MEMORY_AND_DISK_2)
    # PySpark ties the result to the thread's active session, which may be another one.
    held._session = held._plan._spark_session = frame.sparkSession
    return held


def _require_answer(session: Any) -> None:
    """PySpark would try a server that does not answer for ten minutes."""
    from pyspark.errors import PySparkException

    client = session.client
    if not hasattr(client, "set_retry_policies"):  # Spark 3.5
        return
    policies = client.get_retry_policies()
    client.set_retry_policies([])
    try:
        session.version  # noqa: B018 - asks the server
    except PySparkException as error:
        cause = "it does not answer" if "UNAVAILABLE" in str(error) else str(error)
        raise OSError(f"Cannot use the Spark Connect server at {client.host}: {cause}.") from None
    client.set_retry_policies(policies)


def _find_obstacle(session: SparkSession) -> str | None:
    import pyspark
    from pyspark.errors import PySparkException

    if session.version.startswith("3.") or pyspark.__version__.startswith("3."):
        return "before Spark 4 it cannot keep blocks on its executors"
    try:
        lacking = _lacking(session)
        if lacking and bundle.PACKAGE.is_dir():
            with tempfile.TemporaryDirectory(prefix="kromfac-") as folder:
                package = bundle.write_package(Path(folder))
                with suppress(PySparkException):  # it may have an archive of that name
                    session.addArtifacts(str(package), pyfile=True)
            lacking = _lacking(session)
        checkpoint(session.range(1))
    except PySparkException as error:
        return f"it failed a trial job ({str(error).strip().splitlines()[-1][:200]})"
    return lacking and f"its executors lack kromfac {__version__} or a library ({lacking})"


def _lacking(session: SparkSession) -> str | None:
    def probe(wanted: str, batches: Iterator[Any]) -> Iterator[Any]:
        """A nested function travels as code, so it runs where this package is absent."""
        import importlib

        import pyarrow as pa

        try:
            importlib.import_module("kromfac_spark.pipeline")
            found = importlib.import_module("kromfac_spark").__version__
            fault = "" if found == wanted else f"they have {found}"
        except ImportError as error:
            fault = str(error)
        for _ in batches:  # as numbers, whose Arrow type no setting changes
            yield pa.record_batch([pa.array(list(fault.encode()), pa.int32())], ["byte"])

    run: Any = functools.partial(probe, __version__)
    answer = session.range(0, 1, 1, 1).mapInArrow(run, "byte int").collect()
    return bytes(row[0] for row in answer).decode() or None
