"""Starting a Spark session, or checking someone else's. Importing this does not import Spark."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kromfac_spark.engine import jars
from kromfac_spark.errors import InputError

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_NO_CONNECT = (
    "Spark Connect is not supported, because it has no RDDs or broadcast variables. "
    "Use a classic session: a master such as local[*], spark://, yarn or k8s://."
)

_DEFAULTS = {
    "spark.app.name": "kromfac",
    "spark.ui.showConsoleProgress": "false",
}


def submitted() -> bool:
    """Whether spark-submit started this process."""
    return "PYSPARK_GATEWAY_PORT" in os.environ


@contextmanager
def open_session(
    master: str | None, properties: Mapping[str, str] | None = None
) -> Iterator[SparkSession]:
    """A session with GraphFrames: on `master`, or as spark-submit set it up.

    It is stopped afterwards, unless it was already running.
    """
    from pyspark import SparkContext
    from pyspark.sql import SparkSession

    if (master or "").startswith("sc://"):
        raise InputError(_NO_CONNECT)
    running = SparkContext._active_spark_context is not None
    builder = SparkSession.builder
    if not running:
        chosen = {} if submitted() else _own_properties(master or "local[*]")
        builder = builder.config(map={**chosen, **(properties or {})})
    session = builder.getOrCreate()
    try:
        require_classic(session)
        if not _has_graphframes(session):
            _add_graphframes(session)
        require_graphframes(session)
        yield session
    finally:
        if not running:
            session.stop()


def require_classic(session: SparkSession) -> None:
    if type(session).__module__.startswith("pyspark.sql.connect"):
        raise InputError(_NO_CONNECT)


def require_graphframes(session: SparkSession) -> None:
    require_classic(session)
    if not _has_graphframes(session):
        packages = jars.coordinates(session.version)
        raise InputError(
            f"This Spark session lacks the GraphFrames JAR. Start it with --packages {packages}, "
            f"or set spark.jars.packages to {packages} before its JVM starts."
        )


def _own_properties(master: str) -> dict[str, str]:
    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    logging = Path(__file__).with_name("log4j2.properties").as_uri()
    return {
        **_DEFAULTS,
        "spark.master": master,
        "spark.driver.memory": "4g",
        "spark.ui.enabled": "false",
        "spark.driver.extraJavaOptions": f"-Dlog4j2.configurationFile={logging}",
    }


def _class_loader(session: SparkSession) -> Any:
    jvm: Any = session.sparkContext._jvm
    return jvm.java.lang.Thread.currentThread().getContextClassLoader()


def _has_graphframes(session: SparkSession) -> bool:
    return _class_loader(session).getResource("org/graphframes/GraphFrame.class") is not None


def _add_graphframes(session: SparkSession) -> None:
    """Add the JARs to a JVM that is already running, and to its executors."""
    context = session.sparkContext
    jvm: Any = context._jvm
    for jar in jars.find_jars(session.version, context.getConf().get("spark.jars.ivySettings")):
        _class_loader(session).addURL(jvm.java.io.File(str(jar)).toURI().toURL())
        context._jsc.addJar(jar.as_uri())
