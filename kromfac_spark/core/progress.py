"""How stages report their progress, and how it reaches a Python caller."""

from __future__ import annotations

import inspect
import logging
import warnings
from collections.abc import Callable

from kromfac_spark.core.errors import KroMFacWarning
from kromfac_spark.core.keywords import with_keywords

TITLES = {
    "read": "Reading the graph",
    "size": "Estimating the size of the whole graph",
    "kronecker": "Fitting the Kronecker model",
    "completion": "Recovering missing edges",
    "ranking": "Ranking recovered nodes",
    "communities": "Finding communities",
    "prediction": "Predicting frontier edges",
    "write": "Writing the result",
}
COMPILING = "Compiling kernels. They are cached, so later runs start sooner."

ProgressCallback = Callable[[str, int, int], object]
"""Takes the title of the current stage, the steps done, and the most steps that it may take."""

logger = logging.getLogger("kromfac_spark")
logger.addHandler(logging.NullHandler())  # or logging would print each warning a second time


class Progress:
    """Ignores everything. Subclasses log, call back or draw."""

    def stage(self, name: str) -> None:
        """A stage begins, and the one before it is over."""

    def step(self, done: int, total: int) -> None:
        """The current stage has done `done` of at most `total` steps."""

    def compiling(self, done: int, busy: bool) -> None:
        """`done` kernels are compiled, and another is under way if `busy`. From any thread."""

    def note(self, message: str) -> None:
        """Something that the user should know."""

    def warn(self, message: str) -> None:
        """A reason to doubt the result."""


SILENT = Progress()


class Logged(Progress):
    """Reports to the logger `kromfac_spark`, to `warnings.warn` and to an optional callback."""

    def __init__(self, callback: ProgressCallback | None = None) -> None:
        self._callback, self._stage, self._compiled = callback, "", False

    def stage(self, name: str) -> None:
        self._stage = name
        logger.info(name)
        if self._callback is not None:
            self._callback(name, 0, 1)

    def step(self, done: int, total: int) -> None:
        logger.debug("%s: %d of %d", self._stage, done, total)
        if self._callback is not None:
            self._callback(self._stage, int(done), int(total))

    def compiling(self, done: int, busy: bool) -> None:
        if not self._compiled:
            self._compiled = True
            logger.info(COMPILING)

    def note(self, message: str) -> None:
        logger.info(with_keywords(message))

    def warn(self, message: str) -> None:
        message = with_keywords(message)
        logger.warning(message)
        warnings.warn(message, KroMFacWarning, stacklevel=_caller_level())


def _caller_level() -> int:
    """The `stacklevel` of the nearest frame outside this package and its context managers."""
    level, frame = 0, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _OWN_FRAMES:
        level, frame = level + 1, frame.f_back
    return level


_OWN_FRAMES = ("kromfac_spark", "contextlib")
