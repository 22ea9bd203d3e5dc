"""Blocks on the threads of this process."""

from __future__ import annotations

import functools
import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

from kromfac_spark.core import cgroups
from kromfac_spark.core.errors import InputError
from kromfac_spark.engine.base import Blocks, Engine

T = TypeVar("T")
R = TypeVar("R")

_worker = threading.local()
_cpu_quota = functools.cache(cgroups.cpu_quota)


def available_cores() -> int:
    """The cores that this code may use: KROMFAC_CORES if set, else all that the system allows."""
    if limit := os.environ.get("KROMFAC_CORES"):
        if not limit.isdecimal():
            raise InputError(f"KROMFAC_CORES must be a whole number, and is {limit!r}.")
        return max(1, int(limit))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(cores or 1, _cpu_quota()))


@functools.cache
def _pool(cores: int, process: int) -> ThreadPoolExecutor:
    # Keyed by process, because threads do not survive a fork.
    return ThreadPoolExecutor(cores, "kromfac", lambda: setattr(_worker, "busy", True))


def in_parallel(function: Callable[[T], R], values: Sequence[T]) -> Iterator[R]:
    """`map` on all cores. Work that already runs on one of them stays there."""
    cores = available_cores()
    if cores == 1 or len(values) == 1 or getattr(_worker, "busy", False):
        return map(function, values)
    return _pool(cores, os.getpid()).map(function, values)


def in_parallel_lazily(function: Callable[[T], R], values: Iterable[T]) -> Iterator[R]:
    """`in_parallel` for a stream, which is read a little ahead. Errors keep their turn."""
    cores = available_cores()
    if cores == 1 or getattr(_worker, "busy", False):
        yield from map(function, values)
        return
    started: deque[Future[R]] = deque()
    stream, failure = iter(values), None
    while failure is None:
        try:
            started.append(_pool(cores, os.getpid()).submit(function, next(stream)))
        except Exception as error:
            failure = error
        while len(started) > (0 if failure else cores):
            yield started.popleft().result()
    if not isinstance(failure, StopIteration):
        raise failure


@dataclass
class LocalBlocks(Blocks[T]):
    count: int
    prepare: Callable[[], Callable[[int], T]]
    """Runs any shuffle that comes first, and returns the function that computes block i."""

    @staticmethod
    def of(values: Sequence[R]) -> LocalBlocks[R]:
        return LocalBlocks(len(values), lambda: values.__getitem__)

    def __len__(self) -> int:
        return self.count

    def map(self, function: Callable[[T], R]) -> LocalBlocks[R]:
        def prepare() -> Callable[[int], R]:
            block = self.prepare()
            return lambda i: function(block(i))

        return LocalBlocks(self.count, prepare)

    def zip(self, other: Blocks[R]) -> LocalBlocks[tuple[T, R]]:
        assert isinstance(other, LocalBlocks)

        def prepare() -> Callable[[int], tuple[T, R]]:
            left, right = self.prepare(), other.prepare()
            return lambda i: (left(i), right(i))

        return LocalBlocks(self.count, prepare)

    def shuffle(
        self, send: Callable[[T], Iterable[tuple[int, R]]], count: int
    ) -> LocalBlocks[list[R]]:
        def prepare() -> Callable[[int], list[R]]:
            inboxes: list[list[R]] = [[] for _ in range(count)]
            for outbox in self.map(lambda block: list(send(block)))._run():
                for receiver, message in outbox:
                    inboxes[receiver].append(message)
            return inboxes.__getitem__

        return LocalBlocks(count, prepare)

    def persist(self, label: str) -> LocalBlocks[T]:
        return LocalBlocks.of(self.collect(label))

    def collect(self, label: str) -> list[T]:
        return list(self._run())

    def reduce(self, combine: Callable[[T, T], T], label: str) -> T:
        return functools.reduce(combine, self._run())

    def unpersist(self) -> None:
        """Nothing to do: the blocks go when the last reference does."""

    def _run(self) -> Iterator[T]:
        return in_parallel(self.prepare(), range(self.count))


class LocalEngine(Engine):
    name = "local"
    remote = False

    @property
    def cores(self) -> int:
        return available_cores()

    def thread(self, target: Callable[[], None]) -> threading.Thread | None:
        return threading.Thread(target=target, daemon=True) if self.cores > 1 else None

    def scatter(self, values: Sequence[T]) -> LocalBlocks[T]:
        return LocalBlocks.of(values)

    def close(self) -> None:
        """Nothing to do: this engine holds nothing itself."""
