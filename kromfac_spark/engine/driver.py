"""How many rows the driver handles itself, because that is sooner done than a Spark job."""

import os

from kromfac_spark.core import memory
from kromfac_spark.core.errors import InputError


def most_rows_to_read() -> float:
    fitting = min(4_000_000, memory.limit() / 2 / memory.BYTES_PER_ROW)
    return _given("KROMFAC_DRIVER_ROWS", fitting)


def most_rows_to_write() -> float:
    """Of one table of the result."""
    return _given("KROMFAC_DRIVER_RESULT_ROWS", 10_000_000)


def _given(variable: str, otherwise: float) -> float:
    if not (given := os.environ.get(variable)):
        return otherwise
    if not given.isdecimal():
        raise InputError(f"{variable} must be a whole number, not {given!r}.")
    return int(given)
