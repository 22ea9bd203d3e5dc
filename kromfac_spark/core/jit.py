"""Compiling kernels with numba, and every use of numba that is not public API.

Kernels are serial and release the GIL. Engines run them on threads or executors, so numba's own
thread pool is never started and a Spark task uses only the cores that it was given. They are
compiled without fast-math, so every processor gives the same numbers.

With a numba that lacks one of the private calls, kernels are plain `njit` functions: they give the
same results, and are compiled again in each process.
"""

import contextlib
import functools
import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable, Iterator
from importlib import resources
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding as llvm
from llvmlite import ir
from numba import types
from numba.core import event
from numba.extending import intrinsic

from kromfac_spark.core.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

SHIPPED = "kernels"
"""The folder of the package in which a wheel or a bundle carries compiled kernels."""

_COMMON_FEATURES = "avx avx2 bmi bmi2 fma lzcnt popcnt sse3 sse4.1 sse4.2 ssse3"
"""Those of x86-64-v3 that kernels can use. Other architectures get their baseline."""

_fingerprints: dict[str, str] = {}
"""By the name of each module that has kernels."""


def kernel(function: Function) -> Function:
    """Compile on first call, and cache the machine code if the cache folder is writable."""
    return _compiled(function)


def inner(function: Function) -> Function:
    """A kernel that allocates nothing, compiled without reference counts.

    numba otherwise counts each array of each call atomically, which can be most of the time of a
    function that is called for every node.
    """
    return _compiled(function, _nrt=False) if _can_skip_counts() else _compiled(function)


@intrinsic
def _prefetch(typing_context: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        values = context.make_array(array)(context, builder, arguments[0])
        place = context.cast(builder, arguments[1], row, types.intp)
        offset = builder.mul(place, builder.extract_value(values.strides, 0))
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        address = builder.gep(builder.bitcast(values.data, pointer), [offset])
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        builder.call(function, [address, word(0), word(3), word(1)])  # read, keep, data

    return types.void(array, row), generate


prefetch = cast(Callable[[Any, int], None], _prefetch)
"""In a kernel: start loading `array[row]` into the processor's cache. Any row is safe."""


@contextlib.contextmanager
def on_compile(report: Callable[[int, bool], None]) -> Iterator[None]:
    """Call `report(kernels compiled so far, whether one is being compiled)` as either changes.

    The calls come from whichever thread compiles. Loading a cached kernel is not reported.
    """

    class Listener(event.Listener):
        started = finished = 0

        def on_start(self, compilation: event.Event) -> None:
            if self.is_kernel(compilation):
                self.started += 1
                report(self.finished, True)

        def on_end(self, compilation: event.Event) -> None:
            if self.is_kernel(compilation):
                self.finished += 1
                report(self.finished, self.started > self.finished)

        @staticmethod
        def is_kernel(compilation: event.Event) -> bool:
            return compilation.data["dispatcher"].__module__ in _fingerprints

    with event.install_listener("numba:compile", Listener()):
        yield


def portable_target() -> dict[str, str]:
    """The environment variables under which a new process compiles kernels to be shipped."""
    return {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": _portable_features()}


@functools.cache
def _portable_features() -> str:
    """The common features that this processor has.

    They are part of a shipped kernel's name, so a processor that lacks one finds no such kernel.
    """
    try:
        present = llvm.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on this system
        return ""
    return ",".join(f"+{name}" for name in _COMMON_FEATURES.split() if present.get(name))


def _compiled(function: Function, **options: Any) -> Function:
    compiled: Any = numba.njit(function, nogil=True, error_model="numpy", **options)
    # Pickled by name. numba would send the code, and an executor would compile it without a cache.
    compiled.__reduce_ex__ = lambda protocol: function.__qualname__
    if function.__closure__ is None and _can_cache():
        with contextlib.suppress(AttributeError, ImportError, KeyError, OSError):  # has no source
            compiled._cache = _Cache(function)
    return cast(Function, compiled)


@functools.cache
def _can_skip_counts() -> bool:
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, "_nrt")


@functools.cache
def _can_cache() -> bool:
    """Whether numba asks of a cache only what `_Cache` offers, and can store compiled code."""
    try:
        from numba.core.caching import NullCache
        from numba.core.compiler import CompileResult
    except ImportError:
        return False
    offered = all(hasattr(_Cache, name) for name in vars(NullCache) if not name.startswith("_"))
    return offered and hasattr(CompileResult, "_rebuild") and hasattr(CompileResult, "_reduce")


class _Cache:
    """One file for each compiled signature, named by a digest of all that went into it.

    numba's own cache misses edits to a callee in another file, fails under a zip import without a
    home folder, and can mix up the signatures that two workers compile at once. Any failure to
    load or save counts as a miss.
    """

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = function.__name__
        self._source = _fingerprint(function.__module__), function.__code__.co_firstlineno

    def load_overload(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult

        for locate in (self._cached, self._shipped):
            with contextlib.suppress(Exception):
                context.refresh()
                stored = pickle.loads(locate(signature, context.codegen()).read_bytes())
                return CompileResult._rebuild(context, *stored)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            from numba.core import serialize

            if result.library.has_dynamic_globals:  # holds addresses in this process
                return
            path = self._cached(signature, result.codegen)
            draft = path.with_suffix(f".{uuid.uuid4().hex}")
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                draft.write_bytes(serialize.dumps(result._reduce()))
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def enable(self) -> None:
        """numba's interface. This cache is always on, and its entries never go stale."""

    disable = flush = enable

    def _cached(self, signature: Any, codegen: Any) -> Path:
        folder = cast(Any, numba.config).CACHE_DIR or cache_folder("kernels")
        return Path(folder, self._file_name(signature, *codegen.magic_tuple()))

    def _shipped(self, signature: Any, codegen: Any) -> Any:
        triple, *_ = codegen.magic_tuple()
        return _shipped_folder() / self._file_name(
            signature, triple, "generic", _portable_features()
        )

    def _file_name(self, signature: Any, *target: str) -> str:
        checks = cast(Any, numba.config).BOUNDSCHECK
        numpy = np.__version__.partition(".")[0]  # its ABI holds within a major version
        tools = sys.implementation.cache_tag, numba.__version__, numpy, checks
        return f"{self._name}-{_digest(self._source, str(signature), tools, target)}.nbc"


@functools.cache
def _shipped_folder() -> Any:
    return resources.files("kromfac_spark") / SHIPPED


def _fingerprint(name: str) -> str:
    """Of a module's source and of what it imports: constants, record types and kernels."""
    if name not in _fingerprints:
        module: Any = sys.modules[name]
        parts = [name, module.__loader__.get_data(module.__file__)]
        for value in list(vars(module).values()):
            if isinstance(value, int | float | np.number):
                parts.append(value)
            elif isinstance(value, np.ndarray):
                parts.append(value.tobytes())
            elif isinstance(value, type) and issubclass(value, tuple):
                parts.append(getattr(value, "_fields", None))
            elif isinstance(value, ModuleType):
                parts.append(_fingerprints.get(value.__name__))
            elif numba.extending.is_jitted(value):
                parts.append(_fingerprints.get(value.__module__))
        _fingerprints[name] = _digest(*parts)
    return _fingerprints[name]


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]
