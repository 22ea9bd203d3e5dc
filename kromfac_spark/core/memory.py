"""Refusing a graph that this process could not hold, before the system kills it."""

from __future__ import annotations

import math
import os

from kromfac_spark.core import cgroups
from kromfac_spark.core.errors import InputError

BYTES_PER_EDGE, BYTES_PER_NODE = 130, 500
"""For a whole job in one process."""
BYTES_PER_ITEM = 300
"""Of a node or an edge, before both counts are known."""
BYTES_PER_ROW = 150
"""While reading, when it is not yet known how many rows are repeats."""
BYTES_PER_CHARACTER = 12
"""For formats that are parsed whole."""

_ALWAYS_FITS = 2**24

_jvm_heap = 0


def reserve_jvm_heap(size: int) -> None:
    """Spark's driver runs beside this process until it ends, under the same container limit."""
    global _jvm_heap
    _jvm_heap = size


def require(size: float, what: str) -> None:
    """Raise unless `size` bytes are within what this process may use."""
    if size > _ALWAYS_FITS and size > (allowed := limit()):
        raise InputError(
            f"{what} would need about {size / 2**30:,.2f} GiB, and this process may use "
            f"{allowed / 2**30:,.2f} GiB. Use Spark (--master or spark-submit), with the edges as "
            "Parquet or as UTF-8 text that is plain, .gz or .bz2; its executors share the work."
        )


def limit() -> float:
    """The bytes that this process may hold: KROMFAC_MEMORY_GIB, or what the system allows."""
    if given := os.environ.get("KROMFAC_MEMORY_GIB"):
        try:
            return float(given) * 2**30
        except ValueError:
            raise InputError(f"KROMFAC_MEMORY_GIB must be a number, not {given!r}.") from None
    import psutil

    process = psutil.Process()
    held = process.memory_info()
    container = cgroups.memory_limit()
    beside_heap = max(container - _jvm_heap, container / 4)  # an oversized heap cannot fill up
    limits = [psutil.virtual_memory().available + held.rss, beside_heap]
    if hasattr(psutil, "RLIMIT_AS"):
        addresses, _ = process.rlimit(psutil.RLIMIT_AS)
        limits.append(addresses if addresses > 0 else math.inf)
    return min(limits)
