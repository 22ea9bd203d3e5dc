"""Starting the driver's JVM, when spark-submit has not."""

import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from kromfac_spark.core import cgroups
from kromfac_spark.core.errors import InputError
from kromfac_spark.engine.local import available_cores
from kromfac_spark.engine.spark import internals, jars

_LOCAL = re.compile(r"local(\[(\*|[1-9]\d*)(\s*,\s*\d+)?\])?")
_LOCAL_CLUSTER = re.compile(r"local-cluster\[\s*[1-9]\d*\s*,\s*([1-9]\d*)\s*,\s*(\d+)\s*\]")
_CLUSTER = re.compile(r"yarn|spark://\S+:\d+|k8s://\S+")
_WRONG_JAVA = re.compile(r"getSubject|UnsupportedClassVersionError")  # too new, and too old


def check_master(master: str) -> None:
    if not any(form.fullmatch(master) for form in (_LOCAL, _LOCAL_CLUSTER, _CLUSTER)):
        raise InputError(
            f"--master {master} is not a Spark master. Use local[CORES], local[*], "
            "spark://HOST:PORT, yarn, k8s://URL or sc://HOST."
        )


def is_local(master: str) -> bool:
    """Whether the executors are on this machine."""
    return master.startswith("local")


def is_one_jvm(master: str) -> bool:
    """Whether the driver is also the executor."""
    return bool(_LOCAL.fullmatch(master))


@contextmanager
def driver_jvm(properties: Mapping[str, str], defaults: Mapping[str, str]) -> Iterator[None]:
    """Start the JVM, unless this process has one. It lives until the process ends.

    `defaults` give way to spark-defaults.conf, and `properties` do not.
    """
    from pyspark import SparkConf

    from kromfac_spark.engine.spark import failures

    if internals.has_jvm():
        yield
        return
    jars.java()
    master = properties["spark.master"]
    configured = _configured_names()
    defaults = {**defaults, **_jvm_defaults(master)}
    ours = {name: value for name, value in defaults.items() if name not in configured}
    conf = SparkConf(loadDefaults=False).setAll(list({**ours, **properties}.items()))
    with ExitStack() as stack:
        log = None  # on a cluster, Spark's warnings say why a job is waiting
        if is_local(master):
            os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
            os.environ.setdefault("SPARK_LOCAL_HOSTNAME", "localhost")
            log = stack.enter_context(tempfile.TemporaryFile("a+", errors="replace"))
        if _LOCAL_CLUSTER.fullmatch(master):
            stack.enter_context(_scratch_spark_home())
        try:
            internals.start_jvm(conf, log)
            yield
        except Exception as error:
            tail = ""
            if log is not None and not isinstance(error, InputError):
                log.seek(0)
                tail = log.read()[-4000:]
                error.add_note(f"Spark's log ends with:\n{tail}")
            if _WRONG_JAVA.search(f"{failures.report(error)} {tail}"):
                raise InputError(
                    f"Spark does not start on {jars.java()}. Set JAVA_HOME to Java 17 or 21."
                ) from None
            raise


def _jvm_defaults(master: str) -> dict[str, str]:
    defaults = {}
    if "SPARK_DRIVER_MEMORY" not in os.environ:
        defaults["spark.driver.memory"] = f"{_heap_mib(master)}m"
    if is_local(master) and available_cores() <= 4:
        # The JVM mostly copies bytes, so its optimising compiler only takes cores from the tasks.
        options = "-XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=240m"
        defaults["spark.driver.defaultJavaOptions"] = options
    if cluster := _LOCAL_CLUSTER.fullmatch(master):
        defaults["spark.executor.cores"] = cluster[1]
        defaults["spark.executor.memory"] = f"{cluster[2]}m"
    return defaults


def _heap_mib(master: str) -> int:
    """A quarter of the memory for a driver that is also the executor, and never more than half."""
    import psutil

    memory = int(min(psutil.virtual_memory().total, cgroups.memory_limit())) >> 20
    heap = min(max(memory // 4, 1024), 16384) if is_one_jvm(master) else 1536
    return max(min(heap, memory // 2), 512)  # Spark does not start with less


def _configured_names() -> set[str]:
    """The properties in spark-defaults.conf, which ours must not override."""
    folder = os.environ.get("SPARK_CONF_DIR") or internals.spark_home() / "conf"
    file = Path(folder, "spark-defaults.conf")
    text = file.read_text(errors="replace") if file.is_file() else ""
    return set(re.findall(r"^\s*(spark\.[^\s=:]+)", text, re.MULTILINE))


@contextmanager
def _scratch_spark_home() -> Iterator[None]:
    """local-cluster leaves its executors' files in SPARK_HOME, so give it a home of links."""
    home = internals.spark_home()
    scala = next((home / "jars").glob("spark-core_*.jar")).name.split("_")[1].split("-")[0]
    os.environ.setdefault("SPARK_SCALA_VERSION", scala)
    with tempfile.TemporaryDirectory(prefix="kromfac-", ignore_cleanup_errors=True) as scratch:
        for name in ("bin", "conf", "jars", "python"):
            if (home / name).exists():
                Path(scratch, name).symlink_to(home / name)
        os.environ["SPARK_HOME"] = scratch
        try:
            yield
        finally:
            os.environ["SPARK_HOME"] = str(home)
