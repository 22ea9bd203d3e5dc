"""Running one stage beside the others, on a thread of the driver."""

from __future__ import annotations

import queue
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Generic, Self, TypeVar

from kromfac_spark.core.progress import Progress
from kromfac_spark.engine.base import Engine

T = TypeVar("T")


class Background(Generic[T]):
    """`work(progress)`, begun on entry if `start` is set and a second core may be used.

    Otherwise `result` does the work. If the block fails, the work stops at its next report.
    """

    def __init__(self, work: Callable[[Progress], T], engine: Engine, *, start: bool) -> None:
        self._work, self._held = work, _HeldReports()
        self._thread = engine.thread(self._run) if start else None
        self._future: Future[T] = Future()
        self._began = self._ended = time.perf_counter()

    def __enter__(self) -> Self:
        if self._thread is not None:
            self._thread.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._held.cancelled = True
        interrupted = kind is not None and not issubclass(kind, Exception)
        if self._thread is not None and not interrupted:
            self._thread.join()

    @property
    def seconds(self) -> float:
        """How long the work has run in the background so far."""
        running = self._thread is not None and self._thread.is_alive()
        return (time.perf_counter() if running else self._ended) - self._began

    def result(self, progress: Progress) -> T:
        """Wait for the work. Its reports reach `progress` only now, on the caller's thread."""
        if self._thread is None:
            return self._work(progress)
        for report in iter(self._held.reports.get, None):
            report(progress)
        return self._future.result()

    def _run(self) -> None:
        try:
            self._future.set_result(self._work(self._held))
        except BaseException as error:
            self._future.set_exception(error)
        self._ended = time.perf_counter()
        self._held.reports.put(None)


class _HeldReports(Progress):
    def __init__(self) -> None:
        self.reports: queue.SimpleQueue[Callable[[Progress], None] | None] = queue.SimpleQueue()
        self.cancelled = False

    def step(self, done: int, total: int) -> None:
        self._hold(lambda progress: progress.step(done, total))

    def note(self, message: str) -> None:
        self._hold(lambda progress: progress.note(message))

    def warn(self, message: str) -> None:
        self._hold(lambda progress: progress.warn(message))

    def _hold(self, report: Callable[[Progress], None]) -> None:
        if self.cancelled:
            raise CancelledError
        self.reports.put(report)
