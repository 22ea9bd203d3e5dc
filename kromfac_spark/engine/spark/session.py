"""Starting a Spark session, or checking someone else's. Importing this does not import Spark."""

from __future__ import annotations

import json
import os
import sys
import tempfile
import time
import weakref
from collections import ChainMap
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from kromfac_spark.core.errors import InputError
from kromfac_spark.engine.spark import bundle, client, internals, jars, launch

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_GRAPHFRAME = "org.graphframes.GraphFrame"

_DEFAULTS = {
    "spark.app.name": "kromfac",
    "spark.log.level": "WARN",
    "spark.ui.showConsoleProgress": "false",
    "spark.driver.maxResultSize": "0",
    # A fit is many short rounds, and each would wait this long for a busy executor.
    "spark.locality.wait": "500ms",
    # Blocks stay where they were first computed, so spread them over all executors.
    "spark.scheduler.minRegisteredResourcesRatio": "1.0",
    "spark.shuffle.reduceLocality.enabled": "false",
}
"""For whatever the user has not set. A job needs no properties file."""

_LOCAL_DEFAULTS = {
    "spark.broadcast.compress": "false",
    "spark.sql.shuffle.partitions": "32",
}
_SOCKET_FOLDER_BYTES = 60
"""Spark names a Unix socket with 42 characters, and a whole path may have 103."""
_QUIET_SECONDS, _MOST_WAIT_SECONDS = 3, 30

_started: weakref.WeakSet[SparkSession] = weakref.WeakSet()
"""The sessions of `open_session`, to which JARs may be added."""


def submitted() -> bool:
    """Whether spark-submit started this process."""
    return "PYSPARK_GATEWAY_PORT" in os.environ


@contextmanager
def open_session(
    master: str | None, properties: Mapping[str, str] | None = None
) -> Iterator[SparkSession]:
    """A session on `master`, or as spark-submit set it up.

    It is stopped afterwards. A session that is already running is used as it is, and left running.
    """
    from pyspark.sql import SparkSession

    with ExitStack() as stack:
        if remote := _connect_url(master):
            session = stack.enter_context(client.open_client(remote))
        elif internals.has_context():
            session = SparkSession.builder.getOrCreate()
        else:
            chosen = dict(properties or {})
            if master is not None:
                launch.check_master(master)
                chosen["spark.master"] = master
            if not submitted():
                chosen.setdefault("spark.master", "local[*]")
                stack.enter_context(launch.driver_jvm(chosen, _DEFAULTS))
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="kromfac-")))
            session = _start(chosen)
            stack.callback(_stop, session)
            internals.check(session)
            _started.add(session)
            _add_package(session, scratch)
            _await_executors(session)
        require_usable(session)
        yield session


def is_connect(session_or_dataframe: object) -> bool:
    kinds = type(session_or_dataframe).__mro__
    return any(kind.__module__.startswith("pyspark.sql.connect") for kind in kinds)


def require_usable(session: SparkSession) -> None:
    """Refuse a session that blocks cannot run on, before any work."""
    if not is_connect(session):
        internals.check(session)
    elif cause := client.obstacle(session):
        raise InputError(
            f"kromfac cannot run on this Spark Connect session: {cause}. Use a classic session. Or "
            "pass a DataFrame that fits in memory to KroMFac.fit without session=, and it runs in "
            "this process."
        )


def require_graphframes(session: SparkSession) -> None:
    """Add the JARs to a session that was started here. Refuse any other that lacks them."""
    if session in _started and not internals.has_class(session, _GRAPHFRAME):
        ivy_settings = session.sparkContext.getConf().get("spark.jars.ivySettings")
        for jar in jars.find_jars(_build_of(session), ivy_settings):
            internals.add_jar(session, jar)
    if not internals.has_class(session, _GRAPHFRAME):
        packages = jars.coordinates(_build_of(session))
        raise InputError(
            "Recovered nodes are ranked with GraphFrames, and this Spark session lacks its JAR. "
            f"Start it with --packages {packages}, or set spark.jars.packages to that before its "
            "JVM starts."
        )


def _build_of(session: SparkSession) -> jars.Build:
    scala = internals.java_class(session, "scala.util.Properties").versionNumberString()
    return jars.Build(session.version, scala.rpartition(".")[0])


def _connect_url(master: str | None) -> str | None:
    """From `--master sc://HOST`, or from `spark-submit --remote`.

    Spark 3.5 passes that in SPARK_REMOTE, and Spark 4 among its properties, as pieces of JSON.
    """
    pieces = range(int(os.environ.get("PYSPARK_REMOTE_INIT_CONF_LEN", 0)))
    given = ChainMap(*(json.loads(os.environ[f"PYSPARK_REMOTE_INIT_CONF_{i}"]) for i in pieces))
    url = master or given.get("spark.remote") or os.environ.get("SPARK_REMOTE") or ""
    return url if url.startswith("sc://") else None


def _start(properties: Mapping[str, str]) -> SparkSession:
    from pyspark import SparkConf
    from pyspark.sql import SparkSession

    internals.connect_to_jvm()
    conf = SparkConf().setAll(list(properties.items()))
    mode = conf.get("spark.api.mode") or os.environ.get("SPARK_API_MODE", "")
    if conf.get("spark.remote") or "SPARK_REMOTE" in os.environ or mode.lower() == "connect":
        raise InputError(
            "Spark is set to start a Spark Connect session of its own. Give the address of a "
            "server as --master sc://HOST, or unset spark.remote, SPARK_REMOTE and spark.api.mode."
        )
    defaults = _DEFAULTS
    if launch.is_local(conf.get("spark.master", "local")):
        defaults = _DEFAULTS | _LOCAL_DEFAULTS
        folder = conf.get("spark.python.unix.domain.socket.dir") or internals.jvm_temporary_folder()
        if os.name == "posix" and len(os.fsencode(folder)) <= _SOCKET_FOLDER_BYTES:
            defaults["spark.python.unix.domain.socket.enabled"] = "true"
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    for name, value in defaults.items():
        conf.setIfMissing(name, value)
    return SparkSession.builder.config(conf=conf).getOrCreate()


def _stop(session: SparkSession) -> None:
    from kromfac_spark.engine.spark.failures import tidying

    with tidying():
        session.stop()


def _await_executors(session: SparkSession) -> None:
    """Until no more executors arrive, since blocks are counted for and stay on those present.

    A standalone master does not say how many will come, so Spark waits only for spark.cores.max.
    """
    context = session.sparkContext
    standalone = (context.master or "").startswith("spark://")
    if not standalone or context.getConf().contains("spark.cores.max"):
        return
    count, deadline = 0, time.monotonic() + _MOST_WAIT_SECONDS
    quiet = deadline
    while time.monotonic() < min(quiet, deadline):
        if (now := internals.executor_count(session)) > count:
            count, quiet = now, time.monotonic() + _QUIET_SECONDS
        time.sleep(0.1)


def _add_package(session: SparkSession, scratch: Path) -> None:
    """Give a cluster the driver's own code, unless that came with --py-files."""
    context = session.sparkContext
    if not launch.is_one_jvm(context.master or "") and bundle.PACKAGE.is_dir():
        shipped = context.getConf().get("spark.submit.pyFiles") or ""
        if bundle.PACKAGE.name not in shipped:
            context.addPyFile(str(bundle.write_package(scratch)))
