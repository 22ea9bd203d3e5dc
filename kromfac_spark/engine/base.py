"""What a stage may ask of an engine.

A stage is a few functions over blocks of arrays. Each is a pure, module-level function, with its
other arguments bound by `functools.partial`; the engine ships it to wherever the blocks are.
"""

from __future__ import annotations

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import ClassVar, Generic, TypeVar

import numpy as np

from kromfac_spark.core.arrays import Ints

T = TypeVar("T")
R = TypeVar("R")


class Blocks(ABC, Generic[T]):
    """A numbered sequence of values, one task each.

    `map`, `zip` and `shuffle` only describe work. `persist`, `collect` and `reduce` run it, as a
    job that Spark's UI shows under `label`.
    """

    task_cost: ClassVar[int] = 1
    """How many times as much work a block needs to be worth a task as to be worth a thread."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def map(self, function: Callable[[T], R]) -> Blocks[R]: ...

    @abstractmethod
    def zip(self, other: Blocks[R]) -> Blocks[tuple[T, R]]:
        """Pair each block with the one of the same number in `other`."""

    @abstractmethod
    def shuffle(self, send: Callable[[T], Iterable[tuple[int, R]]], count: int) -> Blocks[list[R]]:
        """`send` yields (receiver, message), and each of `count` new blocks is the list
        of its messages, in order of sender."""

    @abstractmethod
    def persist(self, label: str) -> Blocks[T]:
        """Compute the blocks and hold them where they are, until `unpersist`."""

    def persist_and_collect(
        self, summary: Callable[[T], R], label: str
    ) -> tuple[Blocks[T], list[R]]:
        """The persisted blocks and a summary of each, in one job where the engine can."""
        blocks = self.persist(label)
        return blocks, blocks.map(summary).collect(label)

    @abstractmethod
    def collect(self, label: str) -> list[T]:
        """Bring every block to the driver."""

    @abstractmethod
    def reduce(self, combine: Callable[[T, T], T], label: str) -> T:
        """Combine the blocks without bringing them all to the driver.

        `combine` must give the same result in any order: add integers, not floats.
        """

    @abstractmethod
    def unpersist(self) -> None:
        """Free what `persist` holds."""


class Engine(ABC):
    name: str
    remote: bool
    """Whether the blocks are in other processes, so that collecting them is a copy."""

    @property
    @abstractmethod
    def cores(self) -> int:
        """How many blocks are worked on at once."""

    @abstractmethod
    def thread(self, target: Callable[[], None]) -> threading.Thread | None:
        """A new thread that may run jobs beside the caller's. None if there is one core."""

    def load_graphframes(self) -> bool:
        """Whether GraphFrames is to be used. Raises if it is, and its JAR cannot be had."""
        return False

    def require_room(self, nodes: int, block_arcs: int) -> None:  # noqa: B027
        """Refuse a graph that the stages could not hold. One process has checked as it read."""

    @abstractmethod
    def scatter(self, values: Sequence[T]) -> Blocks[T]:
        """One block for each value. Each task is sent only its own.

        The values must not be changed while the blocks are in use.
        """

    @abstractmethod
    def close(self) -> None:
        """Free whatever is still held."""


def copies(blocks: Blocks[T], count: int) -> Blocks[list[T]]:
    """Each of `count` tasks gets all the blocks."""
    return blocks.shuffle(partial(_to_all, count), count)


def partition_rows(
    rows: np.ndarray, receivers: Ints, count: int
) -> Iterator[tuple[int, np.ndarray]]:
    """Messages for `shuffle`: the rows of each of up to 2^16 receivers, in their order."""
    receivers = receivers.astype(np.uint16)  # which numpy sorts by radix
    ends = np.cumsum(np.bincount(receivers, minlength=count))
    return enumerate(np.split(rows[np.argsort(receivers, kind="stable")], ends[:-1]))


def _to_all(count: int, block: T) -> Iterator[tuple[int, T]]:
    for receiver in range(count):
        yield receiver, block
