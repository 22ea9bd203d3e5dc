"""How hot loops are compiled.

Kernels are serial and release the GIL. Engines run them on threads or executors, so numba's own
thread pool is never started and a Spark task uses only the cores that it was given.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, and cache the machine code where a folder is writable."""
    try:
        compiled = numba.njit(function, nogil=True, error_model="numpy", cache=True)
    except (RuntimeError, OSError):
        compiled = numba.njit(function, nogil=True, error_model="numpy")
    return cast(Function, compiled)
