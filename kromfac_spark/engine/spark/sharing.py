"""The large arrays of a task's function, such as labels or F, which every block reads.

Each is broadcast as a file of its bytes. An executor's Python workers map that file, so they share
one copy and load only the pages that they read. A later job that holds the same array, or nearly
the same, names the same file and sends only the words that differ.
"""

from __future__ import annotations

import math
import mmap
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kromfac_spark.core.arrays import Ints
from kromfac_spark.engine.spark import internals

LEAST_BYTES = 2**20
"""A smaller array stays in the task's pickle."""
_PATCH_SHARE = 1 / 4
"""An array is sent anew once its patch would be this share of it."""
_CHUNK_WORDS = 2**17
_SAMPLE_WORDS = 256


class Patch(NamedTuple):
    places: Ints
    words: np.ndarray


NO_CHANGE = Patch(np.empty(0, np.int64), np.empty(0, np.uint8))


@dataclass(eq=False)
class SharedArray:
    """On the driver, which keeps no copy but the broadcast's own file."""

    broadcast: Any
    size: int
    sample: np.ndarray
    last_job: int = 0

    @staticmethod
    def of(session: Any, data: memoryview) -> SharedArray:
        broadcast = internals.broadcast_bytes(session, data)
        return SharedArray(broadcast, data.nbytes, _sample(_words(data)))

    def patch_to(self, data: memoryview) -> Patch | None:
        """What turns this array into `data`, unless they differ too much."""
        words = _words(data)
        most = _PATCH_SHARE * words.itemsize / (8 + words.itemsize)
        if data.nbytes != self.size or np.mean(_sample(words) != self.sample) > most:
            return None
        found, count = [], 0
        with Path(internals.broadcast_file(self.broadcast)).open("rb") as file:
            for start in range(0, len(words), _CHUNK_WORDS):
                before = np.fromfile(file, words.dtype, _CHUNK_WORDS)
                found.append(start + np.flatnonzero(words[start : start + len(before)] != before))
                if (count := count + len(found[-1])) > most * len(words):
                    return None
        places = np.concatenate(found)
        return Patch(places, words[places])


def mapped(broadcast: Any, patch: Patch) -> mmap.mmap:
    """In a worker. Only the pages that the patch changes are copied."""
    with Path(internals.broadcast_file(broadcast)).open("rb") as file:
        data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_COPY)
    _words(memoryview(data))[patch.places] = patch.words
    return data


def _words(data: memoryview) -> np.ndarray:
    return np.frombuffer(data, f"u{math.gcd(data.nbytes, 8)}")


def _sample(words: np.ndarray) -> np.ndarray:
    return words[:: max(len(words) // _SAMPLE_WORDS, 1) | 1].copy()
