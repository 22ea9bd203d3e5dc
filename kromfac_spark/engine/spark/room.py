"""Refusing a job that its session could not hold, with the setting to change.

The figures are below what the runs of docs/sizing.md took, so that no job that fits is refused.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from kromfac_spark.core.errors import InputError

DRIVER_BYTES_PER_NODE = 250
"""In the driver's Python."""
RESULT_BYTES_PER_NODE = 12
"""The largest result of one job, which passes through the driver's heap."""
TASK_BYTES = 2**27
TASK_BYTES_PER_ARC = 30
"""In a Python worker, for each arc of its block."""

_LEAST_OVERHEAD = 384 * 2**20


def require_python_room(nodes: int, allowed: float) -> None:
    _require(
        f"A graph of {nodes:,} nodes needs {{}} in the driver's Python, which may use {{}}.",
        DRIVER_BYTES_PER_NODE * nodes,
        allowed,
        "Use a larger driver: on YARN or Kubernetes, raise spark.driver.memoryOverhead.",
    )


def require_jvm_room(nodes: int, heap: int, conf: Mapping[str, str]) -> None:
    graph, result = f"A graph of {nodes:,} nodes", RESULT_BYTES_PER_NODE * nodes
    _require(
        f"{graph} has results of {{}} a job, and the limit is {{}}.",
        result,
        _bytes(conf.get("spark.driver.maxResultSize", "1g"), unit="b") or math.inf,
        "Raise spark.driver.maxResultSize, or set it to 0.",
    )
    _require(
        f"{graph} needs {{}} of the driver's heap, which is {{}}.",
        2 * result,
        heap,
        "Raise spark.driver.memory.",
    )


def require_executor_room(block_arcs: int, conf: Mapping[str, str]) -> None:
    """Only YARN and Kubernetes limit the memory of an executor's Python workers."""
    master = conf.get("spark.master", "")
    if not master.startswith(("yarn", "k8s")):
        return
    tasks = max(int(conf.get("spark.executor.cores", 1)) // int(conf.get("spark.task.cpus", 1)), 1)
    heap = _bytes(conf.get("spark.executor.memory", "1g"))
    factor = conf.get("spark.executor.memoryOverheadFactor", 0.1 if master == "yarn" else 0.4)
    overhead = max(float(factor) * heap, _LEAST_OVERHEAD)
    overhead = _bytes(conf.get("spark.executor.memoryOverhead", "0")) or overhead
    container = heap + overhead + _bytes(conf.get("spark.executor.pyspark.memory", "0"))
    _require(
        f"An executor's {tasks} Python workers need {{}}, and its whole container has {{}}.",
        tasks * (TASK_BYTES + TASK_BYTES_PER_ARC * block_arcs),
        container,
        "Raise spark.executor.memoryOverhead or spark.default.parallelism, which makes the blocks "
        "smaller, or lower spark.executor.cores.",
    )


def _require(fault: str, needed: float, allowed: float, remedy: str) -> None:
    if needed > allowed:
        sizes = (f"{size / 2**20:,.0f} MiB" for size in (needed, allowed))
        raise InputError(f"{fault.format(*sizes)} {remedy}")


def _bytes(size: str, unit: str = "m") -> int:
    """Of a size as Spark spells it, such as 512m or 4GB. Spark has already checked it."""
    number, given = re.findall(r"(\d+)([a-z]?)", size.lower())[0]
    return int(number) * 1024 ** "bkmgtp".index(given or unit)
